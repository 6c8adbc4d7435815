"""`ates-sim study`."""

import sys
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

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

Controller = StrEnum("Controller", ("rules", "plain", "dds", "ds", "cs", "mcs"))


@with_inputs
def study(
    given: "Inputs",
    path: GridPath,
    days: Days,
    out: Out,
    controller: Annotated[
        list[Controller] | None, typer.Option(help="Only this one; repeatable. Default: all.")
    ] = None,
    aquifer: AquiferKind = "builtin",
    modflow: ModflowProgram = None,
    as_json: AsJson = False,
) -> None:
    """Compare the controllers on the same weather and forecast errors, on all cores.

    Among neighbours, a saving over `rules` is also given over `plain`.
    Run it again after an interruption, and it goes on with the runs that had not finished.
    """
    from drivers.files.output import require_writable
    from simulator.inputs.scenario import build_scenario
    from simulator.studies.comparison import compare, print_comparison, write_comparison
    from simulator.studies.study import BOUND, Study
    from supervisor.settings.load import load

    given = replace(given, aquifer=aquifer, modflow=modflow)
    work = Study(build_scenario(load(path), given, 24 * days), out)
    require_writable(out)
    usual = [each for each in Controller if each != "plain" or work.has_neighbours]
    names = [each.value for each in Controller if each in (controller or usual)]
    jobs = [job for job in work.jobs(names) if not work.finished(job)]
    if kept := [job for job in work.jobs(names) if job not in jobs]:
        print(f"Keeping the finished runs: {', '.join(kept)}.", file=sys.stderr)
    with progress("Study", 24 * days * len(jobs)) as advance:
        work.run(jobs, advance)
    runs, bound = [run for name in names if (run := work.finished(name))], work.finished(BOUND)
    plain = work.finished("plain") if "plain" in work.runs(names) else None
    comparison = compare(runs, bound["net_cost_eur"] if bound else None, plain)
    report = write_comparison(out, comparison, runs[-1])
    if as_json:
        print_json(comparison)
    else:
        print_comparison(comparison)
        print(f"\nReport: {report.absolute()}")
