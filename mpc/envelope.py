"""How two wells share the distance between them, whatever happens to their messages.

Each side keeps a running total of the radius that it has ever given to the other, for each day.
Its share is its starting share, plus the highest total that it has heard from the other, less its
own. Totals only grow, so a lost, late or repeated message can only understate a share, and the
two shares never add up to more than the distance. Whole millimetres keep that exact.

Room is given for the next few days only, so a loan that is not renewed ends by itself.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen

from mpc.plant.units import Vector

LOAN_DAYS = 3
"""The days of a loan, with today. A PLC without a supervisor waits that long for its share."""

Day = Annotated[int, Interval(ge=0, le=10**7)]
Millimetres = Annotated[int, Interval(ge=0, le=2**52)]


@dataclass(frozen=True)
class DailyTotals:
    """A total for every day. The first value holds before all steps, the last after them."""

    days: Annotated[tuple[Day, ...], MaxLen(4000)] = ()
    values_mm: tuple[Millimetres, ...] = (0,)

    def __post_init__(self) -> None:
        if len(self.values_mm) != len(self.days) + 1 or list(self.days) != sorted(set(self.days)):
            raise ValueError("steps need rising days and one value more than days")

    def at(self, day: int) -> int:
        return self.values_mm[bisect_right(self.days, day)]

    def at_least(self, other: "DailyTotals") -> "DailyTotals":
        if self in (other, _NONE) or other == _NONE:
            return other if self == _NONE else self
        days = _days_of(self, other)
        return _steps(days, [max(self.at(day), other.at(day)) for day in days])


_NONE = DailyTotals()


@dataclass(frozen=True)
class Share:
    """One well's part of the distance to one neighbouring well."""

    distance_mm: Millimetres
    start_mm: Millimetres
    given: DailyTotals = DailyTotals()
    received: DailyTotals = DailyTotals()

    def matches(self, other: "Share") -> bool:
        """Whether the neighbour divides the same distance from the same start."""
        return self.distance_mm == other.distance_mm == self.start_mm + other.start_mm

    def radius_m(self, day: int) -> float:
        return min(max(self._balance_mm(day), 0), self.distance_mm) / 1000

    def radii_m(self, today: int, count: int) -> Vector:
        """The share's radius on each of so many days."""
        radii_m = np.full(count, self.radius_m(today))
        for day in _days_of(self.given, self.received):
            if day > today:
                radii_m[day - today :] = self.radius_m(day)
        return radii_m

    def least_radius_m(self, today: int) -> float:
        """The radius that is safe from today on, for a PLC that may never hear more."""
        later = (day for day in (*self.given.days, *self.received.days) if day > today)
        return min(map(self.radius_m, (today, *later)))

    def merged(self, given: DailyTotals, received: DailyTotals) -> "Share":
        return replace(
            self, given=self.given.at_least(given), received=self.received.at_least(received)
        )

    def lending(self, today: int, keep_m: Sequence[float]) -> "Share":
        """Give room for the days of a loan. After them the well keeps at most its first share."""
        during_m = [keep_m[min(day, len(keep_m) - 1)] for day in range(LOAN_DAYS)]
        return self.giving(today, [*during_m, self.start_mm / 1000])

    def giving(self, today: int, keep_m: Sequence[float]) -> "Share":
        """Give up all beyond `keep_m`, which runs by day from today. Its last value holds."""
        keep_mm = [math.ceil(min(round(1000 * each, 6), self.distance_mm)) for each in keep_m]
        later = (day for day in _days_of(self.given, self.received) if day > today)
        days = sorted({*later, *range(today, today + len(keep_mm))})
        given = [
            self.given.at(day)
            + max(self._balance_mm(day) - keep_mm[min(day - today, len(keep_mm) - 1)], 0)
            for day in days
        ]
        # Levelling the past upward is a gift like any other, and keeps the record short.
        past_mm = max(self.given.values_mm[: bisect_right(self.given.days, today - 1) + 1])
        return replace(self, given=_steps([-1, *days], [past_mm, *given]))

    def _balance_mm(self, day: int) -> int:
        return self.start_mm + self.received.at(day) - self.given.at(day)


def split(
    distance_m: float, start_m: float, planned_m: Sequence[Vector], roomy_m: Sequence[Vector]
) -> tuple[Vector, Vector]:
    """Envelopes for the warm and the cold well, as near to their first shares as may be.

    Each has its planned radius, and its `roomy_m` one as far as half of the gap between them goes.
    """
    middle_m = np.clip((distance_m + planned_m[0] - planned_m[1]) / 2, 0, distance_m)
    least_m, most_m = (
        np.minimum(roomy_m[0], middle_m),
        np.maximum(distance_m - roomy_m[1], middle_m),
    )
    warm_m: Vector = np.clip(start_m, least_m, most_m)
    return warm_m, distance_m - warm_m


def _days_of(first: DailyTotals, second: DailyTotals) -> list[int]:
    """A day within every stretch on which both are constant."""
    return sorted({-1, *first.days, *second.days})


def _steps(days: Sequence[int], values: Sequence[int]) -> DailyTotals:
    changes = [n for n in range(1, len(days)) if values[n] != values[n - 1]]
    return DailyTotals(tuple(days[n] for n in changes), (values[0], *(values[n] for n in changes)))
