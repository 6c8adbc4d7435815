"""What a site's sources can be counted on to give, and what they cannot avoid giving."""

import numpy as np

from mpc.forecast.wells import FRESH_H
from mpc.model.machine import on_bounds
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import COLD, HEAT
from mpc.plant.state import SiteState, locked_hours
from mpc.plant.units import Vector
from mpc.problem import Outlook


def firm_kw(model: SiteModel, state: SiteState, outdoor_c: Vector, room_kw: Vector) -> Vector:
    """By side and hour, the supply without the aquifer, within `room_kw` of electricity."""
    firm = np.array([np.full(len(outdoor_c), float(c.imports.max_kw)) for c in model.circuits])
    left_kw = [room_kw, room_kw]
    for machine, now in zip(model.machines, state.machines, strict=True):
        if not machine.on_aquifer:
            rating = machine.rating(outdoor_c)
            most_kw = rating.max_kw * on_bounds(machine, now, rating.max_kw > 0)[1]
            if np.count_nonzero(rating.electricity):
                most_kw = np.minimum(most_kw, left_kw[machine.side] / rating.electricity)
                left_kw[machine.side] = left_kw[machine.side] - most_kw * rating.electricity
            firm[machine.side] += most_kw
    return firm


def forced_kw(model: SiteModel, state: SiteState, outdoor_c: Vector) -> tuple[Vector, Vector]:
    """What imports and minimum times force, the aquifer aside: supply by side, and electricity."""
    supply = np.array([np.full(len(outdoor_c), float(c.imports.min_kw)) for c in model.circuits])
    used_kw = np.zeros(len(outdoor_c))
    for machine, now in zip(model.machines, state.machines, strict=True):
        if now.on and not machine.on_aquifer:
            rating = machine.rating(outdoor_c)
            least_kw = machine.min_kw * on_bounds(machine, now, rating.max_kw > 0)[0]
            supply[machine.side] += least_kw
            used_kw += least_kw * rating.electricity
    return supply, used_kw


def most_flow_m3h(model: SiteModel, state: SiteState) -> float:
    """The highest flow through the pump and the wells that are in use."""
    if model.field is None or not state.pump.available:
        return 0.0
    wells = model.field.wells
    passed = [
        sum(wells[n].max_m3h for n in numbers if state.wells[n].available)
        for numbers in model.field.by_side
    ]
    return min(model.field.pump.max_m3h, *passed)


def unsure_kwh(model: SiteModel, state: SiteState, side: int) -> float:
    """What an hour of full flow lacks if a thin layer of stored water has mixed with the ground."""
    if (field := model.field) is None:
        return 0.0
    least_kwh_m3 = field.yield_kwh_m3(side, field.ambient_c)
    lacks_kwh = [
        field.most_m3h(well) * float(field.yield_kwh_m3(side, now.temperature_c) - least_kwh_m3)
        for well, now in zip(field.wells, state.wells, strict=True)
        if well.side == side and now.available and now.volume_m3 < FRESH_H * field.most_m3h(well)
    ]
    return model.lift(side) * max([0.0, *lacks_kwh])


def heat_pumps_kw(model: SiteModel, state: SiteState | None = None) -> float:
    """The most that they deliver. With a state, only those count that are available."""
    if not model.heat_pumps:
        return np.inf
    return sum(
        machine.max_kw
        for n, machine in enumerate(model.machines)
        if machine.on_aquifer and (state is None or state.machines[n].available)
    )


def shared_kw(model: SiteModel, demand_kw: Vector) -> Vector:
    """By side, what a shared loop serves of these demands without the wells or a tank."""
    if not model.shares_loop:
        return np.zeros_like(demand_kw)
    lift = model.lift(HEAT)
    cold_kw = np.minimum(np.minimum(demand_kw[HEAT], heat_pumps_kw(model)) / lift, demand_kw[COLD])
    return np.array([lift * cold_kw, cold_kw])


def spare_aquifer_kw(full_kw: Vector, lacking_kw: Vector) -> Vector:
    """What the aquifer can give each side in the time that the other side can do without it."""
    full = full_kw[:, None]
    needed = np.divide(lacking_kw, full, out=np.zeros_like(lacking_kw), where=full > 0)
    spare_kw: Vector = full * (1 - np.clip(needed, 0, 1))[::-1]
    return spare_kw


def pump_must_stop(model: SiteModel, state: SiteState, outlook: Outlook, hourly: int) -> bool:
    """Whether the pump and its heat pumps might not last out the minimum times that they have left.

    They last if they can go on as they are at their least, whichever wells the water comes from.
    """
    field, now = model.field, state.pump
    heat_pumps = [
        (machine, each)
        for machine, each in zip(model.machines, state.machines, strict=True)
        if machine.on_aquifer and each.on and each.available
    ]
    left_h = [locked_hours(*each) for each in heat_pumps]
    hours = min(max([*left_h, locked_hours(field.pump, now) if field and now.on else 0]), hourly)
    if field is None or not hours:
        return False
    if not now.on or now.side is None or (any(left_h) and now.side != HEAT):
        return True
    side, load = now.side, outlook.loads[now.side]
    usable = [n for n, well in enumerate(state.wells) if well.available]
    least_m3h = max([field.pump.min_m3h, 1e-6, *(field.wells[n].min_m3h for n in usable)])
    cap_m3h = min(load.flow_cap_m3h[:hours])
    if cap_m3h < least_m3h:
        return True
    waters = [outlook.waters[n] for n in field.by_side[side] if n in usable]
    yields = np.array([field.yields_kwh_m3(side, w.stored_c[0], w.beyond_c[0]) for w in waters])
    ground_kw = least_m3h * yields.max()
    made_kw = ground_kw * model.lift(side)
    if side == HEAT and model.heat_pumps:
        running = [(machine, 1 - 1 / machine.efficiency) for machine, _ in heat_pumps]
        lowest_kw = sum(machine.min_kw * share for machine, share in running)
        highest_kw = sum(machine.max_kw * share for machine, share in running)
        if lowest_kw > cap_m3h * yields.min() or highest_kw < ground_kw:
            return True
        ground_kw = max(ground_kw, lowest_kw)
        made_kw = ground_kw / min(share for _, share in running)
    supply_kw, used_kw = forced_kw(model, state, outlook.air_c[:hours])
    used_kw += made_kw - ground_kw + field.pump.electricity_kwh_m3 * ground_kw / yields.min()
    if outlook.power and np.any(used_kw > outlook.power.room_kw[:hours]):
        return True
    return _overfills(model, state, outlook, side, supply_kw[side] + made_kw)


def _overfills(
    model: SiteModel, state: SiteState, outlook: Outlook, side: int, supply_kw: Vector
) -> bool:
    """Whether the tank overfills in these hours, or later through what else is still forced."""
    load, eta = outlook.loads[side], model.circuits[side].tank.retention
    later_kw = forced_kw(model, state, outlook.air_c[:24])[0][side, len(supply_kw) :]
    level_kwh = state.tanks_kwh[side]
    for hour, kw in enumerate([*supply_kw, *later_kw[later_kw > 0]]):
        level_kwh = max(eta * (level_kwh + kw) - load.demand_kw[hour], load.floor_kwh[hour])
        if level_kwh > load.ceiling_kwh[hour]:
            return True
    return False
