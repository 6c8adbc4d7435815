"""Replay what shadow mode has recorded: the same loads and prices, under `rules` and `mcs`."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.output import write_file
from drivers.files.series import Floats
from drivers.journal import Journal
from drivers.plc import name_of
from simulator.inputs.scenario import Inputs, Scenario, build_scenario
from supervisor.calendar import iso
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.recorded import Recorded
from supervisor.records.sampler import shadow_samples
from supervisor.sensing.tariff import window
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import NeighbourSettings, NeighbourWell

LEAST_HOURS = 72
"""The simulated supervisor learns the demand in the first 48."""
LONGEST_PAUSE_S = 7 * 86_400
"""Of shadow mode. What came before a longer one is left out."""


@dataclass(frozen=True)
class Past:
    """One site's time in shadow."""

    recorded: Recorded
    demand_kw: Floats
    """By side and hour, with NaN where it is not known."""
    electricity_eur_kwh: dict[int, float]
    """By hour, as each cycle knew it."""
    opening_m3: dict[str, float]


def recorded_pasts(grid: Grid, names: list[str]) -> dict[str, Past]:
    """Over the hours that all these sites have."""
    path = grid.journal.path
    with closing(Journal(path, read_only=True)) as journal:
        samples = {name: shadow_samples(journal, name) for name in names}
        for name in (name for name in names if not samples[name]):
            raise InputError(f"{path} has nothing of {name} in shadow; run `ates run --shadow`.")
        start_s = max(_resumed_s([time_s for time_s, _ in own]) for own in samples.values())
        end_s = min(own[-1][0] for own in samples.values())
        if (hours := (end_s - start_s) // 3600) < LEAST_HOURS:
            raise InputError(
                f"{path} has {max(hours, 0)} hours of {' and '.join(names)} in shadow, and a "
                f"backtest needs {LEAST_HOURS}."
            )
        return {
            name: _past(
                grid,
                name,
                journal,
                Recorded.of_samples([s for s in own if start_s <= s[0] <= end_s]),
            )
            for name, own in samples.items()
        }


def backtest_scenario(grid: Grid, pasts: dict[str, Past], folder: Path) -> Scenario:
    """It leaves each site's loads in the folder, for further studies."""
    first = max(past.recorded.first_hour for past in pasts.values())
    hours = min(p.recorded.first_hour + p.recorded.hours for p in pasts.values()) - first
    loads = {name: (_write_loads(folder, name, past), Hints()) for name, past in pasts.items()}
    scenario = build_scenario(
        _simulated(grid, pasts), Inputs(first, start_hour=first, loads=loads), hours
    )
    past, count, markets, prices = next(iter(pasts.values())), len(scenario.month), {}, {}
    for name, usual in scenario.electricity_eur_kwh.items():
        known = [pasts[name].electricity_eur_kwh.get(first + n, np.nan) for n in range(count)]
        prices[name] = np.where(np.isnan(known), usual, known)
        markets[name] = scenario.market_eur_mwh[name] + 1000 * (prices[name] - usual)
    outdoor_c = window(past.recorded.means("outdoor_c"), past.recorded.first_hour, first, count)
    weather = scenario.weather
    if len(read := np.flatnonzero(np.isfinite(outdoor_c))):
        outdoor_c = np.interp(np.arange(count), read, outdoor_c[read])
        weather = replace(weather, temperature_c=outdoor_c, source="the plant's thermometer")
    return replace(
        scenario,
        weather=weather,
        outdoor_forecast_c=weather.temperature_c,
        market_eur_mwh=markets,
        electricity_eur_kwh=prices,
        price_source="those that shadow mode knew in each hour",
        is_as_stated=True,
    )


def _resumed_s(times_s: list[int]) -> int:
    pauses = np.flatnonzero(np.diff(times_s) > LONGEST_PAUSE_S)
    return times_s[pauses[-1] + 1 if len(pauses) else 0]


def _past(grid: Grid, name: str, journal: Journal, recorded: Recorded) -> Past:
    most_kw = grid.sites[name].most_demand_kw
    demand_kw = np.array([recorded.amounts(meter, most_kw) for meter in name_of.demand_kwh])
    if (known := int(np.isfinite(demand_kw).all(axis=0).sum())) < recorded.hours / 2:
        raise InputError(
            f"{grid.journal.path} has {name}'s heat_meter_kwh and cold_meter_kwh for {known} of "
            f"{recorded.hours} hours, which is too few. `ates check --shadow` tells why."
        )
    prices, opening_m3 = {}, dict[str, float]()
    for row in journal.latest(name, 24 * grid.journal.retention_days):  # the newest first
        if row.shadow and row.slot >= 3600 * recorded.first_hour:
            record = CycleRecord.model_validate_json(row.record)
            if "electricity_eur_mwh" in record.measures:
                prices[record.hour] = record.measures["electricity_eur_mwh"] / 1000
            opening_m3 |= {well.name: well.volume_m3 for well in record.wells}
    return Past(recorded, demand_kw, prices, opening_m3)


def _write_loads(folder: Path, name: str, past: Past) -> Path:
    lines = ["time,heat_kw,cold_kw"]
    for hour, sides in enumerate(past.demand_kw.T, past.recorded.first_hour):
        lines.append(
            ",".join([iso(3600 * hour), *("" if np.isnan(kw) else f"{kw:.2f}" for kw in sides)])
        )
    write_file(folder / f"{name}-loads.csv", "\n".join(lines) + "\n")
    return folder / f"{name}-loads.csv"


def _simulated(grid: Grid, pasts: dict[str, Past]) -> Grid:
    """Sites that are left out stay as neighbours, with their shares and their word on overlap."""
    others = {
        name: NeighbourSettings(
            wells={
                key: NeighbourWell(**{k: getattr(well, k) for k in NeighbourWell.model_fields})
                for key, well in site.every_well.items()
            }
        ).model_copy(update={"overlap": grid.aquifer.overlap})
        for name, site in grid.sites.items()
        if name not in pasts and site.every_well
    }
    changes = {
        "sites": {name: _site(grid.sites[name], past) for name, past in pasts.items()},
        "neighbours": grid.neighbours | others,
        "prices": grid.prices.model_copy(update={"file": None}),
        "timing": grid.timing.model_copy(update={"clock": "simulator"}),
    }
    return grid.model_copy(update=changes)


def _site(site: SiteSettings, past: Past) -> SiteSettings:
    """With the PLC that it would get, and with its wells as full as they were."""
    wells = {
        name: well.model_copy(update={"opening_m3": past.opening_m3.get(name, well.opening_m3)})
        for name, well in site.every_well.items()
    }
    stated = {key: getattr(site, key) for key in SiteSettings.model_fields}
    changes = {"warm_well": None, "cold_well": None, "wells": wells, "forecast": "history"}
    return SiteSettings.model_construct(**stated | changes).with_source(points={}, contract=2)
