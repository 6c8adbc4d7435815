"""Move blocking: the horizon as stretches of hours through which every input is held."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mpc.plant.units import HOURS_A_YEAR, Index, Vector

MOST_BLOCKS = 400


@dataclass(frozen=True)
class Blocks:
    hours: tuple[int, ...]
    """The length of each block."""

    def __post_init__(self) -> None:
        if not self.hours or self.hours[0] != 1:
            raise ValueError("the first block must be one hour long")
        if list(self.hours) != sorted(self.hours):
            raise ValueError("a block may not be shorter than the one before it")
        if sum(self.hours) > HOURS_A_YEAR + 24 or len(self.hours) > MOST_BLOCKS:
            raise ValueError(f"the horizon may hold at most a year and {MOST_BLOCKS} blocks")

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def hourly(self) -> int:
        """The number of one-hour blocks. They come first and carry the on/off choices."""
        return self.hours.count(1)

    @cached_property
    def lengths(self) -> Vector:
        return np.array(self.hours, dtype=float)

    @cached_property
    def edges(self) -> Index:
        """Hours from now to the start of each block, and to the end of the last."""
        return np.concatenate([[0], np.cumsum(self.hours)]).astype(np.intp)

    @cached_property
    def horizon_h(self) -> int:
        return int(self.edges[-1])

    def means(self, hourly: ArrayLike) -> Vector:
        values = np.asarray(hourly, dtype=float)[: self.horizon_h]
        return np.add.reduceat(values, self.edges[:-1]) / self.lengths

    def decay(self, retention: float) -> tuple[Vector, Vector]:
        """(a, g) such that x⁺ = η x + u, with u held, ends each block at a x + g u."""
        return decay(self.hours, retention)


@lru_cache(maxsize=256)
def decay(hours: tuple[int, ...], retention: float) -> tuple[Vector, Vector]:
    lengths = np.array(hours, dtype=float)
    kept = retention**lengths
    gain = lengths if retention == 1 else (1 - kept) / (1 - retention)
    kept.flags.writeable = gain.flags.writeable = False  # every caller gets the same two
    return kept, gain


def block_progress(hours: int, retention: float) -> Vector:
    """How far a state has come from a block's start to its end value after each hour."""
    gains = np.cumsum(retention ** np.arange(hours))
    progress: Vector = gains / gains[-1]
    return progress


DAY = Blocks((1,) * 24)
SEASON = Blocks((1,) * 24 + (24,) * 6 + (168,) * 3 + (756,) * 2)
"""Hours for a day, days to the end of the week, weeks to four weeks, then two months."""
