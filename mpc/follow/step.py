"""One follow step: from the plan's present hour and fresh readings to an order."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mpc.follow import water
from mpc.follow.merit_order import IMPORT, PUMP, MeritOrder, Source
from mpc.follow.need import Need, need_of
from mpc.follow.staging import RemainingCapacity, StagedSource, hold_minimums, stage
from mpc.follow.turning import PumpRequest, Turn, turn
from mpc.follow.types import FollowState, Order, Schedule
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.wells import WellField

STILL = -1
"""In place of a side, for a pump that has to rest."""
CONNECTION_SHARE = 0.97
"""Of the limit. The PLC sheds what passes it, and is not choosy."""
PEAK_SHARE = 0.85
"""Of the room below the month's peak. A plant that uses more than its settings say would else
set a new peak, aim for that one, and so climb all month."""


def follow(
    schedule: Schedule, menus: Sequence[MeritOrder], track: FollowState
) -> tuple[Order, FollowState]:
    """`track` has the fresh look in it. Returns the order, and the track once that is in force."""
    order, sides, side = _dispatch(schedule, menus, track, may_turn=True)
    if side not in (STILL, track.side) and not any(order.flow_m3h) and track.side is not None:
        order, sides, _ = _dispatch(schedule, menus, track, may_turn=False)  # the other side passed
    return order, _noted(schedule, track, order, sides)


def _dispatch(
    schedule: Schedule, menus: Sequence[MeritOrder], track: FollowState, *, may_turn: bool
) -> tuple[Order, list[list[StagedSource]], int]:
    """The order, each side's units, and the side that was offered the pump."""
    field, means = schedule.site.model.field, _electricity(schedule, track)
    needs = [need_of(schedule, track, side) for side in SIDES]
    sides = [_units(schedule, track, menu.backups) for menu in menus]
    hold_minimums([*sides[HEAT], *sides[COLD]], means)
    recovery_kw = _recovery_kw(schedule, track, menus, needs, means)
    pump, pumped = Turn(STILL), []
    if field:
        flows_m3h = [
            water.most_flow_m3h(schedule, track, field, menus[side], side) for side in SIDES
        ]
        pump = _turn(
            schedule,
            track,
            field,
            _claims(schedule, track, menus, needs, sides, flows_m3h),
            may_turn=may_turn,
        )
        if pump.side != STILL:
            means.ground_kw = flows_m3h[pump.side] * menus[pump.side].kwh_m3
            pumped = _pumped_units(schedule, track, field, menus[pump.side], pump.side)
            hold_minimums(pumped, means)
            sides[pump.side] = pumped + sides[pump.side]
    # The side that would run dry first has the first call on the connection.
    for side in sorted(SIDES, key=lambda side: needs[side].lasts_h(needs[side].load_kw)):
        stage(needs[side], sides[side], means, pump.fill_kwh if side == pump.side else 0.0)
    flows_m3h, wells_m3h, cooler_kw = [0.0, 0.0], [0.0] * len(schedule.site.model.wells), 0.0
    if field and pump.side != STILL:
        cooler_kw = _cooler_kw(schedule, field, menus[pump.side], pump.side, means)
        flows_m3h[pump.side], wells_m3h, cooler_kw = _flows(
            schedule, track, field, menus[pump.side], pumped, cooler_kw
        )
    return _order(schedule, sides, flows_m3h, wells_m3h, recovery_kw, cooler_kw), sides, pump.side


def _electricity(schedule: Schedule, track: FollowState) -> RemainingCapacity:
    connection = schedule.site.model.connection
    if connection is None:
        return RemainingCapacity(0.0, math.inf, math.inf)
    most_kw = CONNECTION_SHARE * (connection.max_kw or math.inf) - track.other_kw
    free_kw = schedule.prices.peak_kw - track.other_kw
    if not connection.peak_eur_kw or free_kw >= most_kw:
        return RemainingCapacity(0.0, most_kw, most_kw)
    # What the plan uses it may need for comfort later on, so the margin never cuts into that.
    planned_kw = min(schedule.plan.electricity_kw[0], most_kw)
    return RemainingCapacity(0.0, max(PEAK_SHARE * free_kw, planned_kw), most_kw)


