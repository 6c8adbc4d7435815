"""Estimate what a well holds and will give, from the water that went in and came out.

The last water in is the first out, and the first in has lost the most. So the excess over the
ambient temperature is taken to fall along a straight line from the water that comes out now to
the last, with the stored energy over the volume as its mean.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpc.blocks import Blocks
from mpc.plant.sides import WARM
from mpc.plant.state import WellState
from mpc.plant.units import HOURS_A_YEAR, WATER_KWH_M3K, Vector
from mpc.plant.wells import Well, WellField

MEMORY_H = 3 * HOURS_A_YEAR
PRIOR_H = HOURS_A_YEAR / 4
"""The loss rate in the settings weighs as much as the well at its fullest for this long."""
MOST_LOSS_A_YEAR = 0.9
UNKNOWN_SHARE = 0.75
"""Our guess of the share of the injected excess that stored water has, until it is measured."""
CROSSED_H = 24
"""Water on the wrong side of ambient is half forgotten after this, so that it is tried again."""
FRESH_H = 24
"""Less than this many hours of injection is a thin layer, which says little about the rest."""


@dataclass(frozen=True)
class WellEstimate:
    volume_m3: float
    energy_kwh: float
    excess_k: float
    """How far the water that comes out now is above ambient for a warm well, or below it."""
    fresh_m3: float = 0.0
    """The water that was injected since the last extraction."""
    beyond_k: float = 0.0
    """The excess when it was last empty, unless it has been filled since."""
    lost_kwh: float = 0.0
    held_kwh_h: float = 0.0
    """With `lost_kwh`, fading sums whose ratio is the loss rate."""
    most_kwh: float = 0.0
    crossed_k: float = 0.0
    """How far its water was on the wrong side of ambient."""


def first_estimate(field: WellField, well: Well, measured: WellState) -> WellEstimate:
    """A well of unknown past is taken to fade to half its present excess."""
    excess_k = _excess_k(field, well, measured.temperature_c)
    return WellEstimate(
        measured.volume_m3, 0.75 * WATER_KWH_M3K * excess_k * measured.volume_m3, excess_k
    )


def energy_retention(field: WellField, well: Well, estimate: WellEstimate) -> float:
    prior = PRIOR_H * estimate.most_kwh + 1
    rate = (estimate.lost_kwh + prior * (1 - well.energy_retention)) / (estimate.held_kwh_h + prior)
    least: float = (1 - MOST_LOSS_A_YEAR) ** (1 / HOURS_A_YEAR)
    return min(max(1 - rate, least), well.volume_retention)


def updated(
    field: WellField,
    well: Well,
    estimate: WellEstimate,
    measured: WellState,
    flows_m3: tuple[float, float],
    hours: int,
) -> WellEstimate:
    """`flows_m3` is what was injected and what was extracted in those hours."""
    (in_m3, out_m3), volume_m3 = flows_m3, measured.volume_m3
    injected_k = _excess_k(field, well, field.injection_c[well.side])
    excess_k = min(_excess_k(field, well, measured.temperature_c), injected_k)
    fresh_m3 = max(estimate.fresh_m3 + in_m3 - out_m3, 0.0)
    if 0 < fresh_m3 < min(FRESH_H * field.most_m3h(well), volume_m3 / 2):
        # A sensor in the well now shows what went in, not what will come out.
        excess_k = min(
            excess_k, estimate.excess_k + injected_k * in_m3 / (FRESH_H * field.most_m3h(well))
        )
    moved_kwh = WATER_KWH_M3K * (injected_k * in_m3 - (estimate.excess_k + excess_k) / 2 * out_m3)
    energy_kwh = estimate.energy_kwh * energy_retention(field, well, estimate) ** hours + moved_kwh
    # Where the books disagree with what comes out, the thermometer is right.
    full_kwh = WATER_KWH_M3K * volume_m3 * (injected_k if fresh_m3 else excess_k)
    energy_kwh = min(max(energy_kwh, 0.0 if fresh_m3 else full_kwh / 2), full_kwh)
    beyond_k = excess_k if volume_m3 < 1 else min(estimate.beyond_k, excess_k)
    fade = np.exp(-hours / MEMORY_H).item()
    # An empty well still gives back a little of what it was thought to have lost.
    lost_kwh = (
        estimate.energy_kwh + moved_kwh - energy_kwh if volume_m3 or estimate.volume_m3 else 0.0
    )
    return WellEstimate(
        volume_m3,
        energy_kwh,
        excess_k,
        fresh_m3,
        beyond_k=beyond_k if volume_m3 < FRESH_H * field.most_m3h(well) else 0.0,
        lost_kwh=fade * estimate.lost_kwh + lost_kwh,
        held_kwh_h=fade * estimate.held_kwh_h + hours * estimate.energy_kwh,
        most_kwh=max(fade * estimate.most_kwh, energy_kwh),
        crossed_k=max(
            (measured.temperature_c - field.ambient_c) * (-1 if well.side == WARM else 1), 0
        ),
    )


def unmeasured_c(
    field: WellField,
    well: Well,
    estimate: WellEstimate | None,
    volume_m3: float,
    flows_m3: tuple[float, float],
    hours: int,
) -> float:
    """What the well would give now, while no water flows past its thermometer."""
    injected_k = _excess_k(field, well, field.injection_c[well.side])
    if estimate is None:
        excess_k = UNKNOWN_SHARE * injected_k * (volume_m3 > field.most_m3h(well))
    else:
        excess_k = estimate.excess_k * energy_retention(field, well, estimate) ** hours
        excess_k -= estimate.crossed_k * 0.5 ** (hours / CROSSED_H)
        layer_m3 = max(min(FRESH_H * field.most_m3h(well), volume_m3 / 2), field.most_m3h(well))
        excess_k += (injected_k - excess_k) * min(flows_m3[0] / layer_m3, 1.0)
    return field.ambient_c + (excess_k if well.side == WARM else -excess_k)


def as_state(
    field: WellField, well: Well, estimate: WellEstimate, measured: WellState
) -> WellState:
    """A well that has crossed the ambient temperature keeps its reading, which is worse."""
    sign = 1 if well.side == WARM else -1
    temperature_c = sign * min(
        sign * measured.temperature_c, sign * field.ambient_c + estimate.excess_k
    )
    beyond_c = field.ambient_c + sign * estimate.beyond_k
    return replace(
        measured, temperature_c=temperature_c, energy_kwh=estimate.energy_kwh, beyond_c=beyond_c
    )


def coming_temperatures_c(
    field: WellField, well: Well, now: WellState, blocks: Blocks, expected_m3: Vector | None
) -> Vector:
    """The well's temperature in each block, along the volumes that the last plan expected."""
    sign = 1 if well.side == WARM else -1
    if expected_m3 is None or now.energy_kwh is None:
        return np.full(len(blocks), now.temperature_c)
    top_k = sign * (now.temperature_c - field.ambient_c)
    mean_k = now.energy_kwh / (WATER_KWH_M3K * max(now.volume_m3, 1.0))
    bottom_k = min(max(2 * mean_k - top_k, 0.0), top_k)
    path_m3 = np.append(now.volume_m3, expected_m3)
    middle_m3, deepest_m3 = (path_m3[:-1] + path_m3[1:]) / 2, np.minimum.accumulate(path_m3)[:-1]
    left = np.minimum(middle_m3, deepest_m3) / max(now.volume_m3, 1.0)
    old_k = bottom_k + (top_k - bottom_k) * left
    fresh = np.clip((middle_m3 - deepest_m3) / (7 * FRESH_H * field.most_m3h(well)), 0, 1)
    excess_k = old_k + fresh * (_excess_k(field, well, field.injection_c[well.side]) - old_k)
    excess_k[: blocks.hourly] = top_k
    temperatures_c: Vector = field.ambient_c + sign * excess_k
    return temperatures_c


def _excess_k(field: WellField, well: Well, temperature_c: float) -> float:
    return max((temperature_c - field.ambient_c) * (1 if well.side == WARM else -1), 0.0)
