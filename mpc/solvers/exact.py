"""Branch and bound through cvxpy, by SCIP or Gurobi.

cvxpy's statuses blur a time limit, infeasibility and a licence refusal, so each solver's own
status is read instead.
"""

from dataclasses import replace
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import psd_wrap
from cvxpy.atoms.quad_form import quad_form
from cvxpy.atoms.sum_squares import sum_squares
from scipy.sparse import csr_array

from mpc.model.group import Formulation
from mpc.model.program import Program
from mpc.solvers.outcome import Limits, Outcome, Status
from mpc.solvers.presolve import reduce
from mpc.solvers.qp import Relaxed, solve_fixed

FREE_GUROBI_VARIABLES = 200


def solve_exact(
    formulation: Formulation, relaxed: Relaxed, limits: Limits, name: Literal["scip", "gurobi"]
) -> Outcome:
    program = formulation.program
    reduction = reduce(program)
    gap_eur = limits.gap_share * formulation.first_day_eur(relaxed.x)
    x, problem = _transcribe(reduction.program, name)
    ended, proved_gap_eur = (_scip if name == "scip" else _gurobi)(problem, limits, gap_eur)
    if x.value is None:
        return ended
    # A binary within the solver's tolerance of zero still lets a large machine run a little.
    incumbent = reduction.expand(x.value)
    best = solve_fixed(program, incumbent)
    bound = max(program.objective(incumbent) - proved_gap_eur, relaxed.objective)
    plan, bound = formulation.plan(best.x), min(bound, best.objective)
    return replace(ended, plan=plan, objective_eur=best.objective, bound_eur=bound)


def _transcribe(program: Program, name: str) -> tuple[cp.Variable, cp.Problem]:
    binary = np.flatnonzero(program.binary)
    x = cp.Variable(
        len(program.cost),
        integer=[binary] if len(binary) else False,
        bounds=[program.low, program.high],
    )
    rows, low, high = csr_array(program.rows.compressed()), program.row_low, program.row_high
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    constraints = [rows[equal] @ x == low[equal]]
    constraints += [rows[above] @ x >= low[above]] if above.any() else []
    constraints += [rows[below] @ x <= high[below]] if below.any() else []
    used = np.bincount(program.squares.row, minlength=len(program.offset)) > 0
    squares, offset = csr_array(program.squares.of_rows(used).compressed()), program.offset[used]
    cost = program.cost @ x
    if used.any() and name == "gurobi":
        # In this form cvxpy adds no helper variables, which would count against the licence.
        cost += quad_form(x, psd_wrap(squares.T @ squares)) + 2 * offset @ squares @ x
    elif used.any():
        cost += sum_squares(squares @ x + offset)
    return x, cp.Problem(cp.Minimize(cost), constraints)


def _run(problem: cp.Problem, solver: str, options: dict[str, Any]) -> Any:
    """The solver's own model after the solve. The variable has a value if there is a solution."""
    data, chain, inverse = problem.get_problem_data(solver)
    result = chain.solve_via_data(problem, data, solver_opts=options)
    model = result["model"]
    if model.getNSols() if solver == cp.SCIP else model.SolCount:
        problem.unpack(chain.invert(result, inverse))
    return model


def _scip(problem: cp.Problem, limits: Limits, gap_eur: float) -> tuple[Outcome, float]:
    options: dict[str, Any] = {"limits/absgap": gap_eur, "misc/catchctrlc": False}
    if limits.seconds is not None:
        options["limits/time"] = limits.seconds
    if limits.nodes is not None:
        options["limits/totalnodes"] = limits.nodes
    model = _run(problem, cp.SCIP, {"scip_params": options})
    status = {
        "optimal": Status.OPTIMAL,
        "gaplimit": Status.OPTIMAL,
        "timelimit": Status.TIME_LIMIT,
        "totalnodelimit": Status.TIME_LIMIT,
        "infeasible": Status.INFEASIBLE,
    }.get(model.getStatus(), Status.FAILED)
    detail = f"SCIP ended with {model.getStatus()}"
    best_eur, end_s = model.getPrimalbound(), model.getSolvingTime()
    found = tuple(
        (end_s - model.getSolTime(s), model.getSolObjVal(s) - best_eur) for s in model.getSols()
    )
    return Outcome(status, detail, incumbents=found), best_eur - model.getDualbound()


def _gurobi(problem: cp.Problem, limits: Limits, gap_eur: float) -> tuple[Outcome, float]:
    size = sum(variable.size for variable in problem.variables())
    try:
        import gurobipy
    except ImportError:
        return Outcome(
            Status.LICENCE, "Gurobi is not installed; install the 'gurobi' extra"
        ), np.inf
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env:
            _try_licence(gurobipy.Model(env=env), size)
            options: dict[str, Any] = {"env": env, "MIPGap": 0.0, "MIPGapAbs": gap_eur}
            if limits.seconds is not None:
                options["TimeLimit"] = limits.seconds
            if limits.nodes is not None:
                options["NodeLimit"] = limits.nodes
            with _run(problem, cp.GUROBI, options) as model:
                status = {
                    gurobipy.GRB.OPTIMAL: Status.OPTIMAL,
                    gurobipy.GRB.TIME_LIMIT: Status.TIME_LIMIT,
                    gurobipy.GRB.NODE_LIMIT: Status.TIME_LIMIT,
                    gurobipy.GRB.INFEASIBLE: Status.INFEASIBLE,
                }.get(model.Status, Status.FAILED)
                gap = model.ObjVal - model.ObjBound if model.SolCount else np.inf
                expires = model.LicenseExpiration
                detail = f"Gurobi ended with status {model.Status}; licence until {expires}"
                return Outcome(status, detail), gap
    except gurobipy.GurobiError as error:
        cause = str(error)
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            cause = (
                f"the model has {size} variables, and the free licence allows "
                f"{FREE_GUROBI_VARIABLES}; install a full licence or use the builtin solver"
            )
        return Outcome(Status.LICENCE, f"Gurobi's licence does not cover this: {cause}"), np.inf


def _try_licence(model: Any, size: int) -> None:
    """Solve a trivial model of the same size, because cvxpy swallows Gurobi's refusal."""
    with model:
        x = model.addMVar(size)
        model.setObjective(x @ x)
        model.optimize()
