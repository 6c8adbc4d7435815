"""Which columns of a load file hold heat, cold and the outdoor temperature."""

import re

from drivers.files.hints import Hints
from drivers.files.series import Floats
from drivers.files.tables.load_units import units_in
from drivers.files.tables.table import Table, words

_NAMES = {
    "heat": re.compile(r"heat.*|hot|h?hw|steam|warmte.*|verwarming.*|wa?e?rme.*|heiz.*|chauffage"),
    "cold": re.compile(r"cold|cool.*|chill.*|ch?w|koude.*|koel.*|ka?e?lte.*|kue?hl.*|froid"),
}
TEMPERATURE_WORDS = {"temp", "temperature", "temperatuur", "temperatur", "°", "degc", "degf"}
_OTHER_WORDS = {"flow", "volume", "debiet", "gpm", "pressure", "price", "cost", "eur", "€", "%"}
_OTHER_WORDS |= {
    "status",
    "quality",
    "valve",
    "setpoint",
    "unit",
    "cop",
    "gas",
    "pump",
    "input",
    "kwe",
}
_OTHER_WORDS |= {"elec", "electric", "electrical", "electricity", "elektra", "strom"}
_MACHINE = re.compile(
    r"chillers?|towers?|fans?|compressors?|heatpump|.*(pomp|pumpe|machine|maschine)"
)
_OUTPUT_WORDS = {
    "load",
    "output",
    "capacity",
    "delivered",
    "produced",
    "thermal",
    "kwth",
    "geleverd",
}
_OUTDOOR = re.compile(r"outdoor|outside|ambient|oat|buiten.*|au(ss)?en.*|au|drybulb|dry")
_NOT_AIR = {"humidity", "rh", "%", "wet", "wetbulb", "dew", "dewpoint", "flow", "damper", "wind"}


def load_columns(table: Table, hints: Hints, times: list[int]) -> dict[str, int]:
    """The columns for "heat" and "cold": at least one of the two."""
    given = {"heat": hints.heat, "cold": hints.cold}
    chosen = {k: table.find(k, name) for k, name in given.items() if name and name != "none"}
    if len({*chosen.values(), *times}) < len(chosen) + len(times):
        raise table.header.error("the time, heat and cold must each have a column of their own")
    free = [c for c in table.columns if c not in times and c not in chosen.values()]
    for kind in (kind for kind, name in given.items() if not name):
        found = [c for c in free if _kinds(table, c) == [kind] and table.sample(c)]
        if found:
            chosen[kind] = table.only(found, f"the {kind} load", kind)
    if not chosen:
        raise table.header.error(
            f"cannot tell which of {table.listed(free)} holds values of heat or cold; "
            "add the option heat=COLUMN or cold=COLUMN"
        )
    unread = [
        c
        for c in free
        if c not in chosen.values() and (units_in(table.name(c)) or _kinds(table, c))
    ]
    if unread:
        table.note(f"did not read {table.listed(unread)}")
    return dict(sorted(chosen.items(), reverse=True))


def _kinds(table: Table, column: int) -> list[str]:
    words, units = table.words(column), units_in(table.name(column))
    if words & (_OTHER_WORDS | TEMPERATURE_WORDS):
        return []
    if any(unit.name.startswith("ton") for unit in units):
        return ["cold"]
    if any(map(_MACHINE.fullmatch, words)) and not words & _OUTPUT_WORDS:
        return []  # a machine's power is as likely what it takes as what it gives
    return [kind for kind, name in _NAMES.items() if any(map(name.fullmatch, words))]


def temperature_column(table: Table, hints: Hints) -> int | None:
    """The outdoor temperature is optional, so doubt leaves it out and refuses nothing."""
    if hints.temperature:
        return None if hints.temperature == "none" else table.find("temperature", hints.temperature)
    found = [c for c in table.columns if is_outdoors(table, c) and table.is_numeric(c)]
    if len(found) > 1:
        table.note(
            f"left out the outdoor temperature, which could be {table.listed(found, ' or ')}; "
            "add the option temperature=COLUMN"
        )
    return found[0] if len(found) == 1 else None


def is_outdoors(table: Table, column: int) -> bool:
    words = table.words(column)
    if words & _NOT_AIR or units_in(table.name(column)):
        return False
    rest = words - TEMPERATURE_WORDS - {"c", "f", "k", "m", "deg", "air"}
    if rest in ({"t", "out"}, {"tout"}):  # beside a t_in, it is the water that leaves
        return not any(table.words(c) & {"in", "tin"} for c in table.columns)
    return any(map(_OUTDOOR.fullmatch, words)) or bool(words & TEMPERATURE_WORDS and not rest)


def celsius(table: Table, label: str, values: Floats) -> tuple[Floats, str]:
    """With the unit that the label gives them."""
    if words(label) & {"f", "degf", "fahrenheit"}:
        return (values - 32) / 1.8, "°F"
    if words(label) & {"k", "kelvin"}:
        return values - 273.15, "K"
    if not words(label) & {"c", "degc", "celsius"}:
        table.note(f"{label.strip()!r} has no unit; assumed °C")
    return values, "°C"
