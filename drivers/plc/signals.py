"""Every point that a PLC can have, and which of them a site's equipment needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal

Quantity = Literal[
    "energy", "power", "flow", "volume", "temperature", "price", "span", "count", "opening", "shift"
]
Kind = Literal["number", "whole", "flag", "series", "time"]
Role = Literal["measurement", "status", "setpoint", "handshake"]
Need = Literal[
    "heat_tank",
    "cold_tank",
    "heat_import",
    "cold_import",
    "aquifer",
    "several",
    "heat_recovery",
    "dry_cooler",
    "heating",
    "cooling",
    "heat_trim",
    "cold_trim",
    "connection",
    "permit",
    "demand_forecast",
    "weather_forecast",
    "simulator",
]


@dataclass(frozen=True)
class Signal:
    meaning: str
    kind: Kind = "number"
    quantity: Quantity = "count"
    needs: Need | None = None
    """A site without this has no such point. "several" is a well that shares its header."""
    role: Role = "measurement"
    optional: bool = False
    total: bool = False
    """A total only counts up."""
    since: int = 1
    """The first version of the contract that has it."""
    part: str | None = None
    """The machine or well that it belongs to."""
    on_plc: str = ""
    """The name of its default node."""

    @property
    def written(self) -> bool:
        return self.role in ("setpoint", "handshake")

    @property
    def steps_per_unit(self) -> int:
        """Powers, flows, hours and shifts count in tenths, flags and volumes in whole units."""
        return 10 if self.quantity in ("power", "flow", "span", "shift") else 1


def _number(meaning: str, quantity: Quantity, needs: Need | None = None, **more: Any) -> Signal:
    return Signal(meaning, "number", quantity, needs, **more)


def _total(meaning: str, quantity: Quantity, needs: Need | None = None, **more: Any) -> Signal:
    return _number(meaning, quantity, needs, total=True, **({"optional": True} | more))


def _shift(meaning: str, needs: Need, **more: Any) -> Signal:
    return _number(meaning, "shift", needs, since=2, **more)


def _flag(meaning: str, needs: Need | None = None, **more: Any) -> Signal:
    return Signal(meaning, "flag", needs=needs, **more)


def _in_role(role: Role, signals: dict[str, Signal]) -> dict[str, Signal]:
    return {name: replace(signal, role=role) for name, signal in signals.items()}


_MEASUREMENTS = {
    "heat_tank_kwh": _number("Usable heat in the heat tank; 0 is empty", "energy", "heat_tank"),
    "cold_tank_kwh": _number("Usable cold in the cold tank; 0 is empty", "energy", "cold_tank"),
    "W_volume_m3": _number("Effective volume of the {part}", "volume"),
    "W_temperature_c": _number("Temperature of the water from the {part}", "temperature"),
    "W_limit_kept_m3": _number("The {part}'s limit as the PLC keeps it", "volume"),
    "W_lapse_left_h": _number("Time until the {part}'s limit lapses; 0 for never", "span", since=2),
    "W_in_m3": _total("Total injected into the {part}", "volume", "several", since=2),
    "W_out_m3": _total("Total drawn from the {part}", "volume", "several", since=2),
    "W_fault": _flag("The {part} is out of use", "several", optional=True, since=2),
    "M_running": _flag("The {part} runs"),
    "M_fault": _flag("The {part} has a fault", optional=True),
    "M_manual": _flag("The {part} is run by hand", optional=True),
    "M_meter_kwh": _total("Total delivered by the {part}", "energy", since=2),
    "pump_fault": _flag("The well pump or heat pump has a fault", "aquifer", optional=True),
    "pump_manual": _flag("The well pump or heat pump is run by hand", "aquifer", optional=True),
    "pump_running": _flag("Water flows between the wells", "aquifer", optional=True, since=2),
    "pump_cooling": _flag("The wells cool, or cooled last", "aquifer", optional=True, since=2),
    "pump_reversals": _total("Total changes of the flow's direction", "count", "aquifer", since=2),
    "heat_meter_kwh": _total("Total heat delivered to the building", "energy"),
    "cold_meter_kwh": _total("Total cold delivered to the building", "energy"),
    "heat_pumped_m3": _total("Total pumped from the warm to the cold well", "volume", "aquifer"),
    "cold_pumped_m3": _total("Total pumped from the cold to the warm well", "volume", "aquifer"),
    "heat_added_kwh": _total("Total heat put into the ground", "energy", "permit", optional=False),
    "cold_added_kwh": _total("Total cold put into the ground", "energy", "permit", optional=False),
    "warm_injection_c": _number(
        "Temperature of the water into the warm well", "temperature", "permit"
    ),
    "cold_injection_c": _number(
        "Temperature of the water into the cold well", "temperature", "permit"
    ),
    "electricity_meter_kwh": _total(
        "Total electricity used by the plant", "energy", "permit", optional=False
    ),
    "gas_meter_kwh": _total("Total gas used by the plant", "energy", "permit"),
    "other_meter_kwh": _total(
        "Total electricity used by the rest of the building", "energy", "connection"
    ),
    "month_peak_kw": _number(
        "Highest quarter hour at the connection this month", "power", "connection", optional=True
    ),
    "heat_setpoint_c": _number(
        "The heating water's setpoint in force", "temperature", "heating", optional=True
    ),
    "cold_setpoint_c": _number(
        "The chilled water's setpoint in force", "temperature", "cooling", optional=True
    ),
    "heat_valve_pct": Signal(
        "How far each heating valve is open", "series", "opening", "heating", optional=True
    ),
    "cold_valve_pct": Signal(
        "How far each cooling valve is open", "series", "opening", "cooling", optional=True
    ),
    "heat_shift_k": _shift(
        "The shift that the PLC adds to its heating curve now", "heat_trim", optional=True
    ),
    "cold_shift_k": _shift(
        "The shift that it adds to its chilled water now", "cold_trim", optional=True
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
_STATUS = {
    "contract_version": Signal("The version of the contract: 2", "whole", since=2),
    "enable": _flag("Supervisory control is allowed"),
    "override": _flag("The operator has taken control"),
    "owner": Signal("The supervisor in control; 0 for the PLC itself", "whole"),
    "accepted_sequence": Signal("Sequence number of the last accepted set", "whole"),
    "refused_sequence": Signal("Sequence number of a set refused since; or 0", "whole", since=2),
    "refusal": Signal("The code for why that set was refused; or 0", "whole", since=2),
    "simulated_time": Signal("The simulator's clock", "time", needs="simulator"),
    "simulated_speed": Signal("Simulated seconds per second", needs="simulator"),
}
_SETPOINTS = {
    "M_on": _flag("Run the {part}"),
    "M_kw": _number("{product} from the {part}", "power"),
    "heat_import_kw": _number("Heat to import", "power", "heat_import"),
    "cold_import_kw": _number("Cold to import", "power", "cold_import"),
    "heat_flow_m3h": _number("Flow from the warm to the cold well", "flow", "aquifer"),
    "cold_flow_m3h": _number("Flow from the cold to the warm well", "flow", "aquifer"),
    "W_well_m3h": _number("The {part}'s part of the flow, in or out", "flow", "several", since=2),
    "W_limit_m3": _number("Most volume that the {part} may hold", "volume"),
    "W_share_m3": _number("The {part}'s limit once it has lapsed", "volume", since=2),
    "W_lapse_h": _number("When the {part}'s limit is to lapse; 0 for never", "span", since=2),
    "recovery_kw": _number(
        "Cold from heat recovery, whose heat goes to the heat tank", "power", "heat_recovery"
    ),
    "cooler_kw": _number(
        "Heat or cold from the ground to the dry cooler, out of the flow", "power", "dry_cooler"
    ),
    "heat_lower_k": _shift("Lower the heating water from the PLC's curve", "heat_trim"),
    "heat_raise_k": _shift("Raise the heating water from the PLC's curve", "heat_trim"),
    "cold_lower_k": _shift("Lower the chilled water from the PLC's setpoint", "cold_trim"),
    "cold_raise_k": _shift("Raise the chilled water from the PLC's setpoint", "cold_trim"),
}
_HANDSHAKE = {
    "commit_owner": Signal("The supervisor that staged the set", "whole"),
    "commit_sequence": Signal("Sequence number of the staged set", "whole"),
    "commit_checksum": Signal("Checksum of the staged set; 0 for none", "whole"),
    "heartbeat": Signal("The owner's sign of life; a negative one hands control back", "whole"),
}
PATTERNS = (
    _MEASUREMENTS
    | _in_role("status", _STATUS)
    | _in_role("setpoint", _SETPOINTS)
    | _in_role("handshake", _HANDSHAKE)
)
"""M stands for each machine's name, and W for each well's."""
SITE_SIGNALS = {name: s for name, s in PATTERNS.items() if not name.startswith(("M_", "W_"))}
"""The points whose names are the same at every site."""

_WORDS_OF_VERSION_1 = {
    "commit_checksum": "Written last; the PLC judges the set and clears this",
    "heartbeat": "The owner's number; its negative hands control back",
}


@dataclass(frozen=True)
class Component:
    """A machine or a well."""

    name: str
    kind: str
    counted: bool = False
    """A well whose volume the supervisor keeps, from the flow totals."""


@dataclass(frozen=True)
class Equipment:
    machines: tuple[Component, ...]
    wells: tuple[Component, ...]
    has: frozenset[Need]

    def shares_header(self, well: Component) -> bool:
        return sum(other.kind == well.kind for other in self.wells) > 1

    def beyond_version_1(self) -> str | None:
        """The first thing that version 1 has no points for."""
        kinds = [part.kind for part in (*self.machines, *self.wells)]
        for part in (*self.machines, *self.wells):
            if part.kind not in ("boiler", "chiller", "warm", "cold"):
                return f"the {self.title(part)}"
            if kinds.count(part.kind) > 1:
                return f"more than one {self.title(replace(part, name=part.kind))}"
        return "trim_k" if self.has & {"heat_trim", "cold_trim"} else None

    def title(self, part: Component) -> str:
        noun = part.kind.replace("_", " ") + " well" * (part.kind in ("warm", "cold"))
        return noun if part.name == part.kind else f"{noun} {part.name}"


def signals_of(equipment: Equipment, version: int) -> dict[str, Signal]:
    return {
        name: signal
        for name, signal in _expanded(equipment, version)
        if signal.since <= version and (signal.needs in (None, "several", *equipment.has))
    }


def names_of(part: Component, letter: str) -> list[str]:
    """The names of all points that a machine (M) or a well (W) of this name could have."""
    return [part.name + name[1:] for name in PATTERNS if name.startswith(f"{letter}_")]


def _expanded(equipment: Equipment, version: int) -> Iterator[tuple[str, Signal]]:
    for start, group in groupby(PATTERNS, key=lambda pattern: pattern[:2]):
        patterns = list(group)
        if start == "M_":
            uses = [(pattern, part) for part in equipment.machines for pattern in patterns]
        elif start == "W_":
            uses = [(p, well) for p in patterns for well in _wells_with(equipment, p)]
        else:
            yield from ((name, _of_site(equipment, name, version)) for name in patterns)
            continue
        for pattern, part in uses:
            yield part.name + pattern[1:], _of_part(equipment, pattern, part, version)


def _wells_with(equipment: Equipment, pattern: str) -> list[Component]:
    if pattern == "W_volume_m3":
        return [well for well in equipment.wells if not well.counted]
    if PATTERNS[pattern].needs == "several":
        return [well for well in equipment.wells if equipment.shares_header(well)]
    return list(equipment.wells)


def _of_site(equipment: Equipment, name: str, version: int) -> Signal:
    signal = replace(PATTERNS[name], on_plc=name)
    if name.endswith("_pumped_m3"):
        counted = any(w.counted and not equipment.shares_header(w) for w in equipment.wells)
        return replace(signal, optional=not counted)
    if version == 1:
        return replace(signal, meaning=_WORDS_OF_VERSION_1.get(name, signal.meaning))
    # The word is reserved in Structured Text.
    return replace(signal, on_plc="operator_override") if name == "override" else signal


def _of_part(equipment: Equipment, pattern: str, part: Component, version: int) -> Signal:
    signal, product = PATTERNS[pattern], "Cold" if part.kind == "chiller" else "Heat"
    return replace(
        signal,
        meaning=signal.meaning.format(part=equipment.title(part), product=product),
        optional=signal.optional and not (signal.total and part.counted),
        part=part.name,
        on_plc=(part.kind if version == 1 else part.name) + pattern[1:],
    )
