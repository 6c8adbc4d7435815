"""The continuous problems within a program, by an interior-point method."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
import piqp
from scipy.sparse import csc_matrix, eye_array, vstack

from mpc.model.program import Flags, Program
from mpc.plant.units import Index, Vector
from mpc.solvers.chains import shorten
from mpc.solvers.presolve import reduce

HOPEFUL_ITERATIONS = 50
"""A problem that needs more without its unlikely slack probably needs that slack."""
ROUGH_GAP, ROUGH_RESIDUAL = 1e-4, 1e-5
"""Over a year of hours, the solver stalls on the digits beyond these."""


class NoSolutionError(Exception):
    pass


@dataclass(frozen=True)
class Relaxed:
    x: Vector
    duals: Vector
    """One per row of the program."""
    objective: float


def solve_relaxed(program: Program) -> Relaxed:
    """Solve without the binaries and every row that has one, which gives a lower bound.

    Fractional binaries would treble the work, and tighten the bound by little.
    """
    return _solve(_without(program, program.binary))


def least_objective(program: Program) -> float:
    """The optimum to within 0.01%. No plant is given a bound, so its rows are not checked."""
    found = _attempt(_without(program, program.binary), hopeful=False, rough=True)
    if found is None:
        raise NoSolutionError("the program has no solution")
    return found.objective


def solve_fixed(program: Program, x: Vector, undecided: Index | None = None) -> Relaxed:
    """Solve with the binaries as in x. Those that are `undecided` go, with all their rows."""
    if undecided is not None and len(undecided):
        program = _without(program, np.isin(np.arange(len(x)), undecided))
    fixed = np.clip(x.round(), program.low, program.high)
    low, high = (np.where(program.binary, fixed, bound) for bound in (program.low, program.high))
    return _solve(replace(program, low=low, high=high))


def _without(program: Program, binaries: Flags) -> Program:
    switched = np.zeros(len(program.row_low), bool)
    switched[program.rows.row[binaries[program.rows.column]]] = True
    return replace(
        program,
        high=np.where(binaries, program.low, program.high),
        row_low=np.where(switched, -np.inf, program.row_low),
        row_high=np.where(switched, np.inf, program.row_high),
    )


def _solve(program: Program) -> Relaxed:
    # Dear slack spoils the conditioning, so try without. Its reduced cost tells if that holds.
    hopeful = replace(program, high=np.where(program.unlikely, program.low, program.high))
    if program.unlikely.any() and (found := _attempt(hopeful, hopeful=True)):
        reduced_cost = program.cost + found.duals @ program.rows
        if _keeps_every_row(program, found) and np.all(reduced_cost[program.unlikely] >= 0):
            return found
    found = _attempt(program, hopeful=False)
    if not (found and _keeps_every_row(program, found)):
        raise NoSolutionError("the on/off choices break a limit")
    return found


def _keeps_every_row(program: Program, found: Relaxed) -> bool:
    """A row whose variables are all fixed never reaches the solver, and may be broken."""
    sums = program.rows @ found.x
    return bool(np.maximum(program.row_low - sums, sums - program.row_high).max() <= 0.05)


def _attempt(program: Program, *, hopeful: bool, rough: bool = False) -> Relaxed | None:
    reduction = reduce(program)
    shortening = shorten(reduction.program)
    small = (shortening or reduction).program
    scaled, row_size = _scaled(small)
    solution = _piqp(scaled, HOPEFUL_ITERATIONS if hopeful else 150, rough=rough)
    if solution is None and hopeful:
        return None
    # PIQP is several times faster; Clarabel copes with the rare problem on which it stalls.
    x, row_duals = solution or _clarabel(scaled)
    x, row_duals = x * small.size, row_duals / row_size
    if shortening:
        x, row_duals = shortening.expand(x, row_duals)
    x, duals = reduction.expand(x), np.zeros(len(program.row_low))
    duals[reduction.kept_rows] = row_duals
    return Relaxed(x, duals, program.objective(x))


def _scaled(program: Program) -> tuple[Program, Vector]:
    """The program with variables and rows of order one, which halves the iterations."""
    size, rows, squares = program.size, program.rows, program.squares
    values, row_size = rows.value * size[rows.column], np.zeros(rows.shape[0])
    np.maximum.at(row_size, rows.row, np.abs(values))
    scaled = replace(
        program,
        cost=program.cost * size,
        low=program.low / size,
        high=program.high / size,
        rows=replace(rows, value=values / row_size[rows.row]),
        row_low=program.row_low / row_size,
        row_high=program.row_high / row_size,
        squares=replace(squares, value=squares.value * size[squares.column]),
    )
    return scaled, row_size


def _objective(program: Program) -> tuple[csc_matrix, Vector]:
    """P's upper triangle and q, of ½ xᵀPx + qᵀx."""
    hessian = program.squares.upper_gram().compressed()
    hessian.data *= 2
    return hessian, program.cost + 2 * program.offset @ program.squares


def _piqp(
    program: Program, iterations: int, *, rough: bool = False
) -> tuple[Vector, Vector] | None:
    equal = program.row_low == program.row_high
    solver = piqp.SparseSolver()
    # Large slack prices would set off the test for infeasibility.
    solver.settings.infeasibility_threshold = 1e12
    solver.settings.max_iter = iterations
    solver.settings.preconditioner_iter = 0
    solver.settings.eps_abs = ROUGH_RESIDUAL if rough else 1e-7
    solver.settings.eps_rel = 1e-9
    solver.settings.eps_duality_gap_abs = 1e-3
    solver.settings.eps_duality_gap_rel = ROUGH_GAP if rough else 1e-9
    solver.setup(
        *_objective(program),
        program.rows.of_rows(equal).compressed(),
        program.row_low[equal],
        program.rows.of_rows(~equal).compressed(),
        program.row_low[~equal],
        program.row_high[~equal],
        program.low,
        program.high,
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    result, duals = solver.result, np.empty(len(equal))
    duals[equal], duals[~equal] = result.y, result.z_u - result.z_l
    return result.x.copy(), duals


def _clarabel(program: Program) -> tuple[Vector, Vector]:
    rows = vstack([program.rows.compressed(), eye_array(len(program.cost))], format="csr")
    low = np.concatenate([program.row_low, program.low])
    high = np.concatenate([program.row_high, program.high])
    equal = low == high
    below, above = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_rel = settings.tol_feas = 1e-10
    settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-16
    solution = clarabel.DefaultSolver(
        *_objective(program),
        csc_matrix(vstack([rows[equal], rows[below], -rows[above]])),
        np.concatenate([high[equal], high[below], -low[above]]),
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())],
        settings,
    ).solve()
    # A nearly solved problem is good enough here: the plan still has to pass the check.
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise NoSolutionError(f"the QP solver ended with {solution.status}")
    duals, parts = np.zeros(len(low)), np.split(solution.z, np.cumsum([equal.sum(), below.sum()]))
    for chosen, sign, part in zip((equal, below, above), (1, 1, -1), parts, strict=True):
        duals[chosen] += sign * part
    return np.array(solution.x), duals[: len(program.row_low)]
