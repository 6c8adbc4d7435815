"""Linearise r_h + r_c ≤ d around expected volumes, erring on the safe side.

By Cauchy-Schwarz, (r_h + r_c)² ≤ r_h²/θ + r_c²/(1 − θ) for every θ in (0, 1), with equality at
θ = r_h / (r_h + r_c). The right side is linear in the volumes, so a poor θ costs room, not safety.
"""

from dataclasses import replace

import numpy as np

from mpc.blocks import Blocks
from mpc.plant.units import Vector, series
from mpc.problem import Pair, Problem, Site

LEAST_THETA = 0.05
"""An empty well keeps this share, or it could never start to fill."""
TURNING_SHARE = 0.9
"""The share of a pair's room that its water may take. With all, sites could turn only in step."""


def linearised(problem: Problem) -> Problem:
    """The problem with θ and the margin of every pair set from its sites' expected volumes."""
    sites = {site.name: site for site in problem.sites}
    pairs = tuple(
        around(pair, *(_squares(sites[name], n) for name, n in pair.ends)) for pair in problem.pairs
    )
    return replace(problem, pairs=pairs)


def shifted(volumes_m3: Vector, old: Blocks, new: Blocks, hours_later: int) -> Vector:
    """An earlier plan's volumes at the ends of today's blocks. Its last value holds."""
    return np.interp(new.edges[1:] + hours_later, old.edges[1:], volumes_m3)


def lockable(problem: Problem) -> list[Pair]:
    """The pairs in a ring of sites, each of which may have to wait for the next to make room.

    A site need not wait if it has a well of the same kind that is in no pair. A year plan sees
    the next turns for itself.
    """
    if all(problem.site(name).outlook.ending for name, _ in problem.nearest_m):
        return []
    # It takes 9 MB, which only a process that solves should pay.
    from scipy.sparse.csgraph import connected_components

    number = {site.name: n for n, site in enumerate(problem.sites)}
    waits = np.zeros((len(number),) * 2)
    tight = [
        pair
        for pair in problem.pairs
        if all(np.isfinite(_capacities_m3(problem, *end)[1]) for end in pair.ends)
    ]
    for pair in tight:
        waits[number[pair.warm], number[pair.cold]] = 1
    _, ring = connected_components(waits, connection="strong")
    return [pair for pair in tight if ring[number[pair.warm]] == ring[number[pair.cold]]]


def turning_spreads(problem: Problem, pair: Pair) -> Vector:
    """For each of the two wells, its r² for a cubic metre that its site has in its kind of well."""
    spreads = []
    for name, n in pair.ends:
        own_m3, all_m3 = _capacities_m3(problem, name, n)
        spreads.append(problem.site(name).model.wells[n].spread_m2_m3 * own_m3 / all_m3)
    return np.array(spreads)


def _capacities_m3(problem: Problem, name: str, number: int) -> tuple[float, float]:
    """What a well holds before it reaches a neighbour, and what all of its kind at the site do."""
    wells = problem.site(name).model.wells
    held_m3 = {
        n: well.volume_m3(problem.nearest_m.get((name, n), np.inf))
        for n, well in enumerate(wells)
        if well.side == wells[number].side
    }
    return held_m3[number], sum(held_m3.values())


def turning_room_m2(pair: Pair) -> float:
    """The most k_h W_h + k_c W_c with which the season can turn, W being all of a site's water.

    On the way one well holds f W_h and the other (1 − f) W_c, so their radii add up to the root of
    that sum at the worst. If it passes the distance, neither site can move its water back.
    """
    return TURNING_SHARE * pair.distance_m**2 / (1 + max(*pair.error, 0) / 2)


def _squares(site: Site, number: int) -> Vector:
    """A well's r² at the start and at the end of each block, shape (2, blocks)."""
    if site.expected_m3 is None or number >= len(site.model.wells):
        raise ValueError(f"{site.name} is in a pair, but has no such well or no expected volumes")
    volumes = np.maximum([site.state.wells[number].volume_m3, *site.expected_m3[number]], 1e-6)
    squares = site.model.wells[number].spread_m2_m3 * volumes
    return np.array([squares[:-1], squares[1:]])


def around(pair: Pair, warm: Vector, cold: Vector) -> Pair:
    """The pair with θ and its margin for these r², each at the start and the end of every block."""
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
