"""Hold a follow step's order against every limit. It shares only the plain types with the step.

Everything is plain floats, as a simulated year has 175,000 steps.
"""

import math
from collections.abc import Iterator

from mpc.check.labels import machine_label, well_label
from mpc.check.replay import LEAST_DIFFERENCE_K
from mpc.check.tolerances import (
    INPUT_TOLERANCE,
    PERMIT_TOLERANCE,
    POWER_TOLERANCE_KW,
    VOLUME_TOLERANCE_M3,
)
from mpc.follow.types import FollowState, Order, Schedule
from mpc.plant.machines import Machine
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES, WELL_KINDS
from mpc.plant.units import WATER_KWH_M3K
from mpc.plant.wells import WellField
from mpc.problem import Site

TIME_TOLERANCE_S = 1.0
DAY_S = 86_400
CROWDED_SHARE = 0.9
"""A step keeps a margin on the connection, so from this share on it may be what forces a stop."""

Faults = Iterator[str]


def check_step(schedule: Schedule, state: FollowState, order: Order) -> list[str]:
    """Every fault of the order, in words. `state` is as it was before the order."""
    model = schedule.site.model
    sizes = len(order.on), len(order.output_kw), len(order.wells_m3h)
    if sizes != (len(model.machines), len(model.machines), len(model.wells)):
        return ["the order is for other equipment"]
    values = (*order.output_kw, *order.import_kw, *order.flow_m3h, *order.wells_m3h)
    values += order.recovery_kw, order.cooler_kw
    if not math.isfinite(sum(values)) or min(values) < -INPUT_TOLERANCE:
        return ["a value is negative or not finite"]
    faults = [
        *_machine_faults(schedule, state, order),
        *_option_faults(schedule.site, state, order),
    ]
    heat_m3h, cold_m3h = order.flow_m3h
    side = HEAT if heat_m3h > INPUT_TOLERANCE else COLD if cold_m3h > INPUT_TOLERANCE else None
    if field := model.field:
        faults += _wear_faults(schedule, field, state, order, side)
        faults += _well_faults(schedule, field, state, order, side)
        if side is not None:
            faults += _pump_faults(schedule.site, field, state, order, side)
            faults += _permit_faults(schedule, field, state, order, side)
    elif side is not None:
        faults.append("there is no pump")
    if model.connection and model.connection.max_kw is not None:
        room_kw = max(model.connection.max_kw - state.other_kw, 0.0)
        if not _electricity_kw(schedule.site, state, order) <= room_kw + POWER_TOLERANCE_KW:
            faults.append("the plant uses more electricity than the connection has room for")
    return faults


def _ability(site: Site, machine: Machine) -> tuple[float, float]:
    """The most that it can give now, and its electricity for each kWh of that."""
    if machine.kind != "air_heat_pump":
        return machine.max_kw, 0.0 if machine.kind == "boiler" else 1 / machine.efficiency
    outdoor_c = site.outlook.outdoor_c[0]
    of_rated = min(max(1 + 0.025 * (outdoor_c - 7), 0.3), 1.5)
    max_kw = machine.max_kw * min(of_rated, 1.0)
    runs = outdoor_c >= machine.min_outdoor_c and max_kw >= machine.min_kw
    return max_kw * runs, 1 / max(machine.efficiency * of_rated, 1.0)


def is_locked(schedule: Schedule, state: FollowState, part: int) -> bool:
    """Whether a minimum time still keeps a machine, or as part -1 the pump, as it is."""
    least_h = schedule.times_h[part][0 if state.on[part] else 1]
    return state.look.time_s - state.since_s[part] < 3600 * least_h - TIME_TOLERANCE_S


def _machine_faults(schedule: Schedule, state: FollowState, order: Order) -> Faults:
    for n, machine in enumerate(schedule.site.model.machines):
        output_kw = order.output_kw[n]
        if not order.on[n]:
            if output_kw > INPUT_TOLERANCE:
                yield f"{machine_label(machine)} is off but has an output"
            if (
                state.on[n]
                and is_locked(schedule, state, n)
                and not _may_stop(schedule, state, order, n)
            ):
                yield f"{machine_label(machine)} stops within its minimum time"
            continue
        max_kw, _ = _ability(schedule.site, machine)
        if not state.look.available[n]:
            yield f"{machine_label(machine)} is not available"
        elif not max_kw:
            yield f"{machine_label(machine)} is on while it cannot run"
        elif not machine.min_kw - INPUT_TOLERANCE <= output_kw <= max_kw + INPUT_TOLERANCE:
            yield f"{machine_label(machine)}'s output is outside its limits"
        if not state.on[n] and is_locked(schedule, state, n):
            yield f"{machine_label(machine)} starts before it has rested"
        if machine.kind == "heat_pump" and order.flow_m3h[HEAT] <= INPUT_TOLERANCE < output_kw:
            yield f"{machine_label(machine)} runs without heating flow"


