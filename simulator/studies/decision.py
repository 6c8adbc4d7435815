"""The figures of `decision.json`: the audit and the simulation beside the meters."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from drivers.plc import name_of
from mpc.plant.units import HOURS_A_YEAR, Vector
from simulator.inputs.scenario import Scenario
from simulator.plant.district import HourlyRow
from simulator.studies.backtest import why_not_simulated
from simulator.studies.results import Summary
from simulator.studies.steps import steps, untuned_control
from simulator.studies.verdict import LEAST_SAVING, verdict
from supervisor.audit.audit import Audit, wanted_meters
from supervisor.audit.consumers import ELECTRICITY, GAS, STANDBY
from supervisor.audit.finding import PlantFinding, over_time
from supervisor.audit.fit import metered_eur, replayed_eur
from supervisor.audit.hours import by_day
from supervisor.calendar import iso
from supervisor.checks.sense import doubts
from supervisor.sensing.tariff import window

VERSION = 1
MATCHED = {
    ELECTRICITY: "electricity_kwh",
    GAS: "gas_kwh",
    "heat_import_kwh": "heat_import_kwh",
    "cold_import_kwh": "cold_import_kwh",
    "heat_pumped_m3": "heat_flow_m3",
    "cold_pumped_m3": "cold_flow_m3",
}
"""Meters, and their columns in the simulation."""
TITLES = {
    "metered": "Metered",
    "replayed": "Replayed",
    "rules": "Tuned rules",
    "supervisor": "Supervisor",
}


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    rows: Mapping[str, Sequence[HourlyRow]]
    """Of "rules" and "supervisor", and among neighbours of "plain"."""
    against: Mapping[str, Summary]
    """By baseline, the supervisor's result as the study's report has it."""


def decide(audits: Mapping[str, Audit], simulation: Simulation | None) -> Summary:
    plant = next(iter(audits.values())).plant
    return {
        "version": VERSION,
        "start": iso(3600 * plant.first_hour),
        "hours": plant.hours,
        "timezone": plant.grid.timezone,
        "weather": simulation.scenario.weather.source if simulation else None,
        "simulated_hours": simulation.scenario.hours if simulation else 0,
        "sites": [_Site(audit, simulation).summary() for audit in audits.values()],
    }


class _Site:
    def __init__(self, audit: Audit, simulation: Simulation | None) -> None:
        self._audit, self._plant, plant = audit, audit.plant, audit.plant
        if simulation and plant.name not in simulation.scenario.grid.sites:
            simulation = None
        self._simulation = simulation
        self._runs = {key: self._amounts(key) for key in (simulation.rows if simulation else ())}
        self._costs = {"replayed": replayed_eur(audit.fit.operation)}
        """By the hour. A run has NaN for those that were not simulated."""
        if not plant.lacking:
            self._costs["metered"] = metered_eur(plant)
        for key, amounts in self._runs.items():
            self._costs[key] = plant.cost_eur(amounts) * plant.known

    def summary(self) -> Summary:
        plant, fit = self._plant, self._audit.fit
        totals = {key: float(np.nansum(eur)) for key, eur in self._costs.items()}
        doubted = doubts(plant.grid, plant.name, plant.recorded)
        trust = "poor" if any(each.level == "error" for each in doubted) else fit.match.grade
        saving_eur, judged = self._verdict(trust)
        findings, tuning_eur = list(self._audit.findings), self._tuning_eur()
        if trust in ("good", "fair"):
            findings += untuned_control(plant, findings, tuning_eur, self._costs)
        findings.sort(key=lambda each: -each.yearly_eur)
        findings += [PlantFinding("doubt", "A doubtful reading", f"{d.text}.") for d in doubted]
        hours = self._simulation.scenario.hours if self._simulation else 0
        shown = {TITLES[key]: 24 * self._costs[key] for key in TITLES if key in self._costs}
        bars = {title: shown.pop(title) for title in ["Metered"] * (not plant.lacking)}
        return {
            "name": plant.name,
            "compared_hours": int(plant.known.sum()),
            "timed_hours": int(plant.timed.sum()),
            **{f"{key}_eur": totals.get(key) for key in TITLES},
            "other_saving_eur": saving_eur and saving_eur - totals["rules"] + totals["supervisor"],
            "saving_eur": saving_eur,
            "steps": steps(plant, findings, trust, tuning_eur, (saving_eur, hours, judged)),
            "lacking_meters": plant.lacking,
            "wanted_meters": wanted_meters(plant),
            "trust": trust,
            "bias": fit.match.bias,
            "daily_error": fit.match.daily_error,
            "judged_hours": fit.match.hours,
            "fitted": fit.settings(),
            "ratings": self._ratings(),
            "verdict": judged,
            "plain": self._against_plain(totals) if "plain" in totals else None,
            "match": self._match(),
            "daily_eur": {
                key: by_day(np.nan_to_num(eur)).round(2).tolist()
                for key, eur in self._costs.items()
            },
            "daily_hours": by_day(plant.known).astype(int).tolist(),
            "cost_chart": asdict(over_time(plant, "Cost of energy in EUR a day", bars, shown)),
            "findings": list(map(asdict, findings)),
            "notes": plant.recorded.notes,
        }

    def _amounts(self, run: str) -> dict[str, Vector]:
        """By meter. The simulated plant has no standby use, so it gets that of the fit."""
        assert self._simulation
        plant, first_hour = self._plant, self._simulation.scenario.first_hour
        rows = [row for row in self._simulation.rows[run] if row["site"] == plant.name]
        amounts = {
            meter: window(tuple(r[column] for r in rows), first_hour, plant.first_hour, plant.hours)
            for meter, column in MATCHED.items()
        }
        amounts[ELECTRICITY] += self._audit.fit.operation.rates.get(STANDBY, 0.0)
        return amounts

    def _result(self, baseline: str) -> Summary:
        assert self._simulation
        sites = self._simulation.against[baseline]["sites"]
        return next(site for site in sites if site["name"] == self._plant.name)

    def _verdict(self, trust: str) -> tuple[float | None, Summary]:
        if self._simulation is None:
            text = why_not_simulated(self._plant) or "The supervisor was not simulated."
            return None, {"pays": None, "low_eur": None, "high_eur": None, "text": text}
        result = self._result("rules")
        saving_eur, scenario = result["gain_eur"], self._simulation.scenario
        names = scenario.grid.control.controller, "rules"
        found = verdict(names, saving_eur, result["baseline_eur"], scenario.hours)
        margin_eur = LEAST_SAVING * abs(result["baseline_eur"])
        pays, text = found["pays"] if found["is_sure"] else None, found["text"]
        if trust in ("poor", "unknown"):
            cause = "does not match the meters" if trust == "poor" else "lacks meters to check it"
            change = "saving" if saving_eur >= 0 else "loss"
            pays = None
            text = (
                f"The model {cause}, so do not decide on the supervisor's simulated {change} of "
                f"{abs(saving_eur):,.0f} EUR."
            )
        ends = {"low_eur": saving_eur - margin_eur, "high_eur": saving_eur + margin_eur}
        return saving_eur, {"pays": pays, **ends, "text": text}

    def _tuning_eur(self) -> float | None:
        """What tuned rules save a year in the simulation, over what the plant really did."""
        if "rules" not in self._costs:
            return None
        saved_eur = (self._costs["replayed"] - self._costs["rules"])[self._plant.timed]
        return float(np.nanmean(saved_eur)) * HOURS_A_YEAR

    def _against_plain(self, totals: Mapping[str, float]) -> Summary:
        saving_eur = self._result("plain")["gain_eur"]
        result = "saved {:,.0f} EUR" if saving_eur >= 0 else "cost {:,.0f} EUR more"
        text = (
            "Against a simulated plain PLC, which knows nothing of its neighbours, the supervisor "
            f"would have {result.format(abs(saving_eur))}."
        )
        return {"cost_eur": totals["plain"], "saving_eur": saving_eur, "text": text}

    def _ratings(self) -> list[Summary]:
        found = self._audit.fit.characteristics
        return [
            {
                "name": each.title,
                "key": each.setting[1],
                "stated": each.as_setting(each.rated),
                "fitted": each.as_setting(found[name].rated) if found[name].is_fitted else None,
            }
            for name, each in self._plant.consumers.items()
            if each.setting
        ]

    def _match(self) -> list[Summary]:
        plant = self._plant
        replayed = self._audit.fit.operation.bought_kwh()
        replayed |= dict(zip(name_of.pumped_m3, plant.flow_m3, strict=True))
        return [
            {
                "what": column,
                "metered": float(plant.amounts(meter).sum()),
                "replayed": float(np.sum(replayed.get(meter, 0))),
                **{
                    key: float(np.nansum(run[meter] * plant.known))
                    for key, run in self._runs.items()
                },
            }
            for meter, column in MATCHED.items()
            if plant.has(meter)
        ]
