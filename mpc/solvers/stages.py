"""The hourly blocks of a site as a small problem of its own.

The relaxation supplies what ties it to the rest: the price of water in each well, the worth of a
full tank, the room that the wells have before they meet a neighbour, and each side's part of the
electricity connection.
"""

from dataclasses import dataclass
from itertools import accumulate, combinations

import numpy as np

from mpc.model.group import Formulation
from mpc.model.pump import reversals_left
from mpc.model.room import OVERLAP_EUR_M3
from mpc.model.site import SiteVariables
from mpc.plant.machines import Machine
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import Index, Vector
from mpc.plant.wells import Pump
from mpc.solvers.guide import Guide, Stance
from mpc.solvers.records import (
    FIRST_MACHINE,
    IMPORT,
    LOOP_LEVELS,
    PUMP,
    SIDE,
    SOURCE,
    STAGE,
    SWITCHES,
    THROUGH,
    WEAR,
)
from mpc.solvers.water import fill_pump

ALL_SUBSETS_UP_TO = 4
"""Of this many machines on a side, the search tries every combination."""
DISPLACING_EUR_KWH = 0.05
"""The least that it costs to take electricity which the relaxation gave to the other side."""


@dataclass(frozen=True)
class Stages:
    """What the search needs to know of one site."""

    stages: np.ndarray
    """By side and hour."""
    sources: np.ndarray
    """By side, hour and source."""
    sides: np.ndarray
    modes: Index
    """By side, the sets of switches to try, with a bit for each; the pump has the lowest.

    Above them stands the level of a shared loop.
    """
    wear: np.ndarray
    machines: list[list[int]]
    """By side, the number in the site's model of each machine, in the order of its switches."""


def site_stages(
    formulation: Formulation, guide: Guide, site: SiteVariables, stance: Stance
) -> Stages:
    model, hours = site.site.model, formulation.problem.blocks.hourly
    machines = [_merit_order(site, side) for side in SIDES]
    stages, sides = np.zeros((len(SIDES), hours), STAGE), np.zeros(len(SIDES), SIDE)
    sources = np.zeros((len(SIDES), hours, FIRST_MACHINE + max(map(len, machines))), SOURCE)
    sources["high_kw"] = -1.0
    tried = [_modes(site, side, machines[side]) for side in SIDES]
    modes = np.zeros((len(SIDES), max(map(len, tried))), np.intp)
    for side in SIDES:
        _fill_tank(stages[side], guide, site, side)
        _fill_sources(sources[side], guide, site, side, machines[side])
        if model.field:
            fill_pump(stages[side], sources[side], guide, site, side, stance)
        _fill_side(sides[side], guide, site, side, machines[side])
        sides[side]["modes"], modes[side, : len(tried[side])] = len(tried[side]), tried[side]
    _fill_electricity(stages, guide, site)
    if model.shares_loop:
        _fill_loop(stages, guide, site)
    return Stages(stages, sources, sides, modes, _wear(stages, site), machines)


def _merit_order(site: SiteVariables, side: int) -> list[int]:
    """The side's machines: those on the aquifer first, and among equals the one that uses least."""
    machines = site.site.model.machines
    numbers = [n for n, machine in enumerate(machines) if machine.side == side]

    def merit(n: int) -> tuple[bool, bool, float]:
        return not machines[n].on_aquifer, site.machines[n].rating.gas > 0, -machines[n].efficiency

    return sorted(numbers, key=merit)


def _modes(site: SiteVariables, side: int, numbers: list[int]) -> list[int]:
    """The sets to try. Of many machines: each alone, the best few, and those that run now."""
    model, state = site.site.model, site.site.state

    def choices(on_aquifer: bool) -> set[int]:
        own = {
            2 << i: n for i, n in enumerate(numbers) if model.machines[n].on_aquifer == on_aquifer
        }
        if len(numbers) <= ALL_SUBSETS_UP_TO or len(own) <= 2:
            return {sum(c) for size in range(len(own) + 1) for c in combinations(own, size)}
        running = sum(bit for bit, n in own.items() if state.machines[n].on)
        burning = [bit for bit, n in own.items() if site.machines[n].rating.gas]
        return {0, running, *own, *accumulate(own), *accumulate(burning)}

    pumped = {0} | {bits | 1 for bits in choices(True) if model.field}
    if model.shares_loop:  # on which heat pumps need no pump
        fed = {bits | on for bits in choices(True) if bits or side == COLD for on in (0, 1)}
        pumped |= {bits | level << SWITCHES for bits in fed for level in range(1, LOOP_LEVELS)}
    return sorted({bits | others for bits in pumped for others in choices(False)})


