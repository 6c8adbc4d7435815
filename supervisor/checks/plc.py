"""Read and describe every point of a site's PLC."""

import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from drivers.errors import InputError, OutsideError
from drivers.opcua.certificates import CERTIFICATE_WARNING_DAYS, days_left
from drivers.plc.contract import Contract, NodeInfo
from drivers.plc.reading import Reading
from supervisor.calendar import hour_of
from supervisor.checks.finding import Finding, PointRow
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import well_pairs
from supervisor.settings.points import site_plc

_WIDE_TYPES = ("Int32", "Int64", "Double")
_SMALL_NUMBERS = ("contract_version", "refusal")


async def check_plc(grid: Grid, name: str) -> tuple[list[Finding], list[PointRow]]:
    url, findings = grid.sites[name].opcua.url, list[Finding]()
    try:
        findings += _certificates(grid, name)
        plc = site_plc(grid, name)
        survey = await plc.survey()
    except (OutsideError, InputError) as error:
        return [*findings, Finding("error", name, str(error))], []
    readings, signals = survey.readings, plc.contract.signals
    rows = [_row(name, plc.contract, key, readings[key], survey.nodes[key]) for key in readings]
    if survey.mismatch:  # the faulty points follow from it
        findings.append(Finding("error", name, survey.mismatch))
    elif faulty := [row.point for row in rows if row.fault]:
        text = f"faulty points at {url}: {', '.join(faulty)}"
        if unused := [key for key in faulty if signals[key].optional]:
            text += f"; if the PLC has no such point, set it to false, like {unused[0]} = false"
        findings.append(Finding("error", name, text))
    else:
        findings.append(Finding("ok", name, f"all {len(rows)} points at {url} are sound"))
    numbers = {key: r.value for key, r in readings.items() if isinstance(r.value, float)}
    return [
        *findings,
        *_readiness(grid, name, readings, numbers),
        *_room(grid, name, numbers),
    ], rows


def _row(
    site: str, contract: Contract, key: str, reading: Reading, info: NodeInfo | None
) -> PointRow:
    if info is None:
        return PointRow(site, key, reading.value, "", "", reading.fault or "a node is missing")
    fault = _type_fault(contract, key, info.data_type) or reading.fault
    if contract.signals[key].written and not info.writable:
        fault = "not writable"
    access = "r" * info.readable + "w" * info.writable
    return PointRow(site, key, reading.value, info.data_type, access, fault)


def _type_fault(contract: Contract, key: str, data_type: str) -> str | None:
    if contract.signals[key].kind != "whole" or key in _SMALL_NUMBERS or data_type in _WIDE_TYPES:
        return None
    if contract.version == 1:
        return "must hold a signed 32-bit integer"
    low = "-16,777,215" if key == "heartbeat" else "0"
    if data_type == "Float" or (data_type in ("UInt32", "UInt64") and low == "0"):
        return None
    return f"must hold whole numbers from {low} to 16,777,215"


def _certificates(grid: Grid, name: str) -> Iterator[Finding]:
    if security := grid.sites[name].opcua.security:
        for path in security.certificates:
            days = days_left(path, datetime.now(UTC))
            text = f"{path} expires in {days:.0f} days" if days >= 0 else f"{path} has expired"
            yield Finding("ok" if days > CERTIFICATE_WARNING_DAYS else "warning", name, text)


def _readiness(
    grid: Grid, name: str, readings: Mapping[str, Reading], numbers: Mapping[str, float]
) -> Iterator[Finding]:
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


def _room(grid: Grid, name: str, numbers: Mapping[str, float]) -> Iterator[Finding]:
    field = site_model(grid, name).field
    wells = {well.name: well for well in field.wells} if field else {}
    for pair in well_pairs(grid, name):
        well = pair.well_of(name)
        opening_m3 = grid.sites[name].every_well[well].opening_m3 or 0.0
        radius_m = wells[well].radius_m(numbers.get(f"{well}_volume_m3", opening_m3))
        if radius_m > pair.room_mm / 1000:
            text = f"its {well} well's radius of {radius_m:.0f} m reaches past "
            yield Finding("warning", name, text + pair.other_than(name))
