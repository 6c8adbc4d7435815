"""What weather, price and load files share: rows of cells, numbers, repeated times and gaps.

An *hour* is a count of whole hours since the Unix epoch (UTC), and names the hour's beginning.
"""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError

Floats = NDArray[np.float64]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEARS = range(1900, 2200)
MAX_GAP_HOURS = 6

MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none"}
MISSING |= {"no data", "#n/a", "#n/b", "#nv", "#value!", "#div/0!", "#ref!"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


class TableRow(NamedTuple):
    path: Path
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


class Reading(NamedTuple):
    """One value, NaN if missing. `hour` has a fraction where a file has quarter hours."""

    hour: float
    value: float
    row: TableRow


@dataclass(frozen=True)
class Quantity:
    """What a column measures, and the range outside which a value must be a mistake."""

    name: str
    unit: str
    low: float
    high: float
    rounding: float = 0.0  # by how much two sources may differ and still agree

    def reading(self, hour: float, value: float, row: TableRow) -> Reading:
        if value < self.low or value > self.high:
            raise row.error(
                f"a {self.name} of {value:g} {self.unit} is outside {self.low:g} to {self.high:g}"
            )
        return Reading(hour, value, row)


class Gap(NamedTuple):
    """A run of hours without a value. In a file without times, hours count from its first row."""

    quantity: str
    first_hour: int
    hours: int
    filled: bool


@dataclass(frozen=True)
class Layout:
    """How a file was understood. `columns` and `units` are the file's own, by quantity."""

    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    zone: str | None = None
    step_minutes: float = 60
    gaps: tuple[Gap, ...] = ()


def stamp(hour: float) -> str:
    return f"{EPOCH + timedelta(hours=float(hour)):%Y-%m-%d %H:%M} UTC"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def separator_in(line: str) -> str:
    bare = re.sub(r'"[^"]*"', '""', line).strip(" ")
    # The comma comes last, since beside another separator it is a decimal mark.
    return next((mark for mark in ";\t|" if mark in bare), ",")


def split_rows(path: Path, text: str, separator: str) -> list[TableRow]:
    """The rows that are not empty."""
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.split(separator)
        if '"' in line:
            # Line by line, so that a stray quote in a title cannot swallow the data.
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise TableRow(path, number, cells).error(str(error)) from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows.append(TableRow(path, number, cells))
    return rows


def parse_number(row: TableRow, cell: str) -> float:
    """A number with a decimal point or comma; NaN for a cell that marks a missing value."""
    if cell.lower() in MISSING:
        return math.nan
    plain = cell.replace(",", ".").replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        raise row.error(f"{cell[:40]!r} is not a number")
    return float(plain)


def in_time_order(quantity: Quantity, readings: Iterable[Reading]) -> tuple[list[Reading], int]:
    """The readings that have a value, one for each time, and the number of repeats dropped."""
    kept: dict[float, Reading] = {}
    repeats = 0
    for reading in readings:
        if math.isnan(reading.value):
            continue
        first = kept.setdefault(reading.hour, reading)
        repeats += first is not reading
        if abs(first.value - reading.value) > quantity.rounding:
            raise reading.row.error(
                f"the {quantity.name} for {stamp(reading.hour)} is {reading.value:g} "
                f"{quantity.unit}, but {first.row.place} gives {first.value:g}"
            )
    return [kept[hour] for hour in sorted(kept)], repeats


def find_gaps(quantity: Quantity, known: Floats, hours: range) -> list[Gap]:
    """The runs of `hours` that are not among the ordered hours `known`."""
    edges = np.concatenate(([hours.start - 1], known, [hours.stop])).astype(int)
    lengths = np.diff(edges) - 1
    return [
        Gap(quantity.name, int(edges[i]) + 1, int(lengths[i]), bool(lengths[i] <= MAX_GAP_HOURS))
        for i in np.flatnonzero(lengths > 0)
    ]


def fill_hours(
    quantity: Quantity,
    readings: Sequence[Reading],
    hours: range,
    *,
    keep_long_gaps: bool = False,
    dated: bool = True,
) -> tuple[Floats, list[Gap], list[str]]:
    """A value for each of `hours` from ordered hourly readings, with the gaps and notes on them.

    Short gaps are interpolated. Long ones are refused, or kept as NaN.
    """
    known = np.array([reading.hour for reading in readings])
    values = np.interp(np.arange(hours.start, hours.stop), known, [r.value for r in readings])
    gaps = find_gaps(quantity, known, hours)
    notes = []
    for filled in (False, True):
        alike = [gap for gap in gaps if gap.filled == filled]
        if not alike:
            continue
        longest = max(alike, key=lambda gap: gap.hours)
        following = int(np.searchsorted(known, longest.first_hour))
        beside = readings[min(following, len(readings) - 1)].row
        since = f" from {stamp(longest.first_hour)}" if dated else ""
        if not filled and not keep_long_gaps:
            side = "before" if following < len(readings) else "after"
            raise beside.error(
                f"no {quantity.name} for {longest.hours} hours {side} this line,{since}; "
                f"only gaps of up to {MAX_GAP_HOURS} hours are filled"
            )
        total = counted(sum(gap.hours for gap in alike), "hour")
        notes.append(
            f"{'Interpolated' if filled else 'Left empty'} {total} of missing {quantity.name}; "
            f"the longest gap is {counted(longest.hours, 'hour')}{since} "
            f"({beside.path.name}, near line {beside.line})."
        )
    for gap in gaps:
        if not gap.filled:
            values[gap.first_hour - hours.start :][: gap.hours] = math.nan
    return values, gaps, notes
