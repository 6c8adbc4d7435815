"""The hourly blocks of a site as a small problem of its own.

The relaxation supplies what ties it to the rest: the price of water in each well, the worth of a
full tank, and the room that each well has before it meets a neighbour.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpc.model.group import OVERLAP_EUR_M3, Formulation
from mpc.model.site import NO_MACHINE
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.state import locked_hours
from mpc.plant.units import Vector
from mpc.problem import Site
from mpc.solvers.qp import Relaxed

MACHINE, PUMP, IMPORT = SOURCES = range(3)

Stance = Literal["likely", "wary", "mixed"]
"""Which hours count on ambient water: those in which a well is likely to be empty, all in which it
could be, or each by the relaxation's mixture. A wary search also keeps to the relaxation's flows
under a permit."""

TIE_EUR_KWH = 1e-3
"""At its own prices, what the relaxation does breaks even. This tips the search to follow it."""

STAGE = np.dtype(
    [
        # By source. A source that cannot run has a negative maximum.
        *((name, float, len(SOURCES)) for name in ("low_kw", "high_kw", "price", "weight")),
        *((name, float) for name in ("demand_kw", "floor_kwh", "ceiling_kwh", "m3_kwh")),
        ("worth_eur_kwh", float),  # of the tank's content at the hour's end
        ("room_m3", float),  # how much more this side may have pumped than the other by then
        *((name, float) for name in ("pumping_eur", "cooler_m3")),  # if the pump runs
    ]
)
"""One side in one hour."""

SIDE = np.dtype(
    [
        *((name, float) for name in ("retention", "tank_weight", "tank_kwh", "sink_m3")),
        *((name, float) for name in ("start_eur", "shortfall_eur_kwh", "overlap_eur_m3")),
        *((name, np.int64) for name in ("min_on_h", "min_off_h", "on", "locked_h")),
    ]
)
"""What holds for one side through all hours, and its state at the start."""


@dataclass(frozen=True)
class Guide:
    x: Vector
    duals: Vector
    prices: Vector
    """Of each variable, with what it does to the wells priced in."""
    room: Vector


def site_stages(
    formulation: Formulation, relaxed: Relaxed, stance: Stance
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each site, its stages by side and hour, and its two sides."""
    program = formulation.program
    # The search keeps the tanks and the pump's limits itself, so those rows get no price.
    well_duals = relaxed.duals * (program.row_low == program.row_high)
    for sides in formulation.sides.values():
        for written in sides:
            well_duals[written.tank_rows] = 0
    prices = program.cost + well_duals @ program.rows
    guide = Guide(relaxed.x, relaxed.duals, prices, _room(formulation, relaxed.x))
    for site in formulation.problem.sites:
        stages = np.zeros((len(SIDES), formulation.problem.blocks.hourly), STAGE)
        for side in SIDES:
            _fill(stages[side], formulation, guide, site, side, stance)
        yield stages, np.array([_side(formulation, site, side) for side in SIDES], SIDE)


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


