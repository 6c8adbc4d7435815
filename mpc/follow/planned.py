"""The plan's order when a follow step fails, with the books on wear and water kept up."""

from dataclasses import replace

from mpc.check.step import is_locked, pump_start_faults
from mpc.follow.step import in_force
from mpc.follow.track import advanced
from mpc.follow.types import FollowState, Look, Order, Schedule
from mpc.plant.sides import SIDES


def plan_in_place_of_step(
    schedule: Schedule, track: FollowState | None, planned: Order, time_s: float
) -> tuple[Order, FollowState]:
    """Returns the order, and the track once that is in force."""
    before = advanced(schedule, track, _blind_look(schedule, track, time_s))
    order = _without_early_starts(schedule, before, planned)
    return order, in_force(before, order)


def _blind_look(schedule: Schedule, track: FollowState | None, time_s: float) -> Look:
    """No news but the time, so that no load is worked out from it."""
    state, unknown = schedule.site.state, (None, None)
    if track:
        return replace(
            track.look, time_s=time_s, tanks_kwh=unknown, demand_kw=unknown, other_kw=None
        )
    return Look(
        time_s=time_s,
        tanks_kwh=unknown,
        demand_kw=unknown,
        running=tuple(machine.on for machine in state.machines),
        available=tuple(part.available for part in (*state.machines, state.pump)),
        wells_available=tuple(well.available for well in state.wells),
    )


def _without_early_starts(schedule: Schedule, track: FollowState, order: Order) -> Order:
    """The plan does not know of the stops and reversals since it was made.

    Leaving something off breaks no limit, and the PLC starts it if a tank runs dry.
    """
    model, side = schedule.site.model, _side(order)
    on = [
        wanted and (track.on[n] or not is_locked(schedule, track, n))
        for n, wanted in enumerate(order.on)
    ]
    if model.field and side is not None:
        lifts = [n for n, machine in enumerate(model.machines) if machine.on_aquifer]
        lacks_heat_pump = any(order.on[n] and not on[n] for n in lifts)
        if lacks_heat_pump or any(pump_start_faults(schedule, model.field, track, side)):
            on = [runs and n not in lifts for n, runs in enumerate(on)]
            closed = (0.0,) * len(model.wells)
            order = replace(order, flow_m3h=(0.0, 0.0), wells_m3h=closed, cooler_kw=0.0)
    output_kw = tuple(kw * runs for kw, runs in zip(order.output_kw, on, strict=True))
    return replace(order, on=tuple(on), output_kw=output_kw)


def _side(order: Order) -> int | None:
    return next((side for side in SIDES if order.flow_m3h[side] > 0), None)
