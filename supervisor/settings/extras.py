"""Points beside the PLC contract, which are read only where the settings map them."""

from dataclasses import replace
from functools import lru_cache

from drivers.plc import name_of
from drivers.plc.signals import SITE_SIGNALS, Equipment, Need, Quantity, Signal
from mpc.plant.sides import CIRCUIT_NAMES

RATES: dict[Quantity, Quantity] = {"energy": "power", "volume": "flow"}
"""A total that is mapped with one of these units is added up by the supervisor."""
LAYERS = dict(zip(name_of.tank_kwh, name_of.tank_c, strict=True))
"""A tank's content, and the temperatures that can take its place."""


def _total(meaning: str, quantity: Quantity, needs: Need | None = None) -> Signal:
    return Signal(meaning, "number", quantity, needs, total=True)


_CIRCUIT_TEMPERATURES = {
    "supply": "Supply temperature",
    "return": "Return temperature",
    "setpoint": "Setpoint for the supply temperature",
}
_OWN = {
    "heat_tank_c": Signal(
        "The heat tank's layers, top first", "series", "temperature", "heat_tank"
    ),
    "cold_tank_c": Signal(
        "The cold tank's layers, top first", "series", "temperature", "cold_tank"
    ),
    "outdoor_c": Signal("Outdoor temperature", "number", "temperature"),
    **{
        f"{circuit}_{key}_c": Signal(f"{what} of the {circuit} circuit", "number", "temperature")
        for circuit in CIRCUIT_NAMES
        for key, what in _CIRCUIT_TEMPERATURES.items()
    },
    "heat_import_kwh": _total("Total heat imported", "energy", "heat_import"),
    "cold_import_kwh": _total("Total cold imported", "energy", "cold_import"),
    "aquifer_heat_kwh": _total("Total heat from the wells' heat pumps", "energy", "aquifer"),
    "aquifer_cold_kwh": _total("Total cold from the wells and heat recovery", "energy", "aquifer"),
    "aquifer_electricity_kwh": _total(
        "Total electricity of the well pumps, their heat pumps and the dry cooler",
        "energy",
        "aquifer",
    ),
    "flushed_m3": _total("Total water discharged when the wells are flushed", "volume", "aquifer"),
}
_OF_A_PERMIT = {n: replace(s, needs=None) for n, s in SITE_SIGNALS.items() if s.needs == "permit"}
EXTRAS = {
    name: replace(signal, optional=True, on_plc=name)
    for name, signal in (_OWN | _OF_A_PERMIT).items()
}


@lru_cache(maxsize=256)
def extras_of(equipment: Equipment) -> dict[str, Signal]:
    """`EXTRAS`, and a meter on what each machine takes."""
    own = {}
    for machine in equipment.machines:
        fuel = "gas" if machine.kind == "boiler" else "electricity"
        name = f"{machine.name}_{fuel}_kwh"
        signal = _total(f"Total {fuel} used by the {equipment.title(machine)}", "energy")
        own[name] = replace(signal, optional=True, on_plc=name)
    return own | EXTRAS
