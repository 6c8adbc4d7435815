"""What weather, price and load files share: readings, repeated times and gaps.

An *hour* is a count of whole hours since the Unix epoch (UTC), and names the hour's beginning.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Place = int | np.integer

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEARS = range(1900, 2200)
MAX_GAP_HOURS = 6


class Quantity(NamedTuple):
    """What a column measures, and the range outside which a value must be a mistake."""

    name: str
    unit: str
    low: float = -np.inf
    high: float = np.inf
    rounding: float = 0.0  # by how much two sources may differ and still agree


class Readings(NamedTuple):
    """Values, each with its place. An hour has a fraction where a file has quarter hours."""

    hours: Floats
    values: Floats
    lines: Ints
    paths: NDArray[Any]

    @classmethod
    def of(cls, path: Path, hours: Floats, values: Floats, lines: Ints) -> "Readings":
        return cls(hours, values, lines, np.full(len(lines), path, object))

    def only(self, chosen: Flags | Ints) -> "Readings":
        return Readings._make(each[chosen] for each in self)

    def known(self) -> "Readings":
        return self.only(~np.isnan(self.hours + self.values))

    def during(self, hours: range) -> "Readings":
        return self.only((self.hours >= hours.start) & (self.hours < hours.stop))

    def place(self, index: Place) -> str:
        return f"{self.paths[index]}, line {self.lines[index]}"

    def error(self, index: Place, cause: str) -> InputError:
        return InputError(f"{self.place(index)}: {cause}")

    def within(self, quantity: Quantity) -> "Readings":
        name, unit, low, high, _ = quantity
        for n in np.flatnonzero((self.values < low) | (self.values > high)):
            raise self.error(
                n, f"a {name} of {self.values[n]:g} {unit} is outside {low:g} to {high:g}"
            )
        return self

    def in_time_order(self, quantity: Quantity, hint: str = "") -> tuple["Readings", int]:
        """Those that have a value, one for each time, and the number of repeats dropped."""
        hours, values, *_ = known = self.known()
        _, firsts, group = np.unique(hours, return_index=True, return_inverse=True)
        for n in np.flatnonzero(np.abs(values - values[firsts[group]]) > quantity.rounding):
            first = firsts[group[n]]
            raise known.error(
                n,
                f"the {quantity.name} for {stamp(hours[n])} is {values[n]:g} {quantity.unit}, "
                f"but {known.place(first)} gives {values[first]:g}{hint}",
            )
        return known.only(firsts), len(group) - len(firsts)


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


def fill_hours(
    name: str, readings: Readings, hours: range, *, keep_long_gaps: bool = False, dated: bool = True
) -> tuple[Floats, list[Gap], list[str]]:
    """A value for each of `hours` from ordered hourly readings, with the gaps and notes on them.

    Short gaps are interpolated. Long ones are refused, or kept as NaN.
    """
    values = np.interp(np.arange(hours.start, hours.stop), readings.hours, readings.values)
    edges = np.concatenate(([hours.start - 1], readings.hours, [hours.stop])).astype(int)
    lengths, notes = np.diff(edges) - 1, []
    gaps = [
        Gap(name, int(edges[n]) + 1, int(lengths[n]), bool(lengths[n] <= MAX_GAP_HOURS))
        for n in np.flatnonzero(lengths > 0)
    ]
    for filled in (False, True):
        if not (alike := [gap for gap in gaps if gap.filled == filled]):
            continue
        longest = max(alike, key=lambda gap: gap.hours)
        following = int(np.searchsorted(readings.hours, longest.first_hour))
        beside = min(following, len(readings.hours) - 1)
        since = f" from {stamp(longest.first_hour)}" if dated else ""
        if not filled and not keep_long_gaps:
            side = "before" if following == beside else "after"
            raise readings.error(
                beside,
                f"no {name} for {longest.hours} hours {side} this line,{since}; "
                f"only gaps of up to {MAX_GAP_HOURS} hours are filled",
            )
        notes.append(
            f"{'Interpolated' if filled else 'Left empty'} "
            f"{counted(sum(gap.hours for gap in alike), 'hour')} of missing {name}; the longest "
            f"gap is {counted(longest.hours, 'hour')}{since} "
            f"({readings.paths[beside].name}, near line {readings.lines[beside]})."
        )
    for gap in (gap for gap in gaps if not gap.filled):
        values[gap.first_hour - hours.start :][: gap.hours] = np.nan
    return values, gaps, notes
