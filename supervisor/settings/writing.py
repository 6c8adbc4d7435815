"""Settings as the text of a file."""

import re
from collections.abc import Iterator, Mapping
from typing import Any


def toml_value(value: object) -> str:
    """The value as TOML in ASCII, so that no editor's code page can change a point's name."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(k)} = {toml_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if not isinstance(value, str):
        return str(value).lower().removesuffix(".0")
    if value.isascii() and value.isprintable() and '"' in value and "'" not in value:
        return f"'{value}'"
    escaped = (
        each
        if " " <= each <= "~" and each not in '"\\'
        else f"\\u{ord(each):04X}"
        if ord(each) < 0x10000
        else f"\\U{ord(each):08X}"
        for each in value.encode(errors="replace").decode()
    )
    return f'"{"".join(escaped)}"'


def toml_text(settings: Mapping[str, Any]) -> str:
    """A table for each section and each site, and a line for each thing in it."""
    return "\n".join(_lines(settings, ())).strip() + "\n"


def _lines(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    is_of_names = path in (("sites",), ("neighbours",))
    inner = {
        key: value
        for key, value in table.items()
        if isinstance(value, Mapping) and (not path or is_of_names or key == "log")
    }
    if path and not is_of_names:
        yield f"\n[{'.'.join(map(_key, path))}]"
    for key, value in table.items():
        if key == "points":
            yield from (f"points.{_key(k)} = {toml_value(v)}" for k, v in value.items())
        elif key not in inner:
            yield f"{_key(key)} = {toml_value(value)}"
    for key, value in inner.items():
        yield from _lines(value, (*path, key))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key)
