"""What the wells could have served under an ordinary PLC, and moving load to them or from them."""

from dataclasses import replace

import numpy as np

from drivers.plc import name_of
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import WATER_KWH_M3K, Vector
from supervisor.audit.hours import PlantHours, by_day, by_hour, filled, ratio
from supervisor.audit.operation import Operation
from supervisor.settings.layout import fixed_shares_m

USABLE = 0.7
"""The share of a tank between where the wells stop filling it and where the backups start."""
IN_PRACTICE = 0.9
"""The share of its capacity that the pump gives in a busy hour, as loads swing within it."""


def could_serve_kwh(operation: Operation) -> Vector:
    """By side. The larger load has the pump, and lends it while its tank bridges a turn."""
    plant, site = operation.plant, operation.plant.site
    assert site.pump
    load_kw = np.array([_load_kw(operation, side) for side in SIDES])
    most_kw = np.array([_most_kw(operation, side) for side in SIDES])
    minds_reversals = bool(site.pump.reversals_per_day or site.pump.reversal_eur)
    judged_kw = by_hour(by_day(load_kw), plant.hours) if minds_reversals else load_kw
    full_kwh = [USABLE * store.capacity_kwh for store in site.stores]
    turn_h, room_kwh, served = site.rules.turn_h, [0.0, 0.0], []
    hours = zip(
        judged_kw.argmax(axis=0).tolist(), load_kw.T.tolist(), most_kw.T.tolist(), strict=True
    )
    for main, loads, mosts in hours:
        given, left_h = [0.0, 0.0], 1.0
        for side in (main, 1 - main):
            # A turn lasts, also when it has filled its tank.
            most = min(mosts[side], loads[side] + full_kwh[side] / turn_h)
            given[side] = min(loads[side] + room_kwh[side], left_h * most)
            room_kwh[side] = min(room_kwh[side] + loads[side] - given[side], full_kwh[side])
            lends = not minds_reversals and loads[side] * turn_h < full_kwh[side] - room_kwh[side]
            left_h = lends * (1 - given[side] / mosts[side]) if mosts[side] else 1.0
        served.append(given)
    return np.reshape(served, (-1, 2)).T


def shifted(operation: Operation, extra_kwh: Vector) -> Operation:
    """With the wells serving so much more of each side on each day, on the days that this pays."""
    plant, before_eur = operation.plant, by_day(operation.cost_eur())
    extra_kwh = np.minimum(
        extra_kwh, [by_day(operation.delivered_kwh(side, "backup")) for side in SIDES]
    )
    extra_kwh = extra_kwh * (by_day(_moved(operation, extra_kwh).cost_eur()) < before_eur)
    yields = ratio(by_day(operation.yield_kwh_m3), by_day(np.ones((2, plant.hours))))
    return _moved(operation, yields * _within_limits(operation, ratio(extra_kwh, yields)))


def with_more_capacity(before: Operation, after: Operation) -> Operation:
    """`after`, with the wells also serving what only `before` had to leave to the backups."""
    if not before.plant.site.pump:
        return after
    return shifted(after, np.maximum(by_day(could_serve_kwh(after) - could_serve_kwh(before)), 0))


def with_better_lift(before: Operation, after: Operation) -> Operation:
    """`after` has a better heat pump. That adds less of its own, so its heat takes more water."""
    factor = np.ones_like(before.yield_kwh_m3)
    factor[HEAT] = before.ground_share(HEAT) / after.ground_share(HEAT)
    flow_m3 = before.idle_m3 + (before.flow_m3 - before.idle_m3) / factor
    after = replace(after, flow_m3=flow_m3, yield_kwh_m3=before.yield_kwh_m3 * factor)
    return _moved(after, by_day(could_serve_kwh(after) - could_serve_kwh(before)))


def scaled(operation: Operation, side: int, role: str, factor: Vector) -> Operation:
    """With so many times the hourly output of the wells or of the backups."""
    names = [each.name for each in operation.plant.serving(side, role)]
    made = {n: kwh * factor if n in names else kwh for n, kwh in operation.made.items()}
    flow_m3, starts = operation.flow_m3.copy(), dict(operation.starts)
    if role == "wells":
        more_kwh = (factor - 1) * operation.delivered_kwh(side, role)
        flow_m3[side] = np.maximum(flow_m3[side] + ratio(more_kwh, operation.yield_kwh_m3[side]), 0)
    else:
        starts |= {name: starts[name] * factor for name in names if name in starts}
    return replace(operation, made=made, flow_m3=flow_m3, starts=starts)


