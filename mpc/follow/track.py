"""Bring what is remembered up to a new look: loads, running times, reversals and water."""

from dataclasses import replace

from mpc.follow.types import Brief, LoadEstimate, Look, Track
from mpc.plant.sides import COLD, HEAT

DAY_S = 86_400
METER_H, UNEXPLAINED_H, BLIND_H, SLOW_H = 0.04, 0.3, 0.1, 0.4
"""Smoothing times. Without a meter, the tank's balance is all there is and has to be quicker."""
STALE_H = 0.5
"""After a longer gap, two looks say nothing about the load now."""
TRUSTED_SHARE = 0.93
"""Above this level the PLC may be cutting the supply, which is no news about the load."""


def first_track(brief: Brief, look: Look) -> Track:
    """From what the hourly cycle knows, with every time as recent as it can have been."""
    state, now_s = brief.site.state, look.time_s
    parts = (*state.machines, state.pump)
    heat, cold = (
        LoadEstimate(load.demand_kw[0], load.demand_kw[0]) for load in brief.site.outlook.loads
    )
    power = brief.site.outlook.power
    return Track(
        look=look,
        loads=(heat, cold),
        on=tuple(part.on for part in parts),
        since_s=tuple(now_s - 3600 * max(part.hours - 1, 0) for part in parts),
        side=state.pump.side,
        reversed_s=tuple(now_s - 3600 * max(ago - 1, 0) for ago in state.pump.reversed_h_ago),
        other_kw=power.other_kw[0] if power else 0.0,
        ends_s=brief.ends_s,
        filled_m3=(0.0,) * len(state.wells),
    )


def advanced(brief: Brief, track: Track | None, look: Look) -> Track:
    if track is None or not 0 <= look.time_s - track.look.time_s < 3600 * STALE_H:
        return first_track(brief, look)
    now_s, hours = look.time_s, (look.time_s - track.look.time_s) / 3600
    on, since_s = list(track.on), list(track.since_s)
    for n, (ran, runs) in enumerate(zip(track.look.running, look.running, strict=True)):
        # A flag lags its order, so only a start that nobody ordered is news: the PLC's own.
        if runs and not ran and not on[n] and since_s[n] < track.look.time_s:
            on[n], since_s[n] = True, now_s
    side, reversed_s = track.side, [each for each in track.reversed_s if now_s - each <= DAY_S]
    if look.pump_side not in (None, track.look.pump_side, side):
        side, on[-1], since_s[-1] = look.pump_side, True, now_s
        reversed_s.append(now_s)
    filled_m3, pumped_m3 = _water(brief, track, hours)
    return Track(
        look=look,
        loads=(_load(brief, track, look, HEAT, hours), _load(brief, track, look, COLD, hours)),
        on=tuple(on),
        since_s=tuple(since_s),
        side=side,
        reversed_s=tuple(reversed_s),
        other_kw=_other_kw(brief, track, look, hours),
        order=track.order,
        ends_s=brief.ends_s,
        filled_m3=filled_m3,
        pumped_m3=pumped_m3,
    )


def _toward(old: float, new: float, hours: float, smoothing_h: float) -> float:
    return old + (new - old) * hours / (hours + smoothing_h)


def _load(brief: Brief, track: Track, look: Look, side: int, hours: float) -> LoadEstimate:
    old, tank = track.loads[side], brief.site.model.circuits[side].tank
    if hours < brief.step_h / 10:
        return old
    before, now = track.look.meters_kwh[side], look.meters_kwh[side]
    drawn_kw = metered_kw = brief.site.outlook.loads[side].demand_kw[0]
    smoothing_h = BLIND_H
    if (
        before is not None
        and now is not None
        and 0 <= now - before < 1e3 * tank.capacity_kwh * hours
    ):
        drawn_kw, smoothing_h = (now - before) / hours, UNEXPLAINED_H
        metered_kw = _toward(old.metered_kw, drawn_kw, hours, METER_H)
    was, level, unexplained_kw = (
        track.look.tanks_kwh[side],
        look.tanks_kwh[side],
        old.unexplained_kw,
    )
    if was is not None and level is not None:
        lost_kw = old.supplied_kw - (level - was) / hours - drawn_kw
        is_cut = max(was, level) > TRUSTED_SHARE * tank.capacity_kwh and lost_kw > 0
        unexplained_kw = _toward(unexplained_kw, 0.0 if is_cut else lost_kw, hours, smoothing_h)
    slow_kw = _toward(old.slow_kw, max(metered_kw + unexplained_kw, 0.0), hours, SLOW_H)
    return replace(old, metered_kw=metered_kw, slow_kw=slow_kw, unexplained_kw=unexplained_kw)


def _other_kw(brief: Brief, track: Track, look: Look, hours: float) -> float:
    before, now, power = track.look.other_kwh, look.other_kwh, brief.site.outlook.power
    expected_kw = power.other_kw[0] if power else 0.0
    if before is None or now is None or now < before or hours < brief.step_h / 10:
        return expected_kw
    used_kw = (now - before) / hours
    # A new hour may bring the step in use that the last days had then.
    return max(used_kw, expected_kw) if track.ends_s != brief.ends_s else used_kw


def _water(
    brief: Brief, track: Track, hours: float
) -> tuple[tuple[float, ...], tuple[float, float]]:
    wells, order = brief.site.model.wells, track.order
    if track.ends_s != brief.ends_s or order is None:
        return (0.0,) * len(wells), (0.0, 0.0)
    filled_m3 = tuple(
        before + hours * m3h * (1 if order.flow_m3h[1 - well.side] else -1)
        for well, before, m3h in zip(wells, track.filled_m3, order.wells_m3h, strict=True)
    )
    heat_m3, cold_m3 = (
        track.pumped_m3[side] + hours * order.flow_m3h[side] for side in (HEAT, COLD)
    )
    return filled_m3, (heat_m3, cold_m3)
