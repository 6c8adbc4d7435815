"""Fill in the templates. They keep to the second edition of IEC 61131-3, and use no arrays."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

import jinja2

from drivers.errors import InputError
from drivers.plc.signals import Signal
from supervisor.points.program.layout import ProgramLayout, layout_of
from supervisor.points.program.vectors import Vectors
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import Grid
from supervisor.settings.points import site_points

_TYPES = {"flag": "BOOL", "whole": "DINT", "number": "LREAL"}


@dataclass(frozen=True)
class ProgramVariable:
    name: str
    type: str
    meaning: str
    first: str | None = None
    """Its initial value."""


def program(grid: Grid, name: str, source: str) -> str:
    layout = _layout(grid, name, source)
    inputs, outputs = _inputs(layout), _outputs(layout)
    wired = {variable.name for variable in (*inputs, *outputs)}
    measured = layout.contract.in_role("measurement").items()
    others = [_of(key, s) for key, s in measured if s.kind in _TYPES and key not in wired]
    taken = Counter(identifier(variable.name).lower() for variable in (*inputs, *outputs, *others))
    for twice in (text for text, count in taken.items() if count > 1):
        raise InputError(f"{source}: sites.{name}: two names would both be {twice} on a PLC.")
    points, tanks = site_points(grid, name), grid.sites[name].tanks
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("supervisor.points.program", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(id=identifier, literal=literal, real=lambda x: literal(float(x)))
    return environment.get_template("program.st.j2").render(
        plant=layout,
        inputs=inputs,
        outputs=outputs,
        others=others,
        factors={n: point.factor for n, point in points.items() if point.factor != 1},
        layers={
            content: (tank, [f"{key[:-2]}_{n + 1}_c" for n in range(len(points[key].nodes))])
            for tank, (content, key) in zip(tanks, LAYERS.items(), strict=True)
            if key in points
        },
        vectors=Vectors(layout).all,
    )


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
    plain = re.sub(r"[-_]+", "_", name).lstrip("_")
    return plain if plain[0].isalpha() else f"n{plain}"


def literal(value: bool | int | float | str) -> str:
    """A compiler may refuse a whole number for an LREAL, and an exponent without a point."""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, float):
        return str(value)
    text = format(Decimal(f"{value:.12g}") + 0, "f")
    return text if "." in text else f"{text}.0"


def _layout(grid: Grid, name: str, source: str) -> ProgramLayout:
    layout = layout_of(grid, name)
    if layout.contract.version == 1:
        raise InputError(
            f"{source}: sites.{name}.opcua.contract: the program is written to version 2 of the "
            "contract; set contract = 2."
        )
    return layout


def _of(name: str, signal: Signal) -> ProgramVariable:
    return ProgramVariable(
        "operator_override" if name == "override" else name, _TYPES[signal.kind], signal.meaning
    )


def _inputs(layout: ProgramLayout) -> list[ProgramVariable]:
    signals = layout.contract.signals
    names = [name for name, signal in signals.items() if signal.written]
    names += ["enable", "override", *(n for n in LAYERS if n in signals)]
    names += dict.fromkeys(total for well in layout.wells for total in well.totals)
    names += [name for name in signals if name.endswith(("_fault", "_manual"))]
    own = [
        ProgramVariable(f"own_{name}", _TYPES[signals[name].kind], "From the plant's own control")
        for name in layout.orders
    ]
    for well in layout.wells:
        meaning = "What the well holds at the first start, or when set_volumes rises"
        own.append(
            ProgramVariable(
                f"{well.name}_opening_m3", "LREAL", meaning, literal(float(well.opening_m3))
            )
        )
    return [
        *(_of(name, signals[name]) for name in names),
        ProgramVariable(
            "now_s", "LREAL", "UTC in seconds since 1970, from a clock that runs without power"
        ),
        *own,
        *[ProgramVariable("set_volumes", "BOOL", "Enters the opening volumes")]
        * bool(layout.wells),
    ]


def _outputs(layout: ProgramLayout) -> list[ProgramVariable]:
    signals = layout.contract.signals
    names = ["contract_version", "owner", "accepted_sequence", "refused_sequence", "refusal"]
    names += [f"{w.name}_{end}" for w in layout.wells for end in ("limit_kept_m3", "lapse_left_h")]
    return [
        *(_of(name, signals[name]) for name in names),
        *(
            ProgramVariable(f"{w.name}_volume_m3", "LREAL", "Effective volume")
            for w in layout.wells
        ),
        *(
            ProgramVariable(f"run_{name}", _TYPES[signals[name].kind], signals[name].meaning)
            for name in layout.orders
        ),
    ]
