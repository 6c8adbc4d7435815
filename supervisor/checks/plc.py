"""Read and describe every point of a site's PLC."""

import time
from collections.abc import Iterator, Mapping

from drivers.errors import InputError, OutsideError
from drivers.plc import name_of
from drivers.plc.contract import Contract, Survey
from drivers.plc.reading import Reading
from supervisor.calendar import hour_of
from supervisor.checks.finding import DERIVED, Finding, PointRow
from supervisor.checks.shadow import check_sense, shadow_findings, shadow_rows
from supervisor.sensing.derived import QUARTERS_OF_DAYS
from supervisor.sensing.derived_plc import DerivedPlc
from supervisor.settings.connections import CERTIFICATE_WARNING_DAYS
from supervisor.settings.contract import guesses, mapping_of, site_signals
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import well_pairs

_WIDE_TYPES = ("Int32", "Int64", "Double")
_SMALL_NUMBERS = ("contract_version", "refusal")


async def check_plc(
    grid: Grid, name: str, *, shadow: bool = False
) -> tuple[list[Finding], list[PointRow]]:
    findings = list[Finding]()
    try:
        if not shadow:
            grid.sites[name].source.require_control(name)
        findings += _certificates(grid, name)
        plc = DerivedPlc(grid, name, shadow=shadow)
        survey = await plc.survey()
        sense = await check_sense(grid, name, plc) if shadow else []
    except (OutsideError, InputError) as error:
        return [*findings, Finding("error", name, str(error))], []
    readings = survey.readings
    rows = [_row(name, plc.contract, key, survey) for key in readings]
    numbers = {key: r.value for key, r in readings.items() if isinstance(r.value, float)}
    if shadow:
        rows = shadow_rows(grid, name, rows)
        findings += [*shadow_findings(grid, name, rows), *sense]
    else:
        findings += _for_control(grid, name, rows, survey.mismatch, numbers)
    if guessed := guesses(grid.sites[name]):
        text = f"{len(guessed)} points are still guesses; confirm each, and remove `guessed = true`"
        findings.append(Finding("note" if shadow else "error", name, text))
    findings += [*_forecasts(grid, name, readings, numbers), *_coarse_totals(grid, name, rows)]
    return [*findings, *_room(grid, name, numbers)], rows


def _for_control(
    grid: Grid, name: str, rows: list[PointRow], mismatch: str | None, numbers: Mapping[str, float]
) -> Iterator[Finding]:
    place, signals = grid.sites[name].source.place, site_signals(grid.sites[name])
    if mismatch:  # the faulty points follow from it
        yield Finding("error", name, mismatch)
    elif faulty := [row.point for row in rows if row.fault]:
        text = f"faulty points at {place}: {', '.join(faulty)}"
        if unused := [key for key in faulty if key in signals and signals[key].optional]:
            text += f"; if the PLC has no such point, set it to false, like {unused[0]} = false"
        yield Finding("error", name, text)
    else:
        yield Finding("ok", name, f"all {len(rows)} points at {place} are sound")
    if numbers.get("enable") == 0 or numbers.get("override"):
        yield Finding(
            "warning", name, "the PLC is not enabled or is overridden, so it keeps control"
        )


def _row(site: str, contract: Contract, key: str, survey: Survey) -> PointRow:
    reading = survey.readings[key]
    if key not in survey.nodes:
        return PointRow(site, key, reading.value, DERIVED, "", reading.fault)
    if (info := survey.nodes[key]) is None:
        return PointRow(site, key, reading.value, "", "", reading.fault or "a node is missing")
    fault = reading.fault
    if signal := contract.signals.get(key):
        fault = _type_fault(contract, key, info.data_type) or fault
        if signal.written and not info.writable:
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
    for path, days in grid.sites[name].source.certificate_days().items():
        text = f"{path} expires in {days:.0f} days" if days >= 0 else f"{path} has expired"
        yield Finding("ok" if days > CERTIFICATE_WARNING_DAYS else "warning", name, text)


def _forecasts(
    grid: Grid, name: str, readings: Mapping[str, Reading], numbers: Mapping[str, float]
) -> Iterator[Finding]:
    now_s, least_h = numbers.get("simulated_time", time.time()), grid.fallback.least_forecast_h
    age_h = hour_of(now_s) - hour_of(numbers.get("forecast_start", now_s - 60) + 60)
    for key in name_of.forecast_kw:
        values = readings[key].value if key in readings else None
        if isinstance(values, tuple) and not 0 <= age_h <= len(values) - least_h:
            yield Finding("error", name, f"{key} does not cover the next {least_h} hours")
    for key, point in mapping_of(grid.sites[name]).items():
        values = readings[key].value if key in readings else None
        is_hourly = "_forecast_" in key and not point.step_min
        if isinstance(values, tuple) and len(values) in QUARTERS_OF_DAYS and is_hourly:
            text = f"{key} has {len(values)} values; if they are quarter hours, set step_min = 15"
            yield Finding("warning", name, text)


def _coarse_totals(grid: Grid, name: str, rows: list[PointRow]) -> Iterator[Finding]:
    """A 32-bit float has seven digits, so a large total moves in large steps or not at all."""
    site = grid.sites[name]
    for row in rows:
        if (
            row.type == "Float"
            and isinstance(row.value, float)
            and row.point.endswith(("_kwh", "_m3"))
        ):
            most = site.flow_range_m3h[1] if row.point.endswith("_m3") else site.most_demand_kw / 10
            if (step := abs(row.value) / 2**23) > most / 100:
                text = f"{row.point} is a Float, which by now counts in steps of about {step:.2g}"
                yield Finding("warning", name, f"{text}; map a wider total or a rate")


def _room(grid: Grid, name: str, numbers: Mapping[str, float]) -> Iterator[Finding]:
    field = site_model(grid, name).field
    wells = {well.name: well for well in field.wells} if field else {}
    for pair in well_pairs(grid, name):
        well = pair.well_of(name)
        opening_m3 = grid.sites[name].every_well[well].opening_m3 or 0.0
        radius_m = wells[well].radius_m(numbers.get(name_of.volume_m3(well), opening_m3))
        if radius_m > pair.room_mm / 1000 and not pair.may_overlap:
            text = f"its {well} well's radius of {radius_m:.0f} m reaches past "
            yield Finding("warning", name, text + pair.other_than(name))
