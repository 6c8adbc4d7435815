"""Fill in the templates. They keep to the second edition of IEC 61131-3, and use no arrays."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

import jinja2

from drivers.errors import InputError
from drivers.plc import name_of
from supervisor.points.program.layout import ProgramLayout
from supervisor.points.program.vectors import Vectors
from supervisor.settings.grid import Grid
from supervisor.settings.points import node_type, site_points

_DECLARED = re.compile(r"(\w+)(?=(?:, \w+)* : \w+(?:;| :=))")


def program(grid: Grid, name: str, source: str, dialect: str = "st") -> str:
    """The dialect is "st" for the standard, "codesys", or "scl" for Siemens' TIA Portal."""
    layout, points = _layout(grid, name, source), site_points(grid, name)
    for key, signal in layout.contract.signals.items():
        if signal.kind == "whole" and key in points and points[key].factor != 1:
            raise InputError(f"{source}: sites.{name}.opcua.points.{key}: this takes no scale.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("supervisor.points.program", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=literal,
        extensions=["jinja2.ext.do"],
    )
    text = environment.get_template("program.st.j2").render(
        plant=layout,
        site=layout.settings,
        dialect=dialect,
        name_of=name_of,
        points=points,
        node_types={key: node_type(layout.contract, point) for key, point in points.items()},
        vectors=Vectors(layout).all,
    )
    text = re.sub(r"\w*`[^`]*`\w*", lambda word: identifier(word[0].replace("`", "")), text)
    for unit in re.split(r"(?m)^END_", text):
        declared = Counter(_DECLARED.findall(unit.lower()))
        if twice := next((each for each, times in declared.items() if times > 1), None):
            raise InputError(f"{source}: sites.{name}: two names would both be {twice} on a PLC.")
    return _as_scl(text) if dialect == "scl" else text


def vectors_csv(grid: Grid, name: str, source: str) -> str:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(("vector", "title", "action", "variable", "value"))
    for number, vector in enumerate(Vectors(_layout(grid, name, source)).all, 1):
        for action, values in (("set", vector.inputs), ("expect", vector.expected)):
            for key, value in values.items():
                writer.writerow((number, vector.title, action, identifier(key), literal(value)))
    return table.getvalue()


def identifier(name: str) -> str:
    """The standard allows no '-', no two '_' in a row, and no digit in front."""
    plain = re.sub(r"[-_]+", "_", name).strip("_")
    return plain if plain[0].isalpha() else f"n{plain}"


def literal(value: object) -> str:
    """A compiler may refuse a whole number for an LREAL, and an exponent without a point."""
    if not isinstance(value, float):
        return str(value).upper() if isinstance(value, bool) else str(value)
    text = format(Decimal(f"{value:.12g}") + 0, "f")
    return text if "." in text else f"{text}.0"


def _layout(grid: Grid, name: str, source: str) -> ProgramLayout:
    layout = ProgramLayout(grid, name)
    if layout.contract.version == 1:
        raise InputError(
            f"{source}: sites.{name}.opcua.contract: the program is written to version 2 of the "
            "contract; set contract = 2."
        )
    return layout


def _as_scl(text: str) -> str:
    """TIA Portal has no PROGRAM, opens a body with BEGIN, and wants every argument named."""
    text = re.sub(r"(?m)^(END_)?PROGRAM\b", r"\1FUNCTION_BLOCK", text)
    text = re.sub(r"(?m)^FUNCTION_BLOCK \w+$", r"\g<0>\n{ S7_Optimized_Access := 'TRUE' }", text)
    text = re.sub(r"(?m)^( .*END_VAR\n)(?! +VAR|BEGIN)", r"\1BEGIN\n", text)
    text = re.sub(r"(?m)^(TYPE \w+) :$", r"\1", text).replace(" : TON;", " : TON_TIME;")
    names = {"MIN": ["IN1", "IN2"], "MAX": ["IN1", "IN2"]}
    for function, inputs in re.findall(r"FUNCTION (\w+) : \w+\n +VAR_INPUT (.*)", text):
        names[function] = _DECLARED.findall(inputs)
    calls: list[Iterator[str]] = []

    def named(mark: re.Match[str]) -> str:
        if mark[0].endswith("("):
            calls.append(iter(names.get(mark[0][:-1], ())))
        elif mark[0] == ")":
            calls.pop()
            return ")"
        name = next(calls[-1], None) if calls else None
        return f"{mark[0]}{name} := " if name else mark[0]

    return re.sub(r"\w*\(|\)|,\s+", named, text)