def _moved(operation: Operation, extra_kwh: Vector) -> Operation:
    plant = operation.plant
    for side in (side for side in plant.seen if plant.serving(side, "backup")):
        for sign, giver, taker in ((1, "backup", "wells"), (-1, "wells", "backup")):
            given_kwh = operation.delivered_kwh(side, giver)
            share = np.clip(ratio(sign * extra_kwh[side], by_day(given_kwh)), 0, 1)
            share = by_hour(share, plant.hours)
            operation = scaled(operation, side, giver, 1 - share)
            name, flow_m3 = plant.serving(side, taker)[0].name, operation.flow_m3.copy()
            if taker == "wells":
                flow_m3[side] += ratio(share * given_kwh, operation.yield_kwh_m3[side])
            made = {**operation.made, name: operation.made[name] + share * given_kwh}
            operation = replace(operation, made=made, flow_m3=flow_m3)
    return operation


def _load_kw(operation: Operation, side: int) -> Vector:
    """What the wells may serve: the part of a load that their temperatures and least flow suit."""
    plant, site = operation.plant, operation.plant.site
    store, lifts = site.stores[side], plant.serving(side, "wells")
    load_kw = operation.demand_kwh[side] + USABLE * store.loss_per_hour * store.capacity_kwh
    load_kw = np.maximum(load_kw - operation.recovered_kwh[side], 0)
    if side == COLD and site.exchanger:
        sound_c = site.injection_c[HEAT] - plant.sound_k
        water_c = filled(plant.water_c[COLD, 0], sound_c)
        load_kw = np.minimum(load_kw, site.exchanger.most_kw(load_kw, water_c))
    if site.tanks[side] is None:
        least_kw = site.flow_range_m3h[0] * operation.yield_kwh_m3[side]
        load_kw *= load_kw >= np.maximum(least_kw, min(each.min_kw for each in lifts))
    if side == HEAT and (design := site.heating):
        limits_c = [site.machines[c.name].max_supply_c for c in lifts if c.name in site.machines]
        drop_k = (design.design_supply_c - design.design_return_c) * load_kw / design.design_kw
        supply_c = np.nan_to_num(operation.supply_c, nan=design.design_supply_c)
        above_k = supply_c - max((each or np.inf for each in limits_c), default=np.inf)
        load_kw *= 1 - np.clip(ratio(above_k, drop_k), 0, 1)
    return np.asarray(load_kw * plant.known * (side in plant.seen))


def _most_kw(operation: Operation, side: int) -> Vector:
    plant = operation.plant
    lifts_kw = np.zeros(plant.hours)
    for each in plant.serving(side, "wells"):
        lifts_kw += np.where(_is_out(plant, each.name), 0, each.max_kw)
    most_kw = IN_PRACTICE * np.minimum(plant.most_m3h * operation.yield_kwh_m3[side], lifts_kw)
    return np.where(_is_out(plant, "pump"), 0, most_kw)


def _is_out(plant: PlantHours, name: str) -> Vector:
    return 1.0 * (plant.recorded.means(name_of.fault(name)) > 0)


def _within_limits(operation: Operation, extra_m3: Vector) -> Vector:
    """By side and day, what a permit and the wells' shares among neighbours leave of a flow."""
    plant, site = operation.plant, operation.plant.site
    if site.permit and site.permit.yearly_volume_m3:
        left_m3 = (
            site.permit.yearly_volume_m3 * max(plant.hours / 8760, 1) - operation.flow_m3.sum()
        )
        if extra_m3.sum() > max(left_m3, 0):
            extra_m3 = extra_m3 * max(left_m3, 0) / extra_m3.sum()
    radii_m = fixed_shares_m(plant.grid, plant.name)
    m3_per_m3 = plant.grid.aquifer.heat_capacity_mj_m3k / (3.6 * WATER_KWH_M3K)
    limits_m3, volumes_m3 = np.zeros(2), np.zeros(2)
    for name, well in site.every_well.items():
        limits_m3[well.side] += np.pi * radii_m[name] ** 2 * well.screen_m * m3_per_m3
        logged_m3 = plant.recorded.good(name_of.volume_m3(name))[1]
        volumes_m3[well.side] += logged_m3[0] if len(logged_m3) else well.opening_m3 or 0.0
    if np.isinf(limits_m3).all():
        return extra_m3
    allowed_m3 = []
    for flow_m3, more_m3 in zip(by_day(operation.flow_m3).T, extra_m3.T, strict=True):
        room_m3 = (limits_m3 - volumes_m3 + flow_m3)[::-1] - flow_m3
        allowed_m3.append(np.minimum(more_m3, np.maximum(room_m3, 0)))
        drawn_m3 = flow_m3 + allowed_m3[-1]
        volumes_m3 = np.maximum(volumes_m3 - drawn_m3, 0) + drawn_m3[::-1]
    return np.array(allowed_m3).T
