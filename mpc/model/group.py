"""The sites of a group as one program, tied together by the room between their wells."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import NOTHING
from mpc.model.permit import write_budget
from mpc.model.program import Builder, Program
from mpc.model.room import EXCESS_EUR_M3, OVERLAP_EUR_M3, room_to_turn, well_limit, well_separation
from mpc.model.separation import lockable, turning_room_m2, turning_spreads
from mpc.model.site import SiteVariables, write_site
from mpc.plant.sides import COLD, WARM
from mpc.plant.units import Index, Vector, series
from mpc.problem import LEAST_DAY_EUR, Plan, Problem

LEAST_SHORTFALL_EUR_KWH = 100.0
_AS_OVERLAP = EXCESS_EUR_M3 / OVERLAP_EUR_M3


@dataclass(frozen=True)
class Formulation:
    """What every solver receives."""

    problem: Problem
    program: Program
    sites: dict[str, SiteVariables]
    overshoot: dict[str, dict[int, Index]]
    overlap: list[Index]
    separation_rows: Index
    excess: dict[str, list[Index]]

    def plan(self, x: Vector) -> Plan:
        x = np.where(np.abs(x) < 1e-6, 0.0, x)
        sites = {
            name: site.plan(x, self.overshoot[name], self.excess[name])
            for name, site in self.sites.items()
        }
        return Plan(sites, tuple(series(x[slack]) for slack in self.overlap))

    def first_day_eur(self, x: Vector) -> float:
        """The same as `plan(x).first_day_eur`, without making the plan."""
        spent_eur = sum(site.first_day_eur(x) for site in self.sites.values())
        return max(spent_eur, LEAST_DAY_EUR * len(self.sites))


def formulate(problem: Problem) -> Formulation:
    builder, blocks = Builder(), problem.blocks
    sites = {site.name: write_site(builder, site, blocks) for site in problem.sites}
    # By well, the slack that one more cubic metre in it can cause, over all rows.
    exposure = {name: np.zeros(len(site.wells)) for name, site in sites.items()}
    overshoot: dict[str, dict[int, Index]] = {name: {} for name in sites}
    rows, overlap, excess = [NOTHING], [], {}
    for name, site in sites.items():
        for n, limit_m3 in enumerate(site.site.limits_m3 or ()):
            overshoot[name][n], written = well_limit(
                builder, site.wells[n].volume, np.array(limit_m3)
            )
            exposure[name][n] += len(written)
            rows.append(written)
    for pair in problem.pairs:
        ends = sites[pair.warm], sites[pair.cold]
        slack, written, sizes = well_separation(builder, pair, blocks, ends)
        for side, (name, n) in enumerate(pair.ends):
            exposure[name][n] += sizes[side].sum()
        overlap.append(slack)
        rows.append(written)
    shared = dict.fromkeys(sites, 0.0)
    for pair in lockable(problem):
        ends, spreads = (sites[pair.warm], sites[pair.cold]), turning_spreads(problem, pair)
        weights = room_to_turn(builder, ends, spreads, turning_room_m2(pair))
        shared[pair.warm] += weights[WARM] * _AS_OVERLAP
        shared[pair.cold] += weights[COLD] * _AS_OVERLAP
    for name, site in sites.items():
        field, budgets = site.site.model.field, site.site.outlook.budgets
        excess[name] = [write_budget(builder, site, field, b) for b in budgets] if field else []
        shared[name] += 2 * len(blocks) * len(budgets) * _AS_OVERLAP
        worst = sum(exposure[name][numbers].max() for numbers in field.by_side) if field else 0.0
        comfort_first(builder, site, worst + shared[name])
    return Formulation(
        problem, builder.build(), sites, overshoot, overlap, np.concatenate(rows), excess
    )


def comfort_first(builder: Builder, site: SiteVariables, exposure: float) -> None:
    """Price a lacking kWh above all the slack on wells that pumping for it could cause."""
    model, blocks = site.site.model, site.accounts.blocks
    # A little dearer early on, so that a lack is declared when it occurs and not before.
    sooner = 1 + 0.01 / (1 + np.arange(len(blocks)))
    for side, tank in enumerate(site.tanks):
        draws = [site.wells[n].draw for n in model.field.by_side[side]] if model.field else []
        least_kwh_m3 = min((draw.yields_kwh_m3[1].min() for draw in draws), default=1.0)
        price = 2 * OVERLAP_EUR_M3 * exposure / (least_kwh_m3 * model.lift(side))
        price = max(price, LEAST_SHORTFALL_EUR_KWH)
        builder.charge([(price * sooner * blocks.lengths, tank.shortfall)])
