"""Give the solvers the same hours, taken from closed-loop runs."""

import sys
import time
from collections.abc import Sequence
from statistics import median
from typing import Any

from mpc import planner
from mpc.binding import binding
from mpc.names import SolverName
from mpc.problem import Problem
from mpc.solvers.outcome import Limits, Outcome, Status
from simulator.inputs.market import generate_prices_eur_mwh
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import STUDY_LIMITS, simulate
from supervisor.calendar import iso, parse_hour
from supervisor.coordination.planning import InlineSolver
from supervisor.settings.grid import Grid
from supervisor.settings.layout import well_pairs

Result = dict[str, Any]

FIRST_HOUR = parse_hour("", "2025-01-15")
SEED_STRIDE_H = 24 * 11 + 5
"""Another seed takes other days and hours, as well as other weather."""
MATCH_EUR = 0.01
RUN_IN_H = 6
"""Hours of closed loop before the one that is taken."""


class _Recording(InlineSolver):
    def __init__(self) -> None:
        super().__init__("builtin", STUDY_LIMITS)
        self.latest: dict[str, Problem] = {}

    async def solve(self, problem: Problem) -> Outcome:
        self.latest[problem.sites[0].name] = problem
        return await super().solve(problem)


def instance(grid: Grid, number: int, count: int, seed: int) -> tuple[int, list[Problem]]:
    """Instances are spread over the year and the day. Every third has its wells crowded.

    Above 100 sites there are several groups, each with its own problem.
    """
    start = (
        FIRST_HOUR + 24 * (365 * number // count) + 7 * number % 24 + SEED_STRIDE_H * seed % 8760
    )
    hours = RUN_IN_H + 1 if len(grid.sites) <= 100 else 2
    scenario = build_scenario(
        _crowded(grid) if number % 3 == 1 else grid, Inputs(start, seed=seed), hours
    )
    market = generate_prices_eur_mwh(scenario.weather, seed + number)
    solver = _Recording()
    simulate(District(scenario.with_market(market)), "mcs", solver=solver)
    return start + hours - 1, list(solver.latest.values())


def measure(hour: int, groups: Sequence[Problem], exact_limit_s: float) -> Result:
    """Each time covers building, solving and checking, for one group after the other."""
    result: Result = {"sites": sum(len(group.sites) for group in groups), "time": iso(3600 * hour)}
    solvers: tuple[SolverName, ...] = ("builtin", "scip", "gurobi")
    for name in solvers:
        result |= dict.fromkeys(f"{name}_{key}" for key in ("s", "objective", "bound", "status"))
        if name != "builtin" and not exact_limit_s:
            continue
        began = time.perf_counter()
        outcomes = [planner.solve(group, name, Limits(exact_limit_s or None)) for group in groups]
        worst = max((outcome.status for outcome in outcomes), key=list(Status).index)
        result[f"{name}_status"] = worst.value
        if worst != Status.LICENCE:
            result[f"{name}_s"] = time.perf_counter() - began
        result[f"{name}_objective"] = _total([outcome.objective_eur for outcome in outcomes])
        result[f"{name}_bound"] = _total([outcome.bound_eur for outcome in outcomes])
        if name == "builtin":
            result["first_day_eur"] = _total(
                [o.plan.first_day_eur if o.plan else None for o in outcomes]
            )
            result["neighbours_bind"] = _neighbours_bind(groups[0], outcomes[0])
            built = outcomes
        if name == "scip":
            result["scip_matches_s"] = result["scip_s"] - sum(
                map(_time_to_spare_s, outcomes, built)
            )
    return {"scip_matches_s": None} | result | {"peak_mb": _peak_mb()}


def _time_to_spare_s(scip: Outcome, builtin: Outcome) -> float:
    """How long before its end SCIP had a plan as good as `builtin`'s. Zero if it never had."""
    if scip.objective_eur is None or builtin.objective_eur is None:
        return 0.0
    allowed_eur = builtin.objective_eur - scip.objective_eur + MATCH_EUR
    return max((s for s, above_eur in scip.incumbents if above_eur <= allowed_eur), default=0.0)


def _total(values: Sequence[float | None]) -> float | None:
    return None if None in values else sum(filter(None, values))


def digest(instances: Sequence[Result]) -> Result:
    """Of instances of one size."""
    both = [i for i in instances if None not in (i["builtin_objective"], i["scip_objective"])]
    above = [(i["builtin_objective"] - i["scip_objective"]) / i["first_day_eur"] for i in both]
    builtin_s = median(i["builtin_s"] for i in instances)
    scip_s = median(times) if (times := [i["scip_s"] for i in instances if i["scip_s"]]) else None
    matches = [i["scip_matches_s"] for i in instances if i["scip_matches_s"]]
    statuses = [status for i in instances for key, status in i.items() if key.endswith("_status")]
    return {
        "sites": instances[0]["sites"],
        "median_builtin_s": builtin_s,
        "median_scip_s": scip_s,
        "median_scip_matches_s": median(matches) if matches else None,
        "speed_up": scip_s and scip_s / builtin_s,
        "median_above_scip": median(above) if above else None,
        "worst_above_scip": max(above, default=None),
        "failed_check": statuses.count(Status.REJECTED),
        "without_plan": sum(i["builtin_objective"] is None for i in instances),
        "neighbours_bind": sum(i["neighbours_bind"] for i in instances),
        "peak_mb": instances[-1]["peak_mb"],
    }


def _crowded(grid: Grid) -> Grid:
    sites = {
        name: site.model_copy(
            update={"simulation": site.simulation.model_copy(update={"stored_m3": 1e7})}
        )
        for name, site in grid.sites.items()
        if site.simulation and well_pairs(grid, name)
    }
    return grid.model_copy(update={"sites": grid.sites | sites})


def _neighbours_bind(problem: Problem, outcome: Outcome) -> bool:
    if outcome.plan is None:
        return False
    prepared, names = planner.prepared(problem), (site.name for site in problem.sites[:3])
    return any(
        "no room" in line for name in names for line in binding(prepared, outcome.plan, name)
    )


def _peak_mb() -> float | None:
    """Of this process so far, with the simulator and every solver that it has run."""
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
