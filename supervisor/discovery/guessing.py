"""Choose a variable for each point, by what its names say."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from drivers.opcua.browse import Variable
from drivers.plc import name_of
from drivers.plc.signals import Quantity
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, WELL_KINDS
from supervisor.discovery.words import Meaning, meaning_of

GAS_KWH_M3 = 9.77
"""The upper heating value of Dutch natural gas."""
_SIDES = {"hot": HEAT, "cold": COLD}
_FLAGS = {"fault": name_of.fault, "manual": name_of.manual, "running": name_of.running}
_ON = re.compile(r"\b(on|run\w*|active|aan|in bedrijf|bedrijf|ein|betrieb|l.uft|actief|aktiv)\b")
_BAD = re.compile(r"\b(fault\w*|alarm|trip\w*|fail\w*|storing|st.+rung|fehler)\b")
_NOT = re.compile(r"\b(not?|niet|geen|buiten|nicht|keine?|au.+er)\b")


@dataclass
class Guess:
    variables: list[Variable]
    keys: dict[str, object] = field(default_factory=dict)
    """The keys of the point's settings, beside its nodes."""
    temperatures: tuple[Variable, Variable] | None = None
    """The warmer and the colder, if the variable is a flow."""
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Candidate:
    variable: Variable
    meaning: Meaning


class Guesser:
    def __init__(self, variables: Sequence[Variable], names: Mapping[str, Sequence[str]]) -> None:
        """`names` has the site's machines and wells by kind, if its settings are known."""
        self._names, self.parts = names, dict[str, str]()
        """The machines and wells that were found, with their kinds."""
        self._found: dict[str, list[_Candidate]] = defaultdict(list)
        for variable in (each for each in variables if not isinstance(each.value, str)):
            meaning = meaning_of(variable)
            if not meaning.has("foreign", "wish", "part", "cooler"):
                for point in self._points(meaning, is_array=variable.type.endswith("[]")):
                    self._found[point].append(_Candidate(variable, meaning))

    def guesses(self) -> dict[str, Guess]:
        found = {}
        for point, candidates in self._found.items():
            if point in name_of.tank_c:
                found[point] = _layers(candidates)
            elif "." not in point:
                found[point] = _best(point, candidates)
        for side, meter in enumerate(name_of.demand_kwh):
            if meter not in found and (guess := self._from_flow(meter, side)):
                found[meter] = guess
        for side, point in enumerate(name_of.pumped_m3):
            if point not in found and (flows := self._found["wells.flow"]):
                guess = found[point] = _best(point, flows)
                guess.keys |= {"scale": -1} if side == COLD else {}
                other = CIRCUIT_NAMES[1 - side]
                guess.remarks += [f"taken to be negative while {other} is drawn, if it is signed"]
        return dict(sorted(found.items()))

    def _from_flow(self, meter: str, side: int) -> Guess | None:
        flows, *ends = (self._found[f"{meter}.{part}"] for part in ("flow", "supply", "return"))
        if not (flows and all(ends)):
            return None
        guess = _best(meter, flows)
        supply, back = (max(each, key=lambda c: _nearness(c, guess.variables[0])) for each in ends)
        ordered = (supply, back) if side == HEAT else (back, supply)
        guess.temperatures = ordered[0].variable, ordered[1].variable
        if supply.meaning.unit not in (None, "C"):
            guess.keys["temperature_unit"] = supply.meaning.unit
        return guess

    def _points(self, meaning: Meaning, *, is_array: bool) -> Iterator[str]:
        """What it could be. A name with a dot is a part of something."""
        quantity, side = meaning.quantity, _SIDES.get(meaning.side or "")
        if is_array or meaning.has("forecast", "price"):
            yield from _series(meaning) if is_array else ()
        elif meaning.has("gas") and quantity in ("energy", "volume"):
            yield "gas_meter_kwh"
        elif kind := next((kind for kind in KINDS if meaning.has(kind)), None):
            yield from self._of_machine(meaning, kind)
        elif meaning.has("electricity"):
            is_aquifer = meaning.has("well", "aquifer")
            if quantity in ("energy", "power"):
                yield "aquifer_electricity_kwh" if is_aquifer else "electricity_meter_kwh"
        elif meaning.has("outdoor"):
            yield from ["outdoor_c"] * (quantity == "temperature")
        elif meaning.has("tank") and not meaning.has("well"):
            if quantity == "temperature" and not meaning.has("supply", "return"):
                yield from () if side is None else [name_of.tank_c[side]]
        elif meaning.has("well", "heating", "cooling") or (
            meaning.has("aquifer") and not meaning.has("building")
        ):
            yield from self._of_aquifer(meaning)
        elif side is not None:
            yield from _of_building(meaning, side)

    def _of_machine(self, meaning: Meaning, kind: str) -> Iterator[str]:
        if meaning.has("pump", "electricity") or not (
            name := self._name(kind, meaning.ideas[kind])
        ):
            return
        if meaning.quantity in ("energy", "power"):
            yield name_of.meter_kwh(name)
        elif meaning.quantity is None:
            yield from _flags(meaning, name)

    def _of_aquifer(self, meaning: Meaning) -> Iterator[str]:
        quantity, side = meaning.quantity, _SIDES.get(meaning.side or "")
        drawn = 1 - side if side is not None and meaning.has("in") else side
        drawn = HEAT if meaning.has("heating") else COLD if meaning.has("cooling") else drawn
        if quantity is None and meaning.has("pump"):
            yield from (flag for flag in _flags(meaning, "pump") if side is None or "fault" in flag)
        elif quantity in ("flow", "volume"):
            yield f"wells.{quantity}" if drawn is None else name_of.pumped_m3[drawn]
        elif quantity in ("energy", "power") and drawn is not None and not meaning.has("pump"):
            yield name_of.added_kwh[1 - drawn]
        elif quantity == "temperature" and side is not None:
            number = meaning.ideas.get("well") or meaning.ideas.get(meaning.side or "", 0)
            if meaning.has("in"):
                yield name_of.injection_c[side]
            elif name := self._name(WELL_KINDS[side], number):
                yield name_of.temperature_c(name)

    def _name(self, kind: str, number: int) -> str | None:
        """The name of the machine or well with this number among those of its kind."""
        if self._names:
            return next(iter(self._names.get(kind, ())[max(number, 1) - 1 :]), None)
        name = kind if number < 2 else f"{kind}{number}"
        self.parts[name] = kind
        return name


