"""Which points a variable could be, by its meaning."""

from collections.abc import Iterator, Mapping, Sequence

from drivers.plc import name_of
from mpc.plant.machines import KINDS
from mpc.plant.sides import COLD, HEAT, SIDES, WELL_KINDS
from supervisor.discovery.words import Meaning

HIGHEST_NUMBER = 20
"""Of a machine or a well. A higher one is a tag's."""
UNSURE = "?"
"""It ends a point for which the variable is only suggested."""
_FLAGS = {"fault": name_of.fault, "manual": name_of.manual, "running": name_of.running}


class Roles:
    def __init__(self, names: Mapping[str, Sequence[str]] | None) -> None:
        """`names` has the site's machines and wells by kind, if its settings are known."""
        self._names, self.parts = names, dict[str, str]()
        """The machines and wells that were found, with their kinds."""

    def of(self, meaning: Meaning, *, is_array: bool) -> Iterator[str]:
        """A name with a dot is a part of a point."""
        quantity, side = meaning.quantity, meaning.side
        is_amount = quantity in ("energy", "power")
        if meaning.has("foreign", "other", "wish", "period", "cooler"):
            return
        kind = next((kind for kind in KINDS if meaning.has(kind)), None)
        if is_array or meaning.has("forecast", "price"):
            yield from _series(meaning) if is_array else ()
        elif meaning.has("setpoint"):
            is_of_circuit = not (
                kind or meaning.has("tank", "well", "aquifer", "outdoor", "return")
            )
            if side is not None and is_of_circuit and quantity == "temperature":
                yield name_of.setpoint_c[side]
        elif kind:
            yield from self._of_machine(meaning, kind)
        elif meaning.has("gas"):
            yield from ["gas_meter_kwh"] * (is_amount or quantity in ("volume", "flow"))
        elif meaning.has("outdoor"):
            # Beside the outdoor air, WB is a wet bulb.
            yield from ["outdoor_c"] * (quantity == "temperature" and side is None)
        elif meaning.has("electricity") or (is_amount and side is None and meaning.has("plant")):
            yield from _electricity(meaning) if is_amount else ()
        elif meaning.has("tank") and not meaning.has("well", "aquifer"):
            yield from _of_tank(meaning)
        elif meaning.has("well", "heating", "cooling") or (
            meaning.has("aquifer") and not meaning.has("building", "circuit")
        ):
            yield from self._of_aquifer(meaning)
        elif side is not None and not meaning.has("pump"):
            yield from _of_building(meaning, side)

    def _of_machine(self, meaning: Meaning, kind: str) -> Iterator[str]:
        if meaning.has("pump", "tank") or not (name := self._name(kind, meaning, kind)):
            return
        fuel = "gas" if kind == "boiler" else "electricity"
        own_side = COLD if kind == "chiller" else HEAT
        if meaning.quantity is None and not meaning.has("gas", "flow"):
            yield from _flags(meaning, name)
        elif meaning.has("gas", "electricity"):
            quantities = ("energy", "power", *("volume", "flow") * (fuel == "gas"))
            if meaning.has(fuel) and meaning.quantity in quantities:
                # A gas boiler's energy may as well be its heat.
                is_heat = meaning.has("made", "hot", "heat_meter") and fuel == "gas"
                yield name_of.meter_kwh(name) if is_heat else f"{name}_{fuel}_kwh"
        elif meaning.quantity not in ("energy", "power") or meaning.has("aquifer", "well"):
            return
        elif meaning.side == own_side or meaning.has("made", "building", "heat_meter"):
            yield from [name_of.meter_kwh(name)] * (meaning.side in (None, own_side))
        elif meaning.side is None:
            is_input = meaning.has("used") or (meaning.has("input") and fuel != "gas")
            yield f"{name}_{fuel}_kwh" + UNSURE * (not is_input)
            yield from [name_of.meter_kwh(name) + UNSURE] * (not is_input)

    def _of_aquifer(self, meaning: Meaning) -> Iterator[str]:
        quantity, side = meaning.quantity, meaning.side
        drawn = 1 - side if side is not None and meaning.has("in") else side
        drawn = HEAT if meaning.has("heating") else COLD if meaning.has("cooling") else drawn
        # A well's water goes both ways, and the ground's heat can be what it gives or takes.
        doubt = UNSURE * (not meaning.has("in", "out", "heating", "cooling", "made"))
        if quantity is None and meaning.has("pump"):
            yield from (flag for flag in _flags(meaning, "pump") if side is None or "fault" in flag)
        elif quantity in ("flow", "volume") and drawn is None:
            yield from (name_of.pumped_m3[each] + UNSURE for each in SIDES)
        elif quantity in ("flow", "volume") and drawn is not None:
            yield name_of.pumped_m3[drawn] + doubt * meaning.has("well")
        elif quantity in ("energy", "power") and drawn is not None and not meaning.has("pump"):
            yield name_of.added_kwh[1 - drawn] + (UNSURE if meaning.has("made") else doubt)
        elif quantity == "temperature" and side is not None:
            if meaning.has("in"):
                yield name_of.injection_c[side]
            elif name := self._name(WELL_KINDS[side], meaning, "well", "hot", "cold"):
                is_sure = meaning.has("well") and not meaning.has("supply", "return")
                yield name_of.temperature_c(name) + UNSURE * (not (is_sure or meaning.has("out")))

    def _name(self, kind: str, meaning: Meaning, *ideas: str) -> str | None:
        """The name of the machine or well, by the number after these ideas or at the end."""
        number = next(filter(None, map(meaning.ideas.get, ideas)), meaning.number)
        number = number if number <= HIGHEST_NUMBER else 0
        if self._names is not None:
            return next(iter(self._names.get(kind, ())[max(number, 1) - 1 :]), None)
        name = kind if number < 2 else f"{kind}{number}"
        self.parts[name] = kind
        return name


