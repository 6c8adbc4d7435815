"""Hourly weather from EnergyPlus (EPW) and KNMI files."""

import calendar
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.series import (
    EPOCH,
    YEARS,
    Floats,
    Layout,
    Quantity,
    Reading,
    TableRow,
    counted,
    fill_hours,
    in_time_order,
    parse_number,
    separator_in,
    split_rows,
    stamp,
)
from drivers.files.text import read_text

TEMPERATURE = Quantity("temperature", "°C", -70, 70, rounding=0.051)
SUN = Quantity("solar radiation", "W/m²", 0, 1500, rounding=1.0)
WIND = Quantity("wind speed", "m/s", 0, 75, rounding=0.051)

# De Bilt's averages, for a file that lacks sun or wind.
MEAN_CLEAR_SKY_SHARE = 0.64
MEAN_WIND_M_S = 3.3

# Each quantity's position in a row, and the code for a missing value.
_EPW_FIELDS = {TEMPERATURE: (6, 99.9), SUN: (13, 9999.0), WIND: (21, 999.0)}
# Each quantity's columns, best first, and the factor from 0.1 °C, J/cm² an hour and 0.1 m/s.
_KNMI_COLUMNS = {TEMPERATURE: (["T"], 0.1), SUN: (["Q"], 1e4 / 3600), WIND: (["FH", "FF"], 0.1)}
_KNMI_UNITS = {TEMPERATURE: "0.1 °C", SUN: "J/cm²", WIND: "0.1 m/s"}

_EPW_HEADER = re.compile(r'^[ "]*LOCATION[ "]*[,;\t].*', re.MULTILINE | re.IGNORECASE)
_KNMI_HEADER = re.compile(r'^[ "#]*STN[ ",;\t]+YYYYMMDD.*', re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Weather:
    """One value an hour from `first_hour` on. `sun_w_m2` is global horizontal radiation."""

    first_hour: int
    temperature_c: Floats
    sun_w_m2: Floats
    wind_m_s: Floats
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)


@dataclass
class _File:
    """One file's readings, without those that are missing."""

    path: Path
    readings: dict[Quantity, list[Reading]] = field(
        default_factory=lambda: {TEMPERATURE: [], SUN: [], WIND: []}
    )
    notes: list[str] = field(default_factory=list)
    columns: dict[Quantity, tuple[str, str]] = field(default_factory=dict)  # name and unit
    zone: str = "UTC"

    def add(self, quantity: Quantity, hour: int, value: float, row: TableRow) -> None:
        if not math.isnan(value):
            self.readings[quantity].append(quantity.reading(hour, value, row))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path.name}: {text}.")

    def hours(self) -> range:
        hours = [int(reading.hour) for reading in self.readings[TEMPERATURE]]
        return range(min(hours), max(hours) + 1)


def read_weather(paths: Sequence[Path]) -> Weather:
    """Read EPW and KNMI hourly files, and join them in time order."""
    if not paths:
        raise InputError("no weather file was given")
    files = sorted((_read_file(path) for path in paths), key=lambda file: file.hours().start)
    hours = _joint_hours(files)
    notes = [note for file in files for note in file.notes]
    series, gaps = [], []
    for quantity in (TEMPERATURE, SUN, WIND):
        measured = [reading for file in files for reading in file.readings[quantity]]
        readings, repeats = in_time_order(quantity, measured)
        if repeats and quantity is TEMPERATURE:
            notes.append(f"Dropped {counted(repeats, 'repeated hour')} of weather.")
        for file in files:
            if not file.readings[quantity]:
                stand_in, note = _stand_in(quantity, file)
                readings = sorted({each.hour: each for each in stand_in + readings}.values())
                notes.append(note)
        values, found, gap_notes = fill_hours(quantity, readings, hours)
        series.append(values)
        gaps += found
        notes += gap_notes
    temperature_c, sun_w_m2, wind_m_s = series
    source = ", ".join(file.path.name for file in files)
    used = {q.name: file.columns[q] for file in files for q in file.columns if file.readings[q]}
    layout = Layout(
        columns={name: column for name, (column, _) in used.items()},
        units={name: unit for name, (_, unit) in used.items()},
        zone=", ".join(dict.fromkeys(file.zone for file in files)),
        gaps=tuple(gaps),
    )
    return Weather(hours.start, temperature_c, sun_w_m2, wind_m_s, source, tuple(notes), layout)


