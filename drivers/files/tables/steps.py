"""From readings at any step to a mean for each hour."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.files.series import MAX_GAP_HOURS, Floats, Ints, Quantity, Readings, counted, stamp
from drivers.files.tables.table import Table
from drivers.files.tables.timeline import Timeline

_JITTER = 0.1  # of a step: loggers run a little early or late
_NEIGHBOURS = 6  # on each side; a longer run of another step is a new step, and not gaps
_STRAY_H = 24 * 300  # a lone row this far from the rest has a wrong year
_COARSEST_H = MAX_GAP_HOURS * (1 + _JITTER)
_TOO_COARSE = "which is too coarse; export hourly or finer values"
_MIN_COVER_H = 0.01  # less of an hour than this is jitter from the hour beside it


@dataclass(frozen=True)
class TimeSteps:
    """The distinct times of a table in order, and the period for which each stands."""

    table: Table
    timeline: Timeline
    hours: Floats
    starts: Floats
    ends: Floats
    lines: Ints
    usual_h: float
    even: bool

    @property
    def minutes(self) -> float:
        return round(self.usual_h * 60, 2)

    def ordered(self, quantity: Quantity, values: Floats) -> Floats:
        """A column's value at each of the steps. Rows that repeat a time must agree."""
        hint = "; if the clocks went back here, add the option zone=REGION/CITY"
        rows = self.table.readings(self.timeline.hours, values).within(quantity)
        readings, repeats = rows.in_time_order(quantity, hint * ("/" not in self.timeline.zone))
        usual = _usual_h(readings.hours)
        if usual > _COARSEST_H and (len(readings.hours) > 2 or 23 <= usual <= 25):
            cause = f"the {quantity.name} has a value only every {usual:g} hours, {_TOO_COARSE}"
            raise readings.error(0, cause)
        if repeats:
            self.table.note(f"dropped {counted(repeats, 'identical duplicate row')}")
        ordered = np.full(len(self.hours), np.nan)
        ordered[np.searchsorted(self.hours, readings.hours)] = readings.values
        return ordered

    def per_hour(self, amounts: Floats) -> Floats:
        """The rate in each step, from the amount in it."""
        if not self.timeline.stamps and not self.even:
            raise self.table.header.error(
                "steps are uneven, so it matters whether an amount of energy comes after its time "
                "or before it; add the option stamps=start or stamps=end"
            )
        if not self.timeline.stamps:
            self.table.note(
                "took each time as the start of its step; if not, add the option stamps=end"
            )
        return amounts / (np.round((self.ends - self.starts) * 3600) / 3600)


def find_steps(table: Table, timeline: Timeline) -> TimeSteps:
    known = ~np.isnan(timeline.hours)
    hours, firsts = np.unique(timeline.hours[known], return_index=True)
    if not len(hours):
        raise table.error(0, "no row has both a time and a value")
    apart = np.round(np.diff(hours) * 3600) / 3600
    usual = _usual_h(hours)
    for end in (end for end in (0, -1) if len(apart) > 1 and apart[end] > _STRAY_H > usual):
        raise table.error(
            np.flatnonzero(known)[firsts[end]],
            f"{stamp(hours[end])} is about a year or more from every other row; mend that date",
        )
    if usual > _COARSEST_H:
        raise table.error(0, f"rows are {usual:g} hours apart, {_TOO_COARSE}")
    if len(hours) == 1 and len(table.lines) > 2:
        raise table.error(1, "every row has the same time; is the time of day missing?")
    # The row at the open end has no neighbour to measure against, so it copies the step beside it.
    ending = timeline.stamps == "end"
    padded = np.pad(np.append(apart, usual), _NEIGHBOURS, constant_values=usual)
    local, odd = np.full(len(apart), usual), np.flatnonzero(apart != usual)
    local[odd] = np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[odd], axis=1)
    local = np.minimum(local, MAX_GAP_HOURS)
    multiple = np.maximum(np.round(apart / local), 1)
    off_grid = np.abs(apart / local - multiple) > _JITTER
    # A few long steps are missing rows. Many are the way in which this logger writes.
    long = (multiple > 1) & (apart <= MAX_GAP_HOURS)
    if long.sum() > max(2, 0.25 * len(apart)):
        off_grid |= long
    if off_grid.sum() > 0.1 * len(apart):
        lengths = np.where(apart <= MAX_GAP_HOURS, apart, local)
    else:
        lengths = np.where(multiple == 1, apart, local)
    if off_grid.any():
        table.note(f"steps are uneven, mostly near {usual * 60:.3g} minutes; weighted by time")
    elif usual > 1 + _JITTER:
        table.note(f"rows are {usual:g} hours apart, so peaks within a step are lost")
    beside = local[0 if ending else -1] if len(local) else usual
    lengths = np.insert(lengths, 0 if ending else len(lengths), beside)
    starts, ends = (hours - lengths, hours) if ending else (hours, hours + lengths)
    lines = table.lines[known][firsts]
    return TimeSteps(table, timeline, hours, starts, ends, lines, usual, not off_grid.any())


def _usual_h(hours: Floats) -> float:
    apart = np.round(np.diff(hours) * 3600) / 3600
    return float(np.quantile(apart, 0.5, method="lower")) if len(apart) else 1.0


def hourly_means(steps: TimeSteps, name: str, values: Floats) -> Readings:
    """The mean, weighted by time, for each hour that a value covers at least in part."""
    table, known = steps.table, np.flatnonzero(~np.isnan(values))
    # Whole seconds keep the weights exact, so hourly values come through unchanged.
    starts, ends = (np.round(h[known] * 3600).astype(np.int64) for h in (steps.starts, steps.ends))
    counts = (ends - 1) // 3600 - starts // 3600 + 1
    owner = np.repeat(np.arange(len(known)), counts)
    hour = starts[owner] // 3600 + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    share = np.minimum(ends[owner], (hour + 1) * 3600) - np.maximum(starts[owner], hour * 3600)
    hours, first, group = np.unique(hour, return_index=True, return_inverse=True)
    cover = np.bincount(group, share) / 3600
    sums = np.bincount(group, share / 3600 * values[known][owner])
    kept = np.flatnonzero(cover >= _MIN_COVER_H)
    if not len(kept):
        raise table.header.error(f"no hour has a {name}")
    partial = hours[kept][cover[kept] < 1 - _JITTER / 2]
    if divided := int((np.bincount(group, share >= 3600 * (1 - _JITTER))[kept] == 0).sum()):
        table.note(f"averaged the {name} within {counted(divided, 'hour')}")
    if len(partial):
        table.note(
            f"the {name} covers only part of {counted(len(partial), 'hour')}, "
            f"first at {stamp(partial[0])}; took the mean of that part"
        )
    lines = steps.lines[known[owner[first[kept]]]]
    return Readings.of(
        table.header.origin, hours[kept].astype(float), sums[kept] / cover[kept], lines
    )
