"""A checked plan's first hour, as the values that go to the PLC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.plc.contract import NO_LIMIT_M3, Setpoint
from mpc.check import INPUT_TOLERANCE
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES
from mpc.plant.wells import Well
from mpc.problem import SitePlan

OFF = Setpoint(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Room:
    """What the PLC's own control must keep one well to."""

    radius_m: float
    share_m: float
    """The well's fixed share."""
    hidden_m3: float = 0.0
    """What it holds beyond what the PLC believes."""


def setpoints(model: SiteModel, plan: SitePlan) -> dict[str, Setpoint]:
    values = {}
    for machine, own in zip(model.machines, plan.machines, strict=True):
        values[f"{machine.name}_on"] = Setpoint(float(own.on[0]), 0.0, 1.0)
        output = _tenths(own.output_kw[0], machine.min_kw, machine.max_kw)
        values[f"{machine.name}_kw"] = output if own.on[0] else OFF
    for name, circuit, hour in zip(CIRCUIT_NAMES, model.circuits, plan.circuits, strict=True):
        if (bought := circuit.imports).max_kw:
            values[f"{name}_import_kw"] = _tenths(hour.import_kw[0], bought.min_kw, bought.max_kw)
        if field := model.field:
            values[f"{name}_flow_m3h"] = _flow(
                hour.flow_m3h[0], field.pump.min_m3h, field.pump.max_m3h
            )
    if field := model.field:
        for n in (n for numbers in field.by_side if len(numbers) > 1 for n in numbers):
            well, flow_m3h = (
                field.wells[n],
                plan.wells[n].drawn_m3h[0] + plan.wells[n].injected_m3h[0],
            )
            values[f"{well.name}_well_m3h"] = _flow(flow_m3h, well.min_m3h, well.max_m3h)
        if field.cooler:
            values["cooler_kw"] = _tenths(plan.cooler_kw[0], 0.0, field.cooler.max_kw)
    if model.recovery:
        values["recovery_kw"] = _tenths(plan.recovery_kw[0], 0.0, model.recovery.max_kw)
    return values


def well_limits(model: SiteModel, rooms: Mapping[str, Room]) -> dict[str, Setpoint]:
    """Room that is given is given for good, so no limit lapses."""
    values = {}
    for well in model.wells:
        room = rooms[well.name]
        values[f"{well.name}_limit_m3"] = _volume(well, room.radius_m, room.hidden_m3)
        values[f"{well.name}_share_m3"] = _volume(well, room.share_m, room.hidden_m3)
        values[f"{well.name}_lapse_h"] = OFF
    return values


def _volume(well: Well, radius_m: float, hidden_m3: float) -> Setpoint:
    whole_m3 = math.floor(min(max(well.volume_m3(radius_m) - hidden_m3, 0), NO_LIMIT_M3))
    return Setpoint(whole_m3, 0.0, whole_m3)


def _flow(flow_m3h: float, low: float, high: float) -> Setpoint:
    return _tenths(flow_m3h, low, high) if flow_m3h > INPUT_TOLERANCE else OFF


def _tenths(value: float, low: float, high: float) -> Setpoint:
    return Setpoint(min(max(round(value, 1), low), high), low, high)
