"""Declared slack must not excuse leaving the building short while a source stands idle.

Only what is surely free counts, so that no optimum is refused: a source that could take over in the
first hour with the rest of the plan as it is. A heat pump on the aquifer never is, since it needs
the pump and room in the wells.
"""

import math

from mpc.check.connection import electricity_kw
from mpc.check.machines import keeps_minimum_times
from mpc.check.replay import Replay
from mpc.check.tolerances import TANK_TOLERANCE_KWH

NOTICED_KW = 2 * TANK_TOLERANCE_KWH
COMFORT_EUR_KWH = 25.0
"""Well below any price that a solver puts on a lack. A dearer start or peak may not pay."""


def has_idle_source(replay: Replay, side: int) -> bool:
    plan = replay.plan.circuits[side]
    short_kw = plan.shortfall_kw[0]
    if short_kw <= NOTICED_KW:
        return False
    spares_kw = [replay.site.model.circuits[side].imports.max_kw - plan.import_kw[0]]
    for number, able in enumerate(replay.abilities):
        if able.side == side and not able.ground:
            spares_kw.append(_spare_kw(replay, number, short_kw))
    return max(spares_kw) > NOTICED_KW


def _spare_kw(replay: Replay, number: int, short_kw: float) -> float:
    """How much of the lack the machine could make up."""
    machine, plan = replay.site.model.machines[number], replay.plan.machines[number]
    able = replay.abilities[number]
    spare_kw = min(float(able.max_kw[0]) - plan.output_kw[0], short_kw)
    if work := float(able.electricity[0]):
        spare_kw = min(spare_kw, _free_electricity_kw(replay, work) / work)
    if plan.on[0]:
        return spare_kw
    may_start = (
        replay.site.state.machines[number].available
        and machine.min_on_h <= 1
        and machine.min_kw <= spare_kw
        and machine.start_eur <= COMFORT_EUR_KWH * spare_kw
        and keeps_minimum_times(replay, number, (True, *plan.on[1:]))
    )
    return spare_kw if may_start else 0.0


def _free_electricity_kw(replay: Replay, work: float) -> float:
    connection, power = replay.site.model.connection, replay.site.outlook.power
    if connection is None or power is None:
        return math.inf
    if connection.peak_eur_kw * work > COMFORT_EUR_KWH:
        return 0.0
    return power.room_kw[0] - float(electricity_kw(replay)[0])
