"""The reader of meters on a whole series, in which each reading's successors are known too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpc.meter import LATEST_S, read
from mpc.plant.units import Index, Vector

SPIKE = 50
"""Where nothing tells a meter's highest rate, it is taken to be this many times its usual peak."""
WHOLE = 0.93
"""The share of a time that has to be known for its rate to be."""


class Break(NamedTuple):
    """A time in which a meter's readings do not tell what passed when."""

    start_s: float
    end_s: float
    before: float
    after: float
    """With `before`, what it showed."""
    is_whole: bool
    """Whether it has caught up, so that only the timing is unknown and not the amount."""


class MeterSeries:
    """One total's readings, in time order and with NaN for those that are missing.

    Its methods take the edges of consecutive times, and return a figure for each of those times.
    """

    def __init__(self, times_s: Vector, values: Vector, most: float | None = None) -> None:
        """`most` is the highest rate that the meter can count at, in its unit an hour."""
        is_read = np.isfinite(values)
        times_s, values = times_s[is_read], values[is_read]
        is_stray = _strays(values)
        most = most or _usual_most(times_s[~is_stray], values[~is_stray])
        is_stray |= _false_start(times_s, values, most)
        self.strays_s: Vector = times_s[is_stray]
        """When it showed a zero or a wild value, and then went on as before."""
        self.breaks: list[Break] = []
        times_s, values = times_s[~is_stray], values[~is_stray]
        rows = self._believed(times_s, values, most)
        self.times_s, totals, self._steps, self._lates_s = np.array(rows or [(0.0,) * 4]).T
        """Of the readings that are believed."""
        self._totals = np.minimum.accumulate(totals[::-1])[::-1]  # without what was taken back
        self.step = float(self._steps.min())
        """The finest amount that it has told apart."""
        self._changes = np.flatnonzero(np.diff(self._totals)) + 1
        if len(self._changes):  # then the first guess at its step is not needed
            self._steps = np.minimum(self._steps, self._steps[self._changes].max())
        self._curve = self._from_change_to_change()

    def amounts(self, edges_s: Vector) -> Vector:
        """The likeliest amounts. They add up to all that was counted, also across breaks."""
        return np.diff(np.interp(edges_s, *self._curve))

    def known_s(self, edges_s: Vector, longest_s: float = np.inf) -> Vector:
        """The time outside breaks that lies between readings at most `longest_s` apart."""
        spans_s = np.diff(self.times_s)
        spans_s[spans_s > longest_s] = 0.0
        for each in self.breaks:
            spans_s[slice(*np.searchsorted(self.times_s, (each.start_s, each.end_s)))] = 0.0
        return np.diff(np.interp(edges_s, self.times_s, np.append(0.0, np.cumsum(spans_s))))

    def rates(self, edges_s: Vector, longest_s: float = np.inf) -> Vector:
        """The mean rates, with NaN where they are unknown."""
        spans_s = np.diff(edges_s)
        is_known = self.known_s(edges_s, longest_s) > WHOLE * spans_s
        return self.amounts(edges_s) * 3600 / np.where(is_known, spans_s, np.nan)

    def totals(self, times_s: Vector) -> tuple[Vector, Vector]:
        """The least and the most that its running total can be, but for what breaks hide."""
        before, after = self._readings_around(times_s)[:2]
        return self._totals[before], (self._totals + self._steps).take(after, mode="clip")

    def bounds(self, edges_s: Vector) -> tuple[Vector, Vector]:
        """The least and the most that can have passed."""
        before, after, shown_by_s = self._readings_around(edges_s)
        low, high = self._totals[before], np.append(self._totals + self._steps, np.inf)[after]
        least, most = np.maximum(low[1:] - high[:-1], 0.0), high[1:] - low[:-1]
        most[edges_s[:-1] < self.times_s[0]] = np.inf
        for each in self.breaks:
            least[(each.start_s < shown_by_s[:-1]) & (edges_s[:-1] < each.end_s)] = 0.0
            most[(each.start_s < shown_by_s[1:]) & (edges_s[:-1] < each.end_s)] = np.inf
        return least, most

    def fastest(self, start_s: float = -np.inf, end_s: float = np.inf) -> float:
        """A rate that it has surely reached in that time, however it counts."""
        times_s, changes, fastest = self.times_s, self._changes, 0.0
        changes = changes[(times_s[changes - 1] >= start_s) & (times_s[changes] <= end_s)]
        for reach in (2**n for n in range(max(len(changes) - 1, 0).bit_length())):
            first, last = changes[:-reach], changes[reach:]
            least = self._totals[last] - self._totals[first] - self._steps[last]
            fastest = max(fastest, (3600 * least / (times_s[last] - times_s[first - 1])).max())
        return float(fastest)

    def _readings_around(self, times_s: Vector) -> tuple[Index, Index, Vector]:
        """The last reading before each time, the first that shows it, and from when one does."""
        before = np.maximum(np.searchsorted(self.times_s, times_s, "right") - 1, 0)
        shown_by_s = times_s + self._lates_s[before]
        return before, np.searchsorted(self.times_s, shown_by_s), shown_by_s

    def _believed(self, times_s: Vector, values: Vector, most: float) -> list[tuple[float, ...]]:
        """Of each reading that is believed: its time, the total, the step and the lateness."""
        rows: list[tuple[float, ...]] = []
        meter = None
        for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True):
            was, meter = meter, read(meter, time_s, value, most)
            if (
                was
                and was.doubted is not None
                and meter.broken_s
                and meter.broken_s != was.broken_s
            ):
                total, jump = meter.total - meter.rise, was.doubted - was.shown
                is_whole = jump > 0 and total - was.total > jump / 2
                self.breaks.append(Break(*meter.broken_s, was.shown, was.doubted, is_whole))
                rows.append((was.doubted_s, total, meter.step, meter.late_s))
            if meter.doubted is None:
                rows.append((time_s, meter.total, meter.step, meter.late_s))
        if meter and meter.doubted is not None:
            self.breaks.append(Break(meter.read_s, times_s[-1], meter.shown, meter.doubted, False))
        return rows

    def _from_change_to_change(self) -> tuple[Vector, Vector]:
        """The total over time, with each rise spread over the time that it most likely took."""
        times_s, totals, changes = self.times_s, self._totals, self._changes
        if not len(changes):
            return times_s, totals
        ends_s, rises = times_s[changes], totals[changes] - totals[changes - 1]
        gaps_s = np.diff(ends_s, prepend=times_s[0])
        # A longer gap than usual is a rest, unless a single step ends it and the next is slow too.
        took_s = np.append(gaps_s[1:], 0.0) * (rises < 1.5 * rises.min())
        took_s = np.maximum(took_s, np.quantile(gaps_s, 0.75, method="lower"))
        took_s[np.isin(ends_s, [each.end_s for each in self.breaks if each.is_whole])] = np.inf
        starts_s = np.minimum(ends_s - np.minimum(took_s, gaps_s), times_s[changes - 1])
        return np.ravel([starts_s, ends_s], "F"), np.ravel(
            [totals[changes - 1], totals[changes]], "F"
        )


