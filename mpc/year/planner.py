"""From a group's usual year to the worth of its water.

Two things are not linear: the room between wells, and that a well gives ambient water only once it
is empty. So the program is solved a few times, each around the volumes of the one before.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpc.model.program import Builder, Flags
from mpc.model.separation import around
from mpc.plant.units import Vector, series
from mpc.plant.wells import WellField
from mpc.problem import MOST_EUR_M3, Pair
from mpc.solvers.qp import Relaxed, solve_relaxed
from mpc.year.loads import SideLoad, side_loads
from mpc.year.permit import PermitVariables, Total, write_permit
from mpc.year.site import YearSiteVariables, room_slack, write_site
from mpc.year.tree import Tree, tree_of
from mpc.year.types import WEEK_H, Course, YearPlan, YearProblem, YearSite

UNWATCHED_H = 48
"""Pairs keep room for this much pumping: what can be added before a new plan sees it and acts."""
GRACE_H = 4 * WEEK_H
"""That margin builds up over this time, since the hourly plan may have used it."""
LARGE_GROUP = 20
"""Beyond so many sites, all passes but the last take long blocks, to stay within the deadline."""


@dataclass(frozen=True)
class _Member:
    site: YearSite
    field: WellField
    loads: list[SideLoad]
    volumes_m3: Vector
    """By well, as a state: what the last pass's flows would really leave."""
    may_be_empty: Flags


def plan_year(problem: YearProblem) -> dict[str, YearPlan]:
    """Each site's year plan. Raises NoSolutionError if the solver fails."""
    tree = guide = tree_of(problem.hour, problem.horizon_h)
    if len(problem.sites) > LARGE_GROUP:
        guide = tree_of(problem.hour, problem.horizon_h, coarse=True)
    members = {site.name: _member(guide, site) for site in problem.sites}
    if problem.pairs:  # the first volumes: each site by itself, with the water that it has
        members = _Pass(guide, members, ()).members()
    members = {n: replace(m, may_be_empty=m.may_be_empty | True) for n, m in members.items()}
    for _ in range(2 if problem.pairs else 1):
        members = _Pass(guide, members, problem.pairs).members()
    if guide is not tree:
        members = {name: _refined(member, guide, tree) for name, member in members.items()}
    last = _Pass(tree, members, problem.pairs)
    return {name: last.plan(name) for name in members}


def _member(tree: Tree, site: YearSite) -> _Member:
    assert site.model.field
    field, shape = site.model.field, (len(site.volumes_m3), len(tree))
    return _Member(site, field, side_loads(site, field, tree), np.zeros(0), np.zeros(shape, bool))


def _refined(member: _Member, guide: Tree, tree: Tree) -> _Member:
    volumes_m3 = np.array([tree.resampled(each, guide) for each in member.volumes_m3])
    return _holding(_member(tree, member.site), tree, volumes_m3)


def _holding(member: _Member, tree: Tree, volumes_m3: Vector) -> _Member:
    # Within reach of empty, so that the next pass can move that moment either way.
    reach_m3 = [member.loads[well.side].most_m3h[0] * tree.hours for well in member.field.wells]
    return replace(member, volumes_m3=volumes_m3, may_be_empty=volumes_m3[:, 1:] <= reach_m3)


