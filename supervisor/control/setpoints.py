"""A checked plan's first hour, as the values that go to the PLC."""

import math
from collections.abc import Sequence

from drivers.plc.contract import NO_LIMIT_M3, Setpoint
from mpc.check import INPUT_TOLERANCE
from mpc.plant.equipment import MACHINE_NAMES, SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS
from mpc.problem import SitePlan

OFF = Setpoint(0.0, 0.0, 0.0)


def setpoints(
    model: SiteModel,
    plan: SitePlan,
    limits_m: Sequence[float] = (0.0, 0.0),
    hidden_m3: Sequence[float] = (0.0, 0.0),
) -> dict[str, Setpoint]:
    """`limits_m` are the radii that the PLC's own control must keep to.

    `hidden_m3` is what the wells hold beyond what the PLC believes.
    """
    values = {}
    for side in SIDES:
        circuit, hour, name = model.circuits[side], plan.circuits[side], CIRCUIT_NAMES[side]
        if machine := circuit.machine:
            on = hour.machine_on[0]
            output = _tenths(hour.machine_kw[0], machine.min_kw, machine.max_kw)
            values[f"{MACHINE_NAMES[side]}_on"] = Setpoint(float(on), 0.0, 1.0)
            values[f"{MACHINE_NAMES[side]}_kw"] = output if on else OFF
        if (bought := circuit.imports).max_kw:
            values[f"{name}_import_kw"] = _tenths(hour.import_kw[0], bought.min_kw, bought.max_kw)
        if doublet := model.doublet:
            flow = _tenths(hour.flow_m3h[0], doublet.min_m3h, doublet.max_m3h)
            values[f"{name}_flow_m3h"] = flow if hour.flow_m3h[0] > INPUT_TOLERANCE else OFF
            allowed_m3 = doublet.wells[side].volume_m3(limits_m[side]) - hidden_m3[side]
            limit_m3 = math.floor(min(max(allowed_m3, 0), NO_LIMIT_M3))
            values[f"{WELL_KINDS[side]}_limit_m3"] = Setpoint(limit_m3, 0.0, limit_m3)
    if model.recovery:
        values["recovery_kw"] = _tenths(plan.recovery_kw[0], 0.0, model.recovery.max_kw)
    if model.doublet and model.doublet.cooler:
        values["cooler_kw"] = _tenths(plan.cooler_kw[0], 0.0, model.doublet.cooler.max_kw)
    return values


def _tenths(value: float, low: float, high: float) -> Setpoint:
    return Setpoint(min(max(round(value, 1), low), high), low, high)
