"""The simulator's public Python interface. Its other modules may change in any release."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from mpc.controllers import CONTROLLERS
from simulator.commands.options import inputs
from simulator.inputs.scenario import build_scenario
from simulator.plant.district import District, flat
from simulator.studies.baselines import BASELINES, studied
from simulator.studies.offline import simulate
from simulator.studies.results import summarise
from supervisor.service import logs
from supervisor.settings.load import load
from supervisor.settings.suggest import unknown

__all__ = ["Result", "run"]


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    """As in `summary.json`."""
    rows: list[dict[str, Any]]
    """As in `hourly.csv`."""


def run(
    settings: str | Path,
    *,
    days: int,
    controller: str | None = None,
    start: str | None = None,
    weather: Sequence[str | Path] = (),
    prices: str | Path | None = None,
    seed: int = 0,
    weather_options: Sequence[str] = (),
    prices_options: Sequence[str] = (),
) -> Result:
    """As `ates-sim run`, but without files. It runs an event loop of its own."""
    logs.configure_for_library()
    grid = load(Path(settings))
    name, known = controller or grid.control.controller, (*BASELINES, *CONTROLLERS)
    if name not in known:
        raise InputError(unknown("controller", name, known))
    if days < 1 or seed < 0:
        raise InputError("days must be at least 1, and seed at least 0")
    given = inputs(
        weather=list(map(Path, weather)),
        weather_option=list(weather_options),
        prices=Path(prices) if prices else None,
        prices_option=list(prices_options),
        start=start,
        seed=seed,
    )
    with District(studied(build_scenario(grid, given, 24 * days), name)) as district:
        rows = simulate(district, name)
        return Result(summarise(district, rows, name), list(map(flat, rows)))
