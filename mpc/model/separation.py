"""Linearise r_h + r_c ≤ d around expected volumes, erring on the safe side.

By Cauchy-Schwarz, (r_h + r_c)² ≤ r_h²/θ + r_c²/(1 − θ) for every θ in (0, 1), with equality at
θ = r_h / (r_h + r_c). The right side is linear in the volumes, so a poor θ costs room, not safety.
"""

from dataclasses import replace

import numpy as np

from mpc.blocks import Blocks
from mpc.plant.sides import COLD, WARM
from mpc.plant.units import Vector, series
from mpc.problem import Pair, Problem, Site

LEAST_THETA = 0.05
"""An empty well keeps this share, or it could never start to fill."""
TURNING_SHARE = 0.9
"""Of a pair's room. With all of it, the two sites could turn only in perfect step."""


def linearised(problem: Problem) -> Problem:
    """The problem with θ and the margin of every pair set from its sites' expected volumes."""
    sites = {site.name: site for site in problem.sites}
    pairs = tuple(
        _around(pair, _squares(sites[pair.warm], WARM), _squares(sites[pair.cold], COLD))
        for pair in problem.pairs
    )
    return replace(problem, pairs=pairs)


def shifted(volumes_m3: Vector, old: Blocks, new: Blocks, hours_later: int) -> Vector:
    """An earlier plan's volumes at the ends of today's blocks. Its last value holds."""
    return np.interp(new.edges[1:] + hours_later, old.edges[1:], volumes_m3)


def lockable(problem: Problem) -> list[Pair]:
    """The pairs in a ring of sites, each of which may have to wait for the next to make room."""
    # It takes 9 MB, which only a process that solves should pay.
    from scipy.sparse.csgraph import connected_components

    number = {site.name: n for n, site in enumerate(problem.sites)}
    waits = np.zeros((len(number),) * 2)
    for pair in problem.pairs:
        waits[number[pair.warm], number[pair.cold]] = 1
    _, ring = connected_components(waits, connection="strong")
    return [p for p in problem.pairs if ring[number[p.warm]] == ring[number[p.cold]]]


def turning_room_m2(pair: Pair) -> float:
    """The most k_h W_h + k_c W_c with which the season can turn, W being all of a doublet's water.

    On the way one well holds f W_h and the other (1 − f) W_c, so their radii add up to the root of
    that sum at the worst. If it passes the distance, neither site can move its water back.
    """
    return TURNING_SHARE * pair.distance_m**2 / (1 + max(*pair.error, 0) / 2)


def _squares(site: Site, side: int) -> Vector:
    """r² at the start and at the end of each block, shape (2, blocks)."""
    if site.model.doublet is None or site.expected_m3 is None:
        raise ValueError(f"{site.name} is in a pair, but has no wells or no expected volumes")
    volumes = np.maximum([site.state.wells[side].volume_m3, *site.expected_m3[side]], 1e-6)
    squares = site.model.doublet.wells[side].spread_m2_m3 * volumes
    return np.array([squares[:-1], squares[1:]])


def _around(pair: Pair, warm: Vector, cold: Vector) -> Pair:
    # One θ serves both ends of a block. The best is tight at one end or equal at the two.
    tight = np.sqrt(warm) / (np.sqrt(warm) + np.sqrt(cold))
    shrink, growth = warm[0] - warm[1], cold[1] - cold[0]
    equal = np.divide(shrink, shrink + growth, out=tight[1].copy(), where=shrink * growth > 0)
    candidates = np.clip([*tight, equal], LEAST_THETA, 1 - LEAST_THETA)[:, None]
    worst = (warm / candidates + cold / (1 - candidates)).max(axis=1)
    theta = np.take_along_axis(candidates[:, 0], worst.argmin(axis=0)[None], axis=0)[0]
    delta_m2 = 2 * np.sqrt(warm * cold).max(axis=0)
    return replace(
        pair, theta=series(theta), margin_m2=series(delta_m2 * np.maximum(pair.error, 0))
    )
