"""The state that a site is in. Machines and wells come in the order of its model."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, MaxLen

from mpc.plant.machines import Machine
from mpc.plant.units import M3, Celsius, Hours, Kwh
from mpc.plant.wells import Pump

LONG_AGO_H = 168


@dataclass(frozen=True)
class MachineState:
    on: bool = False
    hours: Hours = LONG_AGO_H
    """How long it has been on, or off."""
    available: bool = True


@dataclass(frozen=True)
class PumpState(MachineState):
    side: Annotated[int, Interval(ge=0, le=1)] | None = None
    """The side that it serves, or served last. None if that is not known."""
    reversed_h_ago: Annotated[tuple[Hours, ...], MaxLen(1000)] = ()
    """The age of each reversal of the last day: 1 if it was in the hour that has just ended."""


@dataclass(frozen=True)
class WellState:
    volume_m3: M3 = 0.0
    temperature_c: Celsius = 12.0
    energy_kwh: Kwh | None = None
    """Its energy from ambient. None if all the water is as warm as that which comes out now."""
    beyond_c: Celsius | None = None
    """What it lately gave when pumped past empty. None for the ambient temperature."""
    available: bool = True


@dataclass(frozen=True)
class SiteState:
    tanks_kwh: tuple[Kwh, Kwh]
    machines: tuple[MachineState, ...] = ()
    wells: tuple[WellState, ...] = ()
    pump: PumpState = PumpState()


def locked_hours(limits: Machine | Pump, state: MachineState) -> int:
    """For how many more hours a minimum time keeps it as it is."""
    return max((limits.min_on_h if state.on else limits.min_off_h) - state.hours, 0)