def _may_stop(schedule: Schedule, state: FollowState, order: Order, number: int) -> bool:
    """Whether anything could have forced a machine off."""
    machine = schedule.site.model.machines[number]
    max_kw, electricity = _ability(schedule.site, machine)
    if not (max_kw and state.look.available[number]):
        return True
    if machine.kind == "heat_pump":
        # It cannot outlast a pump that is not heating, or that is forced off.
        field = schedule.site.model.field
        assert field
        heats = state.on[-1] and state.side == HEAT
        return not heats or _pump_may_stop(schedule, field, state, order)
    return electricity > 0 and _connection_may_bind(schedule.site, state, order)


def _connection_may_bind(site: Site, state: FollowState, order: Order) -> bool:
    """Whether what is ordered leaves too little for what it stops. The wells count in full."""
    model = site.model
    if model.connection is None or model.connection.max_kw is None:
        return False
    used_kw = _electricity_kw(site, state, order)
    for machine, ran, runs in zip(model.machines, state.on, order.on, strict=False):
        used_kw += machine.min_kw * _ability(site, machine)[1] if ran and not runs else 0.0
    if (field := model.field) and state.on[-1] and not order.flow_m3h[state.side or HEAT]:
        best_kwh_m3 = max(_yields_kwh_m3(site, field, state, n)[1] for n in field.by_side[HEAT])
        least_cop = min([field.cop, *(each.efficiency for each in model.heat_pumps)])
        work_kwh_m3 = field.pump.electricity_kwh_m3 + best_kwh_m3 / (least_cop - 1)
        used_kw += field.pump.max_m3h * work_kwh_m3
    return used_kw + state.other_kw > CROWDED_SHARE * model.connection.max_kw


def _option_faults(site: Site, state: FollowState, order: Order) -> Faults:
    model = site.model
    for side in SIDES:
        limits, bought_kw = model.circuits[side].imports, order.import_kw[side]
        if not limits.min_kw - INPUT_TOLERANCE <= bought_kw <= limits.max_kw + INPUT_TOLERANCE:
            yield f"the {CIRCUIT_NAMES[side]} import is outside its limits"
    if order.recovery_kw > INPUT_TOLERANCE:
        most_kw = model.recovery.max_kw if model.recovery and state.look.available[-1] else 0.0
        if order.recovery_kw > most_kw + INPUT_TOLERANCE:
            yield "heat recovery is outside its limits"
    if order.cooler_kw > INPUT_TOLERANCE:
        cooler = model.field.cooler if model.field else None
        caps_kw = site.outlook.cooler_cap_kw, site.outlook.warmer_cap_kw
        air_kw = sum(caps_kw[order.flow_m3h[COLD] > INPUT_TOLERANCE][:1])
        if max(order.flow_m3h) <= INPUT_TOLERANCE:
            yield "the dry cooler runs without flow"
        elif order.cooler_kw > min(cooler.max_kw if cooler else 0.0, air_kw) + INPUT_TOLERANCE:
            yield "the dry cooler is outside its limits"


def _pump_faults(
    site: Site, field: WellField, state: FollowState, order: Order, side: int
) -> Faults:
    pump, flow_m3h = field.pump, order.flow_m3h[side]
    if not state.look.available[-1]:
        yield "the pump is not available"
    if order.flow_m3h[1 - side] > INPUT_TOLERANCE:
        yield "the pump runs in both directions at once"
    if not pump.min_m3h - INPUT_TOLERANCE <= flow_m3h <= pump.max_m3h + INPUT_TOLERANCE:
        yield "the flow is outside the pump's limits"
    if side == HEAT and order.cooler_kw <= INPUT_TOLERANCE:
        machines = zip(site.model.machines, order.on, strict=True)
        heat_pumps_on = [on for machine, on in machines if machine.kind == "heat_pump"]
        if heat_pumps_on and not any(heat_pumps_on):
            yield "nothing takes the heat of the heating flow"


