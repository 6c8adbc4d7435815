"""Make a program smaller without changing its optimum."""

from dataclasses import dataclass, replace

import numpy as np

from mpc.model.matrix import Matrix, sums
from mpc.model.program import Flags, Program
from mpc.plant.units import Index, Vector

TOLERANCE = 1e-7


@dataclass(frozen=True)
class Reduction:
    program: Program
    free: Index
    kept_rows: Index
    fixed: Vector

    def expand(self, x: Vector) -> Vector:
        full = self.fixed.copy()
        full[self.free] = x.clip(self.program.low, self.program.high)
        return full


def reduce(program: Program) -> Reduction:
    """Drop fixed variables, rows that cannot bind, and slack that no row is left to need."""
    low, high, rows = program.low.copy(), program.high.copy(), program.rows
    row_low, row_high, height = program.row_low, program.row_high, rows.shape[0]
    inequality, free = row_low < row_high, high - low > TOLERANCE
    while True:
        settled = rows @ np.where(free, 0.0, low)
        row_low, row_high = row_low - settled, row_high - settled
        rows = rows.only(free[rows.column])
        count = np.bincount(rows.row, minlength=height)
        single = inequality & (count == 1)
        _note_bounds(rows.only(single[rows.row]), row_low, row_high, low, high)
        ends = rows.value * low[rows.column], rows.value * high[rows.column]
        least, most = (sums(rows.row, end(*ends), height) for end in (np.minimum, np.maximum))
        several = inequality & (count > 1)
        for is_tight, sign in ((least >= row_high, 1), (most <= row_low, -1)):
            _pin(rows, several & is_tight, sign, low, high)
        was_free, free = free, high - low > TOLERANCE
        if (free == was_free).all():
            break
    kept = (count > 0) & ~single & ((least < row_low) | (most > row_high))
    rows = rows.of_rows(kept)

    needed = program.binary | (program.cost < 0)
    needed[rows.column] = needed[program.squares.column] = True
    free &= needed
    fixed = np.where(free, 0.0, low)
    smaller = replace(
        program,
        low=low,
        high=high,
        unbounded=program.unbounded & (low == program.low) & (high == program.high),
        rows=rows,
        row_low=row_low[kept],
        row_high=row_high[kept],
        offset=program.offset + program.squares @ fixed,
        constant=program.constant + float(program.cost @ fixed),
    )
    return Reduction(smaller.of_variables(free), free.nonzero()[0], kept.nonzero()[0], fixed)


def _note_bounds(
    rows: Matrix, row_low: Vector, row_high: Vector, low: Vector, high: Vector
) -> None:
    """An inequality with one variable left is a bound."""
    ends = row_low[rows.row] / rows.value, row_high[rows.row] / rows.value
    np.maximum.at(low, rows.column, np.minimum(*ends))
    np.minimum.at(high, rows.column, np.maximum(*ends))


def _pin(rows: Matrix, tight: Flags, sign: int, low: Vector, high: Vector) -> None:
    """A row that holds only at its least (1) or its most (−1) leaves its variables no choice."""
    if tight.any():
        pinned = rows.only(tight[rows.row])
        column = pinned.column
        low[column] = high[column] = np.where(sign * pinned.value > 0, low[column], high[column])
