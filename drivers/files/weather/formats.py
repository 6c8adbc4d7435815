"""EnergyPlus (EPW), TMY3, KNMI and DWD files. Each numbers its hours 1 to 24, by their ends."""

import calendar
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from drivers.files.hints import Hints
from drivers.files.series import YEARS, Floats, Ints, Quantity, Readings, counted
from drivers.files.tables.dates import days_of
from drivers.files.tables.finding import table_of
from drivers.files.tables.lines import Lines, Row
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.table import Table
from drivers.files.tables.zones import parse_zone

TEMPERATURE = Quantity("temperature", "°C", -70, 70, rounding=0.051)
SUN = Quantity("solar radiation", "W/m²", 0, 1500, rounding=1.0)
WIND = Quantity("wind speed", "m/s", 0, 75, rounding=0.051)
OPTIONS = {TEMPERATURE: "temperature", SUN: "sun", WIND: "wind"}

# Each quantity's position in a row, and the code for a missing value.
_EPW_FIELDS = {TEMPERATURE: (6, 99.9), SUN: (13, 9999.0), WIND: (21, 999.0)}
_TMY3_HEADINGS = {TEMPERATURE: "Dry-bulb (C)", SUN: "GHI (W/m^2)", WIND: "Wspd (m/s)"}
# Each quantity's columns, best first, its unit, and the factor from that.
_KNMI_COLUMNS = {
    TEMPERATURE: (["T"], "0.1 °C", 0.1),
    SUN: (["Q"], "J/cm²", 1e4 / 3600),
    WIND: (["FH", "FF"], "0.1 m/s", 0.1),
}
_HEADER = re.compile(
    r'[ "#]*(?:(LOCATION)[ "]*[,;\t]|(STN)[ ",;\t]+YYYYMMDD|Date \(MM/DD/YYYY\).+GHI'
    r"|(RW +HW|RG +IS) +MM +DD +HH )",
    re.IGNORECASE,
)


class File(NamedTuple):
    table: Table
    readings: dict[Quantity, Readings]
    columns: dict[Quantity, tuple[str, str]]
    """Each one's name and unit."""
    zone: str
    hours: range = range(0)

    @property
    def path(self) -> Path:
        return self.table.header.origin.path


def read_format(lines: Lines, hints: Hints) -> File | None:
    """None if the file is in none of these formats."""
    filled = lines.filled()
    for n, index in enumerate(filled[:500]):
        if found := _HEADER.match(lines.texts[index]):
            named = (name for name in OPTIONS.values() if getattr(hints, name) != "none")
            hints.forbid("this format", "time", "unit", "dates", "stamps", *named)
            read = (_read_tmy3, _read_epw, _read_knmi, _read_dwd)[found.lastindex or 0]
            return read(lines, filled[n if found.lastindex else max(n - 1, 0) :], hints)
    return None


