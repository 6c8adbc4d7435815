"""Imports, heat recovery and the dry cooler: inputs with a range and no switch."""

from collections.abc import Iterator

import numpy as np

from mpc.check.replay import Replay
from mpc.check.tolerances import INPUT_TOLERANCE, POWER_TOLERANCE_KW, outside
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES


def import_faults(replay: Replay) -> Iterator[str]:
    is_hourly = replay.blocks.lengths == 1
    for side in SIDES:
        limits, plan = replay.site.model.circuits[side].imports, replay.plan.circuits[side]
        if outside(plan.import_kw, limits.min_kw * is_hourly, limits.max_kw, INPUT_TOLERANCE):
            yield f"the {CIRCUIT_NAMES[side]} import is outside its limits"


def option_faults(replay: Replay) -> Iterator[str]:
    model, outlook = replay.site.model, replay.site.outlook
    cooler = model.field.cooler if model.field else None
    warmer = cooler if cooler and cooler.both_ways else None
    for name, option, planned_kw, cap_kw in (
        ("heat recovery", model.recovery, replay.recovery_kw, outlook.recovery_cap_kw),
        ("the dry cooler", cooler, replay.cooler_kw, outlook.cooler_cap_kw),
        ("the dry cooler", warmer, replay.warmer_kw, outlook.warmer_cap_kw),
    ):
        if option and outside(planned_kw, 0, np.minimum(cap_kw, option.max_kw), INPUT_TOLERANCE):
            yield f"{name} is outside its limits"
    if cooler and outside(replay.cooler_kw, 0, replay.ground_kw[HEAT], POWER_TOLERANCE_KW):
        yield "the dry cooler gets more than the heating flow brings"
    if warmer and outside(replay.warmer_kw, 0, replay.ground_kw[COLD], POWER_TOLERANCE_KW):
        yield "the dry cooler gets more than the cooling flow brings"
