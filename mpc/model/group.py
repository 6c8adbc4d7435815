"""The sites of a group as one program, tied together by the room between their wells."""

from dataclasses import dataclass

import numpy as np

from mpc.blocks import Blocks
from mpc.model.program import Builder, Program
from mpc.model.separation import lockable, turning_room_m2
from mpc.model.site import Side, block_progress, write_site
from mpc.plant.equipment import Doublet
from mpc.plant.sides import COLD, HEAT, SIDES, WARM
from mpc.plant.units import Index, Vector, series
from mpc.problem import LEAST_DAY_EUR, Budget, CircuitPlan, Pair, Plan, Problem, Site, SitePlan

OVERLAP_EUR_M3 = 20.0
"""The price of slack on a well, in each block: far above what pumping a cubic metre saves."""
LEAST_SHORTFALL_EUR_KWH = 100.0
SLACK_M3 = 10.0
EXCESS_EUR_M3 = 2.0
"""The same for a permit, whose energy counts as water of `NOMINAL_KWH_M3`, and for turning room."""
NOMINAL_KWH_M3 = 10.0


@dataclass(frozen=True)
class Formulation:
    """What every solver receives."""

    problem: Problem
    program: Program
    sides: dict[str, tuple[Side, Side]]
    overshoot: dict[tuple[str, int], Index]
    overlap: list[Index]
    separation_rows: Index
    excess: dict[str, list[Index]]

    def plan(self, x: Vector) -> Plan:
        x = np.where(np.abs(x) < 1e-6, 0.0, x)
        sites = {}
        for name, sides in self.sides.items():
            circuits = [self._circuit(x, name, side) for side in SIDES]
            first_day_eur = sum(_first_day_eur(x, side, self.problem.blocks) for side in sides)
            sites[name] = SitePlan(
                (circuits[HEAT], circuits[COLD]),
                first_day_eur,
                series(x[sides[HEAT].options.recovery]),
                series(x[sides[HEAT].options.cooler]),
                tuple(series(x[slack]) for slack in self.excess[name]),
            )
        return Plan(sites, tuple(series(x[slack]) for slack in self.overlap))

    def first_day_eur(self, x: Vector) -> float:
        """As `plan(x).first_day_eur`, without making the plan."""
        sides = (side for site in self.sides.values() for side in site)
        spent_eur = sum(_first_day_eur(x, side, self.problem.blocks) for side in sides)
        return max(spent_eur, LEAST_DAY_EUR * len(self.sides))

    def _circuit(self, x: Vector, name: str, side: int) -> CircuitPlan:
        at, slack = self.sides[name][side].at, self.overshoot.get((name, side))
        return CircuitPlan(
            machine_on=tuple((x[at.on[1:]] > 0.5).tolist()),
            machine_kw=series(x[at.machine]),
            import_kw=series(x[at.imports]),
            flow_m3h=series(x[at.stored] + x[at.ambient]),
            ambient_m3h=series(x[at.ambient]),
            tank_kwh=series(x[at.tank[1:]]),
            volume_m3=series(x[at.volume[1:]]),
            energy_kwh=series(x[at.energy[1:]]),
            shortfall_kw=series(x[at.shortfall]),
            overshoot_m3=series(np.zeros(len(at.machine)) if slack is None else x[slack]),
        )


def formulate(problem: Problem) -> Formulation:
    builder, blocks = Builder(), problem.blocks
    sites = {site.name: site for site in problem.sites}
    sides = {name: write_site(builder, site, blocks) for name, site in sites.items()}
    # The slack that one more cubic metre in a site's wells can cause, over all rows.
    exposure = dict.fromkeys(sites, 0.0)
    rows, overshoot, overlap = [np.zeros(0, np.intp)], {}, []
    for name, site in sites.items():
        for side, limit_m3 in enumerate(site.limits_m3 or ()):
            slack, written = well_limit(builder, sides[name][side].at.volume, np.array(limit_m3))
            overshoot[name, side] = slack
            exposure[name] += len(written)
            rows.append(written)
    for pair in problem.pairs:
        volumes = sides[pair.warm][WARM].at.volume, sides[pair.cold][COLD].at.volume
        doublets = _doublet(sites[pair.warm]), _doublet(sites[pair.cold])
        slack, written, sizes = well_separation(builder, pair, blocks, doublets, volumes)
        overlap.append(slack)
        exposure[pair.warm] += sizes[WARM].sum()
        exposure[pair.cold] += sizes[COLD].sum()
        rows.append(written)
    for pair in lockable(problem):
        doublets = _doublet(sites[pair.warm]), _doublet(sites[pair.cold])
        weights = room_to_turn(builder, pair, doublets, (sides[pair.warm], sides[pair.cold]))
        exposure[pair.warm] += weights[WARM] * EXCESS_EUR_M3 / OVERLAP_EUR_M3
        exposure[pair.cold] += weights[COLD] * EXCESS_EUR_M3 / OVERLAP_EUR_M3
    excess = {}
    for name, site in sites.items():
        excess[name] = [permit(builder, site, blocks, sides[name], b) for b in site.outlook.budgets]
        exposure[name] += 2 * len(blocks) * len(excess[name]) * EXCESS_EUR_M3 / OVERLAP_EUR_M3
        for written_side in sides[name]:
            comfort_first(builder, blocks, written_side, exposure[name])
    return Formulation(
        problem, builder.build(), sides, overshoot, overlap, np.concatenate(rows), excess
    )


