"""What the search takes from a continuous solution."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpc.model.group import Formulation
from mpc.model.program import Program
from mpc.plant.units import Vector
from mpc.solvers.qp import Relaxed

Stance = Literal["likely", "wary", "choosing"]
"""Which hours count on ambient water: those in which a well is likely to be empty, or all in which
it could be. A wary search also keeps to the relaxation's flows under a permit. A choosing one may
buy the higher yield of stored water in any of those hours, at the relaxation's price."""


@dataclass(frozen=True)
class Guide:
    program: Program
    x: Vector
    duals: Vector
    prices: Vector
    """The price of each variable, with what it does to the wells priced in."""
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
    program, separates = formulation.program, np.zeros(len(formulation.program.row_low), bool)
    separates[formulation.separation_rows] = True
    rows = program.rows.only(separates[program.rows.row])
    unused, wells = np.maximum(program.row_high - rows @ x, 0), rows.only(rows.value > 0)
    sharers, room = np.bincount(wells.row), np.full(len(x), 1e12)
    np.minimum.at(room, wells.column, unused[wells.row] / sharers[wells.row] / wells.value)
    room += x
    return room