def _fill_tank(stages: np.ndarray, guide: Guide, site: SiteVariables, side: int) -> None:
    count, tank, model = len(stages), site.tanks[side], site.site.model
    eta, level = model.circuits[side].tank.retention, tank.level[1 : count + 1]
    demand_kw = np.array(site.site.outlook.loads[side].demand_kw[:count])
    for row, output in site.auxiliaries.items():  # no on/off choice, so as in the relaxation
        demand_kw = demand_kw - eta * row.gives[side] * guide.x[output[:count]]
    ceiling_kwh, taken_kwh = guide.program.high[level], demand_kw.cumsum()
    stages["demand_kw"], stages["floor_kwh"] = demand_kw, guide.program.low[level]
    stages["ceiling_kwh"] = ceiling_kwh
    stages["safe_kwh"] = np.minimum.accumulate((ceiling_kwh + taken_kwh)[::-1])[::-1] - taken_kwh
    if reserves := site.site.outlook.reserves:
        stages["reserve_kwh"] = reserves[side].level_kwh
        stages["reserve_eur_kwh"] = reserves[side].price_eur_kwh
    worth = guide.duals[tank.rows] * site.accounts.blocks.decay(eta)[0]
    stages["worth_eur_kwh"][: len(worth) - 1] = worth[1 : count + 1]


def _fill_sources(
    sources: np.ndarray, guide: Guide, site: SiteVariables, side: int, numbers: list[int]
) -> None:
    count, model = len(sources), site.site.model
    bought, source = model.circuits[side].imports, sources[:, IMPORT]
    source["low_kw"], source["high_kw"] = bought.min_kw, bought.max_kw
    source["weight"] = bought.weight
    source["price"] = guide.prices[site.tanks[side].imports[:count]]
    if model.is_direct(side):
        # The pump's price has the compressor's electricity in it already.
        source, direct = sources[:, THROUGH], model.aquifer(side)
        source["high_kw"], source["ground"] = 1e9, direct.ground
        source["electricity"] = direct.electricity
    for place, n in enumerate(numbers, FIRST_MACHINE):
        machine, written, source = model.machines[n], site.machines[n], sources[:, place]
        may_run, rating = guide.program.high[written.on[1:]] > 0, written.rating
        source["low_kw"], source["weight"] = machine.min_kw, machine.weight
        source["high_kw"] = np.where(may_run, rating.max_kw[:count], -1.0)
        source["price"], source["ground"] = guide.prices[written.output[:count]], rating.ground
        source["electricity"] = np.atleast_1d(rating.electricity)[:count]


def _fill_loop(stages: np.ndarray, guide: Guide, site: SiteVariables) -> None:
    """A few amounts that may pass over a shared loop in each hour.

    A path's two sides take the same one, so each tank keeps a curve of its own. The last solve
    is free to pass any amount.
    """
    model, (heat, cold), count = site.site.model, stages, stages.shape[1]
    least_kw = min(each.min_kw * (1 - 1 / each.efficiency) for each in model.heat_pumps)
    heat_kw = heat["demand_kw"] / model.lift(HEAT)
    batch_kw = heat_kw + 0.9 * (heat["ceiling_kwh"] - heat["floor_kwh"]) / model.lift(HEAT)
    alone_kw = np.maximum([0 * heat_kw, heat_kw, batch_kw], least_kw + 1e-6)
    levels_kw = np.array([0 * heat_kw, guide.x[site.shared[:count]], cold["demand_kw"], *alone_kw])
    most_kw = guide.program.high[site.shared[:count]] - 1e-6
    levels_kw = np.sort(np.clip(levels_kw, 0, most_kw), axis=0)
    levels_kw[1:][np.diff(levels_kw, axis=0) < 1e-3] = -1.0
    stages["loop_kw"] = levels_kw.T


