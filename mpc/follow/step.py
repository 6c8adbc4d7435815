"""One follow step: from the plan's present hour and fresh readings to an order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mpc.follow.loop import (
    has_room_for_a_run,
    is_worth_sharing,
    leave_room,
    loop_side,
    value_run,
    wells_part_kw,
)
from mpc.follow.merit_order import AUXILIARY, IMPORT, PUMP, MeritOrder, Source
from mpc.follow.need import need_of
from mpc.follow.staging import RemainingCapacity, StagedSource, hold_minimums, stage
from mpc.follow.turning import DAY_H, FULL_REST_H, PumpRequest, Turn, is_worth_last_reversal, turn
from mpc.follow.types import FollowState, Order, Schedule
from mpc.follow.water import AHEAD_STEPS, WellRoute
from mpc.plant.conversions import Auxiliary
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import WATER_KWH_M3K
from mpc.plant.wells import WellField

STILL = -1
"""The side of a pump that has to rest."""
CONNECTION_SHARE = 0.97
"""A step keeps to this share of the limit. The PLC sheds what passes it, and is not choosy."""
SPARE_FLOW = 0.15
"""A heat pump at full load gets this share more water than its rating asks. It gives only what the
flow brings, so one that beats its rating, or poorer water, would else leave work to a backup."""
PEAK_SHARE = 0.85
"""A step uses this share of the room below the month's peak. A plant that uses more than its
settings say would else set a new peak, aim for that one, and so climb all month."""


def follow(
    schedule: Schedule, merits: Sequence[MeritOrder], state: FollowState
) -> tuple[Order, FollowState]:
    """`state` has the fresh look in it. Returns the order, and the state once that is in force."""
    step = _Dispatch(schedule, merits, state, may_turn=True)
    if step.side not in (STILL, state.side) and not any(step.flow_m3h) and state.side is not None:
        step = _Dispatch(schedule, merits, state, may_turn=False)  # the other side passed
    heat, cold = (replace(state.loads[s], supplied_kw=step.supplied_kw(s)) for s in SIDES)
    order = step.order()
    return order, in_force(state, order, loads=(heat, cold))


def in_force(state: FollowState, order: Order, **changes: Any) -> FollowState:
    """The state once this order has taken effect, with its starts, stops and reversal noted."""
    now_s, reversed_s = state.look.time_s, state.reversed_s
    side = next((side for side in SIDES if order.flow_m3h[side] > 0), state.side)
    on = (*order.on, max(order.flow_m3h) > 0)
    switches = zip(state.on, on, state.since_s, strict=True)
    since_s = [since if was == now else now_s for was, now, since in switches]
    if state.side not in (None, side):
        since_s[PUMP], reversed_s = now_s, (*reversed_s, now_s)
    changes.update(on=on, since_s=tuple(since_s), side=side, reversed_s=reversed_s, order=order)
    return replace(state, **changes)


class _Dispatch:
    """Every source's output in one step. `side` is the one that was offered the pump."""

    def __init__(
        self,
        schedule: Schedule,
        merits: Sequence[MeritOrder],
        state: FollowState,
        *,
        may_turn: bool,
    ) -> None:
        self._schedule, self._merits, self._state = schedule, merits, state
        self._model = model = schedule.site.model
        self._capacity = _electricity(schedule, state)
        self._needs = needs = [need_of(schedule, state, side) for side in SIDES]
        self._units = [self._staged(merit.backups) for merit in merits]
        hold_minimums([*self._units[HEAT], *self._units[COLD]], self._capacity)
        self._auxiliary_kw = {r: self._serve_tanks(r) for r in model.auxiliaries if not r.ground}
        pump, pumped, self._shared_kw = Turn(STILL), [], 0.0
        # The side that would run dry first has the first call on the connection.
        sides = sorted(SIDES, key=lambda side: needs[side].lasts_h(needs[side].load_kw))
        if field := model.field:
            routes = [WellRoute(schedule, state, field, merits[side], side) for side in SIDES]
            if field.exchanger:
                self._merits = merits[HEAT], self._through_exchanger(field, routes[COLD])
            pump = self._turn(field, routes, may_turn=may_turn)
            if field.shared_loop:
                pumped, sides = self._heat_on_loop(routes[HEAT], pump.side), [COLD]
            if pump.side in sides:
                pumped = self._start_pumped(routes[pump.side], pump.side)
        for side in sides:
            fill_kwh = pump.fill_kwh if side == pump.side else 0.0
            stage(needs[side], self._units[side], self._capacity, fill_kwh)
        self.side, self.flow_m3h, self._wells_m3h = pump.side, [0.0, 0.0], [0.0] * len(model.wells)
        if field and pump.side != STILL:
            diverting = {row: self._divert(row, field) for row in model.diverting(pump.side)}
            spare = self._spare_flow(field, pumped)
            self._feed(routes[pump.side], [*pumped, *diverting.values(), spare])
            self._auxiliary_kw |= {row: unit.kw for row, unit in diverting.items()}

    def order(self) -> Order:
        on, output_kw = [False] * len(self._model.machines), [0.0] * len(self._model.machines)
        import_kw = [circuit.imports.min_kw for circuit in self._model.circuits]
        for side, units in enumerate(self._units):
            for unit in units:
                if unit.source.number == IMPORT:
                    import_kw[side] += unit.kw
                elif unit.source.number >= 0:
                    on[unit.source.number], output_kw[unit.source.number] = unit.on, unit.kw
        return Order(
            tuple(on),
            tuple(output_kw),
            (import_kw[HEAT], import_kw[COLD]),
            (self.flow_m3h[HEAT], self.flow_m3h[COLD]),
            tuple(self._wells_m3h),
            **{row.setpoint: kw for row, kw in self._auxiliary_kw.items()},
        )

    def supplied_kw(self, side: int) -> float:
        staged_kw = sum(unit.kw for unit in self._units[side])
        auxiliary_kw = sum(row.gives[side] * kw for row, kw in self._auxiliary_kw.items())
        auxiliary_kw += self._shared_kw * (side == COLD)
        return staged_kw + self._model.circuits[side].imports.min_kw + auxiliary_kw

    def _is_locked(self, number: int) -> bool:
        state, (on_h, off_h) = self._state, self._schedule.times_h[number]
        least_s = 3600 * (on_h if state.on[number] else off_h) - 1
        return state.look.time_s - state.since_s[number] < least_s

    def _staged(self, sources: Sequence[Source]) -> list[StagedSource]:
        units = []
        for source in sources:
            if (n := source.number) == IMPORT:
                units.append(StagedSource(source, on=True, locked=False))
            elif self._state.look.available[n]:
                units.append(StagedSource(source, self._state.on[n], self._is_locked(n)))
        return units

    def _serve_tanks(self, row: Auxiliary) -> float:
        """Run an auxiliary for all that its tanks take, if their own sources would cost more."""
        own = [
            each.pumped[0].price if each.pumped else each.backup_eur_kwh for each in self._merits
        ]
        # The pump serves one side only, so the other's alternative is a backup or a reversal.
        saved_eur = max(
            row.gives[s] * own[s] + row.gives[1 - s] * self._merits[1 - s].backup_eur_kwh
            for s in SIDES
        )
        cost_eur = row.electricity * self._schedule.site.outlook.electricity_eur_kwh[0]
        if saved_eur < cost_eur or not self._state.look.available[PUMP]:
            return 0.0
        served = [(need, gain) for need, gain in zip(self._needs, row.gives, strict=True) if gain]
        source = Source(AUXILIARY, 0.0, row.max_kw, 0.0, row.electricity)
        allowed_kw = self._capacity.allows_kw(source, urgent=False)
        output_kw = max(min(allowed_kw, *(need.most_kw / gain for need, gain in served)), 0.0)
        self._capacity.take(source, output_kw)
        for need, gain in served:
            need.relieve(gain * output_kw)
        return output_kw

    def _divert(self, row: Auxiliary, field: WellField) -> StagedSource:
        """Run an auxiliary on the flow as planned, out of what the flow has to spare."""
        pumping = field.pump.electricity_kwh_m3 / self._merits[row.side].kwh_m3
        most_kw = min(self._schedule.plan.output_kw(row)[0], row.max_kw)
        electricity = row.electricity + row.ground * pumping
        return self._take(
            Source(AUXILIARY, 0.0, most_kw, 0.0, electricity, row.ground), urgent=False
        )

    def _spare_flow(self, field: WellField, pumped: Sequence[StagedSource]) -> StagedSource:
        """The water beyond their rating, once all heat pumps that run are at full load."""
        running = [unit for unit in pumped if unit.on and unit.source.number >= 0]
        is_full = all(unit.kw >= unit.source.max_kw - 1e-6 for unit in running)
        pumping = field.pump.electricity_kwh_m3 / self._merits[HEAT].kwh_m3
        most_kw = is_full * SPARE_FLOW * _ground_kw(running)
        return self._take(Source(AUXILIARY, 0.0, most_kw, 0.0, pumping, 1.0), urgent=True)

    def _take(self, source: Source, *, urgent: bool) -> StagedSource:
        output_kw = self._capacity.allows_kw(source, urgent=urgent)
        self._capacity.take(source, output_kw)
        return StagedSource(source, on=True, locked=False, kw=output_kw)

    def _through_exchanger(self, field: WellField, route: WellRoute) -> MeritOrder:
        """The cooling sources, with the wells held to the part of the load that they can cool."""
        merit, load_kw = self._merits[COLD], self._state.loads[COLD].metered_kw
        water_c = field.injection_c[HEAT] - merit.kwh_m3 / WATER_KWH_M3K
        most_kw = float(field.direct_kw(COLD, load_kw, water_c))
        most_kw = max(most_kw, route.least_m3h * merit.kwh_m3)  # which the PLC then pulses
        (wells,) = merit.pumped
        return replace(merit, pumped=(replace(wells, max_kw=min(wells.max_kw, most_kw)),))

    def _heats(self) -> bool:
        return any(self._state.on[source.number] for source in self._merits[HEAT].pumped)

    def _loop_kw(self) -> float:
        """The cold that a shared loop can take from the heat pumps."""
        if not (self._heats() or has_room_for_a_run(self._needs[COLD], self._merits[HEAT])):
            return 0.0
        held_kw = sum(unit.kw for unit in self._units[COLD] if unit.locked)
        return max(self._needs[COLD].most_kw - held_kw, 0.0) * is_worth_sharing(self._merits)

    def _heat_on_loop(self, route: WellRoute, side: int) -> list[StagedSource]:
        """Stage the heating side of a shared loop. Returns the wells' part, as a source."""
        state, capacity, kwh_m3 = self._state, self._capacity, self._merits[HEAT].kwh_m3
        pumps = state.on[PUMP] and state.side == side == HEAT
        loop_kw = 0.0 if pumps and self._is_locked(PUMP) else self._loop_kw()
        units = self._start_pumped(route if side == HEAT else None, HEAT, loop_kw)
        most_kw = capacity.ground_kw + _ground_kw(units) - loop_kw
        for unit in [unit for unit in units if unit.on][:1]:
            value_run(self._needs[HEAT], unit.source)
        stage(self._needs[HEAT], self._units[HEAT], capacity, 0.0)
        range_kw, cold = (route.least_m3h * kwh_m3, most_kw), self._needs[COLD]
        wells_kw = wells_part_kw(cold, _ground_kw(units), loop_kw, range_kw, pumps=pumps)
        _cut(units, _ground_kw(units) - wells_kw - loop_kw)
        self._shared_kw, capacity.ground_kw = _ground_kw(units) - wells_kw, most_kw - wells_kw
        cold.relieve(self._shared_kw)
        leave_room(self._needs, self._merits[HEAT])
        wells = Source(PUMP, 0.0, wells_kw, 0.0, ground=1.0)
        return [StagedSource(wells, on=True, locked=False, kw=wells_kw)]

    def _request(self, field: WellField, route: WellRoute, side: int) -> PumpRequest:
        merit, available = self._merits[side], self._state.look.available
        usable_kw = sum(source.max_kw for source in merit.pumped if available[source.number])
        most_kw = min(route.most_m3h() * merit.kwh_m3 / merit.pumped[0].ground, usable_kw)
        backed_up = any(unit.on and unit.source.number != IMPORT for unit in self._units[side])
        planned_m3h = self._schedule.plan.circuits[side].flow_m3h[0]
        planned_kw = planned_m3h * merit.kwh_m3 / merit.pumped[0].ground
        rest_h = DAY_H if field.pump.reversals_per_day else FULL_REST_H
        return PumpRequest(self._needs[side], merit, most_kw, backed_up, planned_kw > 0.1, rest_h)

    def _turn(self, field: WellField, routes: Sequence[WellRoute], *, may_turn: bool) -> Turn:
        """The side that gets the pump, within the pump's limits on wear."""
        schedule, state = self._schedule, self._state
        requests = [self._request(field, routes[side], side) for side in SIDES]
        left = may_turn * min((field.pump.reversals_per_day or 999) - len(state.reversed_s), 2)
        if left == 1 and state.side is not None:
            stuck_h = (
                DAY_H - (state.look.time_s - min([state.look.time_s, *state.reversed_s])) / 3600
            )
            loads_kw = [load.demand_kw[: int(DAY_H) + 1] for load in schedule.site.outlook.loads]
            left = int(is_worth_last_reversal(requests, loads_kw, state.side, stuck_h))
        spell_h_ago = (state.look.time_s - (-math.inf, -math.inf, *state.reversed_s)[-2]) / 3600
        lifts, reversal_eur = [s.number for s in self._merits[HEAT].pumped], field.pump.reversal_eur
        if field.shared_loop:
            price_eur, heats = reversal_eur if left > 0 else math.inf, self._heats()
            wanted = Turn(loop_side(requests, state.side, price_eur, self._loop_kw(), heats=heats))
        else:
            wanted = turn(requests, state.side, reversal_eur, left, spell_h_ago)
        for row in self._model.auxiliaries if left >= 1 else ():
            is_planned = row.ground * schedule.plan.output_kw(row)[0] > 1
            if is_planned and not requests[1 - row.side].runs_low(1.0):
                wanted = Turn(row.side)
        are_fed = not field.shared_loop or (state.on[PUMP] and state.side == HEAT)
        held = [PUMP, *lifts] if are_fed else [PUMP]
        if state.side is not None and any(state.on[n] and self._is_locked(n) for n in held):
            return Turn(state.side, wanted.fill_kwh)
        if state.on[PUMP]:
            rests = schedule.times_h[PUMP][1] > 0 and wanted.side != state.side
        else:
            rests = self._is_locked(PUMP)
        return Turn(STILL) if rests else wanted

    def _start_pumped(
        self, route: WellRoute | None, side: int, loop_kw: float = 0.0
    ) -> list[StagedSource]:
        """Put the side's sources on the aquifer before its backups. Returns those sources.

        They have `loop_kw` from a shared loop, which is all that they have without a `route`.
        """
        merit, self._capacity.ground_kw = self._merits[side], loop_kw
        units = self._staged(merit.pumped)
        if route:
            self._capacity.ground_kw += self._from_wells_kw(route, side, units, loop_kw)
        hold_minimums(units, self._capacity)
        self._units[side] = units + self._units[side]
        return units

    def _from_wells_kw(
        self, route: WellRoute, side: int, units: list[StagedSource], loop_kw: float
    ) -> float:
        """Fit the sources to the pump's least flow and its run. Returns what it can bring them."""
        state, merit = self._state, self._merits[side]
        least_kw = route.least_m3h * merit.kwh_m3
        for unit in units:
            # A heat pump's least is what takes the pump's least flow, if it runs alone.
            source = unit.source
            min_kw = min(least_kw / source.ground, source.max_kw)
            if min_kw > source.min_kw >= loop_kw / source.ground:
                unit.source = replace(source, min_kw=min_kw)
            if source.number == PUMP and state.side != side:
                unit.on = unit.locked = False
        if state.on[PUMP] and state.side == side and self._is_locked(PUMP):
            for unit in [unit for unit in units if unit.on][:1]:
                unit.locked = True
        held_kw = sum(u.source.min_kw * u.source.ground for u in units if u.on and u.locked)
        held_m3h = max(held_kw / merit.kwh_m3, route.least_m3h) + 1e-9 if held_kw else 0.0
        return route.most_m3h(held_m3h) * merit.kwh_m3

    def _feed(self, route: WellRoute, units: Sequence[StagedSource]) -> None:
        """Set the flow that feeds these sources. The last give way if it cannot be had."""
        kwh_m3 = self._merits[self.side].kwh_m3
        taken_kw = _ground_kw(units)
        least_kw = sum(unit.source.min_kw * unit.source.ground for unit in units if unit.on)
        flow_m3h, wells_m3h = taken_kw / kwh_m3, self._wells_m3h
        if flow_m3h >= route.least_m3h - 1e-9:
            flow_m3h, wells_m3h = route.divided(max(flow_m3h, route.least_m3h))
        if flow_m3h < route.least_m3h or least_kw > flow_m3h * kwh_m3 + 1e-6:
            for unit in units:
                unit.on, unit.kw = False, 0.0
            return
        self.flow_m3h[self.side], self._wells_m3h = flow_m3h, wells_m3h
        _cut(units, taken_kw - flow_m3h * kwh_m3)