def clear_sky_w_m2(hours: range) -> Floats:
    """Global radiation without clouds at De Bilt (52.1 N, 5.18 E) mid-hour, by Haurwitz's model."""
    middle = np.arange(hours.start, hours.stop) + 0.5
    year_angle = 2 * np.pi * middle / (24 * 365.2422)
    declination = np.radians(23.44) * np.sin(year_angle - 1.38)
    hour_angle = np.radians(15 * (middle % 24 - 12) + 5.18)
    latitude = np.radians(52.1)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.where(height > 0, 1098 * height * np.exp(-0.057 / np.maximum(height, 1e-3)), 0.0)


def _stand_in(quantity: Quantity, file: _File) -> tuple[list[Reading], str]:
    hours = file.hours()
    if quantity is SUN:
        values = MEAN_CLEAR_SKY_SHARE * clear_sky_w_m2(hours)
        assumed = f"{MEAN_CLEAR_SKY_SHARE:.0%} of a clear sky at De Bilt"
    else:
        values = np.full(len(hours), MEAN_WIND_M_S)
        assumed = f"a steady {MEAN_WIND_M_S} m/s"
    row = file.readings[TEMPERATURE][0].row
    readings = [Reading(hour, value, row) for hour, value in zip(hours, values, strict=True)]
    return readings, f"{file.path.name}: no {quantity.name}; assumed {assumed}."


def _joint_hours(files: Sequence[_File]) -> range:
    latest = files[0]
    for file in files[1:]:
        if file.hours().start > latest.hours().stop:
            raise min(file.readings[TEMPERATURE]).row.error(
                f"begins at {stamp(file.hours().start)}, but {latest.path} ends at "
                f"{stamp(latest.hours().stop)}; add a file for the time between"
            )
        latest = max(latest, file, key=lambda each: each.hours().stop)
    return range(files[0].hours().start, latest.hours().stop)


def _read_file(path: Path) -> _File:
    text = read_text(path)
    if header := _EPW_HEADER.search(text):
        read = _read_epw
    elif header := _KNMI_HEADER.search(text):
        read = _read_knmi
    else:
        raise InputError(
            f"{path}: is neither an EPW file (no LOCATION line) "
            "nor a KNMI hourly file (no STN,YYYYMMDD line)"
        )
    header_line = text.count("\n", 0, header.start()) + 1
    rows = split_rows(path, text, separator_in(header[0].strip()))
    rows = [row for row in rows if row.line >= header_line]
    file = read(rows[0], rows[1:])
    if not file.readings[TEMPERATURE]:
        raise rows[0].error(
            "no row has a temperature; use a station that measures it, such as De Bilt (260)"
        )
    hours = file.hours()
    for readings in file.readings.values():
        readings[:] = [reading for reading in readings if reading.hour in hours]
    return file


def _hour_ending(row: TableRow, year: int, month: int, day: int, hour: int) -> int:
    """Both formats number a day's hours 1 to 24, each by the time at which it ends."""
    if not 1 <= hour <= 24:
        raise row.error(f"the hour is {hour}, but hours must run from 1 to 24")
    if year not in YEARS:
        raise row.error(f"the year {year} is outside {YEARS[0]} to {YEARS[-1]}")
    try:
        return (date(year, month, day) - EPOCH.date()).days * 24 + hour - 1
    except ValueError:
        raise row.error(f"{year}-{month:02}-{day:02} is not a date") from None


def _whole(row: TableRow, cell: str) -> int:
    value = parse_number(row, cell)
    if not value.is_integer() or abs(value) > 1e9:
        raise row.error(f"expected a whole number, but found {cell[:40]!r}")
    return int(value)


