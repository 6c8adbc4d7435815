"""A permit in the year plan: the balance at each winter's end, and each calendar year's volume."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import NOTHING, Term
from mpc.model.permit import NOMINAL_KWH_M3
from mpc.model.program import Builder
from mpc.model.room import EXCESS_EUR_M3
from mpc.plant.units import HOURS_A_YEAR, Index
from mpc.year.site import SEASON_H, YearSiteVariables
from mpc.year.tree import Tree
from mpc.year.types import Obligations, Target

CHILLER_COP = 4.0
"""A target that is not due can be made up for later, by a chiller in place of the wells."""


@dataclass(frozen=True)
class Total:
    """A state that starts at zero."""

    state: Index
    rows: Index
    now: float


@dataclass(frozen=True)
class PermitVariables:
    balance: Total
    pumped: Total | None
    lacking: Index
    margin_kwh: float
    """The depth of the target that is due, if that is in view. `lacking` is its slack."""


def write_permit(
    builder: Builder,
    tree: Tree,
    site: YearSiteVariables,
    permit: Obligations,
    pump_m3h: float,
    electricity_eur_kwh: float,
) -> PermitVariables:
    size_m3 = SEASON_H * pump_m3h
    balance = _total(builder, tree, site.added, permit.balance_kwh, NOMINAL_KWH_M3 * size_m3)
    later_eur_kwh, lacking = max(electricity_eur_kwh / CHILLER_COP, 0.001), NOTHING
    margin_kwh = 0.0
    for target in (each for each in permit.targets if len(tree.containing(each.hour))):
        slack = _balanced(builder, tree, balance, target, later_eur_kwh, size_m3)
        if target.is_due:
            lacking, margin_kwh = slack, -target.most_kwh
    pumped = None
    if permit.yearly_m3 is not None:
        pumped = _total(builder, tree, site.pumped, permit.pumped_m3, size_m3)
        _yearly_volumes(builder, tree, pumped, permit, size_m3)
    return PermitVariables(balance, pumped, lacking, margin_kwh)


def _total(builder: Builder, tree: Tree, rates: list[Term], now: float, size: float) -> Total:
    state = builder.states(0.0, len(tree), -1e3 * size, 1e3 * size, size)
    added = [(-rate * tree.hours, flow) for rate, flow in rates]
    return Total(state, builder.equate([(1.0, state[1:]), (-1.0, state[tree.before]), *added]), now)


def _balanced(
    builder: Builder, tree: Tree, balance: Total, target: Target, later_eur_kwh: float, size: float
) -> Index:
    terms, chance = tree.at(balance.state, target.hour), tree.chance[tree.containing(target.hour)]
    price = chance * EXCESS_EUR_M3 / NOMINAL_KWH_M3
    if not target.is_due:
        terms = [
            (float(share), index[n : n + 1])
            for shares, index in terms
            for n, share in enumerate(chance * shares)
        ]
        price = np.array([later_eur_kwh * tree.weight[tree.containing(target.hour)].sum()])
    slack = builder.variables(len(price), 0.0, np.inf, size)
    builder.charge([(price, slack)])
    builder.require([*terms, (-1.0, slack)], high=target.most_kwh - balance.now)
    return slack


def _yearly_volumes(
    builder: Builder, tree: Tree, pumped: Total, permit: Obligations, size: float
) -> None:
    """The last year in view is cut short, and has its share."""
    last_hour = tree.hour + int((tree.lead_h + tree.hours).max())
    hour, most_m3, earlier = permit.year_ends, permit.left_m3, list[Term]()
    while len(blocks := tree.containing(hour)):
        slack = builder.variables(len(blocks), 0.0, np.inf, size / 100)
        builder.charge([(EXCESS_EUR_M3 * tree.weight[blocks], slack)])
        terms = tree.at(pumped.state, hour)
        less = [(-np.resize(s, len(blocks)), np.resize(i, len(blocks))) for s, i in earlier]
        builder.require([*terms, *less, (-1.0, slack)], high=most_m3)
        if not (span_h := min(HOURS_A_YEAR, last_hour - hour)):
            return
        hour, earlier = hour + span_h, list(terms)
        most_m3 = (permit.yearly_m3 or 0.0) * span_h / HOURS_A_YEAR
