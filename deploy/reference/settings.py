"""The tables of the settings, from their JSON Schema."""

import json
from collections import defaultdict
from collections.abc import Iterator

from pydantic.json_schema import JsonSchemaValue

from deploy.pages import table

SECRET = "#/$defs/Secret"
BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "below",
}
TYPES = {"integer": "whole number", "string": "text", "boolean": "`true` or `false`"}


def settings_tables(schema: JsonSchemaValue) -> str:
    """A part for each kind of table. One that stands in several places is listed once."""
    places = defaultdict(list)
    for path, name in _tables(schema, schema["$defs"]):
        places[name].append(path)
    parts = [_keys(schema)]
    for name, paths in places.items():
        section = schema["$defs"][name]
        title = ", ".join(path.removesuffix(".NAME") for path in paths)
        level = "###" if "." in title else "##"
        parts += [f"{level} {title}\n", f"{section['description']}\n", _keys(section)]
    return "\n".join(parts)


def _inner(entry: JsonSchemaValue) -> tuple[str, str] | None:
    """If a key holds tables: what it adds to their path, and their definition's name."""
    holders = ("", entry), ("", entry.get("items")), (".NAME", entry.get("additionalProperties"))
    for suffix, holder in holders:
        if holder and holder.get("$ref", SECRET) != SECRET:
            return suffix, holder["$ref"].rpartition("/")[2]
    return None


def _tables(
    section: JsonSchemaValue, definitions: JsonSchemaValue, prefix: str = ""
) -> Iterator[tuple[str, str]]:
    for key, entry in section["properties"].items():
        if inner := _inner(entry):
            path, name = prefix + key + inner[0], inner[1]
            yield path, name
            yield from _tables(definitions[name], definitions, f"{path}.")


def _keys(section: JsonSchemaValue) -> str:
    rows = (
        (
            f"`{key}`",
            _values(entry),
            "required" if key in section.get("required", ()) else _default(entry),
            entry["description"],
        )
        for key, entry in section["properties"].items()
        if not _inner(entry)
    )
    return table(("Key", "Values", "Default", "Meaning"), rows)


def _default(entry: JsonSchemaValue) -> str:
    if entry.get("default", []) == []:
        return "–"
    default = entry["default"]
    return f"`{default:g}`" if isinstance(default, float) else f"`{json.dumps(default)}`"


def _values(entry: JsonSchemaValue) -> str:
    if "anyOf" in entry:
        return ", or ".join(map(_values, entry["anyOf"]))
    if "enum" in entry:
        return ", ".join(f"`{json.dumps(value)}`" for value in entry["enum"])
    if entry.get("$ref") == SECRET:
        return "secret"
    if entry["type"] == "array":
        if "prefixItems" in entry:
            return "pair"
        count = f" of {entry['maxItems']}" if entry.get("minItems", 0) > 1 else ""
        return f"list{count}: {_values(entry['items'])}"
    kind = str(entry.get("format") or TYPES.get(entry["type"], entry["type"]))
    bounds = (f"{word} {entry[key]:,.12g}" for key, word in BOUNDS.items() if key in entry)
    return " ".join(("table" if kind == "object" else kind, *bounds))
