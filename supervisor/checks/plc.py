"""Read and describe every point of a site's PLC."""

import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from drivers.errors import InputError, OutsideError
from drivers.opcua import NodeInfo, connect
from drivers.opcua.certificates import CERTIFICATE_WARNING_DAYS, days_left
from drivers.plc.contract import SIGNALS, WHOLE_NUMBERS
from drivers.plc.reading import Reading
from mpc.plant.sides import COLD, WARM, WELL_KINDS
from supervisor.calendar import hour_of
from supervisor.checks.finding import Finding, PointRow
from supervisor.settings.derive import site_model, site_points
from supervisor.settings.grid import Grid
from supervisor.settings.layout import well_pairs

_WIDE_TYPES = ("Int32", "Int64", "Double")


async def check_plc(grid: Grid, name: str) -> tuple[list[Finding], list[PointRow]]:
    settings, points = grid.sites[name].opcua, list(site_points(grid, name).values())
    findings: list[Finding] = []
    try:
        findings += _certificates(grid, name)
        async with connect(settings.endpoint()) as session:
            readings, infos = await session.read(points), await session.describe(points)
    except (OutsideError, InputError) as error:
        return [*findings, Finding("error", name, str(error))], []
    rows = [_row(name, key, reading, infos[key]) for key, reading in readings.items()]
    if faulty := [row.point for row in rows if row.fault]:
        text = f"faulty points at {settings.url}: {', '.join(faulty)}"
        if unused := [key for key in faulty if SIGNALS[key].optional]:
            text += f"; if the PLC has no such point, set it to false, like {unused[0]} = false"
        findings.append(Finding("error", name, text))
    else:
        findings.append(Finding("ok", name, f"all {len(rows)} points at {settings.url} are sound"))
    return [*findings, *_readiness(grid, name, readings)], rows


def _row(site: str, key: str, reading: Reading, info: NodeInfo | None) -> PointRow:
    if info is None:
        return PointRow(site, key, reading.value, "", "", reading.fault or "a node is missing")
    fault = reading.fault
    if SIGNALS[key].written and not info.writable:
        fault = "not writable"
    elif key in WHOLE_NUMBERS and info.data_type not in _WIDE_TYPES:
        fault = "must hold a signed 32-bit integer"
    access = "r" * info.readable + "w" * info.writable
    return PointRow(site, key, reading.value, info.data_type, access, fault)


def _certificates(grid: Grid, name: str) -> Iterator[Finding]:
    if security := grid.sites[name].opcua.security:
        for path in security.certificates:
            days = days_left(path, datetime.now(UTC))
            text = f"{path} expires in {days:.0f} days" if days >= 0 else f"{path} has expired"
            yield Finding("ok" if days > CERTIFICATE_WARNING_DAYS else "warning", name, text)


def _readiness(grid: Grid, name: str, readings: Mapping[str, Reading]) -> Iterator[Finding]:
    numbers = {key: r.value for key, r in readings.items() if isinstance(r.value, float)}
    if numbers.get("enable") == 0 or numbers.get("override"):
        yield Finding(
            "warning", name, "the PLC is not enabled or is overridden, so it keeps control"
        )
    now_s, least_h = numbers.get("simulated_time", time.time()), grid.fallback.least_forecast_h
    age_h = hour_of(now_s) - hour_of(numbers.get("forecast_start", now_s - 60) + 60)
    for key in ("heat_forecast_kw", "cold_forecast_kw"):
        values = readings[key].value if key in readings else None
        if isinstance(values, tuple) and not 0 <= age_h <= len(values) - least_h:
            yield Finding("error", name, f"{key} does not cover the next {least_h} hours")
    doublet = site_model(grid, name).doublet
    for pair in well_pairs(grid, name):
        side = WARM if pair.warm == name else COLD
        volume_m3 = numbers.get(f"{WELL_KINDS[side]}_volume_m3", 0.0)
        if doublet and (radius_m := doublet.wells[side].radius_m(volume_m3)) > pair.room_mm / 1000:
            text = f"its {WELL_KINDS[side]} well's radius of {radius_m:.0f} m reaches past "
            yield Finding("warning", name, text + pair.other_than(name))
