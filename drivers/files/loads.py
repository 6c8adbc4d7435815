"""A building's hourly heat and cold loads, from a meter's or a building system's export."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import Floats, Gap, Layout, Quantity, Reading, counted, fill_hours
from drivers.files.tables.load_columns import known_format, load_columns, temperature_column
from drivers.files.tables.load_units import Unit, given_unit, stated_unit
from drivers.files.tables.meters import power_from_total, running_totals
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import Steps, find_steps, hourly_means, values_at
from drivers.files.tables.table import Table, read_table, words
from drivers.files.tables.timeline import Timeline, check_untimed, read_timeline, time_columns

MAX_LOAD_KW = 1e7  # above the largest district networks
YEAR_HOURS = (8760, 8784)

_QUANTITIES = {
    "heat": Quantity("heat", "kW", 0, MAX_LOAD_KW),
    "cold": Quantity("cold", "kW", 0, MAX_LOAD_KW),
    "temperature": Quantity("temperature", "°C", -70, 55),
}
_MISSING_CODES = (-999, -9999, -99999, -999.9)
_NOISE = 0.05  # of the peak: how far below zero an idle meter may read


@dataclass(frozen=True)
class Loads:
    """One mean an hour, NaN in a long gap. `first_hour` is None for a file without times."""

    first_hour: int | None
    heat_kw: Floats | None
    cold_kw: Floats | None
    temperature_c: Floats | None
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)

    @property
    def demand_kw(self) -> Floats:
        """Heat and cold, shape (2, hours). A side that the file lacks has no demand."""
        sides = self.heat_kw, self.cold_kw
        hours = max(len(kw) for kw in sides if kw is not None)
        return np.array([np.zeros(hours) if kw is None else kw for kw in sides])


def read_loads(path: Path, hints: Hints = Hints()) -> Loads:  # noqa: B008
    """Read a table with a column of heat, of cold or both, in any unit of power or energy."""
    hints.forbid("loads", "price")
    table = read_table(path, hints.sheet)
    times = time_columns(table, hints)
    loads = load_columns(table, hints, times)
    outdoors = temperature_column(table, hints)
    columns = loads if outdoors is None else {**loads, "temperature": outdoors}
    parsed = read_columns(table.rows, list(columns.values()), hints.decimal)
    cells = {kind: _without_codes(table, v) for kind, (v, _) in zip(columns, parsed, strict=True)}
    in_cells = {kind: unit for kind, (_, unit) in zip(columns, parsed, strict=True)}
    if times:
        empty = [all(map(math.isnan, row)) for row in zip(*cells.values(), strict=True)]
        timeline = read_timeline(table, times, hints, empty)
    else:
        timeline = _row_by_row(table)
    units = {kind: _unit(table, hints, times, kind, c, in_cells[kind]) for kind, c in loads.items()}
    steps = find_steps(table, timeline)

    values = {}
    for kind, unit in units.items():
        as_written = Quantity(kind, unit.name, -math.inf, math.inf)
        values[kind] = values_at(table, timeline, steps, as_written, cells[kind])
    energies = {loads[kind]: values[kind] for kind in loads if units[kind].is_energy}
    if hints.cumulative is None:
        totals = running_totals(table, energies)
    else:
        totals = set(energies) if hints.cumulative else set()
    if hints.cumulative and not totals:
        raise table.header.error("the option cumulative=yes needs a unit of energy, such as kWh")
    hourly, unit_names = {}, {}
    for kind, unit in units.items():
        periods, power = steps, values[kind]
        unit_names[kind] = unit.name
        if loads[kind] in totals:
            periods, power = power_from_total(table, kind, steps, power)
            unit_names[kind] += ", running total"
        elif unit.is_energy:
            power = _power_from_amounts(table, timeline, steps, power)
            unit_names[kind] += " a step"
        power_kw = _checked(table, kind, periods, power * unit.factor * hints.scale)
        hourly[kind] = hourly_means(table, _QUANTITIES[kind], periods, power_kw)

    first = min(int(readings[0].hour) for readings in hourly.values())
    hours = range(first, max(int(readings[-1].hour) for readings in hourly.values()) + 1)
    if not times:  # a row's place is its only time, so empty rows at the ends stay
        hours = range(hours.stop if totals else int(steps.hours[-1]) + 1)
    if outdoors is not None:
        label = f"{table.name(outdoors)} {in_cells['temperature']}"
        degrees, unit_name = _celsius(table, label, cells["temperature"])
        if readings := _temperatures(table, timeline, steps, degrees, hours):
            hourly["temperature"], unit_names["temperature"] = readings, unit_name
    series, gaps = _filled(table, hourly, hours, dated=bool(times))
    if hints.scale != 1:
        table.note(f"multiplied the loads by {hints.scale:g}")
    names = {"time": " + ".join(map(table.name, times))} if times else {}
    names |= {kind: table.name(columns[kind]) for kind in series}
    return Loads(
        hours.start if times else None,
        series.get("heat"),
        series.get("cold"),
        series.get("temperature"),
        path.name,
        tuple(dict.fromkeys(table.notes)),
        Layout(names, unit_names, timeline.zone or None, steps.minutes, tuple(gaps)),
    )


def _without_codes(table: Table, values: Sequence[float]) -> list[float]:
    codes = set(values) & set(_MISSING_CODES)
    # Among other negative values, as where cold is negative, -999 is a reading.
    if not codes or any(value < -100 and value not in codes for value in values):
        return list(values)
    table.note(f"took {min(codes):g} as a missing value")
    return [math.nan if value in codes else value for value in values]


def _row_by_row(table: Table) -> Timeline:
    check_untimed(table)
    rows = table.rows
    if len(rows) > max(YEAR_HOURS):
        raise table.header.error(
            f"has no times and {len(rows)} rows, more than a year has hours, so the step is "
            "unknown; add a column of times, or name it with the option time=COLUMN"
        )
    hours = [float(row.line - rows[0].line) for row in rows]
    if len(rows) in YEAR_HOURS or hours[-1] + 1 not in YEAR_HOURS:
        if skipped := int(hours[-1]) + 1 - len(rows):
            table.note(f"skipped {counted(skipped, 'line')} without values; write NA for a gap")
        hours = [float(index) for index in range(len(rows))]
    table.note(f"has no times; took its {counted(len(rows), 'row')} as one hour each, in order")
    return Timeline(hours, [], "", "start")


def _unit(
    table: Table, hints: Hints, times: list[int], kind: str, column: int, in_cells: str
) -> Unit:
    if hints.unit:
        heat, _, cold = hints.unit.partition(",")
        return given_unit(table, column, cold if cold and kind == "cold" else heat)
    if unit := stated_unit(table, column, in_cells):
        return unit
    if not in_cells and (known := known_format(table, times, column)):
        source, name = known
        table.note(
            f"no unit is stated, but the headings are those of {source}, in {name}; "
            "the option unit overrides that"
        )
        return given_unit(table, column, name)
    raise table.header.error(
        f"{table.name(column)!r} has no known unit of power or energy; "
        "add an option such as unit=kW, unit=kWh or unit=GJ"
    )


def _power_from_amounts(table: Table, timeline: Timeline, steps: Steps, energy: Floats) -> Floats:
    if not timeline.stamps:
        if not steps.even:
            raise table.header.error(
                "steps are uneven, so it matters whether an amount of energy comes after its time "
                "or before it; add the option stamps=start or stamps=end"
            )
        table.note("took each time as the start of its step; if not, add the option stamps=end")
    return energy / (np.round((steps.ends - steps.starts) * 3600) / 3600)


def _checked(table: Table, kind: str, steps: Steps, power_kw: Floats) -> Floats:
    """The power as a demand: never below zero, and of a size that buildings have."""
    known = power_kw[~np.isnan(power_kw)]
    if not len(known):
        raise table.header.error(f"no row gives a {kind} load; the option {kind}=none skips it")
    if kind == "cold" and known.max() <= 0 and known.min() < 0:
        table.note("the cold is negative throughout; changed its sign")
        power_kw, known = -power_kw, -known
    wrong = (power_kw < -_NOISE * max(known.max(), 0)) | (power_kw > MAX_LOAD_KW)
    if wrong.any():
        index = int(wrong.argmax())
        cause = "is negative" if power_kw[index] < 0 else "is too large; check the unit"
        raise steps.rows[index].error(f"a {kind} load of {power_kw[index]:g} kW {cause}")
    if below := int((known < 0).sum()):
        table.note(f"took {counted(below, 'slightly negative value')} of {kind} as zero")
    return np.maximum(power_kw, 0) + 0.0  # adding zero clears the sign of -0.0


def _celsius(table: Table, label: str, values: list[float]) -> tuple[list[float], str]:
    if words(label) & {"f", "degf", "fahrenheit"}:
        return [(value - 32) / 1.8 for value in values], "°F"
    if not words(label) & {"c", "degc", "celsius"}:
        table.note(
            f"{label.strip()!r} has no unit; assumed °C (the option temperature=none skips it)"
        )
    return values, "°C"


def _temperatures(
    table: Table, timeline: Timeline, steps: Steps, degrees: list[float], hours: range
) -> list[Reading]:
    quantity = _QUANTITIES["temperature"]
    for row, value in zip(table.rows, degrees, strict=True):
        if value < quantity.low or value > quantity.high:
            table.note(f"left out the temperature: {value:g} °C on line {row.line} is not outdoors")
            return []
    if np.isnan(degrees).all():
        return []
    ordered = values_at(table, timeline, steps, quantity, degrees)
    return [r for r in hourly_means(table, quantity, steps, ordered) if int(r.hour) in hours]


def _filled(
    table: Table, hourly: dict[str, list[Reading]], hours: range, *, dated: bool
) -> tuple[dict[str, Floats], list[Gap]]:
    series, gaps = {}, []
    for kind, readings in hourly.items():
        series[kind], found, notes = fill_hours(
            _QUANTITIES[kind], readings, hours, keep_long_gaps=True, dated=dated
        )
        gaps += found
        table.notes += notes
    return series, gaps
