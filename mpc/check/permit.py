"""The permit's budgets: water pumped, and heat less cold put into the ground."""

from collections.abc import Iterator

import numpy as np

from mpc.check.replay import Replay
from mpc.check.tolerances import PERMIT_TOLERANCE, outside
from mpc.plant.sides import COLD, HEAT


def permit_faults(replay: Replay) -> Iterator[str]:
    for budget, excess in zip(replay.site.outlook.budgets, replay.plan.excess, strict=True):
        added = replay.flow_m3h.sum(axis=0)
        if budget.kind == "balance":
            added = replay.ground_kw[COLD] - replay.ground_kw[HEAT]
        total = np.cumsum(added * replay.blocks.lengths)
        if outside(total - excess, -np.inf, budget.room, PERMIT_TOLERANCE):
            yield f"the permit's {budget.kind} is passed"