def _series(meaning: Meaning) -> Iterator[str]:
    if meaning.has("price"):
        yield "price_forecast_eur_mwh"
    elif meaning.has("forecast") and meaning.quantity == "temperature":
        yield "outdoor_forecast_c"
    elif meaning.has("forecast") and meaning.side:
        yield name_of.forecast_kw[_SIDES[meaning.side]]


def _flags(meaning: Meaning, name: str) -> Iterator[str]:
    if flag := next(filter(meaning.has, _FLAGS), None):
        yield _FLAGS[flag](name)


def _of_building(meaning: Meaning, side: int) -> Iterator[str]:
    if meaning.has("pump"):
        return
    meter = name_of.demand_kwh[side]
    if meaning.quantity in ("energy", "power"):
        yield name_of.import_kwh[side] if meaning.has("import") else meter
    elif meaning.quantity in ("flow", "volume"):
        yield f"{meter}.flow"
    elif meaning.quantity == "temperature":
        yield from (f"{meter}.{end}" for end in ("supply", "return") if meaning.has(end))


def _best(point: str, candidates: Sequence[_Candidate]) -> Guess:
    """A total before a rate, since it counts on while nobody reads it."""

    def rank(each: _Candidate) -> tuple[bool, ...]:
        is_total = each.meaning.quantity in ("energy", "volume")
        is_meant = each.meaning.has("building", "out", "electricity")
        return not each.variable.fault, is_total, bool(each.meaning.unit), is_meant

    chosen, *others = sorted(candidates, key=rank, reverse=True)
    guess, meaning, value = Guess([chosen.variable]), chosen.meaning, chosen.variable.value
    if point == "gas_meter_kwh" and meaning.quantity == "volume":
        guess.keys["scale"] = GAS_KWH_M3
        guess.remarks.append(f"a cubic metre of gas is taken to hold {GAS_KWH_M3} kWh")
    elif meaning.quantity:
        guess.keys["unit"] = meaning.unit or _usual_unit(meaning.quantity)
        guess.remarks += ["the server gives no unit"] * (meaning.unit is None)
    elif point.endswith(("_running", "_fault", "_manual")) and not isinstance(value, bool):
        _note_states(guess, chosen.variable, _BAD if point.endswith("_fault") else _ON)
    if isinstance(value, list) and len(value) in (92, 96, 100, 192):
        guess.keys["step_min"] = 15
    guess.remarks += [f"or else {'/'.join(each.variable.path)}" for each in others[:3]]
    return guess


def _usual_unit(quantity: Quantity) -> str:
    usual = {"energy": "kWh", "power": "kW", "flow": "m3/h", "volume": "m3", "price": "EUR/MWh"}
    return usual.get(quantity, "C")


def _note_states(guess: Guess, variable: Variable, meant: re.Pattern[str]) -> None:
    texts = {number: text.lower() for number, text in variable.states.items()}
    if states := [n for n, text in texts.items() if meant.search(text) and not _NOT.search(text)]:
        guess.keys["true_when"] = states
    elif variable.value == 2 or (variable.value == 1 and variable.type not in ("Float", "Double")):
        guess.keys["true_when"] = [2]
        guess.remarks.append("taken to be a multistate that is 1 for off and 2 for on")
    else:
        guess.remarks.append("anything but 0 is on; for a multistate, add true_when = [2]")


def _layers(candidates: Sequence[_Candidate]) -> Guess:
    def height(each: _Candidate) -> tuple[int, list[int]]:
        place = 0 if each.meaning.has("top") else 2 if each.meaning.has("bottom") else 1
        return place, [int(n[:9]) for n in re.findall(r"\d+", each.variable.path[-1])]

    ordered = sorted(candidates, key=height)
    return Guess([each.variable for each in ordered], {"unit": ordered[0].meaning.unit or "C"})


def _nearness(candidate: _Candidate, other: Variable) -> int:
    return sum(a == b for a, b in zip(candidate.variable.path, other.path, strict=False))
