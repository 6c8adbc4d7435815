"""`ates-sim tune`."""

from typing import Annotated

import typer

from simulator.commands.options import (
    Days,
    FileOptions,
    LoadFiles,
    LoadOptions,
    PriceFile,
    Seed,
    Start,
    WeatherFiles,
    inputs,
)
from simulator.commands.progress import progress
from supervisor.commands.console import GridPath


def tune(
    path: GridPath,
    days: Days = 365,
    weeks: Annotated[
        int, typer.Option(min=0, help="Run only so many, spread over the days; 0 runs all days.")
    ] = 4,
    trials: Annotated[int, typer.Option(min=1, help="The most runs to make.")] = 30,
    weather: WeatherFiles = None,
    weather_option: FileOptions = None,
    prices: PriceFile = None,
    prices_option: FileOptions = None,
    loads: LoadFiles = None,
    loads_option: LoadOptions = None,
    start: Start = None,
    seed: Seed = 0,
) -> None:
    """Search the thresholds at which `rules` costs least, and print them as settings.

    Tune on another period than the one on which you compare the controllers.
    """
    from simulator.inputs.scenario import build_scenario
    from simulator.studies import tuning
    from simulator.studies.excerpts import excerpts
    from supervisor.settings.load import load

    given = inputs(
        weather,
        prices,
        loads,
        loads_option,
        start,
        seed,
        file_options=(weather_option, prices_option),
    )
    scenario = build_scenario(load(path), given, 24 * days)
    parts = excerpts(scenario, weeks) if weeks else [scenario]
    with progress("Tuning", trials) as advance:
        found = tuning.tune(parts, trials, lambda: advance(1))
    print(tuning.as_toml(found, sum(part.hours for part in parts) // 24))
