"""`ates-sim run`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mpc.names import SolverName
from simulator.commands.options import (
    AquiferKind,
    Days,
    ModflowProgram,
    Out,
    with_inputs,
)
from simulator.commands.progress import progress
from supervisor.commands.console import AsJson, GridPath, print_json

if TYPE_CHECKING:
    from simulator.inputs.scenario import Inputs


@with_inputs
def run(
    given: "Inputs",
    path: GridPath,
    days: Days,
    out: Out,
    controller: Annotated[
        Literal["plain", "rules", "dds", "ds", "cs", "mcs"] | None,
        typer.Option(help="Default: as in the settings."),
    ] = None,
    solver: Annotated[SolverName | None, typer.Option(help="Default: as in the settings.")] = None,
    aquifer: AquiferKind = "builtin",
    modflow: ModflowProgram = None,
    stop_at_h: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", help="The supervisors die without notice after N hours."),
    ] = None,
    stop_site: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this site's dies. Repeatable.")
    ] = None,
    faults: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A scenario file, of which the faults are played."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate one controller as fast as possible, without sockets."""
    import logging

    from drivers.files.output import require_writable
    from simulator.inputs.scenario import build_scenario
    from simulator.plant.district import District
    from simulator.studies.baselines import studied
    from simulator.studies.mishaps import mishaps_of
    from simulator.studies.offline import simulate
    from simulator.studies.results import print_summary, summarise, write_results
    from supervisor.service import logs
    from supervisor.settings.load import load

    grid = load(path)
    grid = grid.with_control(solver=solver or grid.control.solver)
    name = controller or grid.control.controller
    given = replace(given, aquifer=aquifer, modflow=modflow)
    scenario = studied(build_scenario(grid, given, 24 * days), name)
    mishaps = mishaps_of(grid, faults, stop_at_h, stop_site or ())
    require_writable(out)
    logs.configure(logging.ERROR)
    with District(scenario) as district, progress(name, 24 * days) as advance:
        rows = simulate(district, name, lambda: advance(1), mishaps=mishaps)
        summary = summarise(district, rows, name)
        report = write_results(out, summary, rows, district.ground())
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)
        print(f"\nReport: {report.absolute()}")
