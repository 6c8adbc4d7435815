"""Make a program smaller without changing its optimum."""

from dataclasses import dataclass, replace

import numpy as np

from mpc.model.matrix import sums
from mpc.model.program import Program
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
        # An inequality with one variable left is a bound.
        single = inequality & (count == 1)
        bounds = rows.only(single[rows.row])
        ends = row_low[bounds.row] / bounds.value, row_high[bounds.row] / bounds.value
        np.maximum.at(low, bounds.column, np.minimum(*ends))
        np.minimum.at(high, bounds.column, np.maximum(*ends))
        was_free, free = free, high - low > TOLERANCE
        if (free == was_free).all():
            break
    ends = rows.value * low[rows.column], rows.value * high[rows.column]
    least, most = (sums(rows.row, end(*ends), height) for end in (np.minimum, np.maximum))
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
