"""Which screens meet at which depths: the ground cut into strata at the screens' ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simulator.ground.contract import Floats, WellSpec

THINNEST_M = 5.0
"""Each stratum costs a grid, and screens in one aquifer often differ by a few metres."""


@dataclass
class _Stratum:
    wells: frozenset[int]
    height_m: float


def overlap(one: WellSpec, other: WellSpec) -> bool:
    tops_m, bottoms_m = zip(_ends_m(one), _ends_m(other), strict=True)
    return max(tops_m) < min(bottoms_m)


def screen_shares(wells: Sequence[WellSpec]) -> Floats:
    """The share of each screen in each stratum, indexed [stratum, well] from the top down.

    Screens that share a stratum always overlap. A well without a depth is in every stratum.
    """
    strata = _cut(wells)
    if not strata:
        return np.ones((1, len(wells)))
    while thin := [at for at in range(len(strata)) if _can_go(strata, at)]:
        _dissolve(strata, min(thin, key=lambda at: strata[at].height_m))
    inside = [[n in s.wells or w.top_m is None for n, w in enumerate(wells)] for s in strata]
    heights_m = np.array(inside) * np.array([[stratum.height_m] for stratum in strata])
    return np.asarray(heights_m / heights_m.sum(axis=0))


def _ends_m(well: WellSpec) -> tuple[float, float]:
    if well.top_m is None:
        return -math.inf, math.inf
    # Rounded, so that a screen of 10.3 m from 20.1 m only touches one from 30.4 m.
    top_m, bottom_m = round(well.top_m, 6), round(well.top_m + well.screen_m, 6)
    return top_m, max(bottom_m, math.nextafter(top_m, math.inf))


def _cut(wells: Sequence[WellSpec]) -> list[_Stratum]:
    ends_m = {n: _ends_m(well) for n, well in enumerate(wells) if well.top_m is not None}
    strata = []
    for upper_m, lower_m in pairwise(sorted({m for ends in ends_m.values() for m in ends})):
        if inside := [n for n, (top_m, bottom_m) in ends_m.items() if top_m <= upper_m < bottom_m]:
            strata.append(_Stratum(frozenset(inside), lower_m - upper_m))
    return strata


def _beside(strata: list[_Stratum], at: int) -> list[_Stratum]:
    return [strata[other] for other in (at - 1, at + 1) if 0 <= other < len(strata)]


def _can_go(strata: list[_Stratum], at: int) -> bool:
    """It is thin, and each of its wells has another stratum."""
    if strata[at].height_m >= THINNEST_M:
        return False
    return not strata[at].wells.difference(*(other.wells for other in _beside(strata, at)))


def _dissolve(strata: list[_Stratum], at: int) -> None:
    """The most alike neighbour gains the height but no wells, which might not overlap its own."""
    gone = strata[at].wells
    heir = max(_beside(strata, at), key=lambda s: len(s.wells & gone) / len(s.wells | gone))
    heir.height_m += strata.pop(at).height_m
