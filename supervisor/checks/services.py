"""Try the journal, the historian and the solver."""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime

import numpy as np

from drivers.errors import InputError, OutsideError
from drivers.influx import Influx
from drivers.journal import Journal
from mpc import planner
from mpc.forecast.outlook import Forecast, build_outlook
from mpc.plant.state import MachineState, SiteState, WellState
from mpc.problem import Problem, Site
from mpc.solvers.outcome import Limits
from supervisor.checks.finding import Finding
from supervisor.records.fields import check_line
from supervisor.records.status import journal_warnings
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid

LICENCE_WARNING_DAYS = 90


def check_journal(grid: Grid) -> Iterator[Finding]:
    path = grid.journal.path
    try:
        with closing(Journal(path, read_only=True)) as journal:
            journal.verify()
            (queued, rejected), warnings = journal.counts(), journal_warnings(grid, journal)
    except (OutsideError, InputError) as error:
        yield Finding("error", "journal", str(error))
        return
    nearest = next(folder for folder in path.parents if folder.exists())
    if fault := journal.fault():
        yield Finding("error", "journal", fault)
    elif nearest.is_dir() and os.access(nearest, os.W_OK):
        yield Finding("ok", "journal", f"{path}; {queued} points queued, {rejected} set aside")
    else:
        yield Finding("error", "journal", f"{nearest} is not a directory that this user can write")
    yield from (Finding("warning", "journal", warning) for warning in warnings)


def check_historian(grid: Grid) -> Finding:
    """Write a real point, since a server can answer a ping and still store nothing."""
    if grid.historian is None:
        return Finding("ok", "historian", "none is set, so cycles go to the journal alone")
    try:
        with closing(Influx(grid.historian.address())) as influx:
            rejected = influx.write([check_line(time.time())])
    except (OutsideError, InputError) as error:
        return Finding("error", "historian", str(error))
    if rejected:
        return Finding(
            "error", "historian", f"{grid.historian.url} rejected a point: {rejected[0]}"
        )
    return Finding("ok", "historian", f"{grid.historian.url} stored a test point")


def check_solver(grid: Grid, names: Sequence[str]) -> Iterator[Finding]:
    """Solve the sites' own models, since a licence can limit the size."""
    control = grid.control
    problem = Problem(control.horizon, tuple(_trial_site(grid, name) for name in names[:10]))
    outcome = planner.solve(problem, control.solver, Limits(control.time_limit_s, gap_share=0.05))
    if outcome.plan is None:
        yield Finding("error", "solver", f"{control.solver}: {outcome.detail or outcome.status}")
        return
    yield Finding("ok", "solver", f"{control.solver} solved a trial hour")
    if until := re.search(r"licence until (?!9999)(\d{8})", outcome.detail):
        end = datetime.strptime(until[1], "%Y%m%d").replace(tzinfo=UTC)
        soon = (end - datetime.now(UTC)).days < LICENCE_WARNING_DAYS
        yield Finding("warning" if soon else "ok", "solver", f"its licence ends on {end:%Y-%m-%d}")


def _trial_site(grid: Grid, name: str) -> Site:
    model, blocks = site_model(grid, name), grid.control.horizon
    machines, wells = (MachineState(),) * len(model.machines), (WellState(),) * len(model.wells)
    state, hours = SiteState((0.0, 0.0), machines, wells), np.ones(blocks.horizon_h)
    demand_kw = np.outer([circuit.tank.capacity_kwh / 4 for circuit in model.circuits], hours)
    forecast = Forecast(demand_kw, 0.1 * hours, 0.1)
    return Site(name, model, state, build_outlook(model, state, blocks, forecast, None))
