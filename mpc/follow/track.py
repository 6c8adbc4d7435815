"""Bring what is remembered up to a new look: loads, running times, reversals and water."""

from mpc.follow.types import FollowState, LoadEstimate, Look, Schedule
from mpc.plant.sides import COLD, HEAT

DAY_S = 86_400
METER_H, SLOW_H = 0.04, 0.4
"""Smoothing times."""
LEVEL_H, BLIND_H = 0.3, 0.1
"""In which the tank's balance is corrected: quicker without a meter, once it is beyond noise."""
PIPES_ERROR, PIPES_H = 0.1, 3.0
"""Pipes that ran dry mean this share more load than was thought, for about so long."""
NOISE_SHARE = 0.03
"""Of a tank. The smoothed level stays this close to the reading."""
STALE_H = 0.5
"""After a longer gap, two looks say nothing about the load now."""
TRUSTED_SHARE = 0.93
"""Above this level the PLC may be cutting the supply, which is no news about the load."""


def first_track(schedule: Schedule, look: Look) -> FollowState:
    """From what the hourly cycle knows, with every time as recent as it can have been."""
    state, now_s = schedule.site.state, look.time_s
    parts = (*state.machines, state.pump)
    heat, cold = (
        LoadEstimate(
            load.demand_kw[0], load.demand_kw[0], planned_kwh if shown_kwh is None else shown_kwh
        )
        for load, planned_kwh, shown_kwh in zip(
            schedule.site.outlook.loads, state.tanks_kwh, look.tanks_kwh, strict=True
        )
    )
    power = schedule.site.outlook.power
    return FollowState(
        look=look,
        loads=(heat, cold),
        on=tuple(part.on for part in parts),
        since_s=tuple(now_s - 3600 * max(part.hours - 1, 0) for part in parts),
        side=state.pump.side,
        reversed_s=tuple(now_s - 3600 * max(ago - 1, 0) for ago in state.pump.reversed_h_ago),
        other_kw=power.other_kw[0] if power else 0.0,
        ends_s=schedule.ends_s,
        filled_m3=(0.0,) * len(state.wells),
    )


def advanced(schedule: Schedule, track: FollowState | None, look: Look) -> FollowState:
    if track is None or not 0 <= look.time_s - track.look.time_s < 3600 * STALE_H:
        return first_track(schedule, look)
    now_s, hours = look.time_s, (look.time_s - track.look.time_s) / 3600
    on, since_s = list(track.on), list(track.since_s)
    ran_dry = [False, False]
    for n, (ran, runs) in enumerate(zip(track.look.running, look.running, strict=True)):
        # A flag lags its order, so only a start that nobody ordered is news: the PLC's own.
        if runs and not ran and not on[n] and since_s[n] < track.look.time_s:
            on[n], since_s[n] = True, now_s
            ran_dry[schedule.site.model.machines[n].side] = True
    side, reversed_s = track.side, [each for each in track.reversed_s if now_s - each <= DAY_S]
    if look.pump_side not in (None, track.look.pump_side, side):
        side, on[-1], since_s[-1] = look.pump_side, True, now_s
        reversed_s.append(now_s)
    heat, cold = (
        _load(schedule, track, look, side, hours, ran_dry=ran_dry[side]) for side in (HEAT, COLD)
    )
    filled_m3, pumped_m3 = _water(schedule, track, hours)
    return FollowState(
        look=look,
        loads=(heat, cold),
        on=tuple(on),
        since_s=tuple(since_s),
        side=side,
        reversed_s=tuple(reversed_s),
        other_kw=_other_kw(schedule, track, look),
        order=track.order,
        ends_s=schedule.ends_s,
        filled_m3=filled_m3,
        pumped_m3=pumped_m3,
    )


def _toward(old: float, new: float, hours: float, smoothing_h: float) -> float:
    return old + (new - old) * hours / (hours + smoothing_h)


def _load(
    schedule: Schedule, track: FollowState, look: Look, side: int, hours: float, *, ran_dry: bool
) -> LoadEstimate:
    old, tank = track.loads[side], schedule.site.model.circuits[side].tank
    if hours < schedule.step_h / 10:
        return old
    drawn_kw = metered_kw = schedule.site.outlook.loads[side].demand_kw[0]
    if (rate_kw := look.demand_kw[side]) is not None:
        drawn_kw = rate_kw
        metered_kw = _toward(old.metered_kw, drawn_kw, hours, METER_H)
    shown_kwh, unexplained_kw = look.tanks_kwh[side], old.unexplained_kw
    level_kwh = old.level_kwh + hours * (old.supplied_kw - drawn_kw - unexplained_kw)
    was_kwh, held_kwh = track.look.held_kwh[side], look.held_kwh[side]
    if was_kwh is not None and held_kwh is not None:
        level_kwh -= held_kwh - was_kwh
    if shown_kwh is None:
        # Pipes show no level. They are full when more was ordered, and dry when the PLC steps in.
        level_kwh = 0.0 if ran_dry else min(max(level_kwh, 0.0), tank.capacity_kwh)
        unexplained_kw = (
            _toward(unexplained_kw, 0.0, hours, PIPES_H) + ran_dry * PIPES_ERROR * drawn_kw
        )
    else:
        lost_kwh, noise_kwh = level_kwh - shown_kwh, NOISE_SHARE * tank.capacity_kwh
        smoothing_h = BLIND_H if rate_kw is None and abs(lost_kwh) > noise_kwh else LEVEL_H
        gain = hours / (hours + smoothing_h)
        if shown_kwh > TRUSTED_SHARE * tank.capacity_kwh and lost_kwh > 0:
            unexplained_kw *= 1 - gain
        else:
            unexplained_kw += gain * lost_kwh / (hours + smoothing_h)
        level_kwh = shown_kwh + min(max((1 - gain) ** 2 * lost_kwh, -noise_kwh), noise_kwh)
    slow_kw = _toward(old.slow_kw, metered_kw + unexplained_kw, hours, SLOW_H)
    return LoadEstimate(metered_kw, slow_kw, level_kwh, unexplained_kw, old.supplied_kw)


def _other_kw(schedule: Schedule, track: FollowState, look: Look) -> float:
    power = schedule.site.outlook.power
    expected_kw = power.other_kw[0] if power else 0.0
    if look.other_kw is None:
        return expected_kw
    # A new hour may bring the step in use that the last days had then.
    return max(look.other_kw, expected_kw) if track.ends_s != schedule.ends_s else look.other_kw


def _water(
    schedule: Schedule, track: FollowState, hours: float
) -> tuple[tuple[float, ...], tuple[float, float]]:
    wells, order = schedule.site.model.wells, track.order
    if track.ends_s != schedule.ends_s or order is None:
        return (0.0,) * len(wells), (0.0, 0.0)
    filled_m3 = tuple(
        before + hours * m3h * (1 if order.flow_m3h[1 - well.side] else -1)
        for well, before, m3h in zip(wells, track.filled_m3, order.wells_m3h, strict=True)
    )
    heat_m3, cold_m3 = (
        track.pumped_m3[side] + hours * order.flow_m3h[side] for side in (HEAT, COLD)
    )
    return filled_m3, (heat_m3, cold_m3)
