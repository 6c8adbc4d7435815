"""The pump between the headers: one direction at a time, and what wears it."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import NOTHING, Accounts
from mpc.model.machine import start_ups, within
from mpc.model.wells import Headers, least_flows_m3h, write_wells
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.state import PumpState, locked_hours
from mpc.plant.units import Index, Vector
from mpc.plant.wells import Pump, WellField

DAY_H = 24


@dataclass(frozen=True)
class PumpVariables:
    headers: Headers
    pumping: list[Index]
    """By side: the present, then each hourly block."""
    facing: list[Index]
    """The same for the side that it served last, if reversals matter."""
    least_m3h: Vector
    """By side and hourly block."""


def write_pump(accounts: Accounts, field: WellField) -> PumpVariables:
    """Write the pump and its wells."""
    builder, site, hourly = accounts.builder, accounts.site, accounts.blocks.hourly
    pump, now, least_m3h = field.pump, site.state.pump, least_flows_m3h(accounts, field)
    caps = np.array([load.flow_cap_m3h for load in site.outlook.loads])
    low, high = np.zeros((2, hourly)), 1.0 * (caps[:, :hourly] >= np.maximum(least_m3h, 1e-6))
    if pump.wears and not now.on:
        high[:, : locked_hours(pump, now)] = 0
    elif pump.wears and now.side is not None and not site.outlook.may_stop_pump:
        low[now.side, : locked_hours(pump, now)] = 1
    headers = write_wells(accounts, field, np.array([accounts.by_block(h, 1.0) for h in high]))
    pumping = [
        builder.states(
            float(now.on and now.side == side), hourly, low[side], high[side], binary=True
        )
        for side in SIDES
    ]
    for side, flows in enumerate(headers.flows):
        flow_limits(accounts, side, flows, pumping[side][1:], least_m3h[side])
        accounts.electricity[side].extend((pump.electricity_kwh_m3, flow) for flow in flows)
        accounts.charge_squares(pump.weight, flows)
    one_direction(accounts, pump, headers, pumping)
    if pump.wears:
        minimum_times(accounts, pump, pumping)
    facing = reversals(accounts, pump, now, pumping) if pump.minds_reversals else [NOTHING] * 2
    return PumpVariables(headers, pumping, facing, least_m3h)


def flow_limits(
    accounts: Accounts, side: int, flows: list[Index], pumping: Index, least_m3h: Vector
) -> None:
    """Off or between minimum and cap each hour; under the load-duration cap in coarse blocks."""
    builder, load = accounts.builder, accounts.site.outlook.loads[side]
    cap, hourly = np.array(load.flow_cap_m3h), len(pumping)
    flow = [(1.0, index[:hourly]) for index in flows]
    builder.require([*flow, (-least_m3h, pumping)], low=0.0)
    builder.require([*flow, (-cap[:hourly], pumping)], high=0.0)
    as_stored = cap / np.maximum(load.ambient_cap_m3h, 1e-9)
    builder.require([(1.0, flows[0]), (as_stored, flows[1])], high=cap)


def one_direction(accounts: Accounts, pump: Pump, headers: Headers, pumping: list[Index]) -> None:
    """u_h · u_c = 0 each hour. A coarse block shares its time between the directions."""
    accounts.builder.require([(1.0, side[1:]) for side in pumping], high=1.0)
    flows = [(1.0, flow) for side in headers.flows for flow in side]
    accounts.builder.require(flows, high=pump.max_m3h)


def minimum_times(accounts: Accounts, pump: Pump, pumping: list[Index]) -> None:
    """A run lasts `min_on_h`, and no run in either direction ends within `min_off_h` before it."""
    builder, hour = accounts.builder, np.arange(accounts.blocks.hourly)
    starts = [builder.variables(len(hour), 0.0, 1.0) for _ in SIDES]
    for side, start in enumerate(starts):
        start_ups(builder, pumping[side], start, pump.min_on_h)
        accounts.money.append((pump.start_eur, start))
    for ago in range(1, min(pump.min_off_h, len(hour)) + 1):
        since = hour[ago - 1 :]
        ran = [(1.0, side[since + 1 - ago]) for side in pumping]
        builder.require([*((1.0, start[since]) for start in starts), *ran], high=1.0)


def reversals(accounts: Accounts, pump: Pump, now: PumpState, pumping: list[Index]) -> list[Index]:
    """The pump faces a side from when it pumps for it until it pumps for the other."""
    builder, hourly = accounts.builder, accounts.blocks.hourly
    facing = [
        builder.states(float(now.side == side), hourly, 0.0, 1.0, binary=True) for side in SIDES
    ]
    turned = builder.variables(hourly, 0.0, 1.0)
    builder.require([(1.0, facing[HEAT][1:]), (1.0, facing[COLD][1:])], high=1.0)
    for side in SIDES:
        faces, own, other = facing[side], pumping[side][1:], pumping[1 - side][1:]
        builder.require([(1.0, faces[1:]), (-1.0, own)], low=0.0)
        builder.require([(1.0, faces[1:]), (-1.0, faces[:-1]), (-1.0, own)], high=0.0)
        builder.require([(1.0, faces[1:]), (-1.0, faces[:-1]), (1.0, other)], low=0.0)
        builder.require([(1.0, turned), (1.0, faces[1:]), (-1.0, faces[:-1])], low=0.0)
    accounts.money.append((pump.reversal_eur, turned))
    if pump.reversals_per_day:
        builder.require(within(turned, DAY_H), high=reversals_left(pump, now, hourly))
    return facing


def reversals_left(pump: Pump, now: PumpState, hours: int) -> Vector:
    """By hour, how many reversals the plan may have made in the day that ends with it."""
    past = (np.add.outer(np.arange(hours), now.reversed_h_ago) < DAY_H).sum(axis=1)
    left: Vector = np.maximum((pump.reversals_per_day or DAY_H + past) - past, 0.0)
    return left