def _wear_faults(
    schedule: Schedule, field: WellField, state: FollowState, order: Order, side: int | None
) -> Faults:
    stops = state.on[-1] and (side is None or state.side not in (None, side))
    if (
        stops
        and is_locked(schedule, state, -1)
        and not _pump_may_stop(schedule, field, state, order)
    ):
        yield "the pump stops within its minimum time"
    if side is not None:
        yield from pump_start_faults(schedule, field, state, side)


def pump_start_faults(
    schedule: Schedule, field: WellField, state: FollowState, side: int
) -> Faults:
    """Why the pump may not serve this side now."""
    reverses = state.side not in (None, side)
    if (reverses and schedule.times_h[-1][1]) if state.on[-1] else is_locked(schedule, state, -1):
        yield "the pump starts before it has rested"
    if reverses and (most := field.pump.reversals_per_day):
        day_ago_s = state.look.time_s - DAY_S + TIME_TOLERANCE_S
        if sum(then_s > day_ago_s for then_s in state.reversed_s) >= most:
            yield "the wells are reversed too often"


def _pump_may_stop(schedule: Schedule, field: WellField, state: FollowState, order: Order) -> bool:
    """Whether anything could have forced the pump off."""
    site, side, look = schedule.site, state.side, state.look
    if side is None or not (look.available[-1] and all(look.wells_available)):
        return True
    if site.outlook.may_stop_pump or (side == HEAT and _heat_pumps_may_bind(site, field, state)):
        return True
    # Wells with ranges of their own may be unable to pass what the pump has to.
    if any(well.min_m3h or well.max_m3h < field.pump.min_m3h for well in field.wells):
        return True
    hour_m3 = field.pump.max_m3h * max(schedule.step_h, 1.0)
    if any(_room_m3(site, n) - state.filled_m3[n] < hour_m3 for n in field.by_side[1 - side]):
        return True
    is_short = _permit_left_m3(site, field, state, side) < field.pump.max_m3h * schedule.step_h
    return is_short or _connection_may_bind(site, state, order)


def _permit_left_m3(site: Site, field: WellField, state: FollowState, side: int) -> float:
    """The water that the side can surely still pump in this hour. Heating mends the balance."""
    left_m3 = math.inf
    for budget in site.outlook.budgets:
        if budget.kind == "volume":
            left_m3 = min(left_m3, budget.room[0] - sum(state.pumped_m3))
        elif side == COLD:
            kwh_m3 = max(_yields_kwh_m3(site, field, state, n)[1] for n in field.by_side[COLD])
            left_m3 = min(left_m3, budget.room[0] / kwh_m3 - state.pumped_m3[COLD])
    return left_m3


def _heat_pumps_may_bind(site: Site, field: WellField, state: FollowState) -> bool:
    """Whether the listed heat pumps that run could be too much or too little for the pump."""
    if not site.model.heat_pumps:
        return False
    machines = zip(site.model.machines, state.on, state.look.available, strict=False)
    running = [each for each, on, usable in machines if on and usable and each.kind == "heat_pump"]
    grounds = [(each, 1 - 1 / each.efficiency) for each in running]
    yields = [_yields_kwh_m3(site, field, state, n) for n in field.by_side[HEAT]]
    headers_m3h = (sum(field.wells[n].max_m3h for n in wells) for wells in field.by_side)
    most_kw = min(field.pump.max_m3h, *headers_m3h) * min(least for least, _ in yields)
    least_kw = field.pump.min_m3h * max(most for _, most in yields)
    return (
        sum(each.min_kw * share for each, share in grounds) > most_kw
        or sum(each.max_kw * share for each, share in grounds) <= least_kw
    )


