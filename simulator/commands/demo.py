"""`ates-sim demo`."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.commands.options import (
    FileOptions,
    LoadFiles,
    LoadOptions,
    Out,
    PriceFile,
    Seed,
    Start,
    WeatherFiles,
    inputs,
)
from supervisor.commands.console import run_until_stopped


def demo(
    hours: Annotated[int, typer.Option(min=1, max=8784, help="How long to simulate.")] = 48,
    weather: WeatherFiles = None,
    weather_option: FileOptions = None,
    prices: PriceFile = None,
    prices_option: FileOptions = None,
    loads: LoadFiles = None,
    loads_option: LoadOptions = None,
    start: Start = None,
    seed: Seed = 0,
    out: Out = Path("out/demo"),
) -> None:
    """Run three simulated buildings with real daemons, sockets and store, on a fast clock."""
    import logging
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
        district = District(
            build_scenario(
                grid,
                inputs(
                    weather,
                    prices,
                    loads,
                    loads_option,
                    start,
                    seed,
                    file_options=(weather_option, prices_option),
                ),
                hours,
            )
        )
        require_writable(out)
        rows = run_until_stopped(run_demo(district, print))
    summary = summarise(district, rows, grid.control.controller)
    print()
    print_summary(summary)
    print(f"\nReport: {write_results(out, summary, rows, district.ground()).absolute()}")