def _recovery_kw(
    schedule: Schedule,
    track: FollowState,
    menus: Sequence[MeritOrder],
    needs: Sequence[Need],
    means: RemainingCapacity,
) -> float:
    """As much as both tanks take, if that is cheaper than serving each by itself."""
    recovery = schedule.site.model.recovery
    if recovery is None or not track.look.available[-1]:
        return 0.0
    work, gains = 1 / (recovery.cop - 1), recovery.gains
    own = [menu.pumped[0].price if menu.pumped else menu.backup_eur_kwh for menu in menus]
    # The pump serves one side only, so the other's alternative is a backup or a reversal.
    saved_eur = max(gains[s] * own[s] + gains[1 - s] * menus[1 - s].backup_eur_kwh for s in SIDES)
    if saved_eur < work * schedule.site.outlook.electricity_eur_kwh[0]:
        return 0.0
    source = Source(PUMP, 0.0, recovery.max_kw, 0.0, work)
    taken_kw = [
        need.wanted_kw(need.top_kwh + need.bottom_kwh / 2) / gain
        for need, gain in zip(needs, gains, strict=True)
    ]
    recovery_kw = max(min(*taken_kw, means.allows_kw(source, urgent=False)), 0.0)
    means.take(source, recovery_kw)
    for need, gain in zip(needs, gains, strict=True):
        need.relieve(gain * recovery_kw)
    return recovery_kw


def _is_locked(schedule: Schedule, track: FollowState, number: int) -> bool:
    on_h, off_h = schedule.times_h[number]
    return (
        track.look.time_s - track.since_s[number] < 3600 * (on_h if track.on[number] else off_h) - 1
    )


def _units(schedule: Schedule, track: FollowState, sources: Sequence[Source]) -> list[StagedSource]:
    units = []
    for source in sources:
        if (n := source.number) == IMPORT:
            units.append(StagedSource(source, on=True, locked=False))
        elif track.look.available[n]:
            units.append(StagedSource(source, track.on[n], _is_locked(schedule, track, n)))
    return units


def _pumped_units(
    schedule: Schedule, track: FollowState, field: WellField, menu: MeritOrder, side: int
) -> list[StagedSource]:
    """A heat pump's least is what takes the pump's least flow, if it runs alone."""
    least_kw = water.least_flow_m3h(schedule, track, field, menu) * menu.kwh_m3
    units = _units(schedule, track, menu.pumped)
    for unit in units:
        if (min_kw := min(least_kw / unit.source.ground, unit.source.max_kw)) > unit.source.min_kw:
            unit.source = replace(unit.source, min_kw=min_kw)
        if unit.source.number == PUMP and track.side != side:
            unit.on = unit.locked = False
    if track.on[-1] and track.side == side and _is_locked(schedule, track, PUMP):
        for unit in [unit for unit in units if unit.on][:1]:
            unit.locked = True
    return units


def _claims(
    schedule: Schedule,
    track: FollowState,
    menus: Sequence[MeritOrder],
    needs: Sequence[Need],
    backups: Sequence[Sequence[StagedSource]],
    flows_m3h: Sequence[float],
) -> list[PumpRequest]:
    claims = []
    for side, menu in enumerate(menus):
        usable = [source for source in menu.pumped if track.look.available[source.number]]
        most_kw = min(
            flows_m3h[side] * menu.kwh_m3 / menu.pumped[0].ground, sum(s.max_kw for s in usable)
        )
        backed_up = any(unit.on and unit.source.number != IMPORT for unit in backups[side])
        planned_kw = schedule.plan.circuits[side].flow_m3h[0] * menu.kwh_m3 / menu.pumped[0].ground
        claims.append(
            PumpRequest(needs[side], menu, most_kw, backed_up, planned_kw * (planned_kw > 0.1))
        )
    return claims


def _turn(
    schedule: Schedule,
    track: FollowState,
    field: WellField,
    claims: Sequence[PumpRequest],
    *,
    may_turn: bool,
) -> Turn:
    """Within the pump's limits on wear."""
    left = may_turn * min((field.pump.reversals_per_day or 999) - len(track.reversed_s), 2)
    lent_h_ago = (track.look.time_s - (-math.inf, -math.inf, *track.reversed_s)[-2]) / 3600
    wanted = turn(claims, track.side, field.pump.reversal_eur, left, lent_h_ago)
    for side in SIDES if field.cooler and left >= 1 else ():
        if schedule.plan.diverted_kw(side, 0) > 1 and not claims[1 - side].runs_low(1.0):
            wanted = Turn(side)
    held = [PUMP, *(s.number for s in claims[HEAT].menu.pumped)]
    if track.side is not None and any(track.on[n] and _is_locked(schedule, track, n) for n in held):
        return Turn(track.side, wanted.fill_kwh)
    rests = schedule.times_h[PUMP][1] > 0 and track.on[PUMP] and wanted.side != track.side
    return (
        Turn(STILL)
        if rests or (not track.on[PUMP] and _is_locked(schedule, track, PUMP))
        else wanted
    )


