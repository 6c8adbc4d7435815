"""Prints what users can rely on in whichever release runs this file, as JSON.

A set is written as an object, so that a release may add to it.
"""

import dataclasses
import importlib.util
import inspect
import json
import re

import typer.main

from simulator import api as simulator_api
from simulator import cli as simulator_cli
from supervisor import api, cli
from supervisor.settings.grid import Grid

LIMITS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "minItems", "maxItems")
FIELD_MODULES = ("supervisor.fields", "supervisor.records.fields")
"""Where the releases keep InfluxDB's fields."""


def commands():
    for program, app in (("ates", cli.app), ("ates-sim", simulator_cli.app)):
        group = typer.main.get_command(app)
        yield program, dict(parameters(group))
        for name, command in group.commands.items():
            yield f"{program} {name}", dict(parameters(command))


def parameters(command):
    for place, each in enumerate(command.params):
        usage, _ = each.get_help_record(typer.Context(command))
        choices = re.findall(r"[\w-]+(?=\|)|(?<=\|)[\w-]+", usage)
        traits = {
            "required": each.required,
            "repeatable": each.multiple,
            "default": each.default,
            "range": [each.min, each.max],
            "takes_a_value": not getattr(each, "is_flag", False),
            "choices": dict.fromkeys(choices),
        }
        for word in each.opts + each.secondary_opts:
            yield word if word.startswith("-") else f"argument {place + 1}", traits


def tables(node, definitions, place=""):
    """Every table of the settings, with its keys."""
    for form in forms(node, definitions):
        if "properties" in form:
            yield place, dict(keys(form, definitions))
        inner = form.get("properties", {}) | {
            "*": form.get("items") or form.get("additionalProperties") or {}
        }
        for key, value in inner.items():
            if isinstance(value, dict) and value:
                yield from tables(value, definitions, f"{place}.{key}".lstrip("."))


def keys(table, definitions):
    for key, node in table["properties"].items():
        traits = {"required": key in table.get("required", ())}
        for form in forms(node, definitions):
            choices = form.get("enum", [form["const"]] if "const" in form else [])
            limits = {limit: form[limit] for limit in LIMITS if limit in form}
            kind = form.get("type", "any")
            for each in (kind, "integer") if kind == "number" else (kind,):
                traits[each] = limits | {"choices": dict.fromkeys(choices)}
        yield key, traits | ({"default": node["default"]} if "default" in node else {})


def forms(node, definitions):
    for form in node.get("anyOf", [node]):
        yield definitions[form["$ref"].rpartition("/")[2]] if "$ref" in form else form


def names():
    for module in (api, simulator_api):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", dict(members(getattr(module, name)))


def members(public):
    if inspect.isfunction(public) or dataclasses.is_dataclass(public):
        for place, each in enumerate(inspect.signature(public).parameters.values()):
            required = each.default is each.empty
            traits = {"required": required} | ({} if required else {"default": each.default})
            yield each.name, traits | ({} if each.kind is each.KEYWORD_ONLY else {"place": place})


def fields():
    module = next(filter(importlib.util.find_spec, FIELD_MODULES))
    for measurement, table in importlib.import_module(module).SCHEMA.items():
        yield measurement, {k: {"type": f.kind.__name__, "unit": f.unit} for k, f in table.items()}


def main():
    schema = Grid.model_json_schema()
    interface = {
        "commands": dict(commands()),
        "settings": dict(tables(schema, schema["$defs"])),
        "api": dict(names()),
        "fields": dict(fields()),
    }
    print(json.dumps(interface, default=str))


if __name__ == "__main__":
    main()
