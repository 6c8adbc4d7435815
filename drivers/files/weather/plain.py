"""Weather as a plain table, with a column of times and one of temperatures."""

import re

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import Quantity, Readings
from drivers.files.tables.finding import find_table
from drivers.files.tables.lines import Lines
from drivers.files.tables.load_columns import celsius, is_outdoors
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import find_steps, hourly_means
from drivers.files.tables.table import Table
from drivers.files.tables.time_columns import time_columns
from drivers.files.tables.timeline import read_timeline
from drivers.files.weather.formats import SUN, TEMPERATURE, WIND, File, on_one_calendar

_NAMES = {
    TEMPERATURE: r"^(t2m|tair|tamb|tt_tu)\b|^(lucht|luft)temp",
    SUN: r"\bghi\b|global|shortwave|^g\(h\)|solar ?rad|^(irradiance|radiation|straling)|sfc_sw_dwn",
    WIND: r"wind[ _]?(speed|snelheid|geschw)|^(wspd|ws10m|wind)\b(?! ?dir)",
}
_OTHERS = re.compile(r"clear|gust|tilt|direction|100 ?m|80 ?m")
_MPH, _KNOT = 0.44704, 0.514444
# The first that a heading has is its unit.
_UNITS = {
    SUN: {"MJ/m²": 1e6 / 3600, "kJ/m²": 1e3 / 3600, "J/cm²": 1e4 / 3600, "kW/m²": 1e3, "W/m²": 1.0},
    WIND: {"km/h": 1 / 3.6, "mph": _MPH, "mp/h": _MPH, "kn": _KNOT, "kt": _KNOT, "m/s": 1.0},
}


def read_plain(lines: Lines, hints: Hints) -> File:
    table = find_table(lines, hints.where)
    if not (times := time_columns(table, hints)):
        raise table.header.error("is no EPW, TMY3 or KNMI file, and no column holds a time")
    given = {TEMPERATURE: hints.temperature, SUN: hints.sun, WIND: hints.wind}
    columns = {
        q: c for q, name in given.items() if (c := _column(table, q, name, times)) is not None
    }
    parsed = read_columns(table, [*columns.values()], hints.decimal)
    timeline = read_timeline(table, times, hints, [values for values, _ in parsed])
    steps, file = find_steps(table, timeline), File(table, {}, {}, timeline.zone)
    for (quantity, column), (values, in_cells) in zip(columns.items(), parsed, strict=True):
        label, values = f"{table.name(column)} {in_cells}", np.where(values > -990, values, np.nan)
        if quantity is TEMPERATURE:
            values, unit = celsius(table, hints.unit or label, values)
        else:
            plain, units = label.lower().replace("^", "").replace("2", "²"), _UNITS[quantity]
            unit = next((u for u in units if re.search(rf"\b{u.lower()}", plain)), quantity.unit)
            # An amount is that of a step, and a pyranometer reads a little below zero at night.
            values = values * units[unit] / (steps.usual_h if "J" in unit else 1)
            values = np.where(values > -20, np.maximum(values, 0), values)
        if not np.isnan(values).all():
            means = hourly_means(steps, quantity.name, steps.ordered(quantity, values))
            in_file = means.only(np.argsort(means.lines, kind="stable"))
            rows, hours = on_one_calendar(table, in_file.hours, hints.year)
            file.readings[quantity] = Readings(hours, *in_file.only(rows)[1:])
            file.columns[quantity] = table.name(column), unit
    table.notes = [note for note in dict.fromkeys(table.notes) if "option year has" not in note]
    return file


def _column(table: Table, quantity: Quantity, name: str | None, times: list[int]) -> int | None:
    option = {TEMPERATURE: "temperature", SUN: "sun", WIND: "wind"}[quantity]
    if name and (name != "none" or quantity is TEMPERATURE):
        return table.find(option, name)
    headings = {c: table.name(c).lower() for c in table.columns if c not in times and not name}
    found = [
        column
        for column, heading in headings.items()
        if (
            re.search(_NAMES[quantity], heading)
            or (quantity is TEMPERATURE and is_outdoors(table, column))
        )
        and not _OTHERS.search(heading)
        and table.is_numeric(column)
    ]
    return (
        table.only(found, f"the {quantity.name}", option)
        if found or quantity is TEMPERATURE
        else None
    )
