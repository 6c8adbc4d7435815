"""Put together what a site tells its group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.followed import as_followed
from mpc.forecast.outlook import build_outlook
from mpc.forecast.uncertainty import Box, model_box
from mpc.forecast.wells import coming_temperatures_c
from mpc.model.separation import shifted
from mpc.plant.units import series
from mpc.problem import Ending
from mpc.year.types import YearPlan
from supervisor.coordination.messages import PairClaim, Situation, YearClaim
from supervisor.coordination.shares import Shares
from supervisor.plans import Plans
from supervisor.sensing.assessment import Assessment
from supervisor.settings.grid import Grid
from supervisor.settings.layout import WellPair, crowding

DELTA_ERROR = 0.1
"""The paper's uncertainty in δ."""
USABLE_PLAN_H = 72


def pair_box(grid: Grid, pair: WellPair) -> Box:
    count = len(grid.control.horizon) if grid.uncertainty.setting == "horizon" else 1
    return model_box(pair.risk, (count,), DELTA_ERROR, grid.uncertainty.seed)


def pair_claims(
    grid: Grid, name: str, pairs: Sequence[WellPair], shares: Shares
) -> tuple[PairClaim, ...]:
    """Wells that may overlap have no envelopes, so their sites need not plan together."""
    wells = list(grid.sites[name].every_well)
    return tuple(
        PairClaim(
            warm=pair.warm,
            cold=pair.cold,
            key=pair.key,
            well=wells.index(pair.well_of(name)),
            supervised=pair.supervised,
            room_mm=pair.room_mm,
            warm_start_mm=pair.warm_start_mm,
            error=series(pair_box(grid, pair).high),
            envelope_m=series(shares.envelope_m(pair, grid.control.horizon)),
        )
        for pair in filter(shares.is_apart, pairs)
    )


def situation_of(
    grid: Grid,
    name: str,
    assessment: Assessment,
    claims: tuple[PairClaim, ...],
    plans: Plans,
    hour: int,
    *,
    followed: bool,
) -> Situation:
    blocks, model, state = grid.control.horizon, assessment.model, assessment.state
    model = as_followed(model) if followed else model
    expected_m3, wells_c = _expected_m3(plans, hour, blocks), None
    room_m3 = [np.inf] * len(model.wells)
    for claim in claims:
        limit_m3 = model.wells[claim.well].volume_m3(claim.envelope_m[0])
        room_m3[claim.well] = min(room_m3[claim.well], limit_m3 - state.wells[claim.well].volume_m3)
    if field := model.field:
        paths_m3 = list(map(np.array, expected_m3)) if expected_m3 else [None] * len(field.wells)
        wells = zip(field.wells, state.wells, paths_m3, strict=True)
        wells_c = np.array(
            [coming_temperatures_c(field, well, now, blocks, path) for well, now, path in wells]
        )
    forecast, setting = assessment.forecast, grid.uncertainty.setting
    outlook = build_outlook(
        model, state, blocks, forecast, assessment.box, setting, room_m3, wells_c, followed=followed
    )
    brought, ending = None, None
    if seasons := assessment.seasons:
        brought = YearClaim(seasons=seasons, crowding=crowding(grid, name))
        if year := plans.year_in_force(hour):
            brought = brought.model_copy(update={"made_hour": year.hour, "made_by": year.sites})
            ending = _ending(year, hour + blocks.horizon_h)
    return Situation(
        blocks=blocks,
        model=model,
        state=state,
        outlook=replace(outlook, budgets=assessment.budgets, ending=ending),
        expected_m3=expected_m3,
        pairs=claims,
        year=brought,
    )


def _ending(year: YearPlan, hour: int) -> Ending:
    return Ending(
        tuple(year.at(weekly, hour) for weekly in year.volume_m3),
        tuple(year.at(weekly, hour) for weekly in year.worth_eur_m3),
    )


def _expected_m3(plans: Plans, hour: int, blocks: Blocks) -> tuple[tuple[float, ...], ...] | None:
    kept = plans.plan
    if kept is None or not 0 <= hour - kept.hour <= USABLE_PLAN_H:
        return None
    return tuple(
        series(shifted(np.clip(well.volume_m3, 0, 1e7), kept.blocks, blocks, hour - kept.hour))
        for well in kept.plan.wells
    )
