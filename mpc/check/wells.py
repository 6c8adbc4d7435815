"""Each well's flow and volume. All wells are judged at once, since a site may have dozens."""

from collections.abc import Iterator

import numpy as np

from mpc.check.labels import well_label
from mpc.check.replay import Replay
from mpc.check.tolerances import INPUT_TOLERANCE, VOLUME_TOLERANCE_M3, Flags
from mpc.plant.sides import WARM
from mpc.plant.units import WATER_KWH_M3K, Vector
from mpc.plant.wells import WellField

Findings = Iterator[tuple[str, Flags]]
"""A fault's words, with a place for the well, and where it occurs by well and block."""


def well_faults(replay: Replay) -> Iterator[str]:
    if (field := replay.site.model.field) is None:
        return
    for words, found in (*_flow_findings(replay, field), *_volume_findings(replay)):
        if np.count_nonzero(found):
            for number in np.flatnonzero(found.any(axis=1)):
                yield words.format(well_label(field.wells[number]))


def _flow_findings(replay: Replay, field: WellField) -> Findings:
    site, passed_m3h = replay.site, replay.drawn_m3h + replay.injected_m3h
    hourly_m3h = passed_m3h[:, : replay.blocks.hourly]
    is_open = hourly_m3h > INPUT_TOLERANCE
    yield "{} is not available", is_open & [[not well.available] for well in site.state.wells]
    limits_m3h = [
        (well.min_m3h - INPUT_TOLERANCE, well.max_m3h + INPUT_TOLERANCE, water.intake_m3h)
        for well, water in zip(field.wells, site.outlook.waters, strict=True)
    ]
    least_m3h, most_m3h, intake_m3h = np.array(limits_m3h).T[:, :, None]
    yield "{}'s flow is below its minimum", is_open & (hourly_m3h < least_m3h)
    yield "{}'s flow is above its maximum", passed_m3h > most_m3h
    yield "{} would outgrow its envelope", replay.injected_m3h[:, :1] > intake_m3h + INPUT_TOLERANCE
    yield (
        "{} gives more ambient water than is drawn from it",
        replay.ambient_m3h > replay.drawn_m3h + INPUT_TOLERANCE,
    )
    if (is_ambient := replay.ambient_m3h > INPUT_TOLERANCE).any():
        too_soon = is_ambient & (_least_stored_m3(replay, field) > VOLUME_TOLERANCE_M3)
        yield "{} gives ambient water before its stored water can have run out", too_soon


def _least_stored_m3(replay: Replay, field: WellField) -> Vector:
    """What is left at each block's end, in water or in its energy, if the pump draws all it can."""
    site, ends_h, left_m3 = replay.site, replay.blocks.edges[1:], []
    for well, now, water in zip(field.wells, site.state.wells, site.outlook.waters, strict=True):
        richest_k = max(water.stored_c) - field.ambient_c
        if well.side != WARM:
            richest_k = field.ambient_c - min(water.stored_c)
        stored_m3 = now.volume_m3
        if richest_k > 0:
            first_k = (water.stored_c[0] - field.ambient_c) * (1 if well.side == WARM else -1)
            held_m3k = now.volume_m3 * first_k
            if now.energy_kwh is not None:
                held_m3k = now.energy_kwh / WATER_KWH_M3K
            stored_m3 = min(stored_m3, held_m3k / richest_k)
        left_m3.append(stored_m3 * min(well.volume_retention, well.energy_retention) ** ends_h)
    least_m3: Vector = np.array(left_m3) - field.pump.max_m3h * ends_h
    return least_m3


def _volume_findings(replay: Replay) -> Findings:
    wells, volume_m3 = replay.plan.wells, replay.volumes_m3[:, 1:]
    yield "{} is drawn below empty", volume_m3 < -VOLUME_TOLERANCE_M3
    stated_m3 = np.array([well.volume_m3 for well in wells])
    yield (
        "{}'s volume does not follow from the flows",
        np.abs(volume_m3 - stated_m3) > VOLUME_TOLERANCE_M3,
    )
    if replay.site.limits_m3:
        allowed_m3 = np.add(replay.site.limits_m3, [well.overshoot_m3 for well in wells])
        yield "{} passes its limit", volume_m3 > allowed_m3 + VOLUME_TOLERANCE_M3
