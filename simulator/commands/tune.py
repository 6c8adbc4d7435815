"""`ates-sim tune`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from simulator.commands.options import (
    Days,
    with_inputs,
)
from simulator.commands.progress import progress
from supervisor.commands.console import GridPath

if TYPE_CHECKING:
    from simulator.inputs.scenario import Inputs


@with_inputs
def tune(
    given: "Inputs",
    path: GridPath,
    days: Days = 365,
    weeks: Annotated[
        int, typer.Option(min=0, help="Run only so many, spread over the days; 0 runs all days.")
    ] = 4,
    trials: Annotated[int, typer.Option(min=1, help="The most runs to make.")] = 30,
    controller: Annotated[
        Literal["plain", "rules"], typer.Option(help="plain knows nothing of its neighbours.")
    ] = "rules",
) -> None:
    """Search the thresholds at which a PLC's own control costs least, and print them as settings.

    Tune on another period than the one on which you compare the controllers.
    """
    from simulator.inputs.scenario import build_scenario
    from simulator.studies import tuning
    from simulator.studies.baselines import studied
    from simulator.studies.excerpts import excerpts
    from supervisor.settings.load import load

    scenario = studied(build_scenario(load(path), given, 24 * days), controller)
    parts = excerpts(scenario, weeks) if weeks else [scenario]
    with progress("Tuning", trials) as advance:
        found = tuning.tune(parts, trials, lambda: advance(1))
    print(tuning.as_toml(found, sum(part.hours for part in parts) // 24))
