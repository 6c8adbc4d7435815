"""The points and rules that a supervisor and a PLC agree on. docs/plc.md is the prose version."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from drivers.errors import OutsideError
from drivers.plc.reading import Reading

Quantity = Literal["energy", "power", "flow", "volume", "temperature", "price", "count"]
Kind = Literal["number", "flag", "series", "time"]
Equipment = Literal[
    "boiler",
    "chiller",
    "heat_import",
    "cold_import",
    "aquifer",
    "heat_recovery",
    "dry_cooler",
    "permit",
    "demand_forecast",
    "weather_forecast",
    "simulator",
]

NO_LIMIT_M3 = 10_000_000.0
CHECKSUM_MODULUS = 1_000_003
SEQUENCES_AN_HOUR = 100
"""Sequence numbers follow the hour, so the PLC's last one shows whether this hour has a writer."""


@dataclass(frozen=True)
class Signal:
    meaning: str
    kind: Kind = "number"
    quantity: Quantity = "count"
    needs: Equipment | None = None
    """A site without this equipment has no such point."""
    optional: bool = False
    written: bool = False


def _flag(meaning: str, needs: Equipment | None = None, *, optional: bool = False) -> Signal:
    return Signal(meaning, "flag", needs=needs, optional=optional)


MEASUREMENTS = {
    "heat_tank_kwh": Signal("Usable heat in the heat tank; 0 is empty", quantity="energy"),
    "cold_tank_kwh": Signal("Usable cold in the cold tank; 0 is empty", quantity="energy"),
    "warm_volume_m3": Signal("Effective volume of the warm well", "number", "volume", "aquifer"),
    "cold_volume_m3": Signal("Effective volume of the cold well", "number", "volume", "aquifer"),
    "warm_temperature_c": Signal(
        "Temperature of the water from the warm well", "number", "temperature", "aquifer"
    ),
    "cold_temperature_c": Signal(
        "Temperature of the water from the cold well", "number", "temperature", "aquifer"
    ),
    "warm_limit_kept_m3": Signal(
        "The warm well's limit as the PLC keeps it", "number", "volume", "aquifer"
    ),
    "cold_limit_kept_m3": Signal(
        "The cold well's limit as the PLC keeps it", "number", "volume", "aquifer"
    ),
    "boiler_running": _flag("The boiler runs", "boiler"),
    "boiler_fault": _flag("The boiler has a fault", "boiler", optional=True),
    "boiler_manual": _flag("The boiler is run by hand", "boiler", optional=True),
    "chiller_running": _flag("The chiller runs", "chiller"),
    "chiller_fault": _flag("The chiller has a fault", "chiller", optional=True),
    "chiller_manual": _flag("The chiller is run by hand", "chiller", optional=True),
    "pump_fault": _flag("The well pump or heat pump has a fault", "aquifer", optional=True),
    "pump_manual": _flag("The well pump or heat pump is run by hand", "aquifer", optional=True),
    "heat_meter_kwh": Signal(
        "Total heat delivered to the building", quantity="energy", optional=True
    ),
    "cold_meter_kwh": Signal(
        "Total cold delivered to the building", quantity="energy", optional=True
    ),
    "heat_pumped_m3": Signal(
        "Total pumped from the warm to the cold well", "number", "volume", "aquifer", optional=True
    ),
    "cold_pumped_m3": Signal(
        "Total pumped from the cold to the warm well", "number", "volume", "aquifer", optional=True
    ),
    "heat_added_kwh": Signal("Total heat put into the ground", "number", "energy", "permit"),
    "cold_added_kwh": Signal("Total cold put into the ground", "number", "energy", "permit"),
    "warm_injection_c": Signal(
        "Temperature of the water into the warm well", "number", "temperature", "permit"
    ),
    "cold_injection_c": Signal(
        "Temperature of the water into the cold well", "number", "temperature", "permit"
    ),
    "electricity_meter_kwh": Signal(
        "Total electricity used by the plant", "number", "energy", "permit"
    ),
    "gas_meter_kwh": Signal(
        "Total gas used by the plant", "number", "energy", "permit", optional=True
    ),
    "heat_forecast_kw": Signal("Heat demand, by the hour", "series", "power", "demand_forecast"),
    "cold_forecast_kw": Signal("Cold demand, by the hour", "series", "power", "demand_forecast"),
    "outdoor_forecast_c": Signal(
        "Outdoor temperature, by the hour", "series", "temperature", "weather_forecast"
    ),
    "price_forecast_eur_mwh": Signal(
        "Market price of electricity, by the hour", "series", "price", optional=True
    ),
    "forecast_start": Signal("When the first hour of the forecasts begins", "time", optional=True),
}
STATUS = {
    "enable": _flag("Supervisory control is allowed"),
    "override": _flag("The operator has taken control"),
    "owner": Signal("The supervisor in control; 0 for the PLC itself"),
    "accepted_sequence": Signal("Sequence number of the last accepted set"),
    "simulated_time": Signal("The simulator's clock", "time", needs="simulator"),
    "simulated_speed": Signal("Simulated seconds per second", needs="simulator"),
}
SETPOINTS = {
    "boiler_on": Signal("Run the boiler", "flag", needs="boiler", written=True),
    "boiler_kw": Signal("Heat from the boiler", "number", "power", "boiler", written=True),
    "chiller_on": Signal("Run the chiller", "flag", needs="chiller", written=True),
    "chiller_kw": Signal("Cold from the chiller", "number", "power", "chiller", written=True),
    "heat_import_kw": Signal("Heat to import", "number", "power", "heat_import", written=True),
    "cold_import_kw": Signal("Cold to import", "number", "power", "cold_import", written=True),
    "heat_flow_m3h": Signal(
        "Flow from the warm to the cold well", "number", "flow", "aquifer", written=True
    ),
    "cold_flow_m3h": Signal(
        "Flow from the cold to the warm well", "number", "flow", "aquifer", written=True
    ),
    "warm_limit_m3": Signal(
        "Most volume that the warm well may hold", "number", "volume", "aquifer", written=True
    ),
    "cold_limit_m3": Signal(
        "Most volume that the cold well may hold", "number", "volume", "aquifer", written=True
    ),
    "recovery_kw": Signal(
        "Cold from heat recovery, whose heat goes to the heat tank",
        "number",
        "power",
        "heat_recovery",
        written=True,
    ),
    "cooler_kw": Signal(
        "Ground heat to the dry cooler, out of heat_flow_m3h",
        "number",
        "power",
        "dry_cooler",
        written=True,
    ),
}
HANDSHAKE = {
    "commit_owner": Signal("The supervisor that staged the set", written=True),
    "commit_sequence": Signal("Sequence number of the staged set", written=True),
    "commit_checksum": Signal("Written last; the PLC judges the set and clears this", written=True),
    "heartbeat": Signal("The owner's number; its negative hands control back", written=True),
}
SIGNALS = MEASUREMENTS | STATUS | SETPOINTS | HANDSHAKE
WHOLE_NUMBERS = {*HANDSHAKE, "owner", "accepted_sequence"}
"""Signed, of 32 bits."""