def _strays(values: Vector) -> NDArray[np.bool_]:
    """Whether each value is out of line with the different ones around it, which are in line."""
    is_new = np.diff(values, prepend=np.nan) != 0
    runs = values[is_new]
    before, own, after = runs[:-2], runs[1:-1], runs[2:]
    is_stray = np.zeros(len(runs), dtype=bool)
    is_stray[1:-1] = (before <= after) & ((own < before) | (own > after))
    # Of two that accuse each other, the one that is further out of line is the stray.
    off = np.pad(np.maximum(before - own, own - after), 1)[: len(runs)] * is_stray
    is_stray &= (off >= np.roll(off, 1)) & (off >= np.roll(off, -1))
    return np.repeat(is_stray, np.diff(np.flatnonzero(is_new), append=len(values)))


def _false_start(times_s: Vector, values: Vector, most: float) -> NDArray[np.bool_]:
    """Whether each value is a first zero, or a lone first value, from which the next ones leap."""
    rises = np.flatnonzero(np.diff(values))[:2] + 1
    if len(rises) == 2 and values[rises[1]] > values[rises[0]] > 0:
        n = int(rises[0])
        is_lone = n == 1 and times_s[1] - times_s[0] <= LATEST_S
        first = read(None, times_s[n - 1], values[0], most)
        if (is_lone or values[0] == 0) and read(first, times_s[n], values[n], most).doubted:
            return np.arange(len(values)) < n
    return np.zeros(len(values), dtype=bool)


def _usual_most(times_s: Vector, values: Vector) -> float:
    rates = 3600 * np.diff(values) / np.maximum(np.diff(times_s), 1.0)
    rates = rates[rates > 0]
    return SPIKE * float(np.quantile(rates, 0.95, method="lower")) if len(rates) else 1.0
