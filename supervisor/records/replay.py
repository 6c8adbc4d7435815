"""Solve a journalled hour again from the very reports that its cycle had."""

from contextlib import closing
from typing import Any

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from mpc import planner
from mpc.binding import binding
from mpc.names import SolverName
from mpc.solvers.outcome import Limits
from supervisor.calendar import iso
from supervisor.control.setpoints import planned_order, setpoints
from supervisor.coordination.messages import Reports, decode
from supervisor.coordination.planning import group_problem
from supervisor.records.cycle_record import CycleRecord
from supervisor.settings.grid import Grid

_LIMITS = ("_limit_m3", "_share_m3", "_lapse_h")
"""The wells' limits follow from the envelopes, not from one plan alone."""


def replay_hour(grid: Grid, name: str, hour: int, solver: SolverName) -> dict[str, Any]:
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        found, latest = journal.problem(name, 3600 * hour), journal.latest(name)
    if found is None:
        hint = f"its last cycle was at {iso(latest[0].slot)}" if latest else "it has no cycle yet"
        raise InputError(
            f"{grid.journal.path} holds no plan of {name} for {iso(3600 * hour)}; {hint}, "
            f"and plans are kept for {grid.journal.replay_days} days."
        )
    record = CycleRecord.model_validate_json(found[0].record)
    problem = group_problem(decode(Reports, found[1]).reports)
    outcome = planner.solve(problem, solver, Limits(grid.control.time_limit_s))
    if outcome.plan is None:
        raise OutsideError(f"The solver {solver} gave no plan: {outcome.detail or outcome.status}.")
    model = next(site.model for site in problem.sites if site.name == name)
    replayed = setpoints(model, planned_order(model, outcome.plan.sites[name]))
    return {
        "site": name,
        "time": iso(3600 * hour),
        "sentence": record.sentence,
        "solver": solver,
        "status": outcome.status.value,
        "objective_eur": outcome.objective_eur,
        "gap_eur": outcome.gap_eur,
        "first_day_eur": outcome.plan.first_day_eur,
        "written": record.setpoints,
        "written_by": record.source or "plan",
        "replayed": {k: point.value for k, point in replayed.items() if not k.endswith(_LIMITS)},
        "binding": binding(planner.prepared(problem), outcome.plan, name),
    }
