"""Put together what a site tells its group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.outlook import build_outlook
from mpc.forecast.uncertainty import Box, model_box
from mpc.forecast.wells import coming_temperatures_c
from mpc.model.separation import shifted
from mpc.plant.sides import COLD, SIDES, WARM
from mpc.plant.units import series
from supervisor.control.carryover import Carryover
from supervisor.coordination.messages import PairClaim, Situation
from supervisor.coordination.shares import Shares
from supervisor.sensing.assessment import Assessment
from supervisor.settings.grid import Grid
from supervisor.settings.layout import WellPair

DELTA_ERROR = 0.1
"""The paper's uncertainty in δ."""
USABLE_PLAN_H = 72


def pair_box(grid: Grid, pair: WellPair) -> Box:
    count = len(grid.control.horizon) if grid.uncertainty.setting == "horizon" else 1
    return model_box(pair.risk, (count,), DELTA_ERROR, grid.uncertainty.seed)


def pair_claims(grid: Grid, pairs: Sequence[WellPair], shares: Shares) -> tuple[PairClaim, ...]:
    return tuple(
        PairClaim(
            warm=pair.warm,
            cold=pair.cold,
            supervised=pair.supervised,
            room_mm=pair.room_mm,
            warm_start_mm=pair.warm_start_mm,
            error=series(pair_box(grid, pair).high),
            envelope_m=series(shares.envelope_m(pair, grid.control.horizon)),
        )
        for pair in pairs
    )


def situation_of(
    grid: Grid,
    name: str,
    assessment: Assessment,
    claims: tuple[PairClaim, ...],
    carryover: Carryover,
    hour: int,
) -> Situation:
    blocks, model, state = grid.control.horizon, assessment.model, assessment.state
    expected_m3, room_m3, wells_c = _expected_m3(carryover, hour, blocks), [np.inf, np.inf], None
    if doublet := model.doublet:
        for claim in claims:
            side = WARM if claim.warm == name else COLD
            limit_m3 = doublet.wells[side].volume_m3(claim.envelope_m[0])
            room_m3[side] = min(room_m3[side], limit_m3 - state.wells[side].volume_m3)
        paths_m3 = [np.array(path) for path in expected_m3] if expected_m3 else [None, None]
        wells_c = np.array(
            [
                coming_temperatures_c(doublet, side, state.wells[side], blocks, paths_m3[side])
                for side in SIDES
            ]
        )
    room, setting = (room_m3[WARM], room_m3[COLD]), grid.uncertainty.setting
    outlook = build_outlook(
        model, state, blocks, assessment.forecast, assessment.box, setting, room, wells_c
    )
    return Situation(
        blocks=blocks,
        model=model,
        state=state,
        outlook=replace(outlook, budgets=assessment.budgets),
        expected_m3=expected_m3,
        pairs=claims,
    )


def _expected_m3(
    carryover: Carryover, hour: int, blocks: Blocks
) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    kept = carryover.plan
    if kept is None or not 0 <= hour - kept.hour <= USABLE_PLAN_H:
        return None
    warm, cold = (
        series(shifted(np.clip(circuit.volume_m3, 0, 1e7), kept.blocks, blocks, hour - kept.hour))
        for circuit in kept.plan.circuits
    )
    return warm, cold
