"""The units that a source's points may have, and how building systems spell them."""

import re
import unicodedata

from drivers.plc.signals import Quantity

PERCENT = "%"
"""A percentage is of the tank's capacity, the source's maximum or the valve's stroke."""

GAS_KWH_M3 = 9.77
"""The upper heating value of Dutch natural gas."""
BTU_KWH, GALLON_M3 = 1055.05585262 / 3.6e6, 0.003785411784

# Our value is the PLC's times the factor, plus the offset.
UNITS: dict[Quantity, dict[str, tuple[float, float]]] = {
    "energy": {
        "kWh": (1, 0),
        "Wh": (1e-3, 0),
        "MWh": (1e3, 0),
        "MJ": (1 / 3.6, 0),
        "GJ": (1e3 / 3.6, 0),
        "Btu": (BTU_KWH, 0),
        "kBtu": (1e3 * BTU_KWH, 0),
        "MMBtu": (1e6 * BTU_KWH, 0),
        "therm": (1e5 * BTU_KWH, 0),
        "ton-h": (12_000 * BTU_KWH, 0),
        PERCENT: (0.01, 0),
    },
    "power": {
        "kW": (1, 0),
        "W": (1e-3, 0),
        "MW": (1e3, 0),
        "GJ/h": (1e3 / 3.6, 0),
        "Btu/h": (BTU_KWH, 0),
        "kBtu/h": (1e3 * BTU_KWH, 0),
        "ton": (12_000 * BTU_KWH, 0),
        PERCENT: (0.01, 0),
    },
    "flow": {
        "m3/h": (1, 0),
        "m3/s": (3600, 0),
        "l/s": (3.6, 0),
        "l/min": (0.06, 0),
        "l/h": (1e-3, 0),
        "gpm": (60 * GALLON_M3, 0),
        PERCENT: (0.01, 0),
    },
    "volume": {"m3": (1, 0), "l": (1e-3, 0), "gal": (GALLON_M3, 0)},
    "temperature": {"C": (1, 0), "K": (1, -273.15), "F": (5 / 9, -160 / 9)},
    "price": {"EUR/MWh": (1, 0), "EUR/kWh": (1e3, 0), "ct/kWh": (10, 0)},
    "span": {"h": (1, 0), "min": (1 / 60, 0), "s": (1 / 3600, 0)},
    "shift": {"K": (1, 0), "F": (5 / 9, 0)},
    "opening": {PERCENT: (0.01, 0)},
    "count": {},
}

_SPELLINGS = {
    "C": "degc celsius degreescelsius gradc gradcelsius oc",
    "F": "degf fahrenheit degreesfahrenheit",
    "K": "kelvin degk degreeskelvin",
    "m3/h": "m3/hr m3h m3/u m3/uur cubicmetersperhour cbm/h",
    "m3": "cubicmeters nm3 cbm",
    "m3/s": "cubicmeterspersecond",
    "l": "liters",
    "gal": "usgallons",
    "l/min": "litersperminute",
    "l/h": "litersperhour",
    "l/s": "ls lps literspersecond",
    "gpm": "gal/min usgallonsperminute",
    "W": "watts",
    "MW": "megawatts",
    "Wh": "watthours",
    "MJ": "megajoules",
    "Btu": "btus",
    "kBtu": "kilobtus",
    "MMBtu": "megabtus",
    "kW": "kilowatts kwth kwe kwel",
    "kWh": "kilowatthours kwhth",
    "MWh": "megawatthours",
    "Btu/h": "btu/hr btuh btusperhour",
    "kBtu/h": "kbtu/hr kbtuh mbh kilobtusperhour",
    "therm": "therms",
    "ton": "tons rt tonsrefrigeration",
    "ton-h": "tonhr tonhrs tonhours",
    "EUR/MWh": "€/mwh",
    "EUR/kWh": "€/kwh",
}
_NAMED: dict[str, tuple[str, Quantity]] = {
    spelling: (unit, quantity)
    for quantity, units in UNITS.items()
    for unit in units
    for spelling in (unit.lower().replace("-", ""), *_SPELLINGS.get(unit, "").split())
    if unit != PERCENT and quantity not in ("span", "shift")  # "K" alone is a temperature
}


def unit_named(text: str) -> tuple[str, Quantity] | None:
    """The unit as the settings spell it, and its quantity, from a text like `m³/h` or `deg C`."""
    return _NAMED.get(re.sub(r"[\s°·⋅^._-]", "", unicodedata.normalize("NFKC", text)).lower())


def unit_in_name(name: str) -> tuple[str, Quantity] | None:
    """The unit in a name like "Energy_kWh" or "Flow [m³/h]". One letter needs brackets."""
    if found := re.search(r"[\[(]([^\])]+)[\])]\s*$", name):
        return unit_named(found[1])
    if found := re.search(r"(?:[ _.]|(?<=[a-z])(?=[MG]))([^ _.]{2,})$|(kWh?)$", name):
        # In a name, RT and LS are more often a return temperature and a level switch.
        text = found[1] or found[2]
        return None if text.lower() in ("rt", "ls", "oc") else unit_named(text)
    return None
