"""`ates-sim demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.commands.options import (
    Out,
    with_inputs,
)
from supervisor.commands.console import run_until_stopped

if TYPE_CHECKING:
    from simulator.inputs.scenario import Inputs


@with_inputs
def demo(
    given: "Inputs",
    hours: Annotated[int, typer.Option(min=1, max=8784, help="How long to simulate.")] = 48,
    out: Out = Path("out/demo"),
) -> None:
    """Run three simulated buildings with real daemons, sockets and store, on a fast clock."""
    import logging
    import shlex
    import shutil
    import sys
    import tempfile

    from drivers.files.output import require_writable
    from simulator.hil.demo import demo_grid, run_demo
    from simulator.inputs.scenario import build_scenario
    from simulator.plant.district import District
    from simulator.studies.results import print_summary, summarise, write_results
    from supervisor.service import logs

    logs.configure(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="ates-demo-") as state:
        grid = demo_grid(Path(state))
        district = District(build_scenario(grid, given, hours))
        require_writable(out)
        rows = run_until_stopped(run_demo(district, print))
        kept = out.absolute() / "demo-plant"
        shutil.rmtree(kept, ignore_errors=True)
        shutil.copytree(state, kept)
    summary = summarise(district, rows, grid.control.controller)
    print()
    print_summary(summary)
    command = shlex.join([str(Path(sys.argv[0]).with_name("ates")), "web", str(kept)])
    print(f"\nThe operator's page, with the reasons for each hour: {command}")
    print(f"Report: {write_results(out, summary, rows, district.ground()).absolute()}")