def _fill_side(
    record: np.void, guide: Guide, site: SiteVariables, side: int, numbers: list[int]
) -> None:
    model, state, program = site.site.model, site.site.state, guide.program
    tank = model.circuits[side].tank
    record["retention"], record["tank_weight"] = tank.retention, tank.weight
    record["tank_kwh"], record["switches"] = state.tanks_kwh[side], 1 + len(numbers)
    record["is_cold"] = side == COLD
    record["shortfall_eur_kwh"] = program.cost[site.tanks[side].shortfall[0]]
    record["overlap_eur_m3"], record["min_on_h"], record["min_off_h"] = OVERLAP_EUR_M3, 1, 1
    switches: list[tuple[int, Machine | Pump, Index]] = [
        (bit, model.machines[n], site.machines[n].on) for bit, n in enumerate(numbers, 1)
    ]
    if model.field and site.pump:
        record["sink_m3"] = sum(state.wells[n].volume_m3 for n in model.field.by_side[1 - side])
        record["minds_pump"] = model.field.pump.wears
        switches.append((PUMP, model.field.pump, site.pump.pumping[side]))
    for bit, limits, on in switches:
        record["start_eur"][bit], record["on"][bit] = limits.start_eur, program.low[on[0]]
        record["min_on_h"][bit] = max(limits.min_on_h, 1)
        record["min_off_h"][bit] = max(limits.min_off_h, 1)
        record["locked_h"][bit] = program.low[on[1:]].sum()  # the bounds hold a rest already


def _fill_electricity(stages: np.ndarray, guide: Guide, site: SiteVariables) -> None:
    """Each side has for free what the relaxation does not give to the other, and pays for more."""
    model, power, count = site.site.model, site.site.outlook.power, stages.shape[1]
    stages["free_kw"] = stages["most_kw"] = 1e9
    if not (model.connection and power and len(site.connection.limit_rows)):
        return
    room_kw, rows = np.array(power.room_kw[:count]), site.connection
    used_kw = np.array([site.electricity_kw(guide.x, side)[:count] for side in SIDES])
    free_kw: Vector = room_kw
    price = 2 * np.abs(guide.duals[rows.limit_rows[:count]]) + DISPLACING_EUR_KWH
    if len(rows.rise):
        month, duals = np.array(power.month), np.abs(guide.duals[rows.peak_rows])
        peak_kw = guide.program.row_high[rows.peak_rows] + guide.x[rows.rise[month]]
        full = guide.program.cost[rows.rise]
        # What a higher peak would cost beyond what it gains in all the month's blocks.
        net = np.maximum(full - np.bincount(month, duals, len(full)), 0)
        price += (2 * duals + net[month])[:count] * (peak_kw[:count] < room_kw)
        free_kw = np.minimum(room_kw, peak_kw[:count])
    stages["free_kw"], stages["excess_eur_kwh"] = free_kw - used_kw[::-1], price
    for row, output in site.auxiliaries.items():
        if not row.ground:  # it runs whatever the pump does
            stages["free_kw"][row.side] -= row.electricity * guide.x[output[:count]]
    stages["most_kw"] = room_kw


def _wear(stages: np.ndarray, site: SiteVariables) -> np.ndarray:
    wear, field, now = np.zeros(1, WEAR), site.site.model.field, site.site.state.pump
    stages["reversals_left"], wear["facing"] = stages.shape[1], -1
    if field:
        pump = field.pump
        wear["rests"], wear["minds_reversals"] = pump.min_off_h > 0, pump.minds_reversals
        wear["reversal_eur"] = pump.reversal_eur
        wear["facing"] = -1 if now.side is None else now.side
        wear["limited"] = pump.reversals_per_day is not None
        if pump.reversals_per_day:
            stages["reversals_left"] = reversals_left(pump, now, stages.shape[1])
    return wear
