"""A checked order, as the values that go to the PLC."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.plc import name_of
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Setpoint
from mpc.check import INPUT_TOLERANCE
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import COLD, HEAT
from mpc.plant.wells import Well
from mpc.problem import SitePlan

OFF = Setpoint(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Room:
    """What the PLC's own control must keep one well to."""

    radius_m: float
    share_m: float
    lapse_h: int = 0
    """With `share_m`: what it may keep to instead, and in how many hours. Zero for never."""
    hidden_m3: float = 0.0
    """What it holds beyond what the PLC believes."""


def planned_order(model: SiteModel, plan: SitePlan) -> Order:
    """The plan's first hour. A flow that counts on being cycled is left to the PLC's interlocks."""
    flows_m3h = [circuit.flow_m3h[0] for circuit in plan.circuits]
    pumps = model.field is not None and max(flows_m3h) >= model.field.pump.min_m3h - INPUT_TOLERANCE
    on = [
        own.on[0] and (pumps or model.shares_loop or not m.on_aquifer or not m.min_kw)
        for m, own in zip(model.machines, plan.machines, strict=True)
    ]
    outputs_kw: dict[str, float] = defaultdict(float)
    for row in model.auxiliaries:
        outputs_kw[row.setpoint] += plan.output_kw(row)[0] * (pumps or not row.ground)
    return Order(
        on=tuple(on),
        output_kw=tuple(own.output_kw[0] for own in plan.machines),
        import_kw=(plan.circuits[HEAT].import_kw[0], plan.circuits[COLD].import_kw[0]),
        flow_m3h=(flows_m3h[HEAT] * pumps, flows_m3h[COLD] * pumps),
        wells_m3h=tuple((own.drawn_m3h[0] + own.injected_m3h[0]) * pumps for own in plan.wells),
        **outputs_kw,
    )


def setpoints(model: SiteModel, order: Order) -> dict[str, Setpoint]:
    values = {}
    for machine, on, kw in zip(model.machines, order.on, order.output_kw, strict=True):
        values[name_of.on(machine.name)] = Setpoint(float(on), 0.0, 1.0)
        values[name_of.kw(machine.name)] = (
            _tenths(kw, machine.min_kw, machine.max_kw) if on else OFF
        )
    for side, (kw, m3h) in enumerate(zip(order.import_kw, order.flow_m3h, strict=True)):
        if (bought := model.circuits[side].imports).max_kw:
            values[name_of.import_kw[side]] = _tenths(kw, bought.min_kw, bought.max_kw)
        if field := model.field:
            values[name_of.flow_m3h[side]] = _flow(m3h, field.pump.min_m3h, field.pump.max_m3h)
    if field := model.field:
        for n in (n for numbers in field.by_side if len(numbers) > 1 for n in numbers):
            well = field.wells[n]
            values[name_of.well_m3h(well.name)] = _flow(
                order.wells_m3h[n], well.min_m3h, well.max_m3h
            )
    for row in model.auxiliaries:
        values[row.setpoint] = _tenths(getattr(order, row.setpoint), 0.0, row.max_kw)
    return values


def well_limits(model: SiteModel, rooms: Mapping[str, Room]) -> dict[str, Setpoint]:
    values = {}
    for well in model.wells:
        room = rooms[well.name]
        values[name_of.limit_m3(well.name)] = _volume(well, room.radius_m, room.hidden_m3)
        values[name_of.share_m3(well.name)] = _volume(well, room.share_m, room.hidden_m3)
        values[name_of.lapse_h(well.name)] = Setpoint(
            room.lapse_h, room.lapse_h, LONGEST_LAPSE_H * bool(room.lapse_h)
        )
    return values


def _volume(well: Well, radius_m: float, hidden_m3: float) -> Setpoint:
    whole_m3 = math.floor(min(max(well.volume_m3(radius_m) - hidden_m3, 0), NO_LIMIT_M3))
    return Setpoint(whole_m3, 0.0, whole_m3)


def _flow(flow_m3h: float, low: float, high: float) -> Setpoint:
    return _tenths(flow_m3h, low, high) if flow_m3h > INPUT_TOLERANCE else OFF


def _tenths(value: float, low: float, high: float) -> Setpoint:
    return Setpoint(min(max(round(value, 1), low), high), low, high)