class _Pass:
    def __init__(self, tree: Tree, members: dict[str, _Member], pairs: tuple[Pair, ...]) -> None:
        self._tree, self._members, builder = tree, members, Builder()
        self._sites: dict[str, YearSiteVariables] = {}
        self._permits: dict[str, PermitVariables] = {}
        for name, member in members.items():
            site, field = member.site, member.field
            written = write_site(builder, tree, site, field, member.loads, member.may_be_empty)
            self._sites[name] = written
            if permit := site.seasons.permit:
                self._permits[name] = write_permit(
                    builder, tree, written, permit, field.pump.max_m3h, site.electricity_eur_kwh
                )
        for pair in pairs:
            self._keep_apart(builder, pair)
        self._found: Relaxed = solve_relaxed(builder.build())

    def members(self) -> dict[str, _Member]:
        return {name: self._replayed(name) for name in self._members}

    def plan(self, name: str) -> YearPlan:
        tree, found, wells = self._tree, self._found, self._sites[name].wells
        volumes_m3 = self._replayed(name).volumes_m3[:, tree.before]
        plan = YearPlan(
            hour=tree.hour,
            sites=len(self._members),
            volume_m3=tuple(
                series(tree.weekly(tree.chance * each).round().clip(0, 1e7)) for each in volumes_m3
            ),
            worth_eur_m3=tuple(_prices(tree.weekly(found.duals[well.rows])) for well in wells),
        )
        if permit := self._permits.get(name):
            lacking_kwh = float(found.x[permit.lacking].max(initial=0)) - permit.margin_kwh
            return replace(
                plan,
                balance=self._course(permit.balance),
                pumped=self._course(permit.pumped) if permit.pumped else None,
                lacking_kwh=round(max(lacking_kwh, 0.0), -3),
            )
        return plan

    def _keep_apart(self, builder: Builder, pair: Pair) -> None:
        """Keep a pair apart as the hourly plan does, with one θ for both ends of a block."""
        tree, ends = self._tree, np.array([self._tree.before, np.arange(1, len(self._tree) + 1)])
        spreads, squares, margin_m2 = [], [], 0.0
        for name, n in pair.ends:
            member = self._members[name]
            spreads.append(member.field.wells[n].spread_m2_m3)
            squares.append(spreads[-1] * np.maximum(member.volumes_m3[n][ends], 1e-6))
            margin_m2 += spreads[-1] * UNWATCHED_H * member.field.most_m3h(member.field.wells[n])
        pair = around(replace(pair, error=(max(pair.error),)), *squares)
        theta, slack = np.array(pair.theta), room_slack(builder, tree)
        sizes = np.array([spreads[0] / theta, spreads[1] / (1 - theta)])
        room_m2 = pair.distance_m**2 - np.array(pair.margin_m2)
        room_m2 -= min(margin_m2, room_m2.min() / 10) * np.minimum(tree.lead_h / GRACE_H, 1)
        volumes, unit = [self._sites[name].wells[n].volume for name, n in pair.ends], sizes.min(0)
        for end in ends:
            terms = [(size / unit, each[end]) for size, each in zip(sizes, volumes, strict=True)]
            builder.require([*terms, (-1.0, slack)], high=room_m2 / unit)

    def _replayed(self, name: str) -> _Member:
        """The site's volumes with stored water drawn first, whatever the program has called it."""
        tree, member, x = self._tree, self._members[name], self._found.x
        paths_m3 = []
        for well, now_m3, written in zip(
            member.field.wells, member.site.volumes_m3, self._sites[name].wells, strict=True
        ):
            kept, gain = tree.decay(well.volume_retention)
            net_m3h = sum(x[i] for i in written.injected) - sum(x[i] for i in written.drawn)
            path_m3 = [now_m3]
            for before, share, change_m3 in zip(
                tree.before.tolist(), kept.tolist(), (gain * net_m3h).tolist(), strict=True
            ):
                path_m3.append(max(share * path_m3[before] + change_m3, 0.0))
            paths_m3.append(path_m3)
        return _holding(member, tree, np.array(paths_m3))

    def _course(self, total: Total) -> Course:
        tree, found = self._tree, self._found
        totals = total.now + tree.weekly(tree.chance * found.x[total.state[tree.before]])
        return Course(series(totals.round()), _prices(-tree.weekly(found.duals[total.rows])))


def _prices(weekly: Vector) -> tuple[float, ...]:
    return series(weekly.clip(-MOST_EUR_M3, MOST_EUR_M3).round(5))
