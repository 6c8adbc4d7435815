"""What a plant's own page shows."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from functools import lru_cache
from itertools import cycle
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.journal import Journal
from drivers.plc import name_of
from mpc.plant.sides import CIRCUIT_NAMES, SIDES
from mpc.plant.units import Vector
from supervisor.audit.audit import journal_findings
from supervisor.audit.finding import PlantFinding
from supervisor.calendar import hour_of, iso
from supervisor.pages.plot import WELL_COLOURS, Plot
from supervisor.plans import KeptPlan
from supervisor.records.carryover import from_text
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.explain import explain_hour, setting_lines
from supervisor.records.reading import parsed
from supervisor.sensing.feeds import feed_sentence, feed_status
from supervisor.sensing.tariff import window
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.web.fleet import FleetRow, current_grid

WEEK_H, AHEAD_H = 168, 24
FINDINGS_S = 6 * 3600
"""An audit takes seconds, and its findings change over weeks."""


def plant_page(row: FleetRow, grid: Grid, at: str) -> dict[str, Any]:
    """`at` is a local time as the page's form sends it. Any other text means the last hour."""
    assert row.name
    zone = ZoneInfo(grid.timezone)
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        records = parsed(journal.latest(row.name, 2 * WEEK_H))[::-1]
        last = hour = records[-1].hour
        with suppress(ValueError, OverflowError):
            picked = datetime.fromisoformat(at)
            if 1971 <= picked.year <= 2200:
                hour = hour_of(picked.replace(tzinfo=picked.tzinfo or zone).timestamp())
        explained = explain_hour(grid, journal, row.name, hour)
        kept = journal.carryover(row.name, records[-1].shadow)
    plan = (
        from_text(kept, site_model(grid, row.name))[0].plans.plan_in_force(last) if kept else None
    )
    first = max(last - WEEK_H, min(record.hour for record in records))
    week = _Week([r for r in records if first <= r.hour <= last], plan, first, last)
    return {
        "row": row,
        "start": iso(3600 * first),
        "hours": week.hours,
        "week": list(week.figures()),
        "year": list(_year_figures(row.status["year"])),
        "hour": explained,
        "setting": list(setting_lines(explained)) if explained else [],
        "picked": f"{datetime.fromtimestamp(3600 * hour, zone):%Y-%m-%dT%H:%M}",
        "around": {"Hour before": iso(3600 * (hour - 1)), "Hour after": iso(3600 * (hour + 1))},
        "zone": grid.timezone,
        "feeds": list(map(feed_sentence, feed_status(grid, time.time()))),
        "findings": _findings(row.path, row.name, int(time.time() // FINDINGS_S)),
    }


@lru_cache(maxsize=256)
def _findings(path: Path, name: str, _period: int) -> list[PlantFinding]:
    with suppress(InputError):  # a broken price file is among the warnings already
        return journal_findings(current_grid(path), name)
    return []


class _Week:
    """The hours from `first`, as recorded up to `last` and as planned from there."""

    def __init__(
        self, records: Sequence[CycleRecord], plan: KeptPlan | None, first: int, last: int
    ) -> None:
        self._cycles = {record.hour: record for record in records if record.is_cycle}
        self._pasts = {record.past.hour: record.past for record in records if record.past}
        self._plan, self._first, self._last = plan, first, last
        self.hours = last - first + (AHEAD_H if plan else 1)

    def figures(self) -> Iterator[dict[str, Any]]:
        yield {
            "title": "Heating and cooling",
            "columns": [[self._sources(side), self._tank(side)] for side in SIDES],
            "reading": "Each source as the supervisor ordered it, and after the mark as it plans "
            "to. An hour in which the PLC had control shows no source. Times are in UTC.",
        }
        price = Plot("Electricity price, EUR/MWh", height=160)
        price.rate("Price", "price", self._measure("electricity_eur_mwh"))
        reading = "The price that each hour was planned with, surcharge included."
        yield {"title": "Prices", "columns": [[price]], "reading": reading}

    def _sources(self, side: int) -> Plot:
        circuit, series = CIRCUIT_NAMES[side], dict[str, Vector]()
        ordered = {hour: cycle.sources for hour, cycle in self._cycles.items()}
        ordered |= {hour: past.sources for hour, past in self._pasts.items() if past.sources}
        for hour, sources in ordered.items():
            for source in (each for each in sources if each.circuit == circuit):
                if hour >= self._first:
                    series.setdefault(source.name, np.zeros(self.hours))[hour - self._first] = (
                        source.kw
                    )
        for name, kw in self._planned_kw(side):
            self._ahead(series.setdefault(name, np.zeros(self.hours)), kw)
        plot = Plot(f"{circuit.title()} by source, kW")
        for name, colour in zip(sorted(series), cycle(WELL_COLOURS[1 - side :]), strict=False):
            plot.stack(name, colour, series[name])
        hours = range(self._first, self._last + 1)
        metered = (self._pasts[h].demand_kwh[side] if h in self._pasts else None for h in hours)
        plot.rate("Demand, metered", "ink", window(np.array([*metered], float), 0, 0, self.hours))
        plot.mark("Now", np.arange(self.hours) == self._last - self._first)
        return plot

    def _planned_kw(self, side: int) -> Iterator[tuple[str, Sequence[float] | Vector]]:
        if (kept := self._plan) is None:
            return
        own, circuit = kept.plan.circuits[side], CIRCUIT_NAMES[side]
        machines = zip(kept.model.machines, kept.plan.machines, strict=True)
        yield from ((each.name, plan.output_kw) for each, plan in machines if each.side == side)
        if kept.model.circuits[side].imports.max_kw:
            yield f"{circuit}_import", own.import_kw
        if kept.model.field and (side or not kept.model.heat_pumps):
            field, share = kept.model.field, kept.model.aquifer(side).ground
            wells_c = [kept.state.wells[n].temperature_c for n in field.by_side[side]]
            kwh_m3 = float(field.yield_kwh_m3(side, float(np.mean(wells_c))))
            yield f"aquifer_{circuit}", np.multiply(own.flow_m3h, kwh_m3 / share)

    def _tank(self, side: int) -> Plot:
        circuit = CIRCUIT_NAMES[side]
        plot = Plot(f"{circuit.title()} tank, kWh", height=150)
        if not any(circuit in cycle.tankless for cycle in self._cycles.values()):
            # A cycle reads the level with which the hour before has ended.
            level_kwh = np.append(self._measure(name_of.tank_kwh[side])[1:], np.nan)
            if self._plan:
                self._ahead(level_kwh, self._plan.plan.circuits[side].tank_kwh, skipped=0)
            plot.state("Level", ("warm", "cold")[side], level_kwh)
        return plot

    def _ahead(self, series: Vector, by_block: Sequence[float] | Vector, skipped: int = 1) -> None:
        assert self._plan
        start = self._last + skipped
        hourly = np.repeat(by_block, self._plan.blocks.hours)
        series[start - self._first :] = window(hourly, self._plan.hour, start, AHEAD_H - skipped)

    def _measure(self, name: str) -> Vector:
        cycles = (self._cycles.get(self._first + n) for n in range(self.hours))
        return np.array([cycle and cycle.measures.get(name) for cycle in cycles], float)


def _year_figures(year: dict[str, Any] | None) -> Iterator[dict[str, Any]]:
    if year is None:
        return
    plot = Plot("Stored water, m³", height=260)
    for well, colour in zip(year["wells"], cycle(WELL_COLOURS), strict=False):
        colour = well["kind"] if len(year["wells"]) == 2 else colour
        paths = {"solid": well["so_far"], "dot": [*well["so_far"][-1:], *well["planned"]]}
        for dash, points in paths.items():
            volumes_m3 = np.array([point["volume_m3"] for point in points])
            plot.path(well["name"], colour, [p["time"][:19] for p in points], volumes_m3, dash)
    reading = f"Month by month so far, and dotted as the year plan of {year['made'][:10]} has it."
    yield {"title": "The wells' year", "columns": [[plot]], "reading": reading}
