"""A site's readings over time, from shadow mode or from a trend log, and those as hours."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from mpc.meter_series import MeterSeries
from mpc.plant.units import Vector

LONGEST_STEP_S = 7500
"""Between two readings of a point. Across more, it is not known which hour had how much."""
LATE_S = 120
Series = tuple[Vector, Vector]
"""Times in order, and a value for each."""


class Recorded:
    """Each point has its own times. A tank's layers go by names like `heat_tank_c[0]`."""

    def __init__(
        self,
        series: Mapping[str, Series],
        columns: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        span_s: tuple[float, float] | None = None,
    ) -> None:
        """A value of NaN is no reading. `columns` tells where a log has each point."""
        self._series = {
            name: (times_s, values) if is_read.all() else (times_s[is_read], values[is_read])
            for name, (times_s, values) in series.items()
            if (is_read := np.isfinite(values)).any()
        }
        self._columns, self.notes = columns or {}, list(notes)
        self._meters: dict[tuple[str, float], MeterSeries] = {}
        ends_s = [float(times_s[n]) for times_s, _ in self._series.values() for n in (0, -1)]
        self.start_s, self.end_s = span_s or (min(ends_s), max(ends_s))
        self.first_hour = -int((LATE_S - self.start_s) // 3600)
        self.hours = max(int(self.end_s // 3600) - self.first_hour, 0)
        self.edges_s: Vector = 3600.0 * (self.first_hour + np.arange(self.hours + 1))

    @classmethod
    def of_samples(cls, samples: Sequence[tuple[float, Mapping[str, float]]]) -> Self:
        """From at least one sample of all points at once, in time order."""
        times_s = np.array([time_s for time_s, _ in samples], dtype=float)
        names = dict.fromkeys(name for _, values in samples for name in values)
        series = {n: (times_s, np.array([v.get(n, np.nan) for _, v in samples])) for n in names}
        return cls(series, span_s=(times_s[0], times_s[-1]))

    def between(self, start_s: float, end_s: float) -> "Recorded":
        start_s, end_s = max(start_s, self.start_s), min(end_s, self.end_s)
        series = {}
        for name, (times_s, values) in self._series.items():
            within = slice(times_s.searchsorted(start_s), times_s.searchsorted(end_s, "right"))
            series[name] = times_s[within], values[within]
        return Recorded(series, self._columns, self.notes, (start_s, end_s))

    def __contains__(self, name: str) -> bool:
        return name in self._series

    def names(self) -> list[str]:
        return list(self._series)

    def label(self, name: str) -> str:
        """The point's name for a message, with its column if it is from a log."""
        return f"{name} ({self._columns[name]})" if name in self._columns else name

    @cached_property
    def times_s(self) -> Vector:
        """When any point was read."""
        return np.unique(np.concatenate([[self.start_s], *(t for t, _ in self._series.values())]))

    def good(self, name: str) -> Series:
        """The times and values at which it could be read."""
        return self._series.get(name, (np.empty(0), np.empty(0)))

    def usual(self, name: str) -> float | None:
        return float(np.median(self.good(name)[1])) if name in self else None

    def at(self, name: str, times_s: Vector, longest_s: float = LONGEST_STEP_S) -> Vector:
        """The value that held at each of these times. NaN between readings further apart."""
        own_s, values = self.good(name)
        if not len(own_s):
            return np.full(len(times_s), np.nan)
        last = np.maximum(own_s.searchsorted(times_s, "right") - 1, 0)
        holds = (np.diff(own_s, append=np.inf) <= longest_s)[last] & (own_s[last] < times_s)
        return np.where(holds | (own_s[last] == times_s), values[last], np.nan)

    def meter(self, name: str, most_an_hour: float = np.inf) -> MeterSeries:
        if (key := (name, most_an_hour)) not in self._meters:
            most = most_an_hour if np.isfinite(most_an_hour) else None
            self._meters[key] = MeterSeries(*self.good(name), most)
        return self._meters[key]

    def amounts(self, name: str, most_an_hour: float = np.inf) -> Vector:
        """What a total counted in each hour. NaN around a reset, a jump or a long gap."""
        if len(self.good(name)[0]) < 2:
            return np.full(self.hours, np.nan)
        return self.meter(name, most_an_hour).rates(self.edges_s, LONGEST_STEP_S)

    def means(self, name: str) -> Vector:
        """Of each hour, in which a reading holds until the next. NaN for an hour in a gap."""
        times_s, values = self.good(name)
        if len(times_s) < 2:
            return np.full(self.hours, np.nan)
        spans_s = np.diff(times_s)
        spans_s[spans_s > LONGEST_STEP_S] = 0.0
        known_s = self._by_hour(times_s, spans_s)
        sums = self._by_hour(times_s, spans_s * values[:-1])
        return np.round(sums / np.where(known_s >= 1, known_s, np.nan), 9)

    def changes(self, name: str) -> Vector:
        """By how much a level rose in each hour."""
        times_s, values = self.good(name)
        return self._by_hour(times_s, np.diff(values))

    def _by_hour(self, times_s: Vector, steps: Vector) -> Vector:
        return np.diff(np.interp(self.edges_s, times_s, np.append(0.0, np.cumsum(steps))))
