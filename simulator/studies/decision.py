"""Set a backtest beside the meters: what the supervisor would save, and how far to trust that."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from mpc.plant.units import Vector
from simulator.inputs.scenario import Scenario
from simulator.plant.district import STORED_EUR_KWH, UNMET_EUR_KWH, HourlyRow
from simulator.plant.meters import CIRCUIT_NAMES
from simulator.studies.backtest import Past
from simulator.studies.results import Summary
from simulator.studies.verdict import LEAST_SAVING
from supervisor.calendar import iso
from supervisor.checks.operation import flaws
from supervisor.checks.sense import doubts
from supervisor.sensing.tariff import gas_eur_kwh, window
from supervisor.settings.grid import Grid

VERSION = 1
GOOD, FAIR = (0.05, 0.15), (0.10, 0.30)
"""The most by which the whole cost, and a day's, may be off. The second pair is the limit that
ASHRAE Guideline 14 sets for a model that is calibrated on hours."""
MATCHED = {
    "electricity_kwh": "electricity_meter_kwh",
    "gas_kwh": "gas_meter_kwh",
    "heat_import_kwh": "heat_import_kwh",
    "cold_import_kwh": "cold_import_kwh",
    "heat_flow_m3": "heat_pumped_m3",
    "cold_flow_m3": "cold_pumped_m3",
}
"""Columns of the simulation, and their meters."""
Run = tuple[Summary, Sequence[HourlyRow]]


def decide(
    grid: Grid, scenario: Scenario, pasts: Mapping[str, Past], runs: Mapping[str, Run]
) -> Summary:
    """`runs` has those of "rules" and "supervisor", and among neighbours that of "plain"."""
    sites = [_Site(grid, scenario, name, past, runs).summary() for name, past in pasts.items()]
    return {
        "version": VERSION,
        "start": iso(3600 * scenario.first_hour),
        "hours": scenario.hours,
        "weather": scenario.weather.source,
        "sites": sites,
    }


class _Site:
    def __init__(
        self, grid: Grid, scenario: Scenario, name: str, past: Past, runs: Mapping[str, Run]
    ) -> None:
        self._grid, self._scenario, self._name, self._past = grid, scenario, name, past
        self._totals = {
            k: next(s for s in run[0]["sites"] if s["name"] == name) for k, run in runs.items()
        }
        self._rows = {k: [row for row in run[1] if row["site"] == name] for k, run in runs.items()}
        site = grid.sites[name]
        self._prices: dict[str, Vector | float] = {
            "electricity_kwh": scenario.electricity_eur_kwh[name][: scenario.hours]
        }
        if any(machine.kind == "boiler" for machine in site.every_machine.values()):
            self._prices["gas_kwh"] = gas_eur_kwh(grid, name)
        for circuit, bought in zip(CIRCUIT_NAMES, site.imports, strict=True):
            if bought:
                self._prices[f"{circuit}_import_kwh"] = bought.price_eur_mwh / 1000
        self._metered = {
            column: self._aligned(past.recorded.amounts(meter, site.most_demand_kw))
            for column, meter in MATCHED.items()
            if meter in past.recorded
        }
        self._lacking = [MATCHED[column] for column in self._prices if column not in self._metered]
        needed = [*map(self._aligned, past.demand_kw)]
        needed += [self._metered[column] for column in self._prices if column in self._metered]
        self._known = np.isfinite(needed).all(axis=0)
        """The hours that count, in the meters and in both runs."""

    def summary(self) -> Summary:
        costs = {run: self._cost_eur(self._simulated(run)) for run in self._rows}
        if not self._lacking:
            costs["metered"] = self._cost_eur(self._metered)
        daily = {key: np.add.reduceat(eur, range(0, len(eur), 24)) for key, eur in costs.items()}
        totals = {key: float(eur.sum()) for key, eur in costs.items()}
        saving_eur = totals["rules"] - totals["supervisor"]
        other_eur = self._other_eur("rules") - self._other_eur("supervisor")
        trust, errors = _trust(daily)
        findings = [asdict(flaw) for flaw in flaws(self._grid, self._name, self._past.recorded)]
        if doubted := doubts(self._grid, self._name, self._past.recorded):
            trust = "poor" if any(each.level == "error" for each in doubted) else trust
            findings += [{"title": "A doubtful reading", "text": f"{d.text}."} for d in doubted]
        return {
            "name": self._name,
            "compared_hours": int(self._known.sum()),
            "metered_eur": totals.get("metered"),
            "rules_eur": totals["rules"],
            "supervisor_eur": totals["supervisor"],
            "other_saving_eur": other_eur,
            "saving_eur": saving_eur + other_eur,
            "lacking_meters": self._lacking,
            "trust": trust,
            **errors,
            "verdict": _verdict(totals, other_eur, trust),
            "plain": self._against_plain(totals) if "plain" in totals else None,
            "match": self._match(),
            "daily_eur": {key: eur.round(2).tolist() for key, eur in daily.items()},
            "findings": findings,
        }

    def _against_plain(self, totals: Mapping[str, float]) -> Summary:
        other_eur = self._other_eur("plain") - self._other_eur("supervisor")
        saving_eur = totals["plain"] - totals["supervisor"] + other_eur
        result = "saved {:,.0f} EUR" if saving_eur >= 0 else "cost {:,.0f} EUR more"
        text = (
            "Against a simulated plain PLC, which knows nothing of its neighbours, the supervisor "
            f"would have {result.format(abs(saving_eur))}."
        )
        return {"cost_eur": totals["plain"], "saving_eur": saving_eur, "text": text}

    def _aligned(self, values: Vector) -> Vector:
        scenario = self._scenario
        return window(values, self._past.recorded.first_hour, scenario.first_hour, scenario.hours)

    def _simulated(self, run: str) -> dict[str, Vector]:
        return {column: np.array([row[column] for row in self._rows[run]]) for column in MATCHED}

    def _cost_eur(self, amounts: Mapping[str, Vector]) -> Vector:
        eur = sum(price * amounts[column] for column, price in self._prices.items())
        return np.where(self._known, eur, 0.0)

    def _other_eur(self, run: str) -> float:
        """What no energy meter shows: wear, the peak, and what the wells have left."""
        amounts, totals = self._simulated(run), self._totals[run]
        energy_eur = sum(np.sum(price * amounts[key]) for key, price in self._prices.items())
        other_eur = totals["cost_eur"] - energy_eur - STORED_EUR_KWH * totals["gained_kwh"]
        return float(other_eur - UNMET_EUR_KWH * totals["unmet_kwh"])

    def _match(self) -> list[Summary]:
        rules, supervisor = self._simulated("rules"), self._simulated("supervisor")
        return [
            {
                "what": column,
                **{
                    key: float(np.sum(values[column], where=self._known & np.isfinite(metered)))
                    for key, values in (
                        ("metered", self._metered),
                        ("rules", rules),
                        ("supervisor", supervisor),
                    )
                },
            }
            for column, metered in self._metered.items()
        ]


def _trust(daily: Mapping[str, Vector]) -> tuple[str, dict[str, float | None]]:
    """By how well `rules`, the simulation of today's control, matches the meters."""
    if "metered" not in daily or (mean_eur := float(daily["metered"].mean())) <= 0:
        return "unknown", {"bias": None, "daily_error": None}
    off_eur = daily["rules"] - daily["metered"]
    bias, scatter = float(off_eur.mean()) / mean_eur, float(np.sqrt(np.mean(off_eur**2))) / mean_eur
    grades = (("good", GOOD), ("fair", FAIR))
    trust = next((g for g, most in grades if abs(bias) <= most[0] and scatter <= most[1]), "poor")
    return trust, {"bias": bias, "daily_error": scatter}