def _cooler_kw(
    schedule: Schedule, field: WellField, menu: MeritOrder, side: int, means: RemainingCapacity
) -> float:
    """As planned, out of what the flow has to spare."""
    if field.cooler is None:
        return 0.0
    electricity = field.cooler.fan_kwh_kwh + field.pump.electricity_kwh_m3 / menu.kwh_m3
    source = Source(
        PUMP,
        0.0,
        min(schedule.plan.diverted_kw(side, 0), field.cooler.max_kw),
        0.0,
        electricity,
        1.0,
    )
    return means.allows_kw(source, urgent=False)


def _flows(
    schedule: Schedule,
    track: FollowState,
    field: WellField,
    menu: MeritOrder,
    units: Sequence[StagedSource],
    cooler_kw: float,
) -> tuple[float, list[float], float]:
    """The flow that feeds these units and the dry cooler. They give way if it cannot be had."""
    taken_kw = sum(unit.kw * unit.source.ground for unit in units)
    flow_m3h, wells_m3h = (taken_kw + cooler_kw) / menu.kwh_m3, [0.0] * len(field.wells)
    if flow_m3h >= (least_m3h := water.least_flow_m3h(schedule, track, field, menu)) - 1e-9:
        flow_m3h, wells_m3h = water.divided(schedule, track, field, menu, max(flow_m3h, least_m3h))
    if (
        flow_m3h < least_m3h
        or sum(u.source.min_kw * u.source.ground for u in units if u.on)
        > flow_m3h * menu.kwh_m3 + 1e-6
    ):
        for unit in units:
            unit.on, unit.kw = False, 0.0
        return 0.0, [0.0] * len(field.wells), 0.0
    lacking_kw = taken_kw - flow_m3h * menu.kwh_m3
    for unit in reversed(units):
        if (cut_kw := min(lacking_kw / unit.source.ground, unit.kw - unit.source.min_kw)) > 0:
            unit.kw, lacking_kw = unit.kw - cut_kw, lacking_kw - cut_kw * unit.source.ground
    return flow_m3h, wells_m3h, min(cooler_kw, max(-lacking_kw, 0.0))


def _order(
    schedule: Schedule,
    sides: Sequence[Sequence[StagedSource]],
    flows_m3h: Sequence[float],
    wells_m3h: list[float],
    recovery_kw: float,
    cooler_kw: float,
) -> Order:
    model = schedule.site.model
    on, output_kw = [False] * len(model.machines), [0.0] * len(model.machines)
    import_kw = [circuit.imports.min_kw for circuit in model.circuits]
    for side, units in enumerate(sides):
        for unit in units:
            if unit.source.number == IMPORT:
                import_kw[side] += unit.kw
            elif unit.source.number >= 0:
                on[unit.source.number], output_kw[unit.source.number] = unit.on, unit.kw
    return Order(
        tuple(on),
        tuple(output_kw),
        (import_kw[HEAT], import_kw[COLD]),
        (flows_m3h[HEAT], flows_m3h[COLD]),
        tuple(wells_m3h),
        recovery_kw,
        cooler_kw,
    )


def _noted(
    schedule: Schedule, track: FollowState, order: Order, sides: Sequence[Sequence[StagedSource]]
) -> FollowState:
    now_s, model = track.look.time_s, schedule.site.model
    side = next((side for side in SIDES if order.flow_m3h[side]), track.side)
    reverses = track.side not in (None, side)
    on = (*order.on, any(order.flow_m3h))
    since_s = [
        now_s if was != now else since
        for was, now, since in zip(track.on, on, track.since_s, strict=True)
    ]
    since_s[PUMP] = now_s if reverses else since_s[PUMP]
    gains = model.recovery.gains if model.recovery else (0.0, 0.0)
    heat, cold = (
        replace(
            track.loads[s],
            supplied_kw=sum(u.kw for u in sides[s])
            + model.circuits[s].imports.min_kw
            + gains[s] * order.recovery_kw,
        )
        for s in SIDES
    )
    reversed_s = (*track.reversed_s, now_s) if reverses else track.reversed_s
    return replace(
        track,
        loads=(heat, cold),
        on=on,
        since_s=tuple(since_s),
        side=side,
        reversed_s=reversed_s,
        order=order,
    )