def _read_knmi(header: TableRow, rows: list[TableRow]) -> _File:
    names = [cell.lstrip("# ").upper() for cell in header.cells]
    hour_column = next((names.index(name) for name in ("HH", "H") if name in names), None)
    if hour_column is None:
        raise header.error("has daily values (no HH column); download KNMI's hourly data instead")
    rows = [r for r in rows if not r.cells[0].startswith("#") and r.cells != header.cells]
    width = max(column for column, name in enumerate(names) if name) + 1
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise row.error(f"has {counted(len(row.cells), 'value')}, but the header has {width}")
        if _whole(row, row.cells[0]) != _whole(rows[0], rows[0].cells[0]):
            raise row.error(
                f"station {row.cells[0]} follows station {rows[0].cells[0]}; export only one"
            )
    hours = []
    for row in rows:
        year, month_day = divmod(_whole(row, row.cells[1]), 10_000)
        month, day = divmod(month_day, 100)
        hours.append(_hour_ending(row, year, month, day, _whole(row, row.cells[hour_column])))
    file = _File(header.path)
    for quantity, (choices, factor) in _KNMI_COLUMNS.items():
        for column in (names.index(name) for name in choices if name in names):
            for hour, row in zip(hours, rows, strict=True):
                # KNMI's values are whole: a decimal means that someone changed the unit.
                if not math.isnan(parse_number(row, row.cells[column])):
                    file.add(quantity, hour, factor * _whole(row, row.cells[column]), row)
            if file.readings[quantity]:
                file.columns[quantity] = (names[column], _KNMI_UNITS[quantity])
                break
    return file


def _read_epw(header: TableRow, rows: list[TableRow]) -> _File:
    file = _File(header.path)
    zone_h = _epw_zone_h(file, header)
    file.zone = f"UTC{zone_h:+d}" if zone_h else "UTC"
    file.columns = {q: (f"field {i + 1}", q.unit) for q, (i, _) in _EPW_FIELDS.items()}
    periods = next((row for row in rows if row.cells[0].upper() == "DATA PERIODS"), None)
    if periods is None:
        raise header.error("the EPW header has no DATA PERIODS line")
    if periods.cells[2:3] != ["1"]:
        raise periods.error("only EPW files with one record an hour are read")
    for hour, row in _epw_hours(file, [row for row in rows if row.line > periods.line]):
        for quantity, (column, missing) in _EPW_FIELDS.items():
            if (value := parse_number(row, row.cells[column])) < missing:
                file.add(quantity, hour - zone_h, value, row)
    return file


def _epw_zone_h(file: _File, location: TableRow) -> int:
    # Counted from the end, since the name of a place may hold a comma.
    cells = "\n".join(location.cells).rstrip().split("\n")
    zone_h = parse_number(location, cells[max(8, len(cells) - 2)]) if len(cells) > 8 else math.nan
    if not -12 <= zone_h <= 14:
        raise location.error("the LOCATION line needs a time zone, from -12 to 14, as value 9")
    if not zone_h.is_integer():
        file.note(f"time zone UTC{zone_h:+g} taken as UTC{round(zone_h):+d}")
    return round(zone_h)


def _epw_hours(file: _File, rows: list[TableRow]) -> list[tuple[int, TableRow]]:
    """Each row with its hour on the file's own clock, on a calendar without jumps."""
    for row in rows:
        if len(row.cells) < 22 or any(row.cells[35:]):
            raise row.error(f"has {counted(len(row.cells), 'value')}; an EPW row has 22 to 35")
    stamps = [[_whole(row, cell) for cell in row.cells[:4]] for row in rows]
    typical = any(a[0] != b[0] and {a[1], b[1]} != {12, 1} for a, b in pairwise(stamps))
    if typical:
        file.note(f"a typical year, with months from different years; dated {stamps[0][0]}")
        stamps = [[stamps[0][0], *each[1:]] for each in stamps]
    days = {(year, month, day) for year, month, day, _ in stamps}
    # Many EPW files have 365 days whatever the year.
    short_years = {y for y, m, d in days if (m, d) == (3, 1) and calendar.isleap(y)}
    short_years = {y for y in short_years if (y, 2, 28) in days and (y, 2, 29) not in days}
    for year in sorted(short_years):
        file.note(f"no 29 February {year}; repeated the 28th")
    hours = []
    for (year, month, day, hour), row in zip(stamps, rows, strict=True):
        if typical and (month, day) == (2, 29) and not calendar.isleap(year):
            continue
        hours.append((_hour_ending(row, year, month, day, hour), row))
        if (month, day) == (2, 28) and year in short_years:
            hours.append((_hour_ending(row, year, 2, 29, hour), row))
    return hours
