"""The example's settings, changed for a test."""

import json
import tomllib
from copy import deepcopy
from datetime import date
from pathlib import Path

from supervisor.settings.example import example
from supervisor.settings.load import load, parse

PAPER = {"simulation.conditions": "ideal", "control.follow_s": 0}
"""What a test has unless it asks for more: figures that can be worked out by hand."""


def changed(changes=None, sites=3, **example_options):
    """The example as TOML, with dotted keys set to new values. None removes a key."""
    settings = tomllib.loads(example(sites, **example_options))
    for dotted, value in (PAPER | (changes or {})).items():
        *tables, key = dotted.split(".")
        table = settings
        for name in tables:
            table = table.setdefault(name, {})
        if value is None:
            table.pop(key, None)
        else:
            table[key] = deepcopy(value)
    return "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items())


def grid_with(changes=None, sites=3, directory=Path(), **example_options):
    return parse(changed(changes, sites, **example_options), directory / "grid.toml")


def write_settings(path, changes=None, sites=3, **example_options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(changed(changes, sites, **example_options), encoding="utf-8")
    return load(path)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(str(value) if isinstance(value, Path) else value)
