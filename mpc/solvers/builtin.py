"""The default solver: relax, search the on/off choices, then solve again with those fixed."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from mpc.model.group import Formulation
from mpc.plant.units import Vector
from mpc.solvers.commitment import commit
from mpc.solvers.outcome import Limits, Outcome, Status
from mpc.solvers.qp import Relaxed, solve_fixed
from mpc.solvers.stages import Stance, site_stages


def solve_builtin(formulation: Formulation, relaxed: Relaxed, limits: Limits) -> Outcome:
    """Its work is bounded by construction, so the same problem always gives the same plan."""
    tried = [_choices(formulation, relaxed, "likely")]
    best = solve_fixed(formulation.program, tried[0])
    allowed_eur = limits.gap_share * formulation.first_day_eur(best.x)
    further = _repairs(formulation, relaxed, best, allowed_eur)
    if limits.thorough and _runs_empty(formulation, relaxed):
        further += [(relaxed, "mixed"), (relaxed, "wary")]
    for guide, stance in further:
        choices = _choices(formulation, guide, stance)
        if not any(np.array_equal(choices, each) for each in tried):
            tried.append(choices)
            best = min(best, solve_fixed(formulation.program, choices), key=attrgetter("objective"))
    status = (
        Status.OPTIMAL if best.objective - relaxed.objective <= allowed_eur else Status.FEASIBLE
    )
    bound_eur = min(relaxed.objective, best.objective)
    return Outcome(status, "", formulation.plan(best.x), best.objective, bound_eur)


def _repairs(
    formulation: Formulation, relaxed: Relaxed, first: Relaxed, allowed_eur: float
) -> list[tuple[Relaxed, Stance]]:
    """How to search again, if the first plan shows that the search was misled."""
    program, slack = formulation.program, formulation.program.unlikely.copy()
    for index in (index for site in formulation.excess.values() for index in site):
        slack[index] = True
    if program.cost @ (slack * (first.x - relaxed.x)) > 1:
        # A well ran empty, or a permit ran out, sooner than the search expected.
        return [(relaxed, "wary")]
    if _mispriced_eur(formulation, relaxed, first) > allowed_eur:
        return [(replace(relaxed, duals=(relaxed.duals + first.duals) / 2), "likely")]
    return []


def _runs_empty(formulation: Formulation, relaxed: Relaxed) -> bool:
    sides = (side.at for site in formulation.sides.values() for side in site)
    return any(relaxed.x[at.ambient[: len(at.pumping)]].sum() > 1 for at in sides)


def _choices(formulation: Formulation, guide: Relaxed, stance: Stance) -> Vector:
    choices = np.zeros(len(guide.x))
    stages = site_stages(formulation, guide, stance)
    for sides, (stage, constants) in zip(formulation.sides.values(), stages, strict=True):
        for side, (on, pumping) in zip(sides, commit(stage, constants), strict=True):
            choices[side.at.on[1:]], choices[side.at.pumping] = on, pumping
    return choices


def _mispriced_eur(formulation: Formulation, relaxed: Relaxed, fixed: Relaxed) -> float:
    """How much the search can have lost by pricing water and full tanks as the relaxation does."""
    program, hourly, error_eur = formulation.program, formulation.problem.blocks.hourly, 0.0
    moved = fixed.x - relaxed.x
    change = (fixed.duals - relaxed.duals) * (program.row_low == program.row_high)
    sides = [side for site in formulation.sides.values() for side in site]
    for side in sides:
        error_eur += abs(change[side.tank_rows[hourly:][:1]].sum() * moved[side.at.tank[hourly]])
        change[side.tank_rows] = 0
    errors_eur = (change @ program.rows) * moved
    for at in (side.at for side in sides):
        error_eur += abs(
            errors_eur[at.stored[:hourly]].sum() + errors_eur[at.ambient[:hourly]].sum()
        )
    return error_eur