@dataclass(frozen=True)
class Setpoint:
    """A value, and the range that no rounding on its way to the PLC may take it out of."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Commit:
    owner: int
    hour: int
    follows: int
    """The PLC's accepted sequence number when its state was read."""
    setpoints: Mapping[str, Setpoint]

    @property
    def sequence(self) -> int:
        return max(self.follows + 1, SEQUENCES_AN_HOUR * self.hour)


class OvertakenError(OutsideError):
    """Another supervisor has written to the PLC since it was read."""


class Plant(Protocol):
    """A site's PLC. Every method raises OutsideError if it cannot do as asked."""

    async def read(self) -> dict[str, Reading]:
        """All measurements and the status."""

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> dict[str, float]:
        """Put a whole set in force, unless it is no longer in time. Returns it as accepted."""

    async def release(self, owner: int) -> None:
        """Hand control back, if this owner has it."""


def data_type(name: str) -> str:
    """The OPC UA type that holds the point without loss. A PLC may use a narrower one."""
    if name in WHOLE_NUMBERS:
        return "Int32"
    return {"flag": "Boolean", "time": "DateTime"}.get(SIGNALS[name].kind, "Double")


def steps_per_unit(name: str) -> int:
    """Powers and flows count in tenths, flags and volumes in whole units."""
    return 10 if SETPOINTS[name].quantity in ("power", "flow") else 1


def checksum(owner: int, sequence: int, setpoints: Mapping[str, float]) -> int:
    """Never zero, and computable in a PLC's 32-bit integers."""
    numbers = [int(setpoints.get(name, 0) * steps_per_unit(name) + 0.5) for name in SETPOINTS]
    total = 0
    for number in (owner, sequence, *numbers):
        total = (total * 1009 + number % CHECKSUM_MODULUS) % CHECKSUM_MODULUS
    return total + 1
