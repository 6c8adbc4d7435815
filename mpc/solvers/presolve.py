"""Make a program smaller without changing its optimum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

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
        full[self.free] = np.clip(x, self.program.low, self.program.high)
        return full


def row_numbers(matrix: csr_array) -> Index:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def reduce(program: Program) -> Reduction:
    """Drop fixed variables, rows that cannot bind, and slack that no row is left to need."""
    low, high, rows = program.low.copy(), program.high.copy(), program.rows
    row_of, column, values, height = row_numbers(rows), rows.indices, rows.data, rows.shape[0]
    inequality = program.row_low < program.row_high
    while True:
        free = high - low > TOLERANCE
        fixed = np.where(free, 0.0, low)
        settled = rows @ fixed
        row_low, row_high = program.row_low - settled, program.row_high - settled
        entries = free[column]
        count = np.bincount(row_of[entries], minlength=height)
        # An inequality with one variable left is a bound.
        single = inequality & (count == 1)
        at = np.flatnonzero(entries & single[row_of])
        ends = np.array([row_low[row_of[at]], row_high[row_of[at]]]) / values[at]
        np.maximum.at(low, column[at], ends.min(axis=0))
        np.minimum.at(high, column[at], ends.max(axis=0))
        if np.array_equal(free, high - low > TOLERANCE):
            break
    ends = values * np.array([low[column], high[column]])
    least, most = (
        np.bincount(row_of, each, height) for each in (ends.min(axis=0), ends.max(axis=0))
    )
    kept = (count > 0) & ~single & ((least < program.row_low) | (most > program.row_high))

    used = np.zeros(len(low), bool)
    used[column[kept[row_of]]] = used[program.squares.indices] = True
    idle = free & ~used & (program.cost >= 0) & ~program.binary
    free, fixed = free & ~idle, np.where(idle, low, fixed)
    columns = np.flatnonzero(free)
    unbounded = program.unbounded & (low == program.low) & (high == program.high)
    smaller = replace(
        replace(program, low=low, high=high, unbounded=unbounded).of_variables(free),
        rows=submatrix(rows, kept, free),
        row_low=row_low[kept],
        row_high=row_high[kept],
        squares=submatrix(program.squares, np.ones(len(program.offset), bool), free),
        offset=program.offset + program.squares @ fixed,
        constant=program.constant + float(program.cost @ fixed),
    )
    return Reduction(smaller, columns, np.flatnonzero(kept), fixed)


def submatrix(matrix: csr_array, rows: Flags, columns: Flags) -> csr_array:
    """As by indexing twice, at a fraction of the cost."""
    row_of = row_numbers(matrix)
    entries = rows[row_of] & columns[matrix.indices]
    starts = np.append(0, np.cumsum(np.bincount(row_of[entries], minlength=len(rows))[rows]))
    indices = (np.cumsum(columns) - 1)[matrix.indices[entries]]
    return csr_array((matrix.data[entries], indices, starts), shape=(rows.sum(), columns.sum()))