def _well_faults(
    schedule: Schedule, field: WellField, state: FollowState, order: Order, side: int | None
) -> Faults:
    headers_m3h, usable = [0.0, 0.0], state.look.wells_available
    for n, (well, m3h) in enumerate(zip(field.wells, order.wells_m3h, strict=True)):
        headers_m3h[well.side] += m3h
        if m3h <= INPUT_TOLERANCE:
            continue
        if usable and not usable[n]:
            yield f"{well_label(well)} is not available"
        if not well.min_m3h - INPUT_TOLERANCE <= m3h <= well.max_m3h + INPUT_TOLERANCE:
            yield f"{well_label(well)}'s flow is outside its limits"
        if well.side != side:
            # Room gives way to comfort, but only the plan may decide that.
            allowed_m3 = max(_room_m3(schedule.site, n), schedule.plan.wells[n].injected_m3h[0])
            if (
                state.filled_m3[n] + m3h * _held_h(schedule, state)
                > allowed_m3 + VOLUME_TOLERANCE_M3
            ):
                yield f"{well_label(well)} would outgrow its envelope"
    for header in SIDES:
        if abs(headers_m3h[header] - sum(order.flow_m3h)) > INPUT_TOLERANCE:
            yield f"the flow is not what the {WELL_KINDS[header]} wells pass"


def _room_m3(site: Site, well: int) -> float:
    """When the hour was planned."""
    if not site.limits_m3:
        return math.inf
    return site.limits_m3[well][0] - site.state.wells[well].volume_m3


def _held_h(schedule: Schedule, state: FollowState) -> float:
    """For how much of the plan's hour the order will stand."""
    return max(min(schedule.step_h, (schedule.ends_s - state.look.time_s) / 3600), 0.0)


def _permit_faults(
    schedule: Schedule, field: WellField, state: FollowState, order: Order, side: int
) -> Faults:
    for budget in schedule.site.outlook.budgets:
        pumped_m3 = list(state.pumped_m3)
        pumped_m3[side] += order.flow_m3h[side] * _held_h(schedule, state)
        planned_m3 = [circuit.flow_m3h[0] for circuit in schedule.plan.circuits]
        if budget.kind == "volume":
            allowed_m3 = max(budget.room[0], sum(planned_m3))
            is_passed = sum(pumped_m3) > allowed_m3 + VOLUME_TOLERANCE_M3
        elif side == COLD and pumped_m3[COLD] > planned_m3[COLD] + VOLUME_TOLERANCE_M3:
            # The state does not say from which wells, so the doubt goes to the order.
            warm, cold = (
                [_yields_kwh_m3(schedule.site, field, state, n) for n in wells]
                for wells in field.by_side
            )
            added_kwh = pumped_m3[COLD] * min(least for least, _ in cold)
            added_kwh -= pumped_m3[HEAT] * max(most for _, most in warm)
            is_passed = added_kwh > budget.room[0] + PERMIT_TOLERANCE
        else:
            is_passed = False
        if is_passed:
            yield f"the permit's {budget.kind} is passed"


def _yields_kwh_m3(
    site: Site, field: WellField, state: FollowState, well: int
) -> tuple[float, float]:
    """The least and the most that its water gives. They differ if it can run out in the hour."""
    side, water = field.wells[well].side, site.outlook.waters[well]
    sign, returned_c = (1 if side == HEAT else -1), field.injection_c[1 - side]
    stored_k = least_k = max(sign * (water.stored_c[0] - returned_c), LEAST_DIFFERENCE_K)
    left_m3 = site.state.wells[well].volume_m3 + min(state.filled_m3[well], 0.0)
    if left_m3 < field.pump.max_m3h:
        least_k = max(min(sign * (water.beyond_c[0] - returned_c), stored_k), LEAST_DIFFERENCE_K)
    return WATER_KWH_M3K * least_k, WATER_KWH_M3K * stored_k


def _electricity_kw(site: Site, state: FollowState, order: Order) -> float:
    model, used_kw, is_listed = site.model, 0.0, False
    for machine, output_kw in zip(model.machines, order.output_kw, strict=True):
        is_listed = is_listed or machine.kind == "heat_pump"
        if output_kw:
            used_kw += output_kw * _ability(site, machine)[1]
    if model.recovery:
        used_kw += order.recovery_kw / (model.recovery.cop - 1)
    if field := model.field:
        used_kw += field.pump.electricity_kwh_m3 * sum(order.flow_m3h)
        used_kw += field.cooler.fan_kwh_kwh * order.cooler_kw if field.cooler else 0.0
        if order.flow_m3h[HEAT] and not is_listed:
            ground_kw = sum(
                order.wells_m3h[n] * _yields_kwh_m3(site, field, state, n)[0]
                for n in field.by_side[HEAT]
            )
            used_kw += max(ground_kw - order.cooler_kw, 0.0) / (field.cop - 1)
    return used_kw
