"""How two wells share the distance between them, whatever happens to their messages.

Each side keeps a running total of the radius that it has ever given to the other, for each day.
Its share is its starting share, plus the highest total that it has heard from the other, less its
own. Totals only grow, so a lost, late or repeated message can only understate a share, and the
two shares never add up to more than the distance. Whole millimetres keep that exact.
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen
from numpy.typing import ArrayLike

from mpc.plant.units import Index, Vector

Day = Annotated[int, Interval(ge=0, le=10**7)]
Millimetres = Annotated[int, Interval(ge=0, le=2**52)]


@dataclass(frozen=True)
class Steps:
    """A total for every day. The first value holds before all steps, the last after them."""

    days: Annotated[tuple[Day, ...], MaxLen(4000)] = ()
    values_mm: tuple[Millimetres, ...] = (0,)

    def __post_init__(self) -> None:
        if len(self.values_mm) != len(self.days) + 1 or list(self.days) != sorted(set(self.days)):
            raise ValueError("steps need rising days and one value more than days")

    def at(self, days: ArrayLike) -> Index:
        values: Index = np.array(self.values_mm)[np.searchsorted(self.days, days, side="right")]
        return values

    def at_least(self, other: "Steps") -> "Steps":
        if self in (other, _NONE) or other == _NONE:
            return other if self == _NONE else self
        days = _days_of(self, other)
        return _steps(days, np.maximum(self.at(days), other.at(days)))


_NONE = Steps()


@dataclass(frozen=True)
class Share:
    """One well's part of the distance to one neighbouring well."""

    distance_mm: Millimetres
    start_mm: Millimetres
    given: Steps = Steps()
    received: Steps = Steps()

    def matches(self, other: "Share") -> bool:
        """Whether the neighbour divides the same distance from the same start."""
        return self.distance_mm == other.distance_mm == self.start_mm + other.start_mm

    def radius_m(self, days: ArrayLike) -> Vector:
        radius: Vector = np.clip(self._balance_mm(days), 0, self.distance_mm) / 1000
        return radius

    def least_radius_m(self, today: int) -> float:
        """The radius that is safe from today on, for a PLC that may never hear more."""
        return float(self.radius_m(np.maximum(_days_of(self.given, self.received), today)).min())

    def merged(self, given: Steps, received: Steps) -> "Share":
        return replace(
            self, given=self.given.at_least(given), received=self.received.at_least(received)
        )

    def giving(self, today: int, keep_m: Vector) -> "Share":
        """Give up all beyond `keep_m`, which runs by day from today. Its last value holds."""
        days = np.union1d(_days_of(self.given, self.received), today + np.arange(-1, len(keep_m)))
        keep_mm = np.ceil(1000 * keep_m).astype(np.intp)[np.clip(days - today, 0, len(keep_m) - 1)]
        given, past = self.given.at(days), days < today
        given += np.where(past, 0, np.maximum(self._balance_mm(days) - keep_mm, 0))
        # Levelling the past upward is a gift like any other, and keeps the record short.
        given[past] = given[past].max()
        return replace(self, given=_steps(days, given))

    def _balance_mm(self, days: ArrayLike) -> Index:
        return self.start_mm + self.received.at(days) - self.given.at(days)


def split(distance_m: float, warm_m: Vector, cold_m: Vector) -> tuple[Vector, Vector]:
    """Envelopes for two planned radii: each well gets its own and half of what lies between."""
    warm = np.clip((distance_m + warm_m - cold_m) / 2, 0, distance_m)
    return warm, distance_m - warm


def _days_of(first: Steps, second: Steps) -> Index:
    """A day within every stretch on which both are constant."""
    return np.unique(np.array((-1, *first.days, *second.days), dtype=np.intp))


def _steps(days: Index, values: Index) -> Steps:
    changes = np.flatnonzero(np.diff(values)) + 1
    return Steps(tuple(days[changes].tolist()), (int(values[0]), *values[changes].tolist()))
