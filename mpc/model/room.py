"""The rows that keep a well within its envelope, and two neighbouring wells apart."""

import numpy as np

from mpc.blocks import Blocks, block_progress
from mpc.model.program import Builder
from mpc.model.site import SiteVariables
from mpc.plant.sides import COLD, SIDES, WARM
from mpc.plant.units import Index, Vector
from mpc.problem import Pair

OVERLAP_EUR_M3 = 20.0
"""The price of slack on a well, in each block: far above what pumping a cubic metre saves."""
EXCESS_EUR_M3 = 2.0
"""The same for a permit and for turning room, which give way before a neighbour has to."""
SLACK_M3 = 10.0

Sites = tuple[SiteVariables, SiteVariables]
"""The sites of a pair's warm well and of its cold well."""


def well_limit(builder: Builder, volume: Index, limit_m3: Vector) -> tuple[Index, Index]:
    """V ≤ r²/k + slack, for an envelope or a neighbour that runs no supervisor."""
    limited = np.isfinite(limit_m3)
    slack = builder.variables(len(limit_m3), 0.0, np.where(limited, np.inf, 0.0), SLACK_M3)
    builder.charge([(OVERLAP_EUR_M3, slack)])
    terms = [(1.0, volume[1:][limited]), (-1.0, slack[limited])]
    return slack, builder.require(terms, high=limit_m3[limited])


def well_separation(
    builder: Builder, pair: Pair, blocks: Blocks, sites: Sites
) -> tuple[Index, Index, Vector]:
    """k_h V_h / θ + k_c V_c / (1 − θ) ≤ d² − m at each hour's end and both ends of a coarse block.

    Rows are scaled so that slack counts cubic metres of the well that weighs least.
    """
    wells = [sites[side].site.model.wells[pair.wells[side]] for side in SIDES]
    volumes = [sites[side].wells[pair.wells[side]].volume for side in SIDES]
    theta = np.array(pair.theta)
    sizes = np.array([wells[WARM].spread_m2_m3 / theta, wells[COLD].spread_m2_m3 / (1 - theta)])
    unit = sizes.min(axis=0)
    sizes /= unit
    room = (pair.distance_m**2 - np.array(pair.margin_m2)) / unit
    if wells[WARM].volume_retention != wells[COLD].volume_retention:
        # The volumes then leave the straight line between a block's ends.
        for side, (site, well) in enumerate(zip(sites, wells, strict=True)):
            field = site.site.model.field
            most_m3h = field.most_m3h(well) if field else 0.0
            room -= sizes[side] * most_m3h * _bulge_h(blocks, well.volume_retention)
    slack = builder.variables(len(blocks), 0.0, np.inf, SLACK_M3)
    builder.charge([(OVERLAP_EUR_M3, slack)])
    block = np.concatenate([np.arange(len(blocks)), np.arange(blocks.hourly, len(blocks))])
    edge = block + (np.arange(len(block)) < len(blocks))
    terms = [(sizes[side, block], volumes[side][edge]) for side in SIDES]
    return slack, builder.require([*terms, (-1.0, slack[block])], high=room[block]), sizes


def room_to_turn(builder: Builder, sites: Sites, spreads: Vector, room_m2: float) -> Vector:
    """Charge for k_h W_h + k_c W_c beyond the turning room, at the horizon's end.

    Only ambient water adds to W. It pays once, while locked wells cost in every year after the
    horizon. Returns each W's weight.
    """
    weights: Vector = spreads / spreads.min()
    water = [(weights[n], well.volume[-1:]) for n in SIDES for well in sites[n].wells]
    beyond = builder.variables(1, 0.0, np.inf, 100 * SLACK_M3)
    builder.charge([(EXCESS_EUR_M3, beyond)])
    builder.require([*water, (-1.0, beyond)], high=room_m2 / spreads.min())
    return weights


def _bulge_h(blocks: Blocks, retention: float) -> Vector:
    """By how many hours of flow a growing, leaking volume can run ahead of a straight line."""
    ahead_h = [
        (hours * block_progress(hours, retention) - np.arange(1, hours + 1)).max()
        for hours in blocks.hours
    ]
    return np.array(ahead_h)