def _verdict(totals: Mapping[str, float], other_eur: float, trust: str) -> Summary:
    """The simulation's miss may be the model's fault or the plant's, so both bases are given."""
    bases = [totals[key] for key in ("rules", "metered") if key in totals]
    low, high = (pick(bases) - totals["supervisor"] + other_eur for pick in (min, max))
    least_eur = LEAST_SAVING * abs(bases[-1])
    span, against = _span(low, high), "against today's control"
    if trust in ("poor", "unknown"):
        cause = "does not match the meters" if trust == "poor" else "cannot be held against meters"
        pays, text = None, f"The simulation {cause}, so do not decide on its saving of {span}."
    elif low > least_eur:
        pays, text = True, f"The supervisor would have saved {span} {against}, before its own cost."
    elif high < 0:
        pays, text = False, f"The supervisor would have cost {_span(-high, -low)} more, {against}."
    elif high <= least_eur:
        pays, text = (
            False,
            f"The supervisor would not have paid in this period: {against} it saves {span}.",
        )
    else:
        pays, text = None, f"The saving {against} is {span}, so it is not clear that there is one."
    return {"pays": pays, "low_eur": low, "high_eur": high, "text": text}


def _span(low_eur: float, high_eur: float) -> str:
    if round(low_eur) == round(high_eur):
        return f"{low_eur:,.0f} EUR"
    return f"between {low_eur:,.0f} and {high_eur:,.0f} EUR"
