"""Each side's store of heat or cold, block by block."""

from collections.abc import Iterator

import numpy as np

from mpc.check.machines import hours_held_on
from mpc.check.replay import Replay, leaking
from mpc.check.shortfall import has_idle_source
from mpc.check.tolerances import TANK_TOLERANCE_KWH
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import Vector


def tank_faults(replay: Replay) -> Iterator[str]:
    for side in SIDES:
        if fault := _level_fault(replay, side):
            yield f"the {CIRCUIT_NAMES[side]} tank {fault}"
        elif has_idle_source(replay, side):
            yield f"the {CIRCUIT_NAMES[side]} tank is left short although a source has room"


def _level_fault(replay: Replay, side: int) -> str | None:
    """The level may pass the ceiling only as far as it would with nothing but what is forced."""
    tank, load = replay.site.model.circuits[side].tank, replay.site.outlook.loads[side]
    eta, stated_kwh = tank.retention, replay.plan.circuits[side].tank_kwh
    gains_kw = eta * np.array([_supply_kw(replay, side), _forced_kw(replay, side)]) - load.demand_kw
    tops_kwh = np.minimum(load.ceiling_kwh, tank.capacity_kwh).tolist()
    level = lowest = replay.site.state.tanks_kwh[side]
    leaks = leaking(eta, replay.blocks.hours)
    by_block = zip(leaks, *gains_kw.tolist(), load.floor_kwh, tops_kwh, strict=True)
    for block, ((kept, span), gain_kw, least_gain_kw, floor, top) in enumerate(by_block):
        level, lowest = kept * level + span * gain_kw, kept * lowest + span * least_gain_kw
        lowest, tolerance = floor if lowest < floor else lowest, TANK_TOLERANCE_KWH + 1e-4 * span
        if level < floor - tolerance:
            return f"falls below its margin in block {block}"
        if level > top + tolerance and level > lowest + tolerance:
            return f"overfills in block {block}"
        if abs(level - stated_kwh[block]) > tolerance:
            return f"does not follow from the inputs in block {block}"
    return None


def _supply_kw(replay: Replay, side: int) -> Vector:
    plan = replay.plan.circuits[side]
    supply_kw: Vector = replay.recovery_kw + plan.import_kw + plan.shortfall_kw
    for able, output_kw in zip(replay.abilities, replay.output_kw, strict=True):
        if able.side == side:
            supply_kw += output_kw
    if side == COLD:
        supply_kw += replay.ground_kw[COLD] - replay.warmer_kw
        if replay.site.model.shares_loop:
            supply_kw += replay.shared_kw()
    else:
        supply_kw += replay.recovery_work_kw()
        if not replay.has_listed_heat_pumps:
            supply_kw += replay.ground_kw[HEAT] - replay.cooler_kw + replay.compressor_kw()
    return supply_kw


def _forced_kw(replay: Replay, side: int) -> Vector:
    model, forced_kw = replay.site.model, np.zeros(len(replay.blocks))
    forced_kw[: replay.blocks.hourly] = model.circuits[side].imports.min_kw
    for number, machine in enumerate(model.machines):
        if replay.abilities[number].side == side:
            forced_kw[: hours_held_on(replay, number)] += machine.min_kw
    return forced_kw
