"""What weather, price and load files share: readings, repeated times and gaps.

An *hour* is a count of whole hours since the Unix epoch (UTC), and names the hour's beginning.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple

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
MAX_BRIDGE_HOURS = 24 * 7


class Quantity(NamedTuple):
    """What a column measures, and the range outside which a value must be a mistake."""

    name: str
    unit: str
    low: float = -np.inf
    high: float = np.inf
    rounding: float = 0.0  # by how much two sources may differ and still agree


@dataclass(frozen=True)
class Origin:
    """A file or a service, and what its rows are called. Row 0 stands for all of it."""

    path: Path
    row: str = "line"

    def at(self, line: Place) -> str:
        return f"{self.path}, {self.row} {line}" if line else str(self.path)


class Readings(NamedTuple):
    """Values, each with its place. An hour has a fraction where a file has quarter hours."""

    hours: Floats
    values: Floats
    lines: Ints
    origins: NDArray[Any]

    @classmethod
    def of(cls, origin: Origin, hours: Floats, values: Floats, lines: Ints) -> "Readings":
        return cls(hours, values, lines, np.full(len(lines), origin, object))

    def only(self, chosen: Flags | Ints) -> "Readings":
        return Readings._make(each[chosen] for each in self)

    def known(self) -> "Readings":
        return self.only(~np.isnan(self.hours + self.values))

    def during(self, hours: range) -> "Readings":
        return self.only((self.hours >= hours.start) & (self.hours < hours.stop))

    def place(self, index: Place) -> str:
        origin: Origin = self.origins[index]
        return origin.at(self.lines[index])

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
    name: str,
    readings: Readings,
    hours: range,
    long_gaps: Literal["keep", "bridge", "refuse"],
    *,
    dated: bool = True,
    advice: str = "",
) -> tuple[Floats, list[Gap], list[str]]:
    """A value for each of `hours` from ordered hourly readings, with the gaps and notes on them.

    Short gaps are interpolated. A long one is bridged from the same hours of the days around it.
    """
    values = np.interp(np.arange(hours.start, hours.stop), readings.hours, readings.values)
    edges = np.concatenate(([hours.start - 1], readings.hours, [hours.stop])).astype(int)
    spans = [
        (int(edges[n]) + 1, int(length)) for n, length in enumerate(np.diff(edges) - 1) if length
    ]
    long = [(first, length) for first, length in spans if length > MAX_GAP_HOURS]
    for first, length in long:
        values[first - hours.start :][:length] = np.nan
    if long_gaps == "bridge" and all(length <= MAX_BRIDGE_HOURS for _, length in long):
        for days in (values[hour::24] for hour in range(24)):
            if len(known := np.flatnonzero(~np.isnan(days))):
                days[:] = np.interp(np.arange(len(days)), known, days[known])
    is_whole, notes = not np.isnan(values).any(), []
    gaps = [Gap(name, *span, filled=is_whole or span[1] <= MAX_GAP_HOURS) for span in spans]
    for is_long, done in ((True, "Bridged" if is_whole else "Left empty"), (False, "Interpolated")):
        if not (alike := [gap for gap in gaps if (gap.hours > MAX_GAP_HOURS) == is_long]):
            continue
        longest = max(alike, key=lambda gap: gap.hours)
        beside = np.searchsorted(readings.hours[:-1], longest.first_hour)
        span = counted(longest.hours, "hour") + f" from {stamp(longest.first_hour)}" * dated
        if not longest.filled and long_gaps != "keep":
            raise readings.error(beside, f"no {name} for {span}, which is too long to fill{advice}")
        notes.append(
            f"{done} {counted(sum(gap.hours for gap in alike), 'hour')} of missing {name}; "
            f"the longest gap is {span} (near {Path(readings.place(beside)).name})."
        )
    return values, gaps, notes
