"""Join the branches of a path's two sides, and keep the cheapest of those that are alike."""

from typing import Any

import numpy as np

from mpc.compiled import compiled
from mpc.solvers.branches import room_left_m3
from mpc.solvers.switches import locked_h

PATHS = 64
"""The most that go on from one hour to the next, if reversals do not matter."""
CLASSES, CLASS_PATHS = 8, 24
"""If they do: by the pump's direction and the reversals left, so that the thrifty paths survive."""
DAY_BITS = 2**24 - 1

LINK = np.dtype(
    [
        ("parent", np.int64),
        ("ends", np.int64, 2),  # where each side is among the hour's branches
        ("on", np.int64, 2),
        ("facing", np.int64),
        ("turns", np.int64),  # a bit for each of the last 24 hours in which the pump reversed
        ("extra_eur", float),  # for slack on the wells and for reversals, so far
        ("score_eur", float),
    ]
)
"""What joins the two sides of a path in one hour."""
RANK = np.dtype([("score_eur", float), ("key", np.int64), ("slot", np.int64)])
"""A link's place in its class. These are what moves, while the link stays in its slot."""


@compiled
def _turn(link: Any, before: Any, heat: Any, cold: Any, wear: Any, left: int) -> int:
    """Follow the pump's direction from the link before, whose sides are `heat` and `cold`.

    Returns the link's class, or −1 if the pump may not run like this.
    """
    link.facing, link.turns = before.facing, (before.turns << 1) & DAY_BITS
    if (link.on[0] | link.on[1]) & 1:
        link.facing = link.on[1] & 1
        other = heat if link.facing else cold
        if wear.rests and (other.on & 1 or locked_h(other.locks, 0)):
            return -1
        if before.facing == 1 - link.facing:
            link.turns, link.extra_eur = link.turns | 1, link.extra_eur + wear.reversal_eur
    if not wear.minds_reversals:
        return 0
    turns = link.turns if wear.limited else 0
    while turns:
        turns, left = turns & (turns - 1), left - 1
    return -1 if left < 0 else 2 * min(left, CLASSES // 2 - 1) + int(link.facing > 0)


@compiled
def _admit(ranks: Any, group: int, score_eur: float, key: int) -> int:
    """The slot for a link, or −1. A class has its cheapest in order, and one of each key."""
    at, last = 0, ranks.shape[1] - 1
    if score_eur >= ranks[group, last].score_eur:
        return -1
    while at < last and ranks[group, at].key != key and ranks[group, at].key >= 0:
        at += 1
    if score_eur >= ranks[group, at].score_eur:
        return -1
    slot: int = ranks[group, at].slot
    while at > 0 and ranks[group, at - 1].score_eur > score_eur:
        ranks[group, at] = ranks[group, at - 1]
        at -= 1
    rank = ranks[group, at]
    rank.score_eur, rank.key, rank.slot = score_eur, key, slot
    return slot


@compiled
def join(
    links: Any,
    olds: Any,
    news: Any,
    branches: Any,
    stages: Any,
    sides: Any,
    wear: Any,
    ranks: Any,
    kept: Any,
) -> int:
    """Fill `kept` from all pairs of branches that can go together. Returns how many there are."""
    slots = np.empty(ranks.size + 1, LINK)
    link, heating, cooling = slots[-1], sides[0], sides[1]
    heat_stage, cold_stage = stages[0], stages[1]
    every_rank = ranks.reshape(ranks.size)
    for place in range(len(every_rank)):
        rank = every_rank[place]
        rank.score_eur, rank.key, rank.slot = np.inf, -1, place
    for path in range(len(links)):
        before, link.parent, worst_eur = links[path], path, -np.inf
        old_heat, old_cold = olds[0, before.ends[0]], olds[1, before.ends[1]]
        for each in range(len(ranks)):
            worst_eur = max(worst_eur, ranks[each, -1].score_eur)
        for heat_mode in range(heating.modes):
            for cold_mode in range(cooling.modes if branches[0, path, heat_mode] >= 0 else 0):
                ends = branches[0, path, heat_mode], branches[1, path, cold_mode]
                if ends[1] < 0 or news[0, ends[0]].loop != news[1, ends[1]].loop:
                    continue
                heat, cold = news[0, ends[0]], news[1, ends[1]]
                score_eur = heat.score_eur + cold.score_eur
                if score_eur + before.extra_eur >= worst_eur or heat.on & cold.on & 1:
                    continue
                if heat.least_kw + cold.least_kw > heat_stage.most_kw + 1e-6:
                    continue
                over_m3 = max(-room_left_m3(heat, cold, heat_stage, heating) - 0.01, 0.0)
                over_m3 += max(-room_left_m3(cold, heat, cold_stage, cooling) - 0.01, 0.0)
                link.extra_eur = before.extra_eur + heating.overlap_eur_m3 * over_m3
                link.ends[0], link.ends[1] = ends
                link.on[0], link.on[1] = heat.on, cold.on
                group = _turn(link, before, old_heat, old_cold, wear, heat_stage.reversals_left)
                if group < 0:
                    continue
                link.score_eur = score_eur + link.extra_eur
                slot = _admit(ranks, group, link.score_eur, heat.bin << 32 | cold.bin)
                if slot >= 0:
                    slots[slot] = link
    count = 0
    for place in range(len(every_rank)):
        if every_rank[place].key >= 0:
            kept[count] = slots[every_rank[place].slot]
            count += 1
    return count
