"""From a problem to a checked plan."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from mpc.blocks import Blocks
from mpc.check import check_plan
from mpc.forecast.outlook import Forecast, build_outlook
from mpc.model.group import formulate
from mpc.model.separation import linearised
from mpc.names import SolverName
from mpc.plant.equipment import Circuit, SiteModel, Tank
from mpc.plant.state import SiteState
from mpc.problem import Problem, Site
from mpc.solvers.outcome import Limits, Outcome, Status
from mpc.solvers.prices import with_prices
from mpc.solvers.qp import NoSolutionError, solve_relaxed


def solve(problem: Problem, solver: SolverName, limits: Limits) -> Outcome:
    """The outcome holds a plan only if that passed the independent check."""
    try:
        problem = prepared(problem)
        formulation = formulate(problem)
        relaxed = solve_relaxed(formulation.program)
        # Numba and cvxpy each take a second and much memory to import, so only a solve does.
        if solver == "builtin":
            from mpc.solvers.builtin import solve_builtin

            outcome = solve_builtin(formulation, relaxed, limits)
        else:
            from mpc.solvers.exact import solve_exact

            outcome = solve_exact(formulation, relaxed, limits, solver)
    except NoSolutionError as error:
        return Outcome(Status.FAILED, str(error))
    if outcome.plan and (faults := check_plan(problem, outcome.plan)):
        return Outcome(Status.REJECTED, "; ".join(faults[:3]))
    return replace(outcome, plan=outcome.plan and with_prices(outcome.plan, formulation, relaxed))


def warm_up(solver: SolverName) -> None:
    """Import and compile what a solver needs, which can take longer than its time limit."""
    model, state = SiteModel((Circuit(Tank(1)),) * 2), SiteState((0.0, 0.0))
    if solver == "builtin":
        blocks = Blocks((1,))
        outlook = build_outlook(
            model, state, blocks, Forecast(np.ones((2, 1)), np.ones(1), 1), None
        )
        solve(Problem(blocks, (Site("", model, state, outlook),)), solver, Limits())
    else:
        import_module("mpc.solvers.exact")


def prepared(problem: Problem) -> Problem:
    """The problem with its pairs linearised.

    Without a previous plan, the volumes come from an uncoupled plan and then from a coupled one.
    """
    if problem.pairs and any(site.expected_m3 is None for site in problem.sites):
        problem = _expecting(problem, replace(problem, pairs=()))
        problem = _expecting(problem, linearised(problem))
    return linearised(problem)


def _expecting(problem: Problem, guide: Problem) -> Problem:
    formulation = formulate(guide)
    plans = formulation.plan(solve_relaxed(formulation.program).x).sites
    sites = (
        replace(site, expected_m3=tuple(well.volume_m3 for well in plans[site.name].wells))
        for site in problem.sites
    )
    return replace(problem, sites=tuple(sites))
