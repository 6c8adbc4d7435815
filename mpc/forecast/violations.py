"""Count the hours above the margin, and steer the margin so that they stay within ε."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

AIM = 0.9
"""The share of ε to aim for, so that the rate ends below ε and not around it."""
STEP = 0.05
LEAST_WIDENING = -1.0
"""A quiet season must not earn the right to a bad one."""
RECENT_H = 720
NEGLIGIBLE_KW = 1e-3


@dataclass(frozen=True)
class Tracker:
    """At constant ε, for any errors: violations ≤ AIM · ε · hours + widening / STEP.

    Each hour adds at least STEP · (violated − AIM · ε) to `widening`; sum that over the hours.
    """

    widening: float = 0.0
    """What is added to the upper bounds, in mean errors. Below zero it narrows them."""
    hours: int = 0
    violations: int = 0
    recent_rate: float = 0.0
    """The rate, with hours fading over about 30 days."""

    @property
    def rate(self) -> float:
        return self.violations / max(self.hours, 1)


def track(
    tracker: Tracker,
    error_kw: ArrayLike,
    high_kw: ArrayLike,
    epsilon: float,
    *,
    emptied: bool = False,
) -> Tracker:
    """Count one hour, given the error and the upper bound that was in force, of one side or both.

    Both sides together make one violation at most, and a tank that was `emptied` makes one whatever
    the error. Else an hour with no known error is not counted.
    """
    excess_kw = np.subtract(error_kw, high_kw)
    if np.isnan(excess_kw).all() and not emptied:
        return tracker
    violated, hours = int(emptied or np.any(excess_kw > NEGLIGIBLE_KW)), tracker.hours + 1
    return Tracker(
        widening=max(tracker.widening + STEP * (violated - AIM * epsilon), LEAST_WIDENING),
        hours=hours,
        violations=tracker.violations + violated,
        recent_rate=tracker.recent_rate + (violated - tracker.recent_rate) / min(hours, RECENT_H),
    )
