"""The one reader of meters: from a total's readings to amounts, with their uncertainty.

A meter counts in steps and reports late, so it never shows more than has passed, and lacks at
most one step and what passed lately. The reader learns both from the meter's changes: a rise is a
whole number of steps, and the time between two changes is a whole number of periods.
"""

from typing import NamedTuple

LATEST_S = 3600.0
FIRST_STEP_H = 0.1
"""A meter is taken to be renewed hourly, and to step by this long at its highest rate, until its
changes tell more."""
FORGETTING = 4.0
"""By this factor a change can raise the step and the lateness, since meters get exchanged."""
FLOAT32 = 2.0**-22
"""The share of a total by which rounding to single precision can put two rises apart."""


class Meter(NamedTuple):
    """What is known of one total. Rates are in its unit an hour."""

    read_s: float
    shown: float
    """With `read_s`, the last reading that was believed."""
    total: float
    """What the meter would show had it never started again."""
    step: float
    late_s: float
    """With `step`, the most by which it counts at once, and by which a reading can be old."""
    changed_s: float
    earliest_s: float
    """With `changed_s`, the latest and the earliest time at which `shown` can have been taken."""
    rise: float = 0.0
    gap_s: float = 0.0
    last_rate: float | None = None
    """With `rise` and `gap_s`, its last change, and the time and rate from the one before."""
    broken_s: tuple[float, float] | None = None
    """The last time that its readings do not explain: a reset, or a standstill that caught up."""
    doubted: float | None = None
    doubted_s: float = 0.0
    """A reading that cannot follow `shown`, and when that first came. It is not counted."""

    def since(self, before: "Meter") -> float | None:
        """The amount since an earlier state, or None if that is unknown.

        The true amount is at most `before.unseen` less, and at most `self.unseen` more.
        """
        is_known = self.doubted is before.doubted is None and self.broken_s == before.broken_s
        return self.total - before.total if is_known else None

    def unseen(self, rate: float) -> float:
        """The most that can have passed without being shown yet, at up to this rate."""
        return self.step + rate * self.late_s / 3600

    @property
    def age_s(self) -> float:
        """The most by which `shown` can be old."""
        return min(self.late_s, self.read_s - self.earliest_s)

    @property
    def is_counting(self) -> bool:
        """Whether it has stood for no longer than it can be late."""
        return self.read_s - self.changed_s <= self.late_s

    @property
    def rate(self) -> float | None:
        """The rate from change to change, or less once the next is overdue. None if unknown."""
        if self.is_counting:
            return self.last_rate
        return min(self.last_rate or 0.0, 3600 * self.step / (self.read_s - self.changed_s))


def read(
    meter: Meter | None, time_s: float, value: float, most: float, age_s: float = 0.0
) -> Meter:
    """The meter after one more reading. `most` is the highest rate that it can count at.

    `age_s` is by the source's stamp. It can only make a change older, and never proves a reading
    fresh, since a PLC may stamp every scan though the meter behind it is late.
    """
    if meter is None:
        return Meter(time_s, value, value, FIRST_STEP_H * most, LATEST_S, time_s, time_s - LATEST_S)
    if value == meter.shown:
        return Meter(time_s, *meter[1:-2])
    if 0 < value - meter.shown <= _reach(meter, time_s, most):
        return _risen(meter, time_s, value, age_s)
    if value == meter.doubted:
        return meter
    if meter.doubted is not None:
        # A zero or a wild value stays or goes away. Only a meter counts on from it.
        again = read(None, meter.doubted_s, meter.doubted, most)
        if 0 < (rise := value - again.shown) <= _reach(again, time_s, most):
            passed = _across_break(meter, again, most)
            has_stood = passed > 0 and again.shown > meter.shown
            broken_s = meter.changed_s if has_stood else meter.read_s, again.read_s
            again = again._replace(total=meter.total + passed, step=rise, broken_s=broken_s)
            return _risen(again, time_s, value, age_s)
    return meter._replace(doubted=value, doubted_s=time_s)


def _reach(meter: Meter, time_s: float, most: float) -> float:
    """The most by which a later reading can be higher."""
    return meter.unseen(most) + most * abs(time_s - meter.read_s) / 3600


def _across_break(meter: Meter, again: Meter, most: float) -> float:
    """What has surely passed between a meter's last reading and the one that it went on from."""
    jump = again.shown - meter.shown
    if jump < 0 <= again.shown <= _reach(meter, again.read_s, most):
        return again.shown  # it was reset, or has rolled over
    # It has caught up, or has taken back its last rise. Any other jump is another meter's count.
    caught_up = _reach(meter._replace(read_s=meter.changed_s), again.read_s, most)
    return jump if -meter.rise <= jump <= caught_up else 0.0


def _risen(meter: Meter, time_s: float, value: float, age_s: float) -> Meter:
    rise, rounding = value - meter.shown, FLOAT32 * max(value, meter.total)
    changed_s = time_s - age_s if time_s - age_s > meter.changed_s else time_s
    late_s, rate, gap_s = meter.late_s, meter.last_rate, changed_s - meter.changed_s
    # A meter that has got worse stands between its changes, and not only once as for a rest.
    growth = FORGETTING if min(gap_s, meter.gap_s) > 1.5 * (time_s - meter.read_s) else 1.0
    # Two rises differ by whole steps too, unless it is only by the rounding of their unit.
    if (difference := abs(rise - meter.rise)) > rounding + rise / 100:
        step = min(meter.step, min(rise, difference) + rounding)
    else:
        is_regular = abs(gap_s - meter.gap_s) < (time_s - meter.read_s) / 2  # as if it were late
        step = min(meter.step * (1.0 if is_regular else growth), rise + rounding)
    if gap_s > 0:  # or else the clock was set back
        hourly_s = max(gap_s, LATEST_S) + time_s - changed_s
        grown_s = min(growth * late_s, meter.gap_s + time_s - meter.read_s)
        late_s = min(time_s - meter.earliest_s, hourly_s, max(late_s, grown_s, age_s))
        if meter.rise:
            # One step can have taken a whole rest. All the others came since the last renewal.
            rate = 3600 * (step / gap_s + (rise - step) / min(gap_s, meter.late_s))
    total, earliest_s = meter.total + rise, min(meter.read_s, time_s - age_s)
    return Meter(
        time_s, value, total, step, late_s, changed_s, earliest_s, rise, gap_s, rate, meter.broken_s
    )