def _read_knmi(lines: Lines, filled: list[int], hints: Hints) -> File:
    hints.forbid("KNMI's files, which are dated in UTC", "zone", "year")
    header = lines.row(filled[0])
    names = ",".join(cell.lstrip("# ").upper() for cell in header.cells).rstrip(",").split(",")
    if not (hour := [names.index(name) for name in ("HH", "H") if name in names]):
        raise header.error("has daily values (no HH column); download KNMI's hourly data instead")
    data = [
        n for n in filled if "#" not in lines.texts[n] and lines.texts[n] != lines.texts[filled[0]]
    ]
    table = _table(lines, header._replace(cells=names), data, len(names))
    table.pick(hints.where)
    station, date, hours = _whole(table, [0, 1, hour[0]])
    for n in np.flatnonzero(station != station[0]):
        cause = f"station {station[n]} follows station {station[0]}"
        raise table.error(n, f"{cause}; choose one with the option where=STN=NUMBER")
    file = File(table, {}, {}, "UTC")
    begins = _hours(table, date // 10_000, date // 100 % 100, date % 100, hours)
    for quantity, (choices, unit, factor) in _KNMI_COLUMNS.items():
        for column in (names.index(name) for name in reversed(choices) if name in names):
            [(values, _)] = read_columns(table, [column], None)
            # KNMI's values are whole: a decimal means that someone changed the unit.
            for n in np.flatnonzero(values % 1 > 0):
                raise table.error(
                    n, f"expected a whole number, but found {table.cells[n, column]!r}"
                )
            if not np.isnan(values).all():
                file.readings[quantity] = table.readings(begins, factor * values)
                file.columns[quantity] = names[column], unit
    return file


def _read_epw(lines: Lines, filled: list[int], hints: Hints) -> File:
    location = lines.row(filled[0])
    rows = (lines.row(n) for n in filled[:50])
    if not (periods := next((row for row in rows if row.cells[0].upper() == "DATA PERIODS"), None)):
        raise location.error("the EPW header has no DATA PERIODS line")
    if periods.cells[2:3] != ["1"]:
        raise periods.error("only EPW files with one record an hour are read")
    # A place's name may hold a comma, and some tools add values, so the zone has to fit the place.
    numbers = [*_floats(location.cells[6:]), np.nan, np.nan, np.nan]
    places = [numbers[n : n + 3] for n in range(len(numbers) - 2)]
    fitting = [
        p for p in places if abs(p[0]) <= 90 and abs(p[2] - p[1] / 15) < 3.5 and p[2] % 0.25 == 0
    ]
    _, longitude, zone_h = fitting[0] if fitting and any(location.cells[10:]) else places[0]
    header = location._replace(cells=[f"field {n + 1}" for n in range(35)])
    table = _table(lines, header, [n for n in filled if n >= periods.line], 22)
    values = {
        q: (c, read_columns(table, [c], _decimal(lines))[0][0]) for q, (c, _) in _EPW_FIELDS.items()
    }
    values = {
        q: (c, np.where(own < _EPW_FIELDS[q][1], own, np.nan)) for q, (c, own) in values.items()
    }
    return _of_a_place(table, _whole(table, [0, 1, 2, 3]), values, (longitude, zone_h), hints)


def _read_tmy3(lines: Lines, filled: list[int], hints: Hints) -> File:
    zone_h, _, longitude = [*_floats(lines.row(filled[0]).cells[3:]), np.nan, np.nan, np.nan][:3]
    header = lines.row(filled[min(1, len(filled) - 1)])
    table = _table(lines, header, filled[2:], 2)
    stamps = [re.findall(r"\d{1,4}", f"{date} {time}")[:4] for date, time in table.cells[:, :2]]
    for n in (n for n, parts in enumerate(stamps) if len(parts) < 4):
        raise table.error(n, "has no time such as 01/31/1988,13:00")
    month, day, year, hour = np.array(stamps, np.int64).T
    columns = {
        q: header.cells.index(name) for q, name in _TMY3_HEADINGS.items() if name in header.cells
    }
    read = {q: (c, read_columns(table, [c], _decimal(lines))[0][0]) for q, c in columns.items()}
    values = {q: (c, np.where(own > -9000, own, np.nan)) for q, (c, own) in read.items()}
    return _of_a_place(table, [year, month, day, hour], values, (longitude, zone_h), hints)


def _read_dwd(lines: Lines, filled: list[int], hints: Hints) -> File:
    """A test reference year: Central European winter time, with direct and diffuse sun apart."""
    lines = Lines(lines.path, [",".join(text.split()) for text in lines.texts], ",")
    names = (header := lines.row(filled[0])).cells
    if hints.year is None:
        raise header.error("a test reference year has no year; add the option year=YEAR")
    if not {"t", "WG", "B", "D"} <= set(names):
        raise header.error("a test reference year needs the columns t, WG, B and D")
    table = _table(lines, header, [n for n in filled[1:] if lines.texts[n][0] != "*"], len(names))
    t, wind, direct, diffuse = columns = [names.index(name) for name in ("t", "WG", "B", "D")]
    read = {column: read_columns(table, [column], None)[0][0] for column in columns}
    values = {TEMPERATURE: (t, read[t]), WIND: (wind, read[wind])}
    values[SUN] = direct, read[direct] + read[diffuse]
    header.cells[direct] = "B + D"
    stamps = [np.full(len(table.lines), hints.year), *_whole(table, [2, 3, 4])]
    return _of_a_place(table, stamps, values, (10.0, 1.0), hints)


def _of_a_place(
    table: Table,
    stamps: list[Ints],
    values: dict[Quantity, tuple[int, Floats]],
    place: tuple[float, float],
    hints: Hints,
) -> File:
    """`stamps` are on the standard time of the `place`, which is a longitude and a zone."""
    longitude, zone_h = place
    if hints.zone:
        seasons = (datetime(2024, month, 1, tzinfo=parse_zone(hints.zone)) for month in (1, 7))
        zone_h = min(each.utcoffset() or timedelta() for each in seasons) / timedelta(hours=1)
    if not -12 <= zone_h <= 14:
        raise table.header.error("the LOCATION line needs a time zone, from -12 to 14")
    if zone_h % 1:
        table.note(f"time zone UTC{zone_h:+g} taken as UTC{round(zone_h):+d}")
    rows, local = on_one_calendar(table, _hours(table, *stamps), hints.year)
    hours = local - (zone_h := round(zone_h))
    origin, lines = table.header.origin, table.lines[rows]
    readings = {q: Readings.of(origin, hours, own[rows], lines) for q, (_, own) in values.items()}
    if SUN in readings and abs(late_h := _noon_late_h(readings[SUN].known(), longitude)) > 0.7:
        table.note(
            f"the sun is highest {abs(late_h):.1f} hours {'after' if late_h > 0 else 'before'} "
            "noon at this place, so the rows may be in another zone; the option "
            f"zone=UTC{zone_h + round(late_h):+d} would fit",
            first=True,
        )
    columns = {q: (table.name(column), q.unit) for q, (column, _) in values.items()}
    return File(table, readings, columns, f"UTC{zone_h:+d}" if zone_h else "UTC")


def _noon_late_h(sun: Readings, longitude: float) -> float:
    """By the centre of the radiation. It is 0 where there is too little to tell."""
    centre = np.sum(sun.values * np.exp(2j * np.pi * (sun.hours - 11.5 + longitude / 15) / 24))
    is_clear = abs(centre) > max(3000, sun.values.sum() / 2)
    return float(np.angle(centre)) * 12 / np.pi if is_clear else 0.0


def on_one_calendar(table: Table, hours: Floats, year: int | None) -> tuple[Ints, Floats]:
    """The rows to use, and their hours. A typical year has each month from another year."""
    times, rows = pd.DatetimeIndex((3600 * hours).astype("datetime64[s]")), np.arange(len(hours))
    years, month, day = (np.array(part, np.int64) for part in (times.year, times.month, times.day))
    if (
        np.ptp(hours) > len(hours) + 24 * 300
        and not pd.Index(month * 1e4 + day * 100 + hours % 24).has_duplicates
    ):
        years[:] = year or years[0]
        table.note(f"a typical year, with months from different years; dated {years[0]}")
    elif year:
        years += year - years.min()
    # Many such files have 365 days whatever the year.
    for leap in (int(each) for each in np.unique(years) if calendar.isleap(each)):
        last, skipped, following = (
            (years == leap) & (month * 100 + day == each) for each in (228, 229, 301)
        )
        if last.any() and following.any() and not skipped.any():
            table.note(f"no 29 February {leap}; repeated the 28th")
            rows = np.append(rows, np.flatnonzero(last))
    found = 24 * days_of(years[rows], month[rows], day[rows] + (np.arange(len(rows)) >= len(hours)))
    return rows[~np.isnan(found)], (found + hours[rows] % 24)[~np.isnan(found)]


def _table(lines: Lines, header: Row, data: list[int], least: int) -> Table:
    if not data:
        raise header.error("no row has a temperature")
    for row in (lines.row(n) for n in data if lines.texts[n].count(lines.separator) + 1 < least):
        raise row.error(f"has {counted(len(row.cells), 'value')}, and needs {least}")
    return table_of(lines, [], header, data)


def _whole(table: Table, columns: list[int]) -> list[Ints]:
    found = [values for values, _ in read_columns(table, columns, None)]
    for n, c in np.argwhere(~((np.array(found).T % 1 == 0) & (np.abs(found).T < 1e9))):
        raise table.error(n, f"expected a whole number, but found {table.cells[n, columns[c]]!r}")
    return [values.astype(np.int64) for values in found]


def _hours(table: Table, year: Ints, month: Ints, day: Ints, hour: Ints) -> Floats:
    for n in np.flatnonzero((hour < 1) | (hour > 24)):
        raise table.error(n, f"the hour is {hour[n]}, but hours must run from 1 to 24")
    for n in np.flatnonzero(np.isnan(days := days_of(year, month, day))):
        raise table.error(
            n, f"{year[n]}-{month[n]:02}-{day[n]:02} is not a date from {YEARS[0]} to {YEARS[-1]}"
        )
    return 24 * days + hour - 1


def _floats(cells: list[str]) -> list[float]:
    return list(
        pd.to_numeric(pd.Series([cell.replace(",", ".") for cell in cells]), errors="coerce")
    )


def _decimal(lines: Lines) -> str | None:
    return "point" if lines.separator == "," else None
