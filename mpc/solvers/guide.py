"""What the search takes from a continuous solution."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpc.model.group import Formulation
from mpc.model.program import Program
from mpc.plant.units import Vector
from mpc.solvers.qp import Relaxed

Stance = Literal["likely", "wary", "mixed"]
"""Which hours count on ambient water: those in which a well is likely to be empty, all in which it
could be, or each by the relaxation's mixture. A wary search also keeps to the relaxation's flows
under a permit."""


@dataclass(frozen=True)
class Guide:
    program: Program
    x: Vector
    duals: Vector
    prices: Vector
    """Of each variable, with what it does to the wells priced in."""
    reduced: Vector
    """The same with what it brings the tanks, so that the lowest is the best."""
    room: Vector


def guide_of(formulation: Formulation, relaxed: Relaxed) -> Guide:
    program = formulation.program
    # The search keeps the headers, the tanks and every limit itself, so those rows get no price.
    duals = relaxed.duals * (program.row_low == program.row_high)
    for site in formulation.sites.values():
        duals[site.pump.headers.rows if site.pump else []] = 0
    reduced = program.cost + duals @ program.rows
    for site in formulation.sites.values():
        for rows in (site.ground_rows, *(tank.rows for tank in site.tanks)):
            duals[rows] = 0
    prices = program.cost + duals @ program.rows
    return Guide(program, relaxed.x, relaxed.duals, prices, reduced, _room(formulation, relaxed.x))


def _room(formulation: Formulation, x: Vector) -> Vector:
    """How far each variable may rise if it takes only its half of every row's unused room."""
    program, index = formulation.program, formulation.separation_rows
    room = np.full(len(x), 1e12)
    if len(index):
        rows = program.rows[index]
        unused = np.maximum(program.row_high[index] - rows @ x, 0)
        wells = rows.data > 0
        row = np.repeat(np.arange(len(index)), np.diff(rows.indptr))[wells]
        sharers = np.bincount(row, minlength=len(index))
        np.minimum.at(room, rows.indices[wells], unused[row] / sharers[row] / rows.data[wells])
    room += x
    return room
