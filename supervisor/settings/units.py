"""The units that a PLC's points may have."""

from drivers.plc.signals import Quantity

PERCENT = "%"
"""A percentage is of the tank's capacity, the source's maximum or the valve's stroke."""

# Our value is the PLC's times the factor, plus the offset.
UNITS: dict[Quantity, dict[str, tuple[float, float]]] = {
    "energy": {
        "kWh": (1, 0),
        "Wh": (1e-3, 0),
        "MWh": (1e3, 0),
        "MJ": (1 / 3.6, 0),
        "GJ": (1e3 / 3.6, 0),
        PERCENT: (0.01, 0),
    },
    "power": {"kW": (1, 0), "W": (1e-3, 0), "MW": (1e3, 0), PERCENT: (0.01, 0)},
    "flow": {
        "m3/h": (1, 0),
        "m3/s": (3600, 0),
        "l/s": (3.6, 0),
        "l/min": (0.06, 0),
        "l/h": (1e-3, 0),
        PERCENT: (0.01, 0),
    },
    "volume": {"m3": (1, 0), "l": (1e-3, 0)},
    "temperature": {"C": (1, 0), "K": (1, -273.15), "F": (5 / 9, -160 / 9)},
    "price": {"EUR/MWh": (1, 0), "EUR/kWh": (1e3, 0), "ct/kWh": (10, 0)},
    "span": {"h": (1, 0), "min": (1 / 60, 0), "s": (1 / 3600, 0)},
    "opening": {PERCENT: (0.01, 0)},
    "count": {},
}