def permit(
    builder: Builder, site: Site, blocks: Blocks, sides: tuple[Side, Side], budget: Budget
) -> Index:
    """B⁺ = B + what the block adds, and B ≤ room + slack."""
    doublet, added = _doublet(site), []
    for side, written in enumerate(sides):
        for flow, kwh_m3 in zip(
            (written.at.stored, written.at.ambient), written.yields_kwh_m3, strict=True
        ):
            ground_kwh_m3 = kwh_m3 / doublet.lift(side) * (-1 if side == HEAT else 1)
            added.append(
                (-blocks.lengths * (ground_kwh_m3 if budget.kind == "balance" else 1), flow)
            )
    unit = NOMINAL_KWH_M3 if budget.kind == "balance" else 1.0
    reach = 10 * unit * doublet.max_m3h * blocks.edges[1:]  # never binds
    total = builder.states(0.0, len(blocks), -reach, reach, 100 * unit * doublet.max_m3h)
    builder.equate([(1.0, total[1:]), (-1.0, total[:-1]), *added])
    slack = builder.variables(len(blocks), 0.0, np.inf, 10 * SLACK_M3 * unit)
    builder.charge([(EXCESS_EUR_M3 / unit, slack)])
    builder.require([(1.0, total[1:]), (-1.0, slack)], high=np.array(budget.room))
    return slack


def well_limit(builder: Builder, volume: Index, limit_m3: Vector) -> tuple[Index, Index]:
    """V ≤ r²/k + slack, for an envelope or a neighbour that runs no supervisor."""
    limited = np.isfinite(limit_m3)
    slack = builder.variables(len(limit_m3), 0.0, np.where(limited, np.inf, 0.0), SLACK_M3)
    builder.charge([(OVERLAP_EUR_M3, slack)])
    terms = [(1.0, volume[1:][limited]), (-1.0, slack[limited])]
    return slack, builder.require(terms, high=limit_m3[limited])


def well_separation(
    builder: Builder,
    pair: Pair,
    blocks: Blocks,
    doublets: tuple[Doublet, Doublet],
    volumes: tuple[Index, Index],
) -> tuple[Index, Index, Vector]:
    """k_h V_h / θ + k_c V_c / (1 − θ) ≤ d² − m at each hour's end and both ends of a coarse block.

    Rows are scaled so that slack counts cubic metres of the well that weighs least.
    """
    wells = [doublets[side].wells[side] for side in SIDES]
    theta = np.array(pair.theta)
    sizes = np.array([wells[WARM].spread_m2_m3 / theta, wells[COLD].spread_m2_m3 / (1 - theta)])
    unit = sizes.min(axis=0)
    sizes /= unit
    room = (pair.distance_m**2 - np.array(pair.margin_m2)) / unit
    if wells[WARM].volume_retention != wells[COLD].volume_retention:
        # The volumes then leave the straight line between a block's ends.
        for side in SIDES:
            room -= sizes[side] * _bulge_m3(blocks, doublets[side], side)
    slack = builder.variables(len(blocks), 0.0, np.inf, SLACK_M3)
    builder.charge([(OVERLAP_EUR_M3, slack)])
    block = np.concatenate([np.arange(len(blocks)), np.arange(blocks.hourly, len(blocks))])
    edge = block + (np.arange(len(block)) < len(blocks))
    terms = [(sizes[side, block], volumes[side][edge]) for side in SIDES]
    return slack, builder.require([*terms, (-1.0, slack[block])], high=room[block]), sizes


def room_to_turn(
    builder: Builder,
    pair: Pair,
    doublets: tuple[Doublet, Doublet],
    sides: tuple[tuple[Side, Side], tuple[Side, Side]],
) -> Vector:
    """Charge for k_h W_h + k_c W_c beyond the turning room, at the horizon's end.

    Only ambient water adds to W. It pays once, while locked wells cost in every year after the
    horizon. Returns each W's weight.
    """
    spreads = np.array([doublets[side].wells[side].spread_m2_m3 for side in SIDES])
    weights: Vector = spreads / spreads.min()
    water = [(weights[n], side.at.volume[-1:]) for n in SIDES for side in sides[n]]
    beyond = builder.variables(1, 0.0, np.inf, 100 * SLACK_M3)
    builder.charge([(EXCESS_EUR_M3, beyond)])
    builder.require([*water, (-1.0, beyond)], high=turning_room_m2(pair) / spreads.min())
    return weights


def comfort_first(builder: Builder, blocks: Blocks, side: Side, exposure: float) -> None:
    """Price a lacking kWh above all the slack on wells that pumping for it could cause."""
    price = max(
        2 * OVERLAP_EUR_M3 * exposure / side.yields_kwh_m3[1].min(), LEAST_SHORTFALL_EUR_KWH
    )
    # A little dearer early on, so that a lack is declared when it occurs and not before.
    sooner = 1 + 0.01 / (1 + np.arange(len(blocks)))
    builder.charge([(price * sooner * blocks.lengths, side.at.shortfall)])


def _bulge_m3(blocks: Blocks, doublet: Doublet, side: int) -> Vector:
    """How far a growing, leaking volume can run ahead of a straight line within each block."""
    retention = doublet.wells[side].volume_retention
    ahead_h = [
        (hours * block_progress(hours, retention) - np.arange(1, hours + 1)).max()
        for hours in blocks.hours
    ]
    return doublet.max_m3h * np.array(ahead_h)


def _doublet(site: Site) -> Doublet:
    if site.model.doublet is None:
        raise ValueError(f"{site.name} is in a pair, but has no wells")
    return site.model.doublet


def _first_day_eur(x: Vector, side: Side, blocks: Blocks) -> float:
    share = np.clip((24 - blocks.edges[:-1]) / blocks.lengths, 0, 1)
    return float(sum((price * x[index]) @ share[: len(index)] for price, index in side.money))
