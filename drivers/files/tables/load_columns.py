"""Which columns of a load file hold heat, cold and the outdoor temperature."""

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import Floats
from drivers.files.tables.load_units import units_in
from drivers.files.tables.table import Table, says

_NAMES = {
    "heat": "heat.*|hot|h?hw|steam|warmte.*|verwarming.*|wa?e?rme.*|heiz.*|chauffage",
    "cold": "cold|cool.*|chill.*|ch?w|koude.*|koel.*|ka?e?lte.*|kue?hl.*|froid",
}
_TEMPERATURE = "temp|temperature|temperatuur|temperatur|°|degc|degf"
_NO_LOAD = f"{_TEMPERATURE}|flow|volume|debiet|gpm|pressure|price|cost|eur|€|%|status|quality|valve"
_NO_LOAD += "|setpoint|unit|cop|gas|pump|input|kwe|elec|electric(al|ity)?|elektra|strom"
_MACHINE = "chillers?|towers?|fans?|compressors?|heatpump|.*(pomp|pumpe|machine|maschine)"
_OUTPUT = "load|output|capacity|delivered|produced|thermal|kwth|geleverd"
_WATER = "water|wasser|.*(vorlauf|rucklauf|aanvoer|retour)|sup(ply)?|ret(urn)?|leaving|entering"
_USE = f"{_OUTPUT}|demand|energy|power|use|usage|consumption|meter"
_OUTDOOR = "outdoor|outside|ambient|oat|buiten.*|aussen.*|drybulb|dry"
_NOT_AIR = "humidity|rh|%|wet|wetbulb|dew|dewpoint|flow|damper|wind"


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
    return dict(sorted(chosen.items(), reverse=True))


def _kinds(table: Table, column: int) -> list[str]:
    if table.says(column, _NO_LOAD):
        return []
    label = table.label(column, "".join(table.sample(column)[:1]))
    if not (units := units_in(label)) and says(label, _TEMPERATURE):
        return []
    is_water = table.says(column, _WATER) and not table.says(column, _USE)
    if is_water and not (units or any(units_in(title) for _, title in table.title_labels())):
        return []  # without a unit, `HOT_WATER` is as likely a temperature
    if any(unit.name.startswith("ton") for unit in units_in(table.name(column))):
        return ["cold"]
    if table.says(column, _MACHINE) and not table.says(column, _OUTPUT):
        return []  # a machine's power is as likely what it takes as what it gives
    return [kind for kind, names in _NAMES.items() if table.says(column, names)]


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
    if table.says(column, _NOT_AIR) or units_in(table.name(column)):
        return False
    rest = {
        word for word in table.words(column) if not says(word, f"{_TEMPERATURE}|[cfkm]|deg|air")
    }
    if rest in ({"t", "out"}, {"tout"}):  # beside a t_in, it is the water that leaves
        return not any(table.says(c, "in|tin") for c in table.columns)
    return table.says(column, _OUTDOOR) or (table.says(column, _TEMPERATURE) and not rest)


def celsius(table: Table, label: str, values: Floats) -> tuple[Floats, str]:
    """The values in °C, and the unit that the label gives them."""
    if says(label, "f|degf|fahrenheit"):
        return (values - 32) / 1.8, "°F"
    is_celsius = says(label, "c|degc|celsius")
    # Air at 220 °C or °F is no weather, so such values can only be kelvins.
    if says(label, "k|degk|kelvin") or (not is_celsius and 220 < np.nanmedian(values) < 335):
        return values - 273.15, "K"
    if not is_celsius:
        table.note(f"{label.strip()!r} has no unit; assumed °C")
    return values, "°C"
