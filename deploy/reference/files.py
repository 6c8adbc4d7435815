"""The text of every generated file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer

from deploy.pages import DOCS, filled, one_line, table
from deploy.reference.schema import settings_schema
from deploy.reference.settings import settings_tables
from drivers.plc.signals import PATTERNS, SITE_SIGNALS, Signal
from simulator.cli import app as simulator_app
from supervisor.cli import app as supervisor_app
from supervisor.settings.extras import EXTRAS
from supervisor.settings.units import UNITS

TYPES = {"whole": "Int32", "flag": "Boolean", "time": "DateTime", "series": "Double[]"}


def generated() -> dict[Path, str]:
    schema = settings_schema()
    commands = *_commands("ates", supervisor_app), *_commands("ates-sim", simulator_app)
    text = json.dumps(schema, indent=1, ensure_ascii=False)
    return (
        {DOCS / "reference" / "settings.schema.json": f"{text}\n"}
        | filled("reference/settings.md", settings=settings_tables(schema))
        | filled("reference/commands.md", commands="\n".join(commands))
        | filled("reference/points.md", points=_points(), extras=_extras(), units=_units())
    )


def _commands(program: str, app: typer.Typer) -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        yield f"## {program} {name}\n\n{one_line(command.help)}\n"
        hints = get_type_hints(command.callback)
        rows = (_parameter(each, _choices(hints[each.name])) for each in command.params)
        yield table(("Argument or option", "Default", "Meaning"), rows)


def _choices(hint: object) -> tuple[str, ...]:
    if get_origin(hint) is Literal:
        return get_args(hint)
    return tuple(choice for inner in get_args(hint) for choice in _choices(inner))


def _parameter(parameter: Any, choices: tuple[str, ...]) -> tuple[str, str, str]:
    words = [parameter.metavar or parameter.name.upper()]
    if parameter.param_type_name == "option":
        value = [] if parameter.is_flag else [parameter.metavar or "VALUE"]
        words = [*parameter.opts, *value]
    default = parameter.default
    shown = "–" if default is None or default is False or default == () else f"`{default}`"
    meaning = one_line(parameter.help or "")
    if choices:
        meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    return f"`{' '.join(words)}`", "required" if parameter.required else shown, meaning


def _unit(signal: Signal) -> str:
    return next(iter(UNITS[signal.quantity]), "")


def _points() -> str:
    rows = (
        (
            f"`{name}`",
            TYPES.get(signal.kind, "Double"),
            _unit(signal),
            "rw" if signal.written else "r",
            str(signal.since),
            ", ".join(filter(None, (signal.needs, "optional" * signal.optional))),
            signal.meaning.format(
                part="machine" if name[0] == "M" else "well", product="Heat or cold"
            ),
        )
        for name, signal in PATTERNS.items()
    )
    return table(("Point", "Type", "Unit", "Access", "Since", "Needs", "Meaning"), rows)


def _extras() -> str:
    rows = (
        (f"`{name}`", _unit(signal), signal.needs or "", signal.meaning)
        for name, signal in EXTRAS.items()
        if name not in SITE_SIGNALS
    )
    return table(("Point", "Unit", "Needs", "Meaning"), rows)


def _units() -> str:
    rows = (
        (quantity.capitalize(), ", ".join(f"`{unit}`" for unit in units))
        for quantity, units in UNITS.items()
        if units
    )
    return table(("Quantity", "Values of `unit`, the default first"), rows)
