"""Tell a log's silences from its gaps. A point that is logged on change holds while silent."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from mpc.plant.units import Vector
from supervisor.records.recorded import LONGEST_STEP_S, Series

FILL_S = 900
"""A silent point gets a reading this often, as if it had been sampled."""
UNEVEN = 0.05
"""A point is logged on change if over this share of its rows come later than usual."""


def with_silences_filled(
    series: Mapping[str, Series], totals: Collection[str]
) -> dict[str, Series]:
    """The readings, with the held value repeated through each silence that is no gap.

    A value of NaN is a faulty reading, which ends a silence.
    """
    points = {
        name: _LoggedPoint(times_s, values, is_total=name in totals)
        for name, (times_s, values) in series.items()
        if np.isfinite(values).any()
    }
    alive_s = np.unique(np.concatenate([point.times_s for point in points.values()]))
    gaps_s = alive_s[:-1][np.diff(alive_s) > LONGEST_STEP_S]
    if all(point.is_on_change for point in points.values() if not point.is_total):
        # The whole plant can be at rest. Only what a meter has counted meanwhile shows a gap.
        leaps = [point.leaps_after(gaps_s) for point in points.values() if point.is_total]
        gaps_s = gaps_s[np.any(leaps, axis=0)] if leaps else gaps_s
    return {name: point.filled(np.append(gaps_s, alive_s[-1])) for name, point in points.items()}


class _LoggedPoint:
    def __init__(self, times_s: Vector, values: Vector, *, is_total: bool) -> None:
        is_read = np.isfinite(values)
        self.times_s, self._faults_s, self.is_total = times_s[is_read], times_s[~is_read], is_total
        self._values = values[is_read]
        self._spans_s, self._rises = np.diff(self.times_s), np.diff(self._values)
        self._step_s = float(np.quantile(self._spans_s, 0.25)) if len(self._spans_s) else 0.0
        self.is_on_change = len(self._values) < 3 or self._is_uneven() or self._never_repeats()

    def leaps_after(self, times_s: Vector) -> NDArray[np.bool_]:
        """Whether the total has risen by more than usual in its next row after each time."""
        return np.pad(~self._is_idle(), 1)[self.times_s.searchsorted(times_s, "right")]

    def filled(self, gaps_s: Vector) -> Series:
        """`gaps_s` has the start of each gap in the whole log, and that log's end."""
        times_s, next_s = self.times_s, np.append(self.times_s[1:], np.inf)
        if not (self.is_on_change or (self.is_total and (self._rises == 0).mean() < UNEVEN)):
            return times_s, self._values
        until_s = np.minimum(next_s, gaps_s[gaps_s.searchsorted(times_s)] + 1)
        if self.is_total:
            until_s[:-1] = np.where(self._is_idle(), next_s[:-1], times_s[:-1])
            # An even total that falls silent for longer than it ever rested may be dead.
            if not self.is_on_change and until_s[-1] - times_s[-1] > np.max(
                (until_s - times_s)[:-1]
            ):
                until_s[-1] = times_s[-1]
        faults_s = np.append(self._faults_s, np.inf)
        until_s = np.minimum(until_s, faults_s[faults_s.searchsorted(times_s)])
        # On the quarters of the hour, so that all points share these times.
        first = times_s // FILL_S + 1
        counts = np.maximum(np.ceil(until_s / FILL_S) - first, 0).astype(int) + 1
        row = np.repeat(np.arange(len(times_s)), counts)
        place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        filled_s = np.where(place == 0, times_s[row], FILL_S * (first[row] + place - 1))
        return filled_s, self._values[row]

    def _is_uneven(self) -> bool:
        """Beside its changes a point may have a row each day, which repeats its value."""
        late, repeated = (self._spans_s > 1.5 * self._step_s).mean(), (self._rises == 0).mean()
        return bool(late > UNEVEN and (repeated < 0.5 or self._spans_s.max() <= 25 * 3600))

    def _never_repeats(self) -> bool:
        """Of a flag or a state, which sampling would show unchanged. Its last row may close it."""
        return bool(self._rises[:-1].all()) and 2 * len(np.unique(self._values)) <= len(
            self._values
        )

    def _is_idle(self) -> NDArray[np.bool_]:
        """For each span, whether it ends with no more than the total rises from row to row."""
        usual = self._rises[self._spans_s <= max(LONGEST_STEP_S, self._step_s)]
        most = 1.001 * np.quantile(usual, 0.99) if len(usual) else 0.0
        return (self._rises >= 0) & (self._rises <= most)
