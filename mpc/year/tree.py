"""The year plan's blocks: weeks that fork into a cold and a mild year, and two more after each.

The further years stand for ever after. Whatever the first would leave behind, such as wells too
full to turn, has to be lived with in them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpc.blocks import decay
from mpc.model.program import Terms
from mpc.plant.units import HOURS_A_YEAR, Index, Vector
from mpc.year.types import WEEK_H, WEEKS

USUAL, COLD_YEAR, MILD_YEAR = range(3)
DEMAND_SHARES = np.array([[1.0, 1.0], [1.15, 0.8], [0.85, 1.2]])
"""By kind of year and side. Our round figures for about one year in ten, each way."""
LATER_WEEKS = 4
LATEST_FORK = 26
DISCOUNT = 0.12
"""A year: interest, and about half of what stored heat loses while it waits.

Without it, a gain that can be had only once would be put off from each year to the next.
"""


@dataclass(frozen=True)
class Tree:
    """The blocks of all branches. A state is a vector of the present and then each block's end."""

    hour: int
    before: Index
    """The place in a state at which the block begins."""
    lead_h: Index
    """The hours from now until the block begins."""
    hours: Index
    chance: Vector
    year: Index
    """Its kind of year."""

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def weight(self) -> Vector:
        """What a euro in each block counts for now."""
        return self.chance * (1 - DISCOUNT) ** (self.lead_h / HOURS_A_YEAR)

    @cached_property
    def expected_h(self) -> Vector:
        return self.weight * self.hours

    @cached_property
    def last(self) -> Index:
        return np.flatnonzero(self.lead_h == self.lead_h.max())

    @cached_property
    def months(self) -> Vector:
        """The share of each block that lies in each calendar month."""
        days = (self.hour + np.arange(12, (self.lead_h + self.hours).max(), 24)) // 24
        month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp) % 12
        counted = np.vstack([np.zeros(12), np.cumsum(np.eye(12)[month], axis=0)])
        within = counted[(self.lead_h + self.hours) // 24] - counted[self.lead_h // 24]
        shares: Vector = within / within.sum(axis=1, keepdims=True)
        return shares

    def decay(self, retention: float) -> tuple[Vector, Vector]:
        """What is left of a volume after each block, and of each m³/h that flows in during it."""
        return decay(tuple(self.hours.tolist()), retention)

    def by_block(self, table: Vector) -> Vector:
        """Each block's mean of a table by month, or by kind of year and month."""
        rows = table[self.year] if table.ndim > 1 else table
        means: Vector = (self.months * rows).sum(axis=1)
        return means

    def containing(self, hour: int) -> Index:
        """A block of each branch. None if the hour is out of view."""
        into_h = hour - self.hour - self.lead_h
        return np.flatnonzero((into_h > 0) & (into_h <= self.hours))

    def at(self, state: Index, hour: int) -> Terms:
        """A state at this hour, on each branch."""
        blocks = self.containing(hour)
        late = (hour - self.hour - self.lead_h[blocks]) / self.hours[blocks]
        return [(1 - late, state[self.before[blocks]]), (late, state[blocks + 1])]

    def resampled(self, state: Vector, other: "Tree") -> Vector:
        """A state of another tree, on this one."""
        result = np.empty(len(self) + 1)
        for (places, at_h), (known, known_h) in zip(self._branches, other._branches, strict=True):
            result[places] = np.interp(at_h, known_h, state[known])
        return result

    @cached_property
    def _branches(self) -> list[tuple[Index, Index]]:
        """The places in a state from the present to each branch's end, and their hours from now."""
        paths, ends_h = [[last + 1] for last in self.last], np.append(0, self.lead_h + self.hours)
        for path in paths:
            while path[0]:
                path.insert(0, self.before[path[0] - 1])
        return [(np.array(path), ends_h[path]) for path in paths]

    def weekly(self, by_block: Vector) -> Vector:
        """Summed over the blocks that begin now, and at the end of each of a year's weeks."""
        return np.bincount(self.lead_h // WEEK_H, by_block)[: WEEKS + 1].astype(float)


def tree_of(hour: int, horizon_h: int, *, coarse: bool = False) -> Tree:
    """A coarse one has a third as many blocks, of four weeks and then of eight."""
    first, later = (LATER_WEEKS, 2 * LATER_WEEKS) if coarse else (1, LATER_WEEKS)
    trunk, a_year = -(-min(horizon_h, LATEST_FORK * WEEK_H) // (first * WEEK_H)), WEEKS // first
    weeks = np.array([first] * a_year + [later] * (2 * WEEKS // later))
    places = np.concatenate([np.arange(len(weeks)), np.arange(trunk, len(weeks))])
    before = np.arange(len(places))
    before[len(weeks)] = trunk
    year = np.where(np.arange(len(places)) < len(weeks), COLD_YEAR, MILD_YEAR)
    return Tree(
        hour=hour,
        before=before,
        lead_h=WEEK_H * (np.cumsum(weeks) - weeks)[places],
        hours=WEEK_H * weeks[places],
        chance=np.where(places < trunk, 1.0, 0.5),
        year=np.where((places < trunk) | (places >= a_year), USUAL, year),
    )
