"""Add up the balances between which a state only passes on what it gets.

Hourly states tie all wells of a site together from each hour to the next, which fills the
factorisation. Most wells can neither run empty nor meet a neighbour within the day, so their hours
can be summed into one balance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mpc.model.program import Flags, Program
from mpc.plant.units import Index, Vector
from mpc.solvers.presolve import row_numbers, submatrix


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
        sums = np.cumsum(self.weight * lacking)
        before = np.append(0, sums)[np.searchsorted(self.group, self.group)]
        full[~self.kept] = ((sums - before) / self.weight)[self.links]
        return full, duals[self.group] * self.weight


def shorten(program: Program) -> Shortening | None:
    """None if no state can go."""
    rows, width = program.rows, len(program.cost)
    count = np.bincount(rows.indices, minlength=width)
    gone = program.unbounded & (count == 2) & (program.cost == 0)
    if not gone.any():
        return None
    # A state's own balance has it with a 1, and the next one with minus what is kept of it.
    at = np.flatnonzero(gone[rows.indices])
    own, following = at[np.argsort(rows.indices[at], kind="stable")].reshape(-1, 2).T
    links, height = row_numbers(rows)[own], rows.shape[0]
    logs, starts = np.zeros(height), np.ones(height, bool)
    logs[links], starts[links + 1] = np.log(-rows.data[following]), False
    group, later = np.cumsum(starts) - 1, np.cumsum(logs[::-1])[::-1]
    last = np.append(np.flatnonzero(starts)[1:], height) - 1
    weight = np.exp(later - later[last[group]])
    adding = csr_array((weight, (group, np.arange(height))))
    every = np.ones(len(program.offset), bool)
    shorter = replace(
        program.of_variables(~gone),
        rows=adding @ submatrix(rows, np.ones(height, bool), ~gone),
        row_low=adding @ program.row_low,
        row_high=adding @ program.row_high,
        squares=submatrix(program.squares, every, ~gone),
    )
    return Shortening(program, shorter, ~gone, links, group, weight)
