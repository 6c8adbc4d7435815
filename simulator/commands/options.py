"""The options that the simulator's commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from drivers.errors import InputError

if TYPE_CHECKING:
    from simulator.inputs.scenario import Inputs

DEFAULT_START = "2025-03-27"
"""For generated weather: a day on which buildings both heat and cool."""

WeatherFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Hourly weather; repeatable. Default: generated."),
]
PriceFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Day-ahead prices. Default: the tariff.")
]
FileOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="How to read that, as in `ates data --option`."),
]
LoadFiles = Annotated[
    list[str] | None,
    typer.Option(metavar="SITE=FILE", help="Measured demand for a site; repeatable."),
]
LoadOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="SITE:NAME=VALUE", help="How to read it, as in `ates data --option`."),
]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="In UTC. Default: where the files begin.")
]
Seed = Annotated[
    int, typer.Option(min=0, help="For generated weather, and all errors of the plant.")
]
AquiferKind = Annotated[
    Literal["builtin", "modflow"], typer.Option(help="The model of the ground.")
]
ModflowProgram = Annotated[
    Path | None, typer.Option(metavar="PATH", help="MODFLOW's executable. Default: mf6 on PATH.")
]
Days = Annotated[int, typer.Option(min=1, max=36_600, help="How long to simulate.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")]


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `inputs`, and hands it their result as its first argument."""
    shared = signature(inputs).parameters
    parameters = [*list(signature(command).parameters.values())[1:], *shared.values()]

    @wraps(command)
    def call(**options: Any) -> None:
        command(inputs(**{name: options.pop(name) for name in shared}), **options)

    vars(call)["__signature__"] = Signature(parameters)
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def inputs(
    weather: WeatherFiles = None,
    weather_option: FileOptions = None,
    prices: PriceFile = None,
    prices_option: FileOptions = None,
    loads: LoadFiles = None,
    loads_option: LoadOptions = None,
    start: Start = None,
    seed: Seed = 0,
) -> "Inputs":
    from drivers.files.hints import Hints
    from simulator.inputs.scenario import Inputs
    from supervisor.calendar import parse_hour

    files = dict(_split("--loads", text, "=", "SITE=FILE") for text in loads or ())
    if len(files) < len(loads or ()):
        raise InputError("--loads: a site is named twice.")
    options: dict[str, list[str]] = {name: [] for name in files}
    for name, option in (
        _split("--loads-option", t, ":", "SITE:NAME=VALUE") for t in loads_option or ()
    ):
        if name not in files:
            raise InputError(f"--loads-option: no --loads is given for the site {name!r}.")
        options[name].append(option)
    if weather_option and not weather:
        raise InputError("--weather-option: no --weather is given.")
    return Inputs(
        weather_hints=Hints.parse(weather_option or ()),
        price_hints=Hints.parse(prices_option) if prices_option else None,
        default_hour=parse_hour("--start", DEFAULT_START),
        weather=weather or (),
        prices=prices,
        start_hour=None if start is None else parse_hour("--start", start),
        seed=seed,
        loads={
            name: (Path(file).expanduser(), Hints.parse(options[name]))
            for name, file in files.items()
        },
    )


def _split(option: str, text: str, mark: str, form: str) -> tuple[str, str]:
    name, _, rest = text.partition(mark)
    if not (name and rest):
        raise InputError(f"{option}: write {form}, not {text!r}.")
    return name, rest
