"""Machines: their output, their minimum times, and the ground's heat that heat pumps share."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpc.check.labels import machine_label
from mpc.check.replay import Replay
from mpc.check.tolerances import INPUT_TOLERANCE, POWER_TOLERANCE_KW, outside


def machine_faults(replay: Replay) -> Iterator[str]:
    site, hourly = replay.site, replay.blocks.hourly
    for number, machine in enumerate(site.model.machines):
        on, label = replay.plan.machines[number].on, machine_label(machine)
        max_kw, output_kw = replay.abilities[number].max_kw, replay.output_kw[number]
        running = np.array(on, dtype=bool)
        low_kw, high_kw = np.zeros(len(max_kw)), max_kw.copy()
        low_kw[:hourly] = machine.min_kw * running
        high_kw[:hourly] *= running
        if outside(output_kw, low_kw, high_kw, INPUT_TOLERANCE):
            yield f"{label}'s output is outside its limits"
        if any(on) and not site.state.machines[number].available:
            yield f"{label} is not available"
        elif 0 in max_kw[:hourly][running].tolist():
            yield f"{label} is on in an hour in which it cannot run"
        elif not keeps_minimum_times(replay, number, on):
            yield f"{label} switches within its minimum time"


def heat_pump_faults(replay: Replay) -> Iterator[str]:
    """Nothing stores heat between the wells and the heat pumps, so the two must match.

    On a shared loop, what the heat pumps take more is the cold tank's gain.
    """
    if not replay.has_listed_heat_pumps:
        return
    shared_kw = replay.shared_kw()
    if shared_kw.max() > POWER_TOLERANCE_KW and not replay.site.model.shares_loop:
        yield "the heat pumps take more heat than the heating flow brings"
    if shared_kw.min() < -POWER_TOLERANCE_KW:
        yield "the heating flow brings more heat than the heat pumps take"


def keeps_minimum_times(replay: Replay, number: int, on: Sequence[bool]) -> bool:
    machine, now = replay.site.model.machines[number], replay.site.state.machines[number]
    max_kw = replay.abilities[number].max_kw
    running = now.on
    free_at = hours_held_on(replay, number) if running else machine.min_off_h - now.hours
    for hour, wanted in enumerate(on):
        if wanted != running:
            if hour < free_at and (wanted or max_kw[hour] > 0):
                return False
            running, free_at = wanted, hour + (machine.min_on_h if wanted else machine.min_off_h)
    return True


def hours_held_on(replay: Replay, number: int) -> int:
    """For how many of the hourly blocks a start in the past keeps the machine running."""
    site, able = replay.site, replay.abilities[number]
    now = site.state.machines[number]
    if not (now.on and now.available) or (able.ground and site.outlook.may_stop_pump):
        return 0
    left_h = min(max(site.model.machines[number].min_on_h - now.hours, 0), replay.blocks.hourly)
    return next((hour for hour in range(left_h) if able.max_kw[hour] == 0), left_h)
