"""The default solver: relax, search the on/off choices, then solve again with those fixed."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

import numpy as np

from mpc.model.group import Formulation, formulate
from mpc.model.site import SiteVariables
from mpc.plant.units import Index, Vector
from mpc.solvers.commitment import commit
from mpc.solvers.guide import Stance, guide_of
from mpc.solvers.opening import open_wells, without_gaps
from mpc.solvers.outcome import Limits, Outcome, Status
from mpc.solvers.qp import NoSolutionError, Relaxed, solve_fixed, solve_relaxed
from mpc.solvers.stages import site_stages

HASTE = 5
"""A solve that is not thorough settles for this many times the gap, where the bound proves it."""

Search = tuple[Relaxed, Stance]


def solve_builtin(formulation: Formulation, relaxed: Relaxed, limits: Limits) -> Outcome:
    """Its work is bounded by construction, so the same problem always gives the same plan."""
    tried: list[Vector] = []
    found = _searched(formulation, [(relaxed, "likely")], tried)
    found = found or _searched(formulation, [(relaxed, "wary")], tried)
    if not found:
        raise NoSolutionError("the search found no on/off choices that keep every limit")
    allowed_eur = limits.gap_share * formulation.first_day_eur(found[0].x)
    further = []
    if found[0].objective - relaxed.objective > allowed_eur * (1 if limits.thorough else HASTE):
        further = _repairs(formulation, relaxed, found[0], allowed_eur)
    if limits.thorough and _runs_empty(formulation, relaxed):
        further += [(relaxed, "mixed"), (relaxed, "wary")]
    if limits.thorough and any(len(s.connection.limit_rows) for s in formulation.sites.values()):
        further.append((found[0], "likely"))  # the on/off choices may have moved the peak
    best = min(found + _searched(formulation, further, tried), key=attrgetter("objective"))
    if (opened := _with_wells_opened(formulation, best, allowed_eur)) is None:
        return _on_fewer_wells(formulation, relaxed, limits)
    best = opened
    status = (
        Status.OPTIMAL if best.objective - relaxed.objective <= allowed_eur else Status.FEASIBLE
    )
    bound_eur = min(relaxed.objective, best.objective)
    return Outcome(status, "", formulation.plan(best.x), best.objective, bound_eur)


def _searched(
    formulation: Formulation, searches: Iterable[Search], tried: list[Vector]
) -> list[Relaxed]:
    """The solutions for the choices that are new, with the wells' minimum flows left out."""
    found = []
    for guide, stance in searches:
        choices = _choices(formulation, guide, stance)
        if choices is not None and not any(np.array_equal(choices, each) for each in tried):
            tried.append(choices)
            with suppress(NoSolutionError):
                found.append(solve_fixed(formulation.program, choices, _openings(formulation)))
    return found


def _repairs(
    formulation: Formulation, relaxed: Relaxed, first: Relaxed, allowed_eur: float
) -> list[Search]:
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
    hourly = formulation.problem.blocks.hourly
    wells = (well for site in formulation.sites.values() for well in site.wells)
    return any(relaxed.x[well.draw.ambient[:hourly]].sum() > 1 for well in wells)


def _choices(formulation: Formulation, relaxed: Relaxed, stance: Stance) -> Vector | None:
    choices, guide = np.zeros(len(relaxed.x)), guide_of(formulation, relaxed)
    for site in formulation.sites.values():
        stages = site_stages(formulation, guide, site, stance)
        if (on := commit(stages)) is None:
            return None
        for side, numbers in enumerate(stages.machines):
            for switch, n in enumerate(numbers, 1):
                choices[site.machines[n].on[1:]] = on[side] >> switch & 1
        _note_pumping(site, on & 1, choices)
    return choices


def _note_pumping(site: SiteVariables, pumping: Index, choices: Vector) -> None:
    if site.pump is None:
        return
    facing = site.site.state.pump.side
    for side, index in enumerate(site.pump.pumping):
        choices[index[1:]] = pumping[side]
    for hour in range(1, len(site.pump.facing[0])):
        facing = int(pumping[1, hour - 1]) if pumping[:, hour - 1].any() else facing
        if facing is not None:
            choices[site.pump.facing[facing][hour]] = 1


def _openings(formulation: Formulation) -> Index:
    wells = (well for site in formulation.sites.values() for well in site.wells)
    return np.concatenate([np.zeros(0, np.intp), *(well.open for well in wells)])


def _with_wells_opened(
    formulation: Formulation, loose: Relaxed, allowed_eur: float
) -> Relaxed | None:
    if not len(openings := _openings(formulation)):
        return loose
    found = []
    for generous in (False, True):
        choices = loose.x.copy()
        choices[openings] = 0
        for site in formulation.sites.values():
            open_wells(site, loose.x, choices, generous=generous)
        with suppress(NoSolutionError):
            found.append(solve_fixed(formulation.program, choices))
        if found and found[0].objective <= loose.objective + 5 * allowed_eur:
            break
    return min(found, key=attrgetter("objective"), default=None)


def _on_fewer_wells(formulation: Formulation, relaxed: Relaxed, limits: Limits) -> Outcome:
    """The last resort, for flows that no set of wells passes within their minimums."""
    if (problem := without_gaps(formulation.problem)) == formulation.problem:
        raise NoSolutionError("no set of wells passes the flows within their minimums")
    fewer = formulate(problem)
    outcome = solve_builtin(fewer, solve_relaxed(fewer.program), limits)
    return replace(outcome, status=Status.FEASIBLE, bound_eur=relaxed.objective)


def _mispriced_eur(formulation: Formulation, relaxed: Relaxed, fixed: Relaxed) -> float:
    """How much the search can have lost by pricing water and full tanks as the relaxation does."""
    program, hourly, error_eur = formulation.program, formulation.problem.blocks.hourly, 0.0
    moved = fixed.x - relaxed.x
    change = (fixed.duals - relaxed.duals) * (program.row_low == program.row_high)
    for site in formulation.sites.values():
        change[site.ground_rows] = change[site.pump.headers.rows if site.pump else []] = 0
        for tank in site.tanks:
            error_eur += abs(change[tank.rows[hourly:][:1]].sum() * moved[tank.level[hourly]])
            change[tank.rows] = 0
    errors_eur = (change @ program.rows) * moved
    for site in formulation.sites.values():
        by_side = site.site.model.field.by_side if site.site.model.field else []
        for sources, sinks in zip(by_side, reversed(by_side), strict=True):
            moves = [
                i for n in sources for i in (site.wells[n].draw.stored, site.wells[n].draw.ambient)
            ]
            moves += [i for n in sinks for i in site.wells[n].injected]
            error_eur += abs(errors_eur[np.unique(np.array(moves)[:, :hourly])].sum())
    return error_eur
