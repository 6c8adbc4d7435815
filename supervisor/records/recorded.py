"""Samples of a site's readings as series, and those as hours."""

from collections.abc import Sequence

import numpy as np

from mpc.plant.units import Vector
from supervisor.records.sampler import Values

LONGEST_STEP_S = 7500
"""Between two samples of a total. Across more, it is not known which hour had how much."""
LATE_S = 120


class Recorded:
    def __init__(self, samples: Sequence[tuple[float, Values]]) -> None:
        """At least one, in time order."""
        self.times_s = np.array([time_s for time_s, _ in samples], dtype=float)
        names = dict.fromkeys(name for _, values in samples for name in values)
        self._values = {
            name: np.array([values.get(name, np.nan) for _, values in samples]) for name in names
        }
        self.first_hour = -int((LATE_S - self.times_s[0]) // 3600)
        self.hours = max(int(self.times_s[-1] // 3600) - self.first_hour, 0)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def names(self) -> list[str]:
        return list(self._values)

    def good(self, name: str) -> tuple[Vector, Vector]:
        """The times and values at which it could be read."""
        values = self._values.get(name, np.full(len(self.times_s), np.nan))
        return self.times_s[np.isfinite(values)], values[np.isfinite(values)]

    def usual(self, name: str) -> float | None:
        return float(np.median(self.good(name)[1])) if name in self else None

    def amounts(self, name: str, most_an_hour: float = np.inf) -> Vector:
        """What a total counted in each hour. NaN around a reset, a jump or a long gap."""
        times_s, totals = self.good(name)
        if len(times_s) < 2:
            return np.full(self.hours, np.nan)
        steps, spans_s = np.diff(totals), np.diff(times_s)
        is_sound = (steps >= 0) & (steps <= most_an_hour * (spans_s / 3600 + 1))
        is_sound &= spans_s <= LONGEST_STEP_S
        counted, known_s = (self._by_hour(times_s, each * is_sound) for each in (steps, spans_s))
        return np.where(known_s > 3600 - 2 * LATE_S, counted, np.nan)

    def means(self, name: str) -> Vector:
        """Of the samples in each hour. NaN for an hour without one."""
        times_s, values = self.good(name)
        hours = (times_s // 3600).astype(int) - self.first_hour
        within = (hours >= 0) & (hours < self.hours)
        counts = np.bincount(hours[within], minlength=self.hours)
        sums = np.bincount(hours[within], values[within], minlength=self.hours)
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    def changes(self, name: str) -> Vector:
        """By how much a level rose in each hour."""
        times_s, values = self.good(name)
        return self._by_hour(times_s, np.diff(values))

    def _by_hour(self, times_s: Vector, steps: Vector) -> Vector:
        edges_s = 3600.0 * (self.first_hour + np.arange(self.hours + 1))
        return np.diff(np.interp(edges_s, times_s, np.append(0.0, np.cumsum(steps))))
