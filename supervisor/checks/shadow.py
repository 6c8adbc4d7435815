"""Whether shadow mode has the readings that it needs, and whether those make sense."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from drivers.plc.reading import MISSING_NODE
from supervisor.checks.finding import Finding, PointRow
from supervisor.checks.sense import doubts
from supervisor.records.recorded import Recorded
from supervisor.records.sampler import Values, shadow_samples, values_of
from supervisor.sensing.derived_plc import DerivedPlc, clock_s
from supervisor.settings.contract import dispensable_in_shadow, site_signals
from supervisor.settings.grid import Grid

LOOKS, LOOK_S = 8, 0.5
RECENT_S = 7 * 86_400
_FOR_CONTROL = ("_limit_kept_m3", "_lapse_left_h")
_REMEDIES = {
    "_forecast_kw": 'set forecast = "history", which learns the demand from the meters',
    "_tank_kwh": "map it, or else the tank's temperatures as {circuit}_tank_c",
    "_volume_m3": "map it, or else give the well an opening_m3",
    "_meter_kwh": "map a total or a power, a flow with two temperatures, or set from_production",
}


def shadow_rows(grid: Grid, name: str, rows: Sequence[PointRow]) -> list[PointRow]:
    """The rows without the handshake, the setpoints and all else that only control needs."""
    signals = site_signals(grid.sites[name])
    return [
        row
        for row in rows
        if (
            signals[key := row.point.partition(".")[0]].role == "measurement"
            or key == "simulated_time"
        )
        and not key.endswith(_FOR_CONTROL)
    ]


def shadow_findings(grid: Grid, name: str, rows: Sequence[PointRow]) -> Iterator[Finding]:
    site, dispensable = grid.sites[name], dispensable_in_shadow(grid.sites[name])
    absent = [row.point for row in rows if row.point in dispensable and row.fault == MISSING_NODE]
    faulty = [row for row in rows if row.fault and row.point not in absent and not row.is_derived]
    for row in faulty:
        text = f"{row.point}: {row.fault}"
        if row.fault == MISSING_NODE and row.point not in site.source.points:
            remedy = next((r for end, r in _REMEDIES.items() if row.point.endswith(end)), "map it")
            text += f"; {remedy.format(circuit=row.point[:4])}"
        elif row.fault and row.fault.startswith("out of range"):
            text += "; is its unit wrong, or a size in the settings?"
        yield Finding("error", name, text)
    if not faulty:
        derived = [row for row in rows if row.fault and row.is_derived]
        yield from (Finding("error", name, f"{row.point}: {row.fault}") for row in derived)
        if not derived:
            count = len(rows) - len(absent)
            yield Finding("ok", name, f"the {count} points that shadow mode uses are sound")
    if absent:
        yield Finding("note", name, f"these optional points are absent: {', '.join(absent)}")
    if site.forecast != "plant" and not (site.season or site.history):
        yield Finding("note", name, "without a season or a history, it first learns for two days")
    good = {row.point for row in rows if not row.fault}
    burns_gas = any(machine.kind == "boiler" for machine in site.every_machine.values())
    if lacking := sorted({"electricity_meter_kwh", *["gas_meter_kwh"] * burns_gas} - good):
        text = f"without {' and '.join(lacking)}, a backtest cannot give the metered cost"
        yield Finding("note", name, text)


async def check_sense(grid: Grid, name: str, plc: DerivedPlc) -> list[Finding]:
    """Judge the last week that shadow mode has recorded, and a few seconds of fresh readings."""
    looks: dict[float, Values] = {}
    async with plc.visit():
        for _ in range(LOOKS):
            readings = await plc.read(0)
            looks[clock_s(readings)] = values_of(readings)
            await asyncio.sleep(LOOK_S)
    found = doubts(grid, name, Recorded.of_samples(sorted(looks.items())))
    if recent := _recent(grid, name, max(looks)):
        known = {finding.text.split()[0] for finding in found}
        found += [
            Finding("warning", name, f"in shadow mode's last week, {each.text}")
            for each in doubts(grid, name, Recorded.of_samples(recent))
            if each.text.split()[0] not in known
        ]
    return found or [Finding("ok", name, "the readings make sense together")]


def _recent(grid: Grid, name: str, now_s: float) -> list[tuple[int, Values]]:
    """The mapping may have been mended since, so what these show is only a warning."""
    with (
        suppress(OutsideError, InputError),  # the journal's own check says why
        closing(Journal(grid.journal.path, read_only=True)) as journal,
    ):
        return [each for each in shadow_samples(journal, name) if each[0] > now_s - RECENT_S]
    return []