def _fill(
    stages: np.ndarray,
    formulation: Formulation,
    guide: Guide,
    site: Site,
    side: int,
    stance: Stance,
) -> None:
    program, count = formulation.program, len(stages)
    written, other = formulation.sides[site.name][side], formulation.sides[site.name][1 - side]
    at, circuit, load = written.at, site.model.circuits[side], site.outlook.loads[side]
    machine, doublet = circuit.machine or NO_MACHINE, site.model.doublet
    stored, ambient, tank = at.stored[:count], at.ambient[:count], at.tank[1 : count + 1]
    cap = np.array(load.flow_cap_m3h[:count])
    may_pump = program.high[at.pumping] > 0
    if stance == "wary" and doublet and site.outlook.budgets:
        cap = np.minimum(cap, guide.x[stored] + guide.x[ambient] + 1e-3)
        may_pump &= cap >= doublet.min_m3h

    nearly_empty = (guide.x[at.volume[:count]] < cap) | (guide.x[ambient] > 0.5 * cap)
    share = 1.0 * ((nearly_empty | (stance == "wary")) & (program.high[ambient] > 0))
    if stance == "mixed":
        flow = guide.x[stored] + guide.x[ambient]
        np.divide(guide.x[ambient], flow, out=share, where=flow > 0.1)

    def mixed(of_stored: Vector, of_ambient: Vector) -> Vector:
        return (1 - share) * of_stored[:count] + share * of_ambient[:count]

    kwh_m3 = mixed(*written.yields_kwh_m3)
    low, high, price, weight = (stages[name].T for name in ("low_kw", "high_kw", "price", "weight"))
    low[MACHINE], weight[MACHINE] = machine.min_kw, machine.weight
    high[MACHINE] = np.where(program.high[at.on[1:]] > 0, machine.max_kw, -1.0)
    low[IMPORT], high[IMPORT] = circuit.imports.min_kw, circuit.imports.max_kw
    weight[IMPORT] = circuit.imports.weight
    price[MACHINE], price[IMPORT] = (
        guide.prices[at.machine[:count]],
        guide.prices[at.imports[:count]],
    )
    high[PUMP] = np.where(may_pump, cap * kwh_m3, -1.0)
    if doublet:
        low[PUMP], weight[PUMP] = doublet.min_m3h * kwh_m3, doublet.weight / kwh_m3**2
        price[PUMP] = mixed(guide.prices[stored], guide.prices[ambient]) / kwh_m3
        kept = doublet.wells[1 - side].volume_retention ** np.arange(1, count + 1)
        left_m3 = kept * site.state.wells[1 - side].volume_m3
        stages["room_m3"] = guide.room[other.at.volume[1 : count + 1]] - left_m3
    stages["m3_kwh"], stages["demand_kw"] = 1 / kwh_m3, load.demand_kw[:count]
    # Heat recovery and the dry cooler have no on/off choice, so they stay as in the relaxation.
    if len(recovery := written.options.recovery[:count]):
        gain = circuit.tank.retention * written.options.recovery_gains[side]
        stages["demand_kw"] -= gain * guide.x[recovery]
    if side == HEAT and len(cooler := written.options.cooler[:count]):
        diverted_kw = -written.options.cooler_gain * guide.x[cooler] * (guide.x[cooler] > 1)
        low[PUMP] = np.maximum(low[PUMP] - diverted_kw, 0)
        high[PUMP] = np.where(high[PUMP] < 0, -1.0, np.maximum(high[PUMP] - diverted_kw, low[PUMP]))
        net_eur_kwh = price[PUMP] - guide.prices[cooler] / written.options.cooler_gain
        stages["pumping_eur"] = diverted_kw * (net_eur_kwh - TIE_EUR_KWH)
        stages["cooler_m3"] = diverted_kw / kwh_m3
    stages["floor_kwh"], stages["ceiling_kwh"] = program.low[tank], program.high[tank]
    worth = (
        guide.duals[written.tank_rows] * formulation.problem.blocks.decay(circuit.tank.retention)[0]
    )
    stages["worth_eur_kwh"] = np.append(worth, 0)[1 : count + 1]


def _side(formulation: Formulation, site: Site, side: int) -> tuple[float, ...]:
    circuit, now = site.model.circuits[side], site.state.circuits[side]
    machine, usable = circuit.machine or NO_MACHINE, circuit.machine and now.machine_available
    return (
        *(circuit.tank.retention, circuit.tank.weight, now.tank_kwh),
        site.state.wells[1 - side].volume_m3,
        machine.start_eur,
        formulation.program.cost[formulation.sides[site.name][side].at.shortfall[0]],
        OVERLAP_EUR_M3,
        *(max(machine.min_on_h, 1), max(machine.min_off_h, 1)),
        *((now.machine_on, locked_hours(machine, now)) if usable else (0, 0)),
    )