def _ground_kw(units: Sequence[StagedSource]) -> float:
    return sum(unit.kw * unit.source.ground for unit in units)


def _cut(units: Sequence[StagedSource], lacking_kw: float) -> None:
    """Turn sources down, the last first, until they take so much less from the ground."""
    for unit in reversed(units):
        if (cut_kw := min(lacking_kw / unit.source.ground, unit.kw - unit.source.min_kw)) > 0:
            unit.kw, lacking_kw = unit.kw - cut_kw, lacking_kw - cut_kw * unit.source.ground


def _electricity(schedule: Schedule, state: FollowState) -> RemainingCapacity:
    connection = schedule.site.model.connection
    if connection is None:
        return RemainingCapacity(0.0, math.inf, math.inf)
    # The hour's last order stands until the next cycle has written its own.
    is_last = schedule.ends_s - state.look.time_s < AHEAD_STEPS * 3600 * schedule.step_h
    limit_kw = min(schedule.limits_kw[: 1 + is_last])
    most_kw = CONNECTION_SHARE * min(connection.max_kw or math.inf, limit_kw) - state.other_kw
    free_kw = schedule.prices.peak_kw - state.other_kw
    if not connection.peak_eur_kw or free_kw >= most_kw:
        return RemainingCapacity(0.0, most_kw, most_kw)
    # What the plan uses it may need for comfort later on, so the margin never cuts into that.
    planned_kw = min(schedule.plan.electricity_kw[0], most_kw)
    return RemainingCapacity(0.0, max(PEAK_SHARE * free_kw, planned_kw), most_kw)
