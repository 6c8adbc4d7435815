"""One site in the year plan: its flows as means over each block, and the water in its wells."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import Term
from mpc.model.program import Builder, Flags
from mpc.model.room import EXCESS_EUR_M3, SLACK_M3
from mpc.plant.sides import COLD, SIDES
from mpc.plant.units import HOURS_A_YEAR, Index
from mpc.plant.wells import WellField
from mpc.year.loads import SideLoad, stored_c
from mpc.year.tree import Tree
from mpc.year.types import YearSite

SEASON_H = 1000
"""The hours at full flow that a well's content is of the order of."""
SMOOTHING_EUR_M3 = 0.005
"""What full flow costs more than a trickle. It makes one of many equal plans the best."""
CROWDING_EUR_M3 = 0.02
"""A year's rent on water in a well that is nearer to neighbours than another of its header.

It decides which well is filled, and is far too little to start a backup.
"""


@dataclass(frozen=True)
class YearWellVariables:
    volume: Index
    rows: Index
    """The rows of its balance."""
    drawn: tuple[Index, Index]
    """Stored water, and ambient water beyond it."""
    injected: list[Index]


@dataclass(frozen=True)
class YearSiteVariables:
    wells: list[YearWellVariables]
    pumped: list[Term]
    """All flows, in m³/h."""
    added: list[Term]
    """Heat less cold into the ground, in kW."""


def write_site(
    builder: Builder,
    tree: Tree,
    site: YearSite,
    field: WellField,
    loads: list[SideLoad],
    may_be_empty: Flags,
) -> YearSiteVariables:
    """`may_be_empty` is by well and block. Only then can a well give ambient water."""
    size, count = field.pump.max_m3h, len(tree)
    drawn = [
        tuple(builder.variables(count, 0.0, field.most_m3h(well) * on, size) for on in (1.0, empty))
        for well, empty in zip(field.wells, may_be_empty, strict=True)
    ]
    pumped: list[Term] = []
    added: list[Term] = []
    flows = [[flow for n in numbers for flow in drawn[n]] for numbers in field.by_side]
    for side, load in enumerate(loads):
        by_water = [[drawn[n][water] for n in field.by_side[side]] for water in range(2)]
        _serve(builder, tree, site, field, side, load, by_water)
        pumped += [(1.0, flow) for flow in flows[side]]
        for kwh_m3, own in zip(load.ground_kwh_m3, by_water, strict=True):
            added += [(kwh_m3 if side == COLD else -kwh_m3, flow) for flow in own]
    builder.require(pumped, high=size)
    injected = {n: flows[1 - side] for side in SIDES for n in field.by_side[side]}
    for side, numbers in enumerate(field.by_side):
        if len(numbers) > 1:
            injected |= _divide(builder, field, numbers, drawn, flows[1 - side])
    wells = [
        _store(builder, tree, site, field, n, (stored, ambient), injected[n])
        for n, (stored, ambient) in enumerate(drawn)
    ]
    return YearSiteVariables(wells, pumped, added)


def _serve(
    builder: Builder,
    tree: Tree,
    site: YearSite,
    field: WellField,
    side: int,
    load: SideLoad,
    by_water: list[list[Index]],
) -> None:
    """What is drawn goes to the building or an auxiliary, and the backups make up the rest."""
    size, count, lift = field.pump.max_m3h, len(tree), site.model.lift(side)
    price = tree.expected_h * load.electricity_eur_kwh
    supply: list[Term] = []
    time_shares: list[Term] = []
    diverted: list[Term] = []
    for flows, kwh_m3, most_m3h in zip(by_water, load.ground_kwh_m3, load.most_m3h, strict=True):
        used = builder.variables(count, 0.0, most_m3h, size)
        parts = [used]
        builder.charge([(price * (lift - 1) * kwh_m3, used)])
        supply.append((lift * kwh_m3, used))
        time_shares.append((size / np.maximum(most_m3h, 1e-3), used))
        for row in site.model.diverting(side) if load.diverted_kw.any() else ():
            # It has the pump for no longer than the air allows.
            parts.append(builder.variables(count, 0.0, size * load.diverted_kw / row.max_kw, size))
            builder.charge([(price * row.electricity / row.ground * kwh_m3, parts[-1])])
            diverted.append((np.maximum(kwh_m3, row.max_kw / size), parts[-1]))
        builder.equate([*((1.0, flow) for flow in flows), *((-1.0, part) for part in parts)])
        builder.charge([(price * field.pump.electricity_kwh_m3, flow) for flow in flows])
    smoothing = np.sqrt(SMOOTHING_EUR_M3 / (2 * size) * tree.expected_h)
    for flow in (flow for flows in by_water for flow in flows):
        builder.charge_squares([(smoothing, flow)])
    builder.require(time_shares, high=size)
    if diverted:
        builder.require(diverted, high=load.diverted_kw)
    usual_kw = max(float(load.demand_kw.max()), 1.0)
    for backup in load.backups:
        supply.append((1.0, builder.variables(count, 0.0, backup.most_kw, usual_kw)))
        builder.charge([(tree.expected_h * backup.price_eur_kwh, supply[-1][1])])
    builder.equate(supply, load.demand_kw)


def _divide(
    builder: Builder,
    field: WellField,
    numbers: list[int],
    drawn: list[tuple[Index, ...]],
    flows: list[Index],
) -> dict[int, list[Index]]:
    """What the other side draws, among this header's wells."""
    parts = {}
    for n in numbers:
        most_m3h = field.most_m3h(field.wells[n])
        parts[n] = [builder.variables(len(flows[0]), 0.0, most_m3h, field.pump.max_m3h)]
        builder.require([(1.0, flow) for flow in (*drawn[n], *parts[n])], high=most_m3h)
    builder.equate([*((1.0, part) for (part,) in parts.values()), *((-1.0, f) for f in flows)])
    return parts


def _store(
    builder: Builder,
    tree: Tree,
    site: YearSite,
    field: WellField,
    number: int,
    drawn: tuple[Index, Index],
    injected: list[Index],
) -> YearWellVariables:
    """V⁺ = ρ V − drawn + injected, within the well's limit."""
    well, limit_m3 = field.wells[number], site.limits_m3[number]
    size = SEASON_H * field.most_m3h(well)
    volume = builder.states(site.volumes_m3[number], len(tree), 0.0, np.inf, size)
    kept, gain = tree.decay(well.volume_retention)
    inflow = [(-gain, flow) for flow in injected]
    rows = builder.equate(
        [(1.0, volume[1:]), (-kept, volume[tree.before]), (gain, drawn[0]), *inflow]
    )
    kwh_m3 = float(field.charge_kwh_m3(well.side, stored_c(field, well.side)))
    builder.charge(
        [(-field.stored_eur_kwh * kwh_m3 * tree.weight[tree.last], volume[tree.last + 1])]
    )
    if site.crowding:
        rent = CROWDING_EUR_M3 * site.crowding[number] * tree.expected_h / HOURS_A_YEAR
        builder.charge([(rent, volume[1:])])
    if np.isfinite(limit_m3):
        builder.require([(1.0, volume[1:]), (-1.0, room_slack(builder, tree))], high=limit_m3)
    return YearWellVariables(volume, rows, drawn, injected)


def room_slack(builder: Builder, tree: Tree) -> Index:
    slack = builder.variables(len(tree), 0.0, np.inf, 100 * SLACK_M3)
    builder.charge([(EXCESS_EUR_M3 * tree.weight, slack)])
    return slack
