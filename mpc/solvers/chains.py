"""Add up the balances between which a state only passes on what it gets.

Hourly states tie all wells of a site together from each hour to the next, which fills the
factorisation. Most wells can neither run empty nor meet a neighbour within the day, so their hours
can be summed into one balance.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpc.model.matrix import Matrix, sums
from mpc.model.program import Flags, Program
from mpc.plant.units import Index, Vector


@dataclass(frozen=True)
class Shortening:
    whole: Program
    program: Program
    kept: Flags
    """By variable."""
    links: Index
    """For each variable that went, its row. It stands in the next row too, and in no other."""
    group: Index
    weight: Vector
    """With `group`, by row: which sum it went into, and how often."""

    def expand(self, x: Vector, duals: Vector) -> tuple[Vector, Vector]:
        full = np.zeros(len(self.kept))
        full[self.kept] = x
        lacking = np.zeros(len(self.group))
        lacking[self.links] = (self.whole.row_low - self.whole.rows @ full)[self.links]
        totals = np.cumsum(self.weight * lacking)
        before = np.append(0, totals)[np.searchsorted(self.group, self.group)]
        full[~self.kept] = ((totals - before) / self.weight)[self.links]
        return full, duals[self.group] * self.weight


def shorten(program: Program) -> Shortening | None:
    """The program with its chains of balances added up. None if no state can go."""
    rows, (height, width) = program.rows, program.rows.shape
    count = np.bincount(rows.column, minlength=width)
    gone = program.unbounded & (count == 2) & (program.cost == 0)
    if not gone.any():
        return None
    # A state's own balance has it with a 1, and the next one with minus what is kept of it.
    passed = rows.only(gone[rows.column] & (rows.value < 0))
    links, logs, starts = np.zeros(width, np.intp), np.zeros(height), np.ones(height, bool)
    links[passed.column], logs[passed.row - 1] = passed.row - 1, np.log(-passed.value)
    starts[passed.row] = False
    group, later = starts.cumsum() - 1, logs[::-1].cumsum()[::-1]
    last = np.append(starts.nonzero()[0][1:], height) - 1
    weight, rest = np.exp(later - later[last[group]]), program.of_variables(~gone)
    rows, shape = rest.rows, (len(last), len(rest.cost))
    shorter = replace(
        rest,
        rows=Matrix(group[rows.row], rows.column, weight[rows.row] * rows.value, shape),
        row_low=sums(group, weight * program.row_low, len(last)),
        row_high=sums(group, weight * program.row_high, len(last)),
    )
    return Shortening(program, shorter, ~gone, links[gone], group, weight)
