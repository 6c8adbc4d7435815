"""A permit's budgets, on the water that is pumped and on the heat that stays in the ground."""

import numpy as np

from mpc.model.program import Builder
from mpc.model.room import EXCESS_EUR_M3, SLACK_M3
from mpc.model.site import SiteVariables
from mpc.plant.sides import HEAT
from mpc.plant.units import Index
from mpc.plant.wells import WellField
from mpc.problem import Budget

NOMINAL_KWH_M3 = 10.0
"""For the price of slack, energy counts as water that holds this much."""


def write_budget(builder: Builder, site: SiteVariables, field: WellField, budget: Budget) -> Index:
    """B⁺ = B + what the block adds, and B ≤ room + slack. Returns the slack."""
    blocks, added = site.accounts.blocks, []
    for well, draw in zip(field.wells, (each.draw for each in site.wells), strict=True):
        for flow, kwh_m3 in zip((draw.stored, draw.ambient), draw.yields_kwh_m3, strict=True):
            heat_kwh_m3 = -kwh_m3 if well.side == HEAT else kwh_m3
            added.append((-blocks.lengths * (heat_kwh_m3 if budget.kind == "balance" else 1), flow))
    unit = NOMINAL_KWH_M3 if budget.kind == "balance" else 1.0
    reach = 10 * unit * field.pump.max_m3h * blocks.edges[1:]  # never binds
    total = builder.states(0.0, len(blocks), -reach, reach, 100 * unit * field.pump.max_m3h)
    builder.equate([(1.0, total[1:]), (-1.0, total[:-1]), *added])
    slack = builder.variables(len(blocks), 0.0, np.inf, 10 * SLACK_M3 * unit)
    builder.charge([(np.array(budget.price_eur or EXCESS_EUR_M3 / unit), slack)])
    builder.require([(1.0, total[1:]), (-1.0, slack)], high=np.array(budget.room))
    return slack
