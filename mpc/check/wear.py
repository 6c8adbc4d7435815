"""The pump's minimum times, and how often the wells are reversed."""

from collections.abc import Iterator

from mpc.check.replay import Replay
from mpc.check.tolerances import INPUT_TOLERANCE
from mpc.plant.sides import COLD, HEAT
from mpc.plant.state import PumpState
from mpc.plant.wells import Pump

Directions = list[int | None]
"""The side that the pump serves in each hour, or None."""


def wear_faults(replay: Replay) -> Iterator[str]:
    site = replay.site
    if site.model.field is None:
        return
    pump, now = site.model.field.pump, site.state.pump
    has_times = pump.min_on_h > 1 or pump.min_off_h
    if not (has_times or pump.reversals_per_day):
        return
    running = replay.flow_m3h[:, : replay.blocks.hourly] > INPUT_TOLERANCE
    directions = [HEAT if heat else COLD if cold else None for heat, cold in running.T.tolist()]
    may_stop = site.outlook.may_stop_pump or not now.available
    if has_times:
        yield from _time_faults(pump, now, directions, may_stop)
    if pump.reversals_per_day and _reverses_too_often(pump.reversals_per_day, now, directions):
        yield "the wells are reversed too often"


def _time_faults(
    pump: Pump, now: PumpState, directions: Directions, may_stop: bool
) -> Iterator[str]:
    serving, stop_from, start_from = None, 0, pump.min_off_h - now.hours
    if now.on and now.side is None:
        # A run in an unknown direction cannot be held to it. Stopping still starts the rest.
        serving, start_from = directions[0], pump.min_off_h
    elif now.on:
        serving, stop_from = now.side, 0 if may_stop else pump.min_on_h - now.hours
    for hour, wanted in enumerate(directions):
        if wanted == serving:
            continue
        if serving is not None:
            if hour < stop_from:
                yield "the pump stops within its minimum time"
                return
            start_from = hour + pump.min_off_h
        if wanted is not None and hour < start_from:
            yield "the pump starts before it has rested"
            return
        serving, stop_from = wanted, hour + pump.min_on_h


def _reverses_too_often(most: int, now: PumpState, directions: Directions) -> bool:
    """A count that the past alone has passed is no fault, but no reversal may add to it."""
    last, reversed_at = now.side, [-ago for ago in now.reversed_h_ago]
    for hour, side in enumerate(directions):
        if side is None:
            continue
        if last is not None and side != last:
            reversed_at.append(hour)
            if sum(hour - then < 24 for then in reversed_at) > most:
                return True
        last = side
    return False
