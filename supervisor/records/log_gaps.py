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
    """The readings, with the held value repeated through each silence that is no gap."""
    read = {n: (t[np.isfinite(v)], v[np.isfinite(v)]) for n, (t, v) in series.items()}
    read = {name: own for name, own in read.items() if len(own[0])}
    alive_s = np.unique(np.concatenate([times_s for times_s, _ in read.values()]))
    before_gaps = np.flatnonzero(np.diff(alive_s, append=np.inf) > LONGEST_STEP_S)
    if any(_is_idle(*read[n]).any() for n in read if n in totals and _is_on_change(*read[n])):
        # The whole plant can be at rest. Only what a meter has counted meanwhile shows a gap.
        counted = np.arange(len(alive_s)) == len(alive_s) - 1
        for name in (name for name in read if name in totals):
            times_s, values = read[name]
            last = np.minimum(times_s.searchsorted(alive_s, "right") - 1, len(times_s) - 1)
            counted |= ~np.append(_is_idle(times_s, values), True)[last]
        before_gaps = before_gaps[counted[before_gaps]]
    return {
        name: _filled(times_s, values, alive_s[before_gaps], is_total=name in totals)
        if _is_on_change(times_s, values)
        else (times_s, values)
        for name, (times_s, values) in read.items()
    }


def _is_on_change(times_s: Vector, values: Vector) -> bool:
    """Whether its rows come unevenly and seldom repeat a value, or never repeat one of a few."""
    if len(times_s) < 3:
        return True
    spans_s, repeats = np.diff(times_s), np.diff(values) == 0
    if not repeats.any() and len(np.unique(values)) <= len(values) / 2:
        return True
    # A change and a periodic row can both be logged, and then the period is the longest silence.
    is_late = spans_s > 1.5 * np.quantile(spans_s, 0.25)
    return bool(
        is_late.mean() > UNEVEN and (repeats.mean() < 0.5 or spans_s.max() <= 86_400 + 3600)
    )


def _is_idle(times_s: Vector, totals: Vector) -> NDArray[np.bool_]:
    """For each span, whether it ends with no more than the total can rise from row to row."""
    rises, spans_s = np.diff(totals), np.diff(times_s)
    usual = (
        rises[spans_s <= max(LONGEST_STEP_S, float(np.quantile(spans_s, 0.25)))] if len(rises) else rises
    )
    return (rises >= 0) & (rises <= (np.quantile(usual, 0.99) if len(usual) else 0.0))


def _filled(times_s: Vector, values: Vector, gaps_s: Vector, *, is_total: bool) -> Series:
    """`gaps_s` has the start of each gap in the whole log, and that log's end."""
    next_s = np.append(times_s[1:], np.inf)
    until_s = np.minimum(next_s, gaps_s[gaps_s.searchsorted(times_s)] + 1)
    if is_total:
        until_s[:-1] = np.where(_is_idle(times_s, values), next_s[:-1], times_s[:-1])
    # On the quarters of the hour, so that all points share these times.
    first = times_s // FILL_S + 1
    counts = np.maximum(np.ceil(until_s / FILL_S) - first, 0).astype(int) + 1
    row = np.repeat(np.arange(len(times_s)), counts)
    place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.where(place == 0, times_s[row], FILL_S * (first[row] + place - 1)), values[row]
