"""Hold a follow step's order against every limit. It shares only the plain types with the step.

Everything is plain floats, as a simulated year has 175,000 steps.
"""

import math
from collections.abc import Iterator

from mpc.check.exchanger import TOO_WARM, most_cooling_m3h
from mpc.check.kinds import present_ability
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
    return list(_OrderCheck(schedule, state, order).faults())


def is_locked(schedule: Schedule, state: FollowState, part: int) -> bool:
    """Whether a minimum time still keeps a machine, or as part -1 the pump, as it is."""
    least_h = schedule.times_h[part][0 if state.on[part] else 1]
    return state.look.time_s - state.since_s[part] < 3600 * least_h - TIME_TOLERANCE_S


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


class _OrderCheck:
    """An order of the right shape, with what it is held against."""

    def __init__(self, schedule: Schedule, state: FollowState, order: Order) -> None:
        self.schedule, self.state, self.order = schedule, state, order
        self.site, self.model = schedule.site, schedule.site.model
        self.held_h = max(min(schedule.step_h, (schedule.ends_s - state.look.time_s) / 3600), 0.0)
        """For how much of the plan's hour the order will stand."""

    def faults(self) -> Faults:
        yield from self._machine_faults()
        yield from self._option_faults()
        heat_m3h, cold_m3h = self.order.flow_m3h
        side = HEAT if heat_m3h > INPUT_TOLERANCE else COLD if cold_m3h > INPUT_TOLERANCE else None
        if field := self.model.field:
            yield from self._wear_faults(field, side)
            yield from self._well_faults(field, side)
            if side is not None:
                yield from self._pump_faults(field, side)
                yield from self._permit_faults(field, side)
        elif side is not None:
            yield "there is no pump"
        if (limit_kw := self._limit_kw(steps=1)) < math.inf:
            room_kw = max(limit_kw - self.state.other_kw, 0.0)
            if not self._electricity_kw() <= room_kw + POWER_TOLERANCE_KW:
                yield "the plant uses more electricity than the connection has room for"

    def _limit_kw(self, steps: int) -> float:
        """The connection's lowest limit from now until so many steps have passed."""
        if (connection := self.model.connection) is None:
            return math.inf
        schedule, (now_kw, next_kw) = self.schedule, self.schedule.limits_kw
        until_s = self.state.look.time_s + steps * 3600 * schedule.step_h + TIME_TOLERANCE_S
        if until_s >= schedule.ends_s:
            now_kw = min(now_kw, next_kw)
        return now_kw if connection.max_kw is None else min(now_kw, connection.max_kw)

    def _breaks_run(self, part: int) -> bool:
        """Whether stopping this machine, or the pump, would cut its minimum time short."""
        return self.state.on[part] and is_locked(self.schedule, self.state, part)

    def _ability(self, machine: Machine) -> tuple[float, float]:
        outdoor_c = self.site.outlook.outdoor_c
        return present_ability(machine, outdoor_c[0] if outdoor_c else 0.0)

    def _machine_faults(self) -> Faults:
        for n, machine in enumerate(self.model.machines):
            output_kw = self.order.output_kw[n]
            if not self.order.on[n]:
                if output_kw > INPUT_TOLERANCE:
                    yield f"{machine_label(machine)} is off but has an output"
                if self._breaks_run(n) and not self._may_stop(n):
                    yield f"{machine_label(machine)} stops within its minimum time"
                continue
            max_kw, _ = self._ability(machine)
            if not self.state.look.available[n]:
                yield f"{machine_label(machine)} is not available"
            elif not max_kw:
                yield f"{machine_label(machine)} is on while it cannot run"
            elif not machine.min_kw - INPUT_TOLERANCE <= output_kw <= max_kw + INPUT_TOLERANCE:
                yield f"{machine_label(machine)}'s output is outside its limits"
            if not self.state.on[n] and is_locked(self.schedule, self.state, n):
                yield f"{machine_label(machine)} starts before it has rested"
            is_fed = self.order.flow_m3h[HEAT] > INPUT_TOLERANCE or self.model.shares_loop
            if machine.kind == "heat_pump" and output_kw > INPUT_TOLERANCE and not is_fed:
                yield f"{machine_label(machine)} runs without heating flow"

    def _may_stop(self, number: int) -> bool:
        """Whether anything could have forced a machine off."""
        machine = self.model.machines[number]
        max_kw, electricity = self._ability(machine)
        if not (max_kw and self.state.look.available[number]):
            return True
        if machine.kind == "heat_pump":
            # It cannot outlast a pump that is not heating, or that is forced off.
            field = self.model.field
            assert field
            heats = self.state.on[-1] and self.state.side == HEAT
            return not heats or self._pump_may_stop(field)
        return electricity > 0 and self._connection_may_bind()

    def _connection_may_bind(self) -> bool:
        """Whether what is ordered leaves too little for what it stops. The wells count in full."""
        model, limit_kw = self.model, self._limit_kw(steps=2)
        if limit_kw == math.inf:
            return False
        used_kw = self._electricity_kw()
        for machine, ran, runs in zip(model.machines, self.state.on, self.order.on, strict=False):
            used_kw += machine.min_kw * self._ability(machine)[1] if ran and not runs else 0.0
        pump_stops = self.state.on[-1] and not self.order.flow_m3h[self.state.side or HEAT]
        if (field := model.field) and pump_stops:
            best_kwh_m3 = max(self._yields_kwh_m3(field, n)[1] for n in field.by_side[HEAT])
            least_cop = min([field.cop, *(each.efficiency for each in model.heat_pumps)])
            work_kwh_m3 = field.pump.electricity_kwh_m3 + best_kwh_m3 / (least_cop - 1)
            used_kw += field.pump.max_m3h * work_kwh_m3
        return used_kw + self.state.other_kw > CROWDED_SHARE * limit_kw

    def _option_faults(self) -> Faults:
        model, order, outlook = self.model, self.order, self.site.outlook
        for side in SIDES:
            limits, bought_kw = model.circuits[side].imports, order.import_kw[side]
            if not limits.min_kw - INPUT_TOLERANCE <= bought_kw <= limits.max_kw + INPUT_TOLERANCE:
                yield f"the {CIRCUIT_NAMES[side]} import is outside its limits"
        most_kw = model.recovery.max_kw if model.recovery and self.state.look.available[-1] else 0.0
        if order.recovery_kw > most_kw + INPUT_TOLERANCE:
            yield "heat recovery is outside its limits"
        if order.cooler_kw > INPUT_TOLERANCE:
            cooler = model.field.cooler if model.field else None
            caps_kw = outlook.cooler_cap_kw, outlook.warmer_cap_kw
            air_kw = sum(caps_kw[order.flow_m3h[COLD] > INPUT_TOLERANCE][:1])
            if max(order.flow_m3h) <= INPUT_TOLERANCE:
                yield "the dry cooler runs without flow"
            elif order.cooler_kw > min(cooler.max_kw if cooler else 0.0, air_kw) + INPUT_TOLERANCE:
                yield "the dry cooler is outside its limits"

    def _pump_faults(self, field: WellField, side: int) -> Faults:
        pump, flow_m3h = field.pump, self.order.flow_m3h[side]
        if not self.state.look.available[-1]:
            yield "the pump is not available"
        if self.order.flow_m3h[1 - side] > INPUT_TOLERANCE:
            yield "the pump runs in both directions at once"
        if not pump.min_m3h - INPUT_TOLERANCE <= flow_m3h <= pump.max_m3h + INPUT_TOLERANCE:
            yield "the flow is outside the pump's limits"
        if side == COLD and field.exchanger:
            # The PLC pulses a pump whose least flow is more than the load can use.
            least_m3h = max(pump.min_m3h, 0.1, *(well.min_m3h for well in field.wells))
            load_kw, cooler_kw = self.state.loads[COLD].metered_kw, self.order.cooler_kw
            if flow_m3h > least_m3h + most_cooling_m3h(self.site, 0, load_kw, cooler_kw):
                yield TOO_WARM
        if side == HEAT and self.order.cooler_kw <= INPUT_TOLERANCE:
            machines = zip(self.model.machines, self.order.on, strict=True)
            heat_pumps_on = [on for machine, on in machines if machine.kind == "heat_pump"]
            if heat_pumps_on and not any(heat_pumps_on):
                yield "nothing takes the heat of the heating flow"

    def _wear_faults(self, field: WellField, side: int | None) -> Faults:
        stops = side is None or self.state.side not in (None, side)
        if stops and self._breaks_run(-1) and not self._pump_may_stop(field):
            yield "the pump stops within its minimum time"
        if side is not None:
            yield from pump_start_faults(self.schedule, field, self.state, side)

    def _pump_may_stop(self, field: WellField) -> bool:
        """Whether anything could have forced the pump off."""
        site, side, look = self.site, self.state.side, self.state.look
        if side is None or not (look.available[-1] and all(look.wells_available)):
            return True
        if site.outlook.may_stop_pump or (side == HEAT and self._heat_pumps_may_bind(field)):
            return True
        # Wells with ranges of their own may be unable to pass what the pump has to.
        if any(well.min_m3h or well.max_m3h < field.pump.min_m3h for well in field.wells):
            return True
        hour_m3 = field.pump.max_m3h * max(self.schedule.step_h, 1.0)
        rooms_m3 = (self._room_m3(n) - self.state.filled_m3[n] for n in field.by_side[1 - side])
        if min(rooms_m3) < hour_m3:
            return True
        is_short = self._permit_left_m3(field, side) < field.pump.max_m3h * self.schedule.step_h
        return is_short or self._connection_may_bind()

    def _permit_left_m3(self, field: WellField, side: int) -> float:
        """The water that the side can surely still pump in this hour. Heating mends the balance."""
        left_m3 = math.inf
        for budget in self.site.outlook.budgets:
            if budget.kind == "volume":
                left_m3 = min(left_m3, budget.room[0] - sum(self.state.pumped_m3))
            elif side == COLD:
                kwh_m3 = max(self._yields_kwh_m3(field, n)[1] for n in field.by_side[COLD])
                left_m3 = min(left_m3, budget.room[0] / kwh_m3 - self.state.pumped_m3[COLD])
        return left_m3

    def _heat_pumps_may_bind(self, field: WellField) -> bool:
        """Whether the listed heat pumps that run could be too much or too little for the pump."""
        if not self.model.heat_pumps:
            return False
        machines = zip(self.model.machines, self.state.on, self.state.look.available, strict=False)
        running = [
            each for each, on, usable in machines if on and usable and each.kind == "heat_pump"
        ]
        grounds = [(each, 1 - 1 / each.efficiency) for each in running]
        yields = [self._yields_kwh_m3(field, n) for n in field.by_side[HEAT]]
        headers_m3h = (sum(field.wells[n].max_m3h for n in wells) for wells in field.by_side)
        most_kw = min(field.pump.max_m3h, *headers_m3h) * min(least for least, _ in yields)
        least_kw = field.pump.min_m3h * max(most for _, most in yields)
        return (
            sum(each.min_kw * share for each, share in grounds) > most_kw
            or sum(each.max_kw * share for each, share in grounds) <= least_kw
        )

    def _well_faults(self, field: WellField, side: int | None) -> Faults:
        headers_m3h, usable = [0.0, 0.0], self.state.look.wells_available
        for n, (well, m3h) in enumerate(zip(field.wells, self.order.wells_m3h, strict=True)):
            headers_m3h[well.side] += m3h
            if m3h <= INPUT_TOLERANCE:
                continue
            if usable and not usable[n]:
                yield f"{well_label(well)} is not available"
            if not well.min_m3h - INPUT_TOLERANCE <= m3h <= well.max_m3h + INPUT_TOLERANCE:
                yield f"{well_label(well)}'s flow is outside its limits"
            if well.side != side:
                # Room gives way to comfort, but only the plan may decide that.
                allowed_m3 = max(self._room_m3(n), self.schedule.plan.wells[n].injected_m3h[0])
                if self.state.filled_m3[n] + m3h * self.held_h > allowed_m3 + VOLUME_TOLERANCE_M3:
                    yield f"{well_label(well)} would outgrow its envelope"
        for header in SIDES:
            if abs(headers_m3h[header] - sum(self.order.flow_m3h)) > INPUT_TOLERANCE:
                yield f"the flow is not what the {WELL_KINDS[header]} wells pass"

    def _room_m3(self, well: int) -> float:
        """The well's room when the hour was planned."""
        if not self.site.limits_m3:
            return math.inf
        return self.site.limits_m3[well][0] - self.site.state.wells[well].volume_m3

    def _permit_faults(self, field: WellField, side: int) -> Faults:
        for budget in self.site.outlook.budgets:
            pumped_m3 = list(self.state.pumped_m3)
            pumped_m3[side] += self.order.flow_m3h[side] * self.held_h
            planned_m3 = [circuit.flow_m3h[0] for circuit in self.schedule.plan.circuits]
            if budget.kind == "volume":
                allowed_m3 = max(budget.room[0], sum(planned_m3))
                is_passed = sum(pumped_m3) > allowed_m3 + VOLUME_TOLERANCE_M3
            elif side == COLD and pumped_m3[COLD] > planned_m3[COLD] + VOLUME_TOLERANCE_M3:
                # The state does not say from which wells, so the doubt goes to the order.
                warm, cold = (
                    [self._yields_kwh_m3(field, n) for n in wells] for wells in field.by_side
                )
                added_kwh = pumped_m3[COLD] * min(least for least, _ in cold)
                added_kwh -= pumped_m3[HEAT] * max(most for _, most in warm)
                is_passed = added_kwh > budget.room[0] + PERMIT_TOLERANCE
            else:
                is_passed = False
            if is_passed:
                yield f"the permit's {budget.kind} is passed"

    def _yields_kwh_m3(self, field: WellField, well: int) -> tuple[float, float]:
        """The least and the most that a well's water gives, if it can run out in the hour."""
        side, water = field.wells[well].side, self.site.outlook.waters[well]
        sign, returned_c = (1 if side == HEAT else -1), field.injection_c[1 - side]
        stored_k = least_k = max(sign * (water.stored_c[0] - returned_c), LEAST_DIFFERENCE_K)
        left_m3 = self.site.state.wells[well].volume_m3 + min(self.state.filled_m3[well], 0.0)
        if left_m3 < field.pump.max_m3h:
            beyond_k = sign * (water.beyond_c[0] - returned_c)
            least_k = max(min(beyond_k, stored_k), LEAST_DIFFERENCE_K)
        return WATER_KWH_M3K * least_k, WATER_KWH_M3K * stored_k

    def _electricity_kw(self) -> float:
        model, used_kw, is_listed = self.model, 0.0, False
        for machine, output_kw in zip(model.machines, self.order.output_kw, strict=True):
            is_listed = is_listed or machine.kind == "heat_pump"
            if output_kw:
                used_kw += output_kw * self._ability(machine)[1]
        if model.recovery:
            used_kw += self.order.recovery_kw / (model.recovery.cop - 1)
        if field := model.field:
            used_kw += field.pump.electricity_kwh_m3 * sum(self.order.flow_m3h)
            used_kw += field.cooler.fan_kwh_kwh * self.order.cooler_kw if field.cooler else 0.0
            if self.order.flow_m3h[HEAT] and not is_listed:
                ground_kw = sum(
                    self.order.wells_m3h[n] * self._yields_kwh_m3(field, n)[0]
                    for n in field.by_side[HEAT]
                )
                used_kw += max(ground_kw - self.order.cooler_kw, 0.0) / (field.cop - 1)
        return used_kw
