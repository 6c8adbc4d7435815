"""Choose what runs in each hour of one site, by forward dynamic programming.

A path is one sequence of on/off choices. It fixes no outputs: for each tank it keeps the least
cost of every level that it can reach, which is a convex curve. So an hour can still draw on what
an earlier one could have made cheaply. Of the paths that leave the machines in the same state and
the tanks with about the same reach and the same best level, only the cheapest goes on.
"""

from typing import Any

import numpy as np

from mpc.compiled import compiled
from mpc.plant.units import Index
from mpc.solvers.branches import branch
from mpc.solvers.curves import PATH_SIDE
from mpc.solvers.links import CLASS_PATHS, CLASSES, LINK, PATHS, RANK, join
from mpc.solvers.stages import Stages
from mpc.solvers.switches import LOCK_BITS


def commit(site: Stages, breadth: int) -> Index | None:
    """By side and hour, a bit for each switch that is on. None if it found no feasible choice."""
    hours, minds_reversals = site.stages.shape[1], site.wear["minds_reversals"][0]
    ranks = np.empty(
        (CLASSES, breadth * CLASS_PATHS) if minds_reversals else (1, breadth * PATHS), RANK
    )
    pool = np.empty((2, 2, ranks.size * site.modes.shape[1]), PATH_SIDE)
    trail, on = np.empty((hours + 1, ranks.size), LINK), np.empty((2, hours), np.intp)
    problem = site.stages, site.sources, site.sides, site.modes, site.wear
    return on if _search(*problem, pool, trail, ranks, on) else None


@compiled
def _begin(link: Any, starts: Any, sides: Any, wear: Any) -> None:
    link.facing, link.turns, link.extra_eur = wear.facing, 0, 0.0
    for s in range(2):
        start, side, link.ends[s] = starts[s, 0], sides[s], 0
        start.level_kwh, start.cost_eur, start.pumped_m3 = side.tank_kwh, 0.0, 0.0
        start.pieces = start.on = start.locks = 0
        for switch in range(side.switches):
            start.on |= side.on[switch] << switch
            start.locks += side.locked_h[switch] << (LOCK_BITS * switch)


@compiled
def _search(
    stages: Any,
    sources: Any,
    sides: Any,
    modes: Any,
    wear: Any,
    pool: Any,
    trail: Any,
    ranks: Any,
    on: Any,
) -> bool:
    """Write the cheapest path to `on`, if any came through. `pool` holds two hours' branches."""
    hours, branches, count = stages.shape[1], np.empty((2, ranks.size, modes.shape[1]), np.intp), 1
    _begin(trail[0, 0], pool[0], sides, wear[0])
    for hour in range(hours):
        links, olds, news = trail[hour][:count], pool[hour % 2], pool[1 - hour % 2]
        for s in range(2):
            own = stages[s], sources[s], sides[s], modes[s]
            branch(links, olds, news[s], branches[s], s, *own, hour)
        now, kept = stages[:, hour], trail[hour + 1]
        count = join(links, olds, news, branches, now, sides, wear[0], ranks, kept)
        if count == 0:
            return False
    best = 0
    for path in range(1, count):
        best = path if trail[hours, path].score_eur < trail[hours, best].score_eur else best
    for hour in range(hours, 0, -1):
        link = trail[hour, best]
        best, on[0, hour - 1], on[1, hour - 1] = link.parent, link.on[0], link.on[1]
    return True
