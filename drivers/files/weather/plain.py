"""Weather as a plain table, with a column of times and one of temperatures."""

import re

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import Floats, Quantity, Readings
from drivers.files.tables.finding import find_table
from drivers.files.tables.lines import Lines
from drivers.files.tables.load_columns import celsius, is_outdoors
from drivers.files.tables.load_units import units_in
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import find_steps, hourly_means
from drivers.files.tables.table import Table, says
from drivers.files.tables.time_columns import time_columns
from drivers.files.tables.timeline import read_timeline
from drivers.files.weather.formats import OPTIONS, SUN, TEMPERATURE, WIND, File, on_one_calendar

_NAMES = {
    TEMPERATURE: r"^(t2m|tair|tamb|tt_tu)\b|^(lucht|luft)temp",
    SUN: r"\bghi\b|global|shortwave|^g\(h\)|solar ?rad|^(irradiance|radiation|straling)|sfc_sw_dwn",
    WIND: r"wind[ _]?(speed|snelheid|geschw)|^(wspd|ws10m|wind)\b(?! ?dir)",
}
_OTHERS = re.compile(r"clear|gust|tilt|direction|100 ?m|80 ?m")
_SPEEDS = {  # each one's spellings, and its size in m/s
    "km/h": (r"km ?[/p]?h|kph", 1 / 3.6),
    "mph": (r"mp/?h|mi/h", 0.44704),
    "kn": (r"\b(kn|kts?|kno[a-z]*)\b", 0.514444),
    "ft/s": (r"\bft[/ ]s|fps", 0.3048),
    "m/s": (r"\bm[/p ]?s(ec)?\b", 1.0),
}
_METEOSTAT = {"wpgt", "coco", "tsun", "dwpt", "rhum"}
WINDIEST_MEAN_M_S = 8


def read_plain(lines: Lines, hints: Hints) -> File:
    table = find_table(lines, hints.where)
    if not (times := time_columns(table, hints)):
        raise table.header.error("is no EPW, TMY3 or KNMI file, and no column holds a time")
    found = {q: _column(table, q, getattr(hints, option), times) for q, option in OPTIONS.items()}
    columns = {quantity: column for quantity, column in found.items() if column is not None}
    given = (hints.unit or "").split(",")
    told = {
        WIND: next(filter(_speed_unit, given), ""),
        SUN: next(filter(units_in, given), ""),
        TEMPERATURE: next((u for u in given if not (_speed_unit(u) or units_in(u))), ""),
    }
    parsed = read_columns(table, [*columns.values()], hints.decimal)
    timeline = read_timeline(table, times, hints, [values for values, _ in parsed])
    steps, file = find_steps(table, timeline), File(table, {}, {}, timeline.zone)
    for (quantity, column), (values, in_cells) in zip(columns.items(), parsed, strict=True):
        if np.isnan(values := np.where(values > -990, values, np.nan)).all():
            continue
        label = told[quantity] or table.label(column, in_cells)
        convert = {TEMPERATURE: celsius, SUN: _sun, WIND: _wind}[quantity]
        values, unit = convert(table, label, values)
        values = steps.ordered(quantity._replace(low=-np.inf, high=np.inf), values)
        if unit.endswith("a step"):
            values = steps.per_hour(values)
        if quantity is not TEMPERATURE:  # a sensor at rest reads a little below zero
            values = np.where(values > -20, np.maximum(values, 0), values)
        Readings.of(table.header.origin, steps.hours, values, steps.lines).within(quantity)
        means = hourly_means(steps, quantity.name, values)
        in_file = means.only(np.argsort(means.lines, kind="stable"))
        rows, hours = on_one_calendar(table, in_file.hours, hints.year)
        file.readings[quantity] = Readings(hours, *in_file.only(rows)[1:])
        file.columns[quantity] = table.name(column), unit
    table.note_unread(c for c in table.columns if c not in (*times, *columns.values()))
    table.notes = [note for note in dict.fromkeys(table.notes) if "option year has" not in note]
    return file


def _sun(table: Table, label: str, values: Floats) -> tuple[Floats, str]:
    """The radiation in W/m², or in Wh/m² where the unit is an amount in each step."""
    spaced = re.sub(r"(?i)(?<=[wjh])(c?m)\W{,3}[2²]", r"/\1 2", label)
    if len(units := units_in(spaced)) > 1:
        raise table.header.error(f"{label!r} is not one unit; add an option such as unit=W/m2")
    if not units:
        table.note(f"{label!r} has no unit; assumed W/m²")
        return values, "W/m²"
    area, per_m2 = (
        ("cm", 1e4) if says(spaced, "cm") else ("ft", 10.7639) if says(spaced, "ft") else ("m", 1)
    )
    unit = units.pop()
    return 1000 * unit.factor * per_m2 * values, f"{unit.name}/{area}²" + " a step" * unit.is_energy


def _wind(table: Table, label: str, values: Floats) -> tuple[Floats, str]:
    unit = _speed_unit(label)
    if not unit and label == "wspd" and _METEOSTAT & {*table.header.cells}:
        unit = "km/h"
        table.note("the headings are those of Meteostat, whose wind is in km/h")
    elif not unit and (np.nanmean(values) > WINDIEST_MEAN_M_S or says(label, "bft|beaufort")):
        raise table.header.error(
            f"{label!r} has no known unit of speed, and is hardly in m/s; add the option "
            f"{', '.join(f'unit={each}' for each in _SPEEDS)} or wind=none"
        )
    elif not unit:
        table.note(f"{label!r} has no unit; assumed m/s (the option unit overrides that)")
    return values * _SPEEDS[unit or "m/s"][1], unit or "m/s"


def _speed_unit(label: str) -> str | None:
    text = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])", " ", label).lower()
    return next((unit for unit, (spelt, _) in _SPEEDS.items() if re.search(spelt, text)), None)


def _column(table: Table, quantity: Quantity, name: str | None, times: list[int]) -> int | None:
    if name and (name != "none" or quantity is TEMPERATURE):
        return table.find(OPTIONS[quantity], name)
    headings = {c: table.name(c).lower() for c in table.columns if c not in times and not name}
    named = {c for c, heading in headings.items() if re.search(_NAMES[quantity], heading)}
    named |= {c for c in headings if quantity is TEMPERATURE and is_outdoors(table, c)}
    found = [c for c in sorted(named) if not _OTHERS.search(headings[c]) and table.is_numeric(c)]
    if found or quantity is TEMPERATURE:
        return table.only(found, f"the {quantity.name}", OPTIONS[quantity])
    return None
