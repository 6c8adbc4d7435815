"""A plant's past, from a trend log or from shadow mode, as a scenario on its fitted model."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.output import write_file
from drivers.journal import Journal
from simulator.inputs.scenario import Inputs, Scenario, build_scenario
from simulator.studies import tuning
from simulator.studies.excerpts import excerpts
from simulator.studies.fitted import fitted_site
from supervisor.audit.audit import LEAST_HOURS, Audit
from supervisor.audit.consumers import ELECTRICITY
from supervisor.audit.hours import LONGEST_GAP_S, PlantHours
from supervisor.calendar import iso
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.recorded import Recorded
from supervisor.records.sampler import shadow_samples
from supervisor.sensing.tariff import window
from supervisor.settings.grid import Grid
from supervisor.settings.wells import NeighbourSettings, NeighbourWell

MOST_HOURS = 400 * 24
"""Of a longer log, the last are simulated. The findings have all of it."""
TUNED_WEEKS, TRIALS = 4, 16


@dataclass(frozen=True)
class Past:
    """One site's readings, and what shadow mode's cycles add to them."""

    recorded: Recorded
    electricity_eur_kwh: dict[int, float] = field(default_factory=dict)
    """By hour, as each cycle knew it."""
    opening_m3: dict[str, float] = field(default_factory=dict)


def shadow_pasts(grid: Grid, names: list[str]) -> dict[str, Past]:
    """Over the hours that all these sites have since shadow mode's last long pause."""
    path = grid.journal.path
    with closing(Journal(path, read_only=True)) as journal:
        samples = {name: shadow_samples(journal, name) for name in names}
        for name in (name for name in names if not samples[name]):
            raise InputError(
                f"{path} has nothing of {name} in shadow; run `ates run --shadow`, or give a "
                "trend log with --log."
            )
        start_s = max(_resumed_s([time_s for time_s, _ in own]) for own in samples.values())
        end_s = min(own[-1][0] for own in samples.values())
        if (hours := (end_s - start_s) // 3600) < LEAST_HOURS:
            raise InputError(
                f"{path} has {max(hours, 0)} hours of {' and '.join(names)} in shadow, and a "
                f"backtest needs {LEAST_HOURS}."
            )
        return {
            name: _past(grid, name, journal, Recorded.of_samples(own).between(start_s, end_s))
            for name, own in samples.items()
        }


def why_not_simulated(plant: PlantHours) -> str | None:
    """What a site's readings lack for a simulation, if anything."""
    hours = int(plant.timed.sum()) if plant.seen else 0
    if unseen := [point for point in plant.needed_points if not plant.has(point)]:
        return f"There is no verdict without {' and '.join(unseen)}."
    if hours < LEAST_HOURS:
        return (
            f"There is no verdict yet: {hours} of {plant.hours:,} hours have all the readings. "
            f"Findings take {LEAST_HOURS - hours} hours more, and a sure verdict about a year."
        )
    if plant.known[-MOST_HOURS:].mean() < 0.5:
        return "There is no verdict, as more than half of the hours to simulate lack a reading."
    return None


def backtest_scenario(
    grid: Grid, audits: Mapping[str, Audit], pasts: Mapping[str, Past], folder: Path
) -> Scenario:
    """It leaves each site's loads in the folder, for further studies."""
    plants = {name: each.plant for name, each in audits.items()}
    end = min(plant.first_hour + plant.hours for plant in plants.values())
    first = max(*(plant.first_hour for plant in plants.values()), end - MOST_HOURS)
    loads = {name: (_write_loads(folder, plant), Hints()) for name, plant in plants.items()}
    inputs = Inputs(first, start_hour=first, loads=loads)
    scenario = build_scenario(_simulated(grid, set(audits)), inputs, end - first)
    count, markets, prices = len(scenario.month), {}, {}
    for name, usual in scenario.electricity_eur_kwh.items():
        plant = plants[name]
        known = window(plant.eur_kwh.get(ELECTRICITY, ()), plant.first_hour, first, count)
        prices[name] = np.where(np.isnan(known), usual, known)
        markets[name] = scenario.market_eur_mwh[name] + 1000 * (prices[name] - usual)
    plant = max(plants.values(), key=lambda each: each.has("outdoor_c"))
    outdoor_c, weather = window(plant.outdoor_c, plant.first_hour, first, count), scenario.weather
    if len(read := np.flatnonzero(np.isfinite(outdoor_c))):
        outdoor_c = np.interp(np.arange(count), read, outdoor_c[read])
        weather = replace(weather, temperature_c=outdoor_c, source="the plant's thermometer")
    sites = {
        name: fitted_site(each.fit, weather, pasts[name].opening_m3)
        for name, each in audits.items()
    }
    return replace(
        scenario,
        grid=scenario.grid.model_copy(update={"sites": sites}),
        weather=weather,
        outdoor_forecast_c=weather.temperature_c,
        market_eur_mwh=markets,
        electricity_eur_kwh=prices,
        price_source="those of the audited hours",
        is_as_stated=True,
    )


def with_tuned_rules(scenario: Scenario, folder: Path, on_trial: Callable[[], object]) -> Scenario:
    """On weeks of the very period, which favours them. The folder gets their thresholds."""
    parts = excerpts(scenario, TUNED_WEEKS)
    found = tuning.tune(parts, TRIALS, on_trial)
    days = sum(part.hours for part in parts) // 24
    write_file(folder / "rules.toml", tuning.as_toml(found, days) + "\n")
    sites = {
        name: site.model_copy(update={"rules": found[name][1].rules})
        for name, site in scenario.grid.sites.items()
    }
    return replace(scenario, grid=scenario.grid.model_copy(update={"sites": sites}))


def _resumed_s(times_s: list[int]) -> int:
    pauses = np.flatnonzero(np.diff(times_s) > LONGEST_GAP_S)
    return times_s[pauses[-1] + 1 if len(pauses) else 0]


def _past(grid: Grid, name: str, journal: Journal, recorded: Recorded) -> Past:
    past = Past(recorded)
    for row in journal.latest(name, 24 * grid.journal.retention_days):  # the newest first
        if row.shadow and row.slot >= 3600 * recorded.first_hour:
            record = CycleRecord.model_validate_json(row.record)
            if "electricity_eur_mwh" in record.measures:
                past.electricity_eur_kwh[record.hour] = (
                    record.measures["electricity_eur_mwh"] / 1000
                )
            past.opening_m3.update({well.name: well.volume_m3 for well in record.wells})
    return past


def _write_loads(folder: Path, plant: PlantHours) -> Path:
    lines, path = ["time,heat_kw,cold_kw"], folder / f"{plant.name}-loads.csv"
    for n, sides in enumerate(plant.demand_kwh.T):
        cells = (f"{kw:.2f}" * bool(plant.known[n]) for kw in sides)
        lines.append(",".join([iso(3600 * (plant.first_hour + n)), *cells]))
    write_file(path, "\n".join(lines) + "\n")
    return path


def _simulated(grid: Grid, names: set[str]) -> Grid:
    """Sites that are left out stay as neighbours, with their shares and their word on overlap."""
    others = {
        name: NeighbourSettings(
            wells={
                key: NeighbourWell(**{k: getattr(well, k) for k in NeighbourWell.model_fields})
                for key, well in site.every_well.items()
            }
        ).model_copy(update={"overlap": grid.aquifer.overlap})
        for name, site in grid.sites.items()
        if name not in names and site.every_well
    }
    changes = {
        "sites": {name: site for name, site in grid.sites.items() if name in names},
        "neighbours": grid.neighbours | others,
        "prices": grid.prices.model_copy(update={"file": None}),
        "timing": grid.timing.model_copy(update={"clock": "simulator"}),
    }
    return grid.model_copy(update=changes)
