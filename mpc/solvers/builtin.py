"""The default solver: relax, search the on/off choices, then solve again with those fixed."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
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

HASTE = 100
"""A solve that is not thorough tries better prices only at this many times the allowed gap."""

BREADTH = 2
"""A thorough search keeps this many times the paths."""

Search = tuple[Relaxed, Stance]


def solve_builtin(formulation: Formulation, relaxed: Relaxed, limits: Limits) -> Outcome:
    """Its work is bounded by construction, so the same problem always gives the same plan."""
    tried: list[Vector] = []
    search = partial(_searched, formulation, tried, BREADTH if limits.thorough else 1)
    found = search([(relaxed, "likely")]) or search([(relaxed, "wary")])
    if not found:
        raise NoSolutionError("the search found no on/off choices that keep every limit")
    allowed_eur = limits.gap_share * formulation.first_day_eur(found[0].x)
    further: list[Search] = []
    gap_eur = found[0].objective - relaxed.objective
    if gap_eur > allowed_eur and _has_more_slack(formulation, found[0], relaxed):
        further.append((relaxed, "wary"))
    elif gap_eur > allowed_eur * (1 if limits.thorough else HASTE):
        further.append((replace(relaxed, duals=(relaxed.duals + found[0].duals) / 2), "likely"))
    if limits.thorough and _runs_empty(formulation, relaxed):
        further += [(relaxed, "choosing"), (relaxed, "wary")]
    if limits.thorough and any(len(s.connection.limit_rows) for s in formulation.sites.values()):
        further.append((found[0], "likely"))  # the on/off choices may have moved the peak
    best = min(found + search(further), key=attrgetter("objective"))
    if (opened := _with_wells_opened(formulation, best, allowed_eur)) is None:
        return _on_fewer_wells(formulation, relaxed, limits)
    best = opened
    status = (
        Status.OPTIMAL if best.objective - relaxed.objective <= allowed_eur else Status.FEASIBLE
    )
    bound_eur = min(relaxed.objective, best.objective)
    return Outcome(status, "", formulation.plan(best.x), best.objective, bound_eur)


def _searched(
    formulation: Formulation, tried: list[Vector], breadth: int, searches: Iterable[Search]
) -> list[Relaxed]:
    """The solutions for the choices that are new, with the wells' minimum flows left out."""
    found = []
    for guide, stance in searches:
        choices = _choices(formulation, guide, stance, breadth)
        if choices is not None and not any(np.array_equal(choices, each) for each in tried):
            tried.append(choices)
            with suppress(NoSolutionError):
                found.append(solve_fixed(formulation.program, choices, _openings(formulation)))
    return found


def _has_more_slack(formulation: Formulation, fixed: Relaxed, relaxed: Relaxed) -> bool:
    """Whether a well ran empty, or a permit ran out, sooner than the search expected."""
    program, slack = formulation.program, formulation.program.unlikely.copy()
    for index in (index for site in formulation.excess.values() for index in site):
        slack[index] = True
    return bool(program.cost @ (slack * (fixed.x - relaxed.x)) > 1)


def _runs_empty(formulation: Formulation, relaxed: Relaxed) -> bool:
    hourly = formulation.problem.blocks.hourly
    wells = (well for site in formulation.sites.values() for well in site.wells)
    return any(relaxed.x[well.draw.ambient[:hourly]].sum() > 1 for well in wells)


def _choices(
    formulation: Formulation, relaxed: Relaxed, stance: Stance, breadth: int
) -> Vector | None:
    choices, guide = np.zeros(len(relaxed.x)), guide_of(formulation, relaxed)
    for site in formulation.sites.values():
        stages = site_stages(formulation, guide, site, stance)
        if (on := commit(stages, breadth)) is None:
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
