"""A variable as one point: the keys that would map it, and any reason to doubt that."""

import re
from dataclasses import dataclass, field, replace

from drivers.plc import name_of
from drivers.plc.signals import Quantity
from drivers.plc.variable import Variable
from supervisor.discovery.behaviour import Behaviour
from supervisor.discovery.words import Meaning
from supervisor.settings.units import GAS_KWH_M3, UNITS

_ON = re.compile(r"\b(on|run\w*|active|aan|in bedrijf|bedrijf|ein|betrieb|l.uft|actief|aktiv)\b")
_BAD = re.compile(r"\b(fault\w*|alarm|trip\w*|fail\w*|storing|st.+rung|fehler)\b")
_NOT = re.compile(r"\b(not?|niet|geen|buiten|nicht|keine?|au.+er)\b")
_USUAL_C = {"outdoor": (-25, 35), "heat": (20, 100), "cold": (0, 24), "": (2, 32)}
"""By the first word of a point's name, and else for groundwater."""
_PLANT_KW = (20, 20_000)
"""The peak of a plant that would have wells."""


@dataclass
class Candidate:
    variable: Variable
    meaning: Meaning
    behaviour: Behaviour | None
    """None if only one value is known."""
    keys: dict[str, object] = field(default_factory=dict)
    """Of the point's settings, beside its nodes."""
    remarks: list[str] = field(default_factory=list)
    doubt: str | None = None
    """Why it is only suggested."""

    @property
    def is_total(self) -> bool:
        return self.meaning.quantity in ("energy", "volume") and "cumulative" not in self.keys


def with_behaviour(meaning: Meaning, behaviour: Behaviour | None) -> Meaning:
    """Where no unit tells a variable's quantity, its values may."""
    if behaviour is None or meaning.unit or meaning.quantity == "count":
        return meaning
    quantity: Quantity | None = meaning.quantity
    counts = behaviour.course in ("total", "restarting count")
    if behaviour.course == "states" and quantity is None:
        if not meaning.has("running", "fault", "manual"):
            meaning = replace(meaning, ideas=meaning.ideas | {"running": 0, "implied": 0})
    elif counts and quantity != "temperature":
        quantity = "volume" if quantity in ("flow", "volume") else "energy"
    elif quantity is None and behaviour.course == "varying":
        is_thermometer = meaning.has("outdoor", "supply", "return", "setpoint", "top", "bottom")
        is_load = meaning.has("building", "used", "made")
        quantity = "temperature" if is_thermometer else "power" if is_load else "count"
    return replace(meaning, quantity=quantity)


def candidate_for(
    point: str,
    variable: Variable,
    meaning: Meaning,
    behaviour: Behaviour | None,
    *,
    is_imperial: bool,
) -> Candidate | None:
    """None if its values rule that out. `is_imperial` says that the source uses Fahrenheit."""
    own = Candidate(variable, meaning, behaviour)
    if behaviour and (behaviour.course == "empty" or variable.fault):
        return None
    if meaning.quantity == "temperature":
        return own if _as_temperature(point, own, is_imperial) else None
    if meaning.quantity is None:
        return own if _as_flag(point, own) else None
    if isinstance(variable.value, list) and len(variable.value) in (92, 96, 100, 192):
        own.keys["step_min"] = 15
    _with_unit(point, own, is_imperial)
    if behaviour and point not in name_of.tank_kwh:
        _as_meter(own, behaviour)
    return own


def _as_temperature(point: str, own: Candidate, is_imperial: bool) -> bool:
    unit, behaviour = own.meaning.unit, own.behaviour
    if behaviour is None:
        own.keys["unit"] = unit or "C"
        own.remarks += ["the source gives no unit"] * (unit is None)
        return True
    is_ground = point.endswith(("_temperature_c", "_injection_c"))
    low, high = _USUAL_C["" if is_ground else point.partition("_")[0]]
    for each in [unit] if unit else ["F", "C", "K"] if is_imperial else ["C", "K", "F"]:
        factor, offset = UNITS["temperature"][each]
        if low <= factor * behaviour.usual + offset <= high:
            own.keys["unit"] = each
            own.remarks += [f"it has no unit, and its values fit {each}"] * (unit is None)
            return behaviour.course != "total" and behaviour.high not in (0, 1)
    return False


def _as_flag(point: str, own: Candidate) -> bool:
    variable, behaviour = own.variable, own.behaviour
    if behaviour:
        states = behaviour.states or (behaviour.usual,)
        if states == (1, 2):
            own.keys["true_when"] = [2]
        elif not {*states} <= {0, 1}:
            own.doubt = "add true_when with the states in which it is on"
        return behaviour.course in ("states", "constant")
    meant = _BAD if point.endswith("_fault") else _ON
    texts = {number: text.lower() for number, text in variable.states.items()}
    if on := [n for n, text in texts.items() if meant.search(text) and not _NOT.search(text)]:
        own.keys["true_when"] = on
    elif isinstance(variable.value, bool):
        return True
    elif variable.value == 2 or (variable.value == 1 and variable.type not in ("Float", "Double")):
        own.keys["true_when"] = [2]
        own.remarks.append("taken to be a multistate that is 1 for off and 2 for on")
    else:
        own.remarks.append("anything but 0 is on; for a multistate, add true_when = [2]")
    return True


def _with_unit(point: str, own: Candidate, is_imperial: bool) -> None:
    unit, quantity, behaviour = own.meaning.unit, own.meaning.quantity, own.behaviour
    assert quantity
    if "gas" in point and quantity in ("volume", "flow"):
        own.keys |= {"unit": "kW"} if quantity == "flow" else {}
        own.keys["scale"] = round(GAS_KWH_M3 * UNITS[quantity].get(unit or "", (1, 0))[0], 6)
        own.remarks.append(f"a cubic metre of gas is taken to hold {GAS_KWH_M3} kWh")
    else:
        own.keys["unit"] = unit or next(iter(UNITS[quantity]), "")
    if unit:
        return
    own.remarks.append("the source gives no unit")
    if behaviour:
        if quantity == "power" and _PLANT_KW[1] < behaviour.peak < 1000 * _PLANT_KW[1]:
            own.keys["unit"] = "W"
        elif not _is_usual_unit(point, quantity, behaviour):
            own.doubt = "state its unit"
        own.doubt = "state its unit" if is_imperial else own.doubt


def _is_usual_unit(point: str, quantity: Quantity, behaviour: Behaviour) -> bool:
    """Whether no other unit is likely. Flows and gas have several that give alike figures."""
    if "gas" in point or quantity == "flow":
        return False
    return quantity == "volume" or _PLANT_KW[0] <= behaviour.peak <= _PLANT_KW[1]


def _as_meter(own: Candidate, behaviour: Behaviour) -> None:
    course, is_amount = behaviour.course, own.meaning.quantity in ("energy", "volume")
    if course == "restarting count":
        own.doubt = "it starts again, like a count for the day or the month"
    elif course == "total" and not is_amount:
        own.doubt = "it only rises, so its unit cannot be right"
    elif course == "constant" and not is_amount:
        own.doubt = "it never changes"
    elif course in ("varying", "states") and is_amount:
        own.keys["cumulative"] = False
        own.remarks.append("it is no running total, so it is taken as each step's amount")
        if (
            own.meaning.has("total")
            and not own.meaning.has("used")
            and behaviour.low > behaviour.high / 2
        ):
            own.doubt = "it neither counts up nor comes near zero"
