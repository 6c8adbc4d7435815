"""A machine of any kind: its output, its starts and its minimum times."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import Accounts
from mpc.model.program import Builder, Terms
from mpc.plant.conversions import Rating
from mpc.plant.machines import Machine
from mpc.plant.state import MachineState, locked_hours
from mpc.plant.units import Index, Vector


@dataclass(frozen=True)
class MachineVariables:
    on: Index
    """The present, then each hourly block."""
    output: Index
    rating: Rating


def write_machine(accounts: Accounts, machine: Machine, now: MachineState) -> MachineVariables:
    builder, blocks, outlook = accounts.builder, accounts.blocks, accounts.site.outlook
    rating, hourly = machine.rating(outlook.air_c), blocks.hourly
    may_stop = machine.on_aquifer and outlook.may_stop_pump
    low, high = on_bounds(machine, now, rating.max_kw[:hourly] > 0, may_stop=may_stop)
    on = builder.states(float(now.on), hourly, low, high, binary=True)
    start = builder.variables(hourly, 0.0, high)
    forced_kw = machine.min_kw * accounts.by_block(low, 0.0)
    most_kw = rating.max_kw * accounts.by_block(high, 1.0)
    output = builder.variables(len(blocks), forced_kw, most_kw, accounts.usual_kw(machine.side))

    # v · min ≤ output ≤ v · max in the hourly blocks.
    builder.require([(1.0, output[:hourly]), (-machine.min_kw, on[1:])], low=0.0)
    builder.require([(1.0, output[:hourly]), (-rating.max_kw[:hourly], on[1:])], high=0.0)
    start_ups(builder, on, start, machine.min_on_h)
    minimum_rest(builder, on, start, machine.min_off_h)

    accounts.forced_kw[machine.side] += forced_kw
    accounts.money.append((machine.start_eur, start))
    accounts.charge_squares(machine.weight, [output])
    accounts.convert(rating, output)
    return MachineVariables(on, output, rating)


def on_bounds(
    machine: Machine, now: MachineState, able: np.ndarray, *, may_stop: bool = False
) -> tuple[Vector, Vector]:
    """In which hours it must run, and may. A minimum time ends where it is not `able` to run."""
    low, high = np.zeros(len(able)), 1.0 * (able & now.available)
    locked = locked_hours(machine, now)
    if not now.on:
        high[:locked] = 0
    elif locked and not may_stop:
        low[:locked] = high[:locked].cumprod()
    return low, high


def start_ups(builder: Builder, on: Index, start: Index, min_on_h: int) -> None:
    """start ≥ v_t − v_{t−1} and, apart from that, start ≥ 0. A start lasts its minimum time."""
    builder.require([(1.0, start), (-1.0, on[1:]), (1.0, on[:-1])], low=0.0)
    if min_on_h > 1:
        builder.require([*within(start, min_on_h), (-1.0, on[1:])], high=0.0)


def minimum_rest(builder: Builder, on: Index, start: Index, min_off_h: int) -> None:
    """What ran `min_off_h` hours ago cannot have stopped and started again since."""
    if min_off_h > 1:
        on_before = on[np.maximum(np.arange(len(start)) + 1 - min_off_h, 0)]
        builder.require([*within(start, min_off_h), (1.0, on_before)], high=1.0)


def within(events: Index, hours: int) -> Terms:
    """The events in each hour and in those before it, over so many hours in all."""
    hour = np.arange(len(events))
    ages = range(min(hours, len(events)))
    return [(1.0 * (hour >= ago), events[np.maximum(hour - ago, 0)]) for ago in ages]
