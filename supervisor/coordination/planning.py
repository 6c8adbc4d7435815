"""From reports to one problem, and from its plan to each site's part."""

import time
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from mpc import planner
from mpc.envelope import split
from mpc.names import SolverName
from mpc.plant.units import Vector, series
from mpc.problem import Pair, Plan, Problem, Site
from mpc.solvers.outcome import Limits, Outcome
from mpc.solvers.qp import NoSolutionError
from mpc.year.planner import plan_year
from mpc.year.types import YearPlan, YearProblem
from supervisor.coordination.messages import GroupPlan, PairClaim, Part, Report, Situation, Solve
from supervisor.coordination.year import due_year

STRAY_H = 24
"""A well borrows room for this much more pumping than planned, if its neighbour can spare it."""


class Solver(Protocol):
    async def solve(self, problem: Problem) -> Outcome: ...

    async def plan_year(self, problem: YearProblem) -> dict[str, YearPlan] | str:
        """By site, or why there is none."""


class InlineSolver:
    """Solves in this process with no deadline. For studies and replays, never for a plant."""

    def __init__(self, name: SolverName, limits: Limits) -> None:
        self._name, self._limits = name, limits

    async def solve(self, problem: Problem) -> Outcome:
        return planner.solve(problem, self._name, self._limits)

    async def plan_year(self, problem: YearProblem) -> dict[str, YearPlan] | str:
        try:
            return plan_year(problem)
        except NoSolutionError as error:
            return str(error)


def agreed(claim: PairClaim, other: Situation | None) -> PairClaim | None:
    """The other site's claim on the same pair, if it has one on the same terms."""
    claims = other.pairs if other and claim.supervised else ()
    return next((theirs for theirs in claims if theirs.terms == claim.terms), None)


def group_problem(reports: Sequence[Report]) -> Problem:
    """Pairs of two reporting sites are planned together; any other holds to its envelope."""
    situations = {r.site: r.situation for r in sorted(reports, key=lambda r: r.site) if r.situation}
    pairs = []
    for name, situation in situations.items():
        for claim in situation.pairs:
            if claim.warm == name and (theirs := agreed(claim, situations.get(claim.cold))):
                error, wells = (
                    series(np.maximum(claim.error, theirs.error)),
                    (claim.well, theirs.well),
                )
                pairs.append(
                    Pair(claim.warm, claim.cold, claim.room_mm / 1000, error, wells, key=claim.key)
                )
    together = {pair.key for pair in pairs}
    sites = tuple(site_of(name, situation, together) for name, situation in situations.items())
    return Problem(next(iter(situations.values())).blocks, sites, tuple(pairs))


def site_of(name: str, situation: Situation, together: set[str]) -> Site:
    """A site's limits. In the coming hour every envelope holds, whatever the group plans."""
    limits = None
    if situation.pairs:
        wells = situation.model.wells
        limits_m3 = np.full((len(wells), len(situation.blocks)), np.inf)
        for claim in situation.pairs:
            n, span = claim.well, slice(1 if claim.key in together else None)
            allowed_m3 = np.square(claim.envelope_m) / wells[n].spread_m2_m3
            limits_m3[n, span] = np.minimum(limits_m3[n], allowed_m3)[span]
        limits = tuple(map(series, limits_m3))
    return Site(
        name, situation.model, situation.state, situation.outlook, limits, situation.expected_m3
    )


async def plan_group(solver: Solver, reports: Sequence[Report], lease: str) -> GroupPlan:
    began, problem = time.perf_counter(), group_problem(reports)
    outcome = await solver.solve(problem)
    solve = Solve(
        status=outcome.status,
        detail=outcome.detail,
        seconds=time.perf_counter() - began,
        objective_eur=outcome.objective_eur,
        bound_eur=outcome.bound_eur,
        first_day_eur=outcome.plan.first_day_eur if outcome.plan else None,
    )
    parts = dict(_parts(problem, outcome.plan, reports)) if outcome.plan else {}
    if parts and (year := due_year(reports, problem.pairs)):
        if isinstance(years := await solver.plan_year(year), str):
            return GroupPlan(lease=lease, solve=solve, parts=parts, year_fault=years)
        parts |= {name: parts[name].model_copy(update={"year": own}) for name, own in years.items()}
    return GroupPlan(lease=lease, solve=solve, parts=parts)


def _parts(problem: Problem, plan: Plan, reports: Sequence[Report]) -> Iterator[tuple[str, Part]]:
    claims = (claim for report in reports if report.situation for claim in report.situation.pairs)
    starts_m, hour = {claim.key: claim.warm_start_mm / 1000 for claim in claims}, reports[0].hour
    envelopes: dict[str, dict[str, tuple[float, ...]]] = {name: {} for name in plan.sites}
    overlaps: dict[str, dict[str, float]] = {name: {} for name in plan.sites}
    radii_m = {end: _daily_radii_m(problem, plan, *end, hour) for end in problem.nearest_m}
    for pair, overlap_m3 in zip(problem.pairs, plan.overlap_m3, strict=True):
        planned_m, roomy_m = zip(*(radii_m[end] for end in pair.ends), strict=True)
        divided_m = split(pair.distance_m, starts_m[pair.key], planned_m, roomy_m)
        for (name, _), envelope_m in zip(pair.ends, divided_m, strict=True):
            envelopes[name][pair.key] = series(envelope_m.round(3))
            overlaps[name][pair.key] = max(overlap_m3)
    for name, site_plan in plan.sites.items():
        yield name, Part(plan=site_plan, envelopes_m=envelopes[name], overlap_m3=overlaps[name])


def _daily_radii_m(
    problem: Problem, plan: Plan, name: str, well: int, hour: int
) -> tuple[Vector, Vector]:
    """The largest planned radius on each day of the horizon, and that with room to stray."""
    edges, site = problem.blocks.edges, problem.site(name)
    path_m3 = [site.state.wells[well].volume_m3, *plan.sites[name].wells[well].volume_m3]
    hourly_m3 = np.interp(np.arange(edges[-1] + 1), edges, path_m3)
    within_hour_m3 = np.maximum(hourly_m3[:-1], hourly_m3[1:])
    midnights = np.maximum(np.arange(-(hour % 24), edges[-1], 24), 0)
    field, daily_m3 = site.model.field, np.maximum.reduceat(within_hour_m3, midnights).clip(0)
    assert field
    spread, stray_m3 = field.wells[well].spread_m2_m3, STRAY_H * field.most_m3h(field.wells[well])
    return np.sqrt(spread * daily_m3), np.sqrt(spread * (daily_m3 + stray_m3))