def _series(meaning: Meaning) -> Iterator[str]:
    if meaning.has("price"):
        yield "price_forecast_eur_mwh"
    elif meaning.has("forecast") and meaning.quantity == "temperature":
        yield "outdoor_forecast_c"
    elif meaning.has("forecast") and meaning.side is not None:
        yield name_of.forecast_kw[meaning.side]


def _flags(meaning: Meaning, name: str) -> Iterator[str]:
    if flag := next(filter(meaning.has, _FLAGS), None):
        yield _FLAGS[flag](name) + UNSURE * meaning.has("top", "bottom", "level")


def _electricity(meaning: Meaning) -> Iterator[str]:
    """The whole building's is not the plant's, and neither is one pump's."""
    if meaning.has("pump") or meaning.side is not None:
        return
    if meaning.has("well", "aquifer") and not meaning.has("plant"):
        yield "aquifer_electricity_kwh" + UNSURE * meaning.has("well")
    else:
        is_wider = meaning.has("whole", "building", "import") and not meaning.has("plant")
        yield "electricity_meter_kwh" + UNSURE * (is_wider or not meaning.has("electricity"))


def _of_tank(meaning: Meaning) -> Iterator[str]:
    if meaning.side is None or meaning.has("supply", "return", "pump"):
        return
    if meaning.quantity == "temperature":
        yield name_of.tank_c[meaning.side]
    elif meaning.has("level") and (meaning.unit == "%" or meaning.quantity == "energy"):
        yield name_of.tank_kwh[meaning.side]


def _of_building(meaning: Meaning, side: int) -> Iterator[str]:
    meter, doubt = name_of.demand_kwh[side], UNSURE * meaning.has("primary")
    if meaning.quantity in ("energy", "power"):
        yield name_of.import_kwh[side] if meaning.has("import") else meter + doubt
    elif meaning.has("import"):
        return
    elif meaning.quantity in ("flow", "volume"):
        yield f"{meter}.flow{doubt}"
    elif meaning.quantity == "temperature" and meaning.has("supply") != meaning.has("return"):
        yield (name_of.supply_c if meaning.has("supply") else name_of.return_c)[side] + doubt
