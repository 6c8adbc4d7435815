"""One side of a path: the least cost of every level that its tank can reach, a convex curve."""

from typing import Any

import numpy as np

from mpc.compiled import compiled
from mpc.solvers.records import TIE_EUR_KWH

PIECES = 20
OFFERS = 28
"""How many pieces an hour can add before the dearest are merged."""
CHORDS = 6
CHORD_EUR = 0.02
"""Straight pieces stand in for a source's square: enough to come this close, if so many can."""
REACH_BINS, BEST_BINS = 5, 10
"""Paths are alike if their tanks can reach the same bin, and are at their best in the same one.

Reach alone is not enough. A tank that was filled in a cheap hour reaches no higher than one that
could have been filled in a dear one, and the relaxation's worth can prefer the wrong one.
"""

PATH_SIDE = np.dtype(
    [
        ("level_kwh", float),  # the lowest that the tank can be
        ("cost_eur", float),  # of that level
        ("pumped_m3", float),  # for that level, in all hours so far
        ("on", np.int64),  # a bit for each switch
        ("locks", np.int64),  # for each switch, the hours that it must stay as it is
        ("loop", np.int64),  # the level that it passes over a shared loop in this hour
        ("least_kw", float),  # of electricity in this hour
        ("offered_kw", float),  # with all that is on offer
        ("score_eur", float),  # the cost less the tank's worth, at its best level
        ("bin", np.int64),
        ("pieces", np.int64),  # of the curve above the lowest level, cheapest first:
        ("length_kwh", float, PIECES + OFFERS),
        ("slope_eur_kwh", float, PIECES + OFFERS),
        ("m3_kwh", float, PIECES + OFFERS),
    ]
)


@compiled
def _insert(path: Any, length_kwh: float, slope_eur_kwh: float, m3_kwh: float) -> None:
    if length_kwh <= 1e-9:
        return
    if path.pieces == PIECES + OFFERS:
        path.pieces -= 1
        path.length_kwh[path.pieces - 1] += path.length_kwh[path.pieces]
    at = path.pieces
    while at > 0 and path.slope_eur_kwh[at - 1] > slope_eur_kwh:
        path.length_kwh[at] = path.length_kwh[at - 1]
        path.slope_eur_kwh[at] = path.slope_eur_kwh[at - 1]
        path.m3_kwh[at] = path.m3_kwh[at - 1]
        at -= 1
    path.length_kwh[at], path.slope_eur_kwh[at], path.m3_kwh[at] = length_kwh, slope_eur_kwh, m3_kwh
    path.pieces += 1


@compiled
def offer(
    path: Any, stage: Any, length_kwh: float, slope: float, weight: float, m3_kwh: float, use: float
) -> None:
    """Add supply that the path may take or leave. A kWh of it needs `use` of electricity."""
    free_kwh = length_kwh
    if use > 0:
        length_kwh = min(length_kwh, max(stage.most_kw - path.offered_kw, 0.0) / use)
        free_kwh = min(length_kwh, max(stage.free_kw - path.offered_kw, 0.0) / use)
        path.offered_kw += use * length_kwh
        dear = slope + weight * (free_kwh + length_kwh) + use * stage.excess_eur_kwh
        _insert(path, length_kwh - free_kwh, dear, m3_kwh)
    count = min(int(free_kwh * np.sqrt(weight / (4 * CHORD_EUR))) + 1, CHORDS)
    length = free_kwh / count
    for chord in range(count):
        _insert(path, length, slope + weight * (2 * chord + 1) * length, m3_kwh)


@compiled
def _bin(stage: Any, level_kwh: float, bins: int) -> int:
    band_kwh = max(stage.ceiling_kwh - stage.floor_kwh, 1e-6)
    return min(max(int(bins * (level_kwh - stage.floor_kwh) / band_kwh), 0), bins - 1)


@compiled
def settle(path: Any, stage: Any, side: Any) -> None:
    """Pass the hour: take the demand, and cut the curve to the levels that are allowed."""
    eta, kept = side.retention, 0
    path.level_kwh = top_kwh = eta * path.level_kwh - stage.demand_kw
    gain_eur = gainful_kwh = 0.0
    for piece in range(path.pieces):
        length = min(eta * path.length_kwh[piece], stage.ceiling_kwh - top_kwh)
        if length <= 0:
            break
        slope, m3_kwh = path.slope_eur_kwh[piece] / eta, path.m3_kwh[piece] / eta
        needed = min(max(stage.floor_kwh - top_kwh, 0.0), length)
        path.level_kwh += needed
        path.cost_eur += slope * needed
        path.pumped_m3 += m3_kwh * needed
        top_kwh, length = top_kwh + length, length - needed
        if length > 1e-9:
            slope += side.tank_weight * (2 * top_kwh - length)
            slope -= stage.reserve_eur_kwh * min(
                max((stage.reserve_kwh - top_kwh) / length + 1, 0.0), 1.0
            )
            gain_eur += max(stage.worth_eur_kwh - slope, 0.0) * length
            gainful_kwh += length * (slope < stage.worth_eur_kwh + TIE_EUR_KWH)
            if kept == PIECES:  # the dearest pieces become one
                kept -= 1
                slope += (path.slope_eur_kwh[kept] - slope) / (1 + length / path.length_kwh[kept])
                length, m3_kwh = length + path.length_kwh[kept], max(m3_kwh, path.m3_kwh[kept])
            path.length_kwh[kept], path.slope_eur_kwh[kept] = length, slope
            path.m3_kwh[kept] = m3_kwh
            kept += 1
    lacking_kwh = max(stage.floor_kwh - path.level_kwh, 0.0)
    path.pieces = kept
    path.level_kwh += lacking_kwh
    path.cost_eur += side.shortfall_eur_kwh * lacking_kwh + side.tank_weight * path.level_kwh**2
    path.cost_eur += stage.reserve_eur_kwh * max(stage.reserve_kwh - path.level_kwh, 0.0)
    path.score_eur = path.cost_eur - stage.worth_eur_kwh * path.level_kwh - gain_eur
    reach, best = (
        _bin(stage, top_kwh, REACH_BINS),
        _bin(stage, path.level_kwh + gainful_kwh, BEST_BINS),
    )
    on = path.on if side.minds_pump else path.on & ~1
    path.bin = ((2 * on + (path.locks > 0)) * BEST_BINS + best) * REACH_BINS + reach
