"""The earlier releases beside today's code, each reached only through its own programs."""

import json
import os
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tests.support.processes import BIN, Process, run
from tests.support.settings import _toml
from tests.support.shared_data import missing

REPOSITORY = Path(__file__).parents[2]
COMMITS = dict(map(str.split, Path(__file__).with_name("releases.txt").read_text().splitlines()))
"""Of the earlier releases, by name, oldest first."""


@dataclass(frozen=True)
class Release:
    name: str
    bin: Path
    commit: str = ""

    @property
    def is_first(self):
        return self.commit == COMMITS["first"]

    @property
    def env(self):
        """A PYTHONPATH would have an earlier release's programs run today's code."""
        return {k: v for k, v in os.environ.items() if k != "PYTHONPATH" or self is NEW}

    def run(self, program, *arguments):
        """Its standard output. It has to succeed."""
        result = run(self.bin / program, *arguments, env=self.env)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def json(self, program, *arguments):
        return json.loads(self.run(program, *arguments, "--json"))

    def process(self, log, program, *arguments):
        return Process(log, self.bin / program, *arguments, env=self.env)

    def example(self, folder, sites=3):
        """What its `ates init` writes, as tables."""
        self.run("ates", "init", folder, "--sites", sites)
        return tomllib.loads((folder / "grid.toml").read_text(encoding="utf-8"))


NEW = Release("new", BIN)


def earlier_release(name):
    home = REPOSITORY / ".servers" / f"{name}-release"
    if not (home / "installed").exists():
        missing(f"needs {COMMITS[name][:7]} from the git history; run tests/support/install.sh")
    return Release("old", home / "bin", COMMITS[name])


def git(*arguments):
    command = ["git", "-C", REPOSITORY, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def write_toml(path, tables):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(f"{key} = {_toml(value)}\n" for key, value in tables.items())
    path.write_text(text, encoding="utf-8")
    return path


def lost(old, new, place=""):
    """Where `new` lacks or alters something of `old`. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        absent = [f"{place}/{key} is gone" for key in old if key not in new]
        return absent + [
            fault
            for key in old
            if key in new
            for fault in lost(old[key], new[key], f"{place}/{key}")
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return lost(dict(enumerate(old)), dict(enumerate(new)), place)
    return [] if old == new else [f"{place} was {old!r:.200} and is {new!r:.200}"]


def shape(value, place=""):
    """Each key of a JSON value with its type. A null says nothing about the type."""
    if value is None:
        return {place}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    found = {place, f"{place}: {kind}"}
    if isinstance(value, dict):
        return found.union(*(shape(inner, f"{place}/{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return found.union(*(shape(inner, f"{place}[]") for inner in value))
    return found
