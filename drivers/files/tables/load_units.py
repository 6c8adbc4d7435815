"""The units of heat and cold, and finding one in a heading."""

import re
from contextlib import suppress
from typing import NamedTuple

from drivers.errors import InputError
from drivers.files.tables.table import Table, without_accents

_BTU_KWH = 1055.05585262 / 3.6e6
_TON_KW = 12_000 * _BTU_KWH  # of refrigeration


class Unit(NamedTuple):
    name: str
    factor: float  # to kWh for an energy, else to kW
    is_energy: bool


_POWERS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "MBH": 1e3 * _BTU_KWH, "ton": _TON_KW}
_ENERGIES = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "ton-h": _TON_KW}
_ENERGIES |= {"J": 1 / 3.6e6, "kJ": 1 / 3600, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6}
_ENERGIES |= {"Btu": _BTU_KWH, "kBtu": 1e3 * _BTU_KWH, "MMBtu": 1e6 * _BTU_KWH}
_ENERGIES |= {"therm": 1e5 * _BTU_KWH}
_UNITS = {name.lower(): Unit(name, factor, False) for name, factor in _POWERS.items()}
_UNITS |= {name.lower(): Unit(name, factor, True) for name, factor in _ENERGIES.items()}
_UNITS |= {f"{n.lower()}/h": Unit(f"{n}/h", factor, False) for n, factor in _ENERGIES.items()}

_HOUR = r"(?:hours?|hrs?|h)\b"
_SPELLINGS = [
    (rf"\b(?:tons?|rt|tr)[-·* ]*{_HOUR}", "ton-h"),
    (r"\b(?:tons|rt|tr)\b", "ton"),
    (r"\btherms\b", "therm"),
    (r"\b(?:(k)ilo|(m)ega|(g)iga)[- ]?", r"\1\2\3 "),
    (r"\bwatt[- ]?(?:hours?|uur|stunden?)\b", "wh"),
    (r"\b(?:(w)att|(j)oule|(btu))s?\b", r"\1\2\3"),
    (r"\b([kmg]|mm)[-. ]+(?=(?:wh?|j|btuh?)\b)", r"\1"),  # `K Wh` must not pass for Wh
    (r"\b([km]?wh?) ?th?\b", r"\1"),  # thermal
    (rf"\b([km]?w)[-·* ]+{_HOUR}", r"\1h"),
    (rf"(?: ?/ ?| per ){_HOUR}|(?<=btu) ?{_HOUR}|(?<=j) h\b", "/h"),
]
_TOKEN = re.compile(r"ton-h|[^\W\d_]+(?:[?\ufffd][a-z]+)*(?:/h\b)?")  # also past a garbled letter
# Per area or per day, or with a multiplier: the unit alone would give a wrong size.
_QUALIFIED = re.compile(
    r"(?:/|\bper\b) ?(?:m2|m²|ft|sq|day|d\b|yr|year|a\b|s\b|min|k\b)|\bm2\b"
    r"|(?:\b[x×]|\*) ?10|\b10+ ?[x×]|[(\[] ?(?:0[.,]0*1|10+) ?[a-z]|\b10{3,}\b|thousand|million"
)


def units_in(label: str) -> set[Unit]:
    plain = without_accents(label)
    text = re.sub(r"(?<=[a-z]{3})(?=[KMG][WJ])|(?<=[a-z]{3})(?=kW)|_", " ", plain).lower()
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return {_UNITS[token] for token in _TOKEN.findall(text) if token in _UNITS}


def load_units(
    table: Table, given: str | None, columns: dict[str, int], in_cells: dict[str, str], timed: bool
) -> dict[str, Unit]:
    """By the option, else as stated, else that of a published format that leaves it out."""
    stated: dict[str, Unit | None] = dict.fromkeys(columns)
    for kind, column in columns.items():
        with suppress(*[InputError] * bool(given)):
            stated[kind] = _stated_unit(table, column, in_cells[kind])
    if not given:
        plain = not (timed or any(in_cells.values()))
        return {kind: stated[kind] or _known_unit(table, c, plain) for kind, c in columns.items()}
    heat, _, cold = given.partition(",")
    # One unit answers the question about the column that has none, and leaves the other alone.
    kept = {} if cold or all(stated.values()) else stated
    texts = {"heat": heat, "cold": cold or heat}
    return {k: kept.get(k) or _given_unit(table, c, texts[k]) for k, c in columns.items()}


def _known_unit(table: Table, column: int, is_bare: bool) -> Unit:
    headings = {table.name(c).lower(): table.is_numeric(c) for c in table.columns}
    figures = {name for name, is_numeric in headings.items() if is_numeric}
    if headings.keys() >= {"sup", "ret", "flow", "hw"} and table.name(column).lower() == "hw":
        source, name = "the Center for the Built Environment's hot-water data", "W"
    elif is_bare and figures <= {"heating", "cooling"} <= headings.keys():
        source, name = "a GHEtool profile", "kW"
    else:
        raise table.header.error(
            f"{table.name(column)!r} has no known unit of power or energy; "
            "add an option such as unit=kW, unit=kWh or unit=GJ"
        )
    table.note(
        f"no unit is stated, but the headings are those of {source}, in {name}; "
        "the option unit overrides that"
    )
    return _UNITS[name.lower()]


def _given_unit(table: Table, column: int, text: str) -> Unit:
    units = units_in(text)
    if len(units) != 1 or _QUALIFIED.search(text.lower()):
        names = ", ".join([*_POWERS, *_ENERGIES])
        raise table.header.error(f"the option unit={text} is not one of {names}, or GJ/h and alike")
    unit = units.pop()
    if units_in(table.name(column)) - {unit}:
        table.note(f"read {table.name(column)!r} as {unit.name}, as the option unit says")
    return unit


def _stated_unit(table: Table, column: int, in_cells: str) -> Unit | None:
    own = table.label(column, in_cells)
    has_own = in_cells or re.search(r"[(\[].*[)\]]", table.name(column))
    for row, label in [(table.header, own), *(() if has_own else table.title_labels())]:
        units = units_in(label)
        if row is not table.header and not re.search(r"([(\[]|in |: )[WJ]\b", label):
            units = {u for u in units if len(u.name) > 1}  # in prose, a lone letter is an initial
        if len(units) > 1 or (units and _QUALIFIED.search(label.lower().replace("_", " "))):
            raise row.error(
                f"{label[:80]!r} is not one plain unit of power or energy; add an option such as "
                "unit=kW, and scale=FACTOR if it needs one"
            )
        for unit in units:
            if row is not table.header:
                table.note(f"took the unit {unit.name} from line {row.line}")
            return unit
    return None
