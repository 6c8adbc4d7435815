"""Read a settings file, and say exactly where it is wrong."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from drivers.errors import InputError
from drivers.files.text import read_text
from supervisor.settings.base import SettingError
from supervisor.settings.grid import Grid
from supervisor.settings.suggest import unknown

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)


def settings_file(path: Path) -> Path:
    return path / "grid.toml" if path.is_dir() and (path / "grid.toml").exists() else path


def load(path: Path) -> Grid:
    text = read_text(path := settings_file(path))
    _refuse_guessed_letters(text, path)
    return parse(text, path)


def _refuse_guessed_letters(text: str, path: Path) -> None:
    """A file does not say which code page it has. That is harmless in a comment alone."""
    for number, line in enumerate(text.splitlines(), 1):
        setting = re.sub(r"""^((?:[^#"']|"[^"]*"|'[^']*')*)#.*""", r"\1", line)
        if not setting.isascii() and setting.encode("cp1252", "replace") in path.read_bytes():
            raise InputError(
                f"{path}, line {number}: its letters are ambiguous; save the file as UTF-8"
            )


def parse(text: str, path: Path) -> Grid:
    return parse_as(Grid, text, str(path), {"folder": path.absolute().parent})


def parse_as(model: type[Model], text: str, source: str, context: object) -> Model:
    """Any TOML text made of sections. `context` goes to the model's validators."""
    try:
        # With a last newline, tomllib names the line of every fault.
        return model.model_validate(tomllib.loads(f"{text}\n"), context=context)
    except tomllib.TOMLDecodeError as error:
        if twice := re.search(r"(?:overwrite|twice|Duplicate).*\(at line (\d+)", str(error)):
            name = text.split("\n")[int(twice[1]) - 1].partition("=")[0].strip(" \t\r[]")
            raise InputError(
                f"{source}, line {twice[1]}: {name}: this name is used twice"
            ) from None
        hint = "; write a path with / or in single quotes" if "\\" in str(error) else ""
        raise InputError(f"{source}: not valid TOML: {error}{hint}") from None
    except ValidationError as error:
        errors = error.errors()
        # A misspelt key is also a missing one, and a newer file is full of unknown ones.
        first = min(
            errors, key=lambda e: (e["loc"] != ("version",), e["type"] != "extra_forbidden")
        )
        key, cause = _explain(model, first)
        line = _line_of(key, text)
        place = f"{source}, line {line}" if line else source
        raise InputError(f"{place}: {_dotted(key)}: {cause}") from None


def chosen_sites(grid: Grid, path: Path, names: Sequence[str] | None) -> list[str]:
    """The sites named on the command line, or else all."""
    for name in names or ():
        if name not in grid.sites:
            raise InputError(f"{path}: --site: {unknown('site', name, grid.sites)}")
    return list(dict.fromkeys(names or grid.sites))


def chosen_site(grid: Grid, path: Path, names: Sequence[str] | None) -> str:
    name, *others = chosen_sites(grid, path, names)
    if others:
        raise InputError(f"{path}: this is done for one site at a time; choose one with --site.")
    return name


def _explain(model: type[BaseModel], error: ErrorDetails) -> tuple[Key, str]:
    key = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        return key, unknown("key", str(key[-1]), _keys_beside(model, key))
    if error["type"] == "missing":
        return key, "this setting is required"
    if cause := error.get("ctx", {}).get("error"):
        return key + (cause.key if isinstance(cause, SettingError) else ()), str(cause)
    if error["type"] in ("model_type", "dict_type"):
        return key, "expected a table of settings"
    message = error["msg"].replace("Tuple", "The list").replace("valid tuple", "list")
    message = message.replace("Input should", "the value should").replace(" after validation", "")
    return key, message[0].lower() + message[1:]


def _keys_beside(model: type[BaseModel], key: Key) -> list[str]:
    parts = iter(key[:-1])
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        model = next(sections_in(annotation))
        if re.search(r"\b(dict|tuple)\[", str(annotation)):
            next(parts, None)
    return [field.alias or name for name, field in model.model_fields.items()]


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _dotted(key: Key) -> str:
    words = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(words).lstrip(".")


def _line_of(key: Key, text: str) -> int | None:
    """The line of the key, or of the nearest table or key that holds it."""
    best: tuple[int, int | None] = 0, None
    table: Key = ()
    repeats: dict[Key, int] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\],]+)\]", line):
            here = table = _parts(header[2])
            if header[1] == "[[":
                repeats[table] = repeats.get(table, -1) + 1
                here = table = (*table, repeats[table])
        elif assignment := re.match(r"\s*([^#=\[{]+)=", line):
            here = table + _parts(assignment[1])
        else:
            continue
        depth = min(len(here), len(key))
        if here[:depth] == key[:depth] and depth > best[0]:
            best = depth, number
    return best[1]


def _parts(dotted: str) -> Key:
    return tuple(part.strip().strip("\"'") for part in dotted.split("."))
