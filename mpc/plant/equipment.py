"""A site as the controller sees it: what it is made of, and the state it is in.

Heating and cooling mirror each other, so most things come in twos, indexed by side. Side `HEAT`
has the heat tank and the boiler and draws from the warm well; side `COLD` has the cold tank and
the chiller and draws from the cold well. What one side draws is injected into the other's well.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from mpc.plant.units import (
    M3,
    WATER_KWH_M3K,
    Celsius,
    Eur,
    EurKwh,
    Hours,
    Kw,
    Kwh,
    M3h,
    Retention,
    Vector,
    Weight,
)

HEAT = WARM = 0
COLD = 1
SIDES = (HEAT, COLD)
CIRCUIT_NAMES = ("heat", "cold")
MACHINE_NAMES = ("boiler", "chiller")
WELL_NAMES = ("warm", "cold")

Cop = Annotated[float, Interval(ge=1.5, le=20)]

LEAST_DIFFERENCE_K = 0.1
"""A well that gives less is taken to give this, which keeps every yield positive."""


def _require_order(what: str, low: float, high: float) -> None:
    if low > high:
        raise ValueError(f"the minimum of {what} ({low:g}) is above its maximum ({high:g})")


@dataclass(frozen=True)
class Tank:
    capacity_kwh: Annotated[Kwh, Interval(ge=1)]
    retention: Retention = 1.0
    weight: Weight = 0.0


@dataclass(frozen=True)
class Machine:
    """A boiler or a chiller: off, or between its minimum and its maximum."""

    min_kw: Kw
    max_kw: Kw
    efficiency: Annotated[float, Interval(ge=0.1, le=50)] = 1.0
    """Output per unit of gas for a boiler, per unit of electricity for a chiller."""
    start_eur: Eur = 0.0
    min_on_h: Hours = 1
    min_off_h: Hours = 1
    weight: Weight = 0.0

    def __post_init__(self) -> None:
        _require_order("a machine", self.min_kw, self.max_kw)


@dataclass(frozen=True)
class Import:
    min_kw: Kw = 0.0
    max_kw: Kw = 0.0
    price_eur_kwh: EurKwh = 0.0
    weight: Weight = 0.0

    def __post_init__(self) -> None:
        _require_order("an import", self.min_kw, self.max_kw)


@dataclass(frozen=True)
class Circuit:
    tank: Tank
    machine: Machine | None = None
    imports: Import = Import()


@dataclass(frozen=True)
class Well:
    injection_c: Celsius
    spread_m2_m3: Annotated[float, Interval(ge=1e-4, le=1)]
    """k in r² = k V."""
    volume_retention: Retention = 1.0
    energy_retention: Retention = 1.0

    def radius_m(self, volume_m3: float) -> float:
        return math.sqrt(self.spread_m2_m3 * max(volume_m3, 0.0))

    def volume_m3(self, radius_m: float) -> float:
        return radius_m**2 / self.spread_m2_m3


@dataclass(frozen=True)
class Recovery:
    """The heat pump's cold side serves the cold tank directly. Rated by that side."""

    max_kw: Kw
    cop: Cop = 4.0

    @property
    def gains(self) -> tuple[float, float]:
        """What each kW of it adds to the heat tank and to the cold tank."""
        return self.cop / (self.cop - 1), 1.0


@dataclass(frozen=True)
class Cooler:
    """A dry cooler. It gives heating flow's heat to the air, and so recharges the cold well."""

    max_kw: Kw
    fan_kwh_kwh: Annotated[float, Interval(ge=0, le=1)] = 0.03


@dataclass(frozen=True)
class Doublet:
    """Two wells, the pump between them and the heat pump behind them."""

    wells: tuple[Well, Well]
    min_m3h: M3h
    max_m3h: Annotated[M3h, Interval(ge=0.1)]
    ambient_c: Celsius = 12.0
    cop: Cop = 4.0
    pump_kwh_m3: Annotated[float, Interval(ge=0, le=10)] = 0.0
    weight: Weight = 0.0
    stored_eur_kwh: Annotated[float, Interval(ge=0, le=1)] = 0.0
    """What energy left in a well at the horizon's end is worth."""
    cooler: Cooler | None = None

    def __post_init__(self) -> None:
        _require_order("the pump", self.min_m3h, self.max_m3h)
        if not self.wells[COLD].injection_c < self.ambient_c < self.wells[WARM].injection_c:
            raise ValueError("the ambient temperature must lie between the injection temperatures")

    def lift(self, side: int) -> float:
        """What reaches the tank of each kWh from the ground: for heat, with the compressor's."""
        return self.cop / (self.cop - 1) if side == HEAT else 1.0

    def charge_kwh_m3(self, side: int, temperature_c: ArrayLike) -> Vector:
        """α_h or α_c: the energy that water holds for this side, counted from ambient."""
        excess_k = np.subtract(temperature_c, self.ambient_c) * (1 if side == WARM else -1)
        charge: Vector = WATER_KWH_M3K * np.maximum(excess_k, 0.0)
        return charge

    def yield_kwh_m3(self, side: int, temperature_c: ArrayLike) -> Vector:
        """What a cubic metre extracted at this temperature puts into the side's tank."""
        drop_k = np.subtract(temperature_c, self.wells[1 - side].injection_c) * (
            1 if side == HEAT else -1
        )
        yields: Vector = WATER_KWH_M3K * self.lift(side) * np.maximum(drop_k, LEAST_DIFFERENCE_K)
        return yields

    def yields_kwh_m3(
        self, side: int, stored_c: ArrayLike, beyond_c: ArrayLike
    ) -> tuple[Vector, Vector]:
        """The yields of stored water and of the near-ambient water that follows it."""
        stored = self.yield_kwh_m3(side, stored_c)
        return stored, np.minimum(stored, self.yield_kwh_m3(side, beyond_c))


@dataclass(frozen=True)
class SiteModel:
    circuits: tuple[Circuit, Circuit]
    doublet: Doublet | None = None
    recovery: Recovery | None = None

    def radii_m(self, *volumes_m3: float) -> tuple[float, float]:
        if self.doublet is None:
            return 0.0, 0.0
        warm, cold = self.doublet.wells
        return warm.radius_m(volumes_m3[WARM]), cold.radius_m(volumes_m3[COLD])


@dataclass(frozen=True)
class CircuitState:
    tank_kwh: Kwh
    machine_on: bool = False
    machine_hours: Hours = 168
    """How long the machine has been on, or off."""
    machine_available: bool = True


@dataclass(frozen=True)
class WellState:
    volume_m3: M3 = 0.0
    temperature_c: Celsius = 12.0
    energy_kwh: Kwh | None = None
    """Counted from ambient. None if all the water is as warm as that which comes out now."""
    beyond_c: Celsius | None = None
    """What it lately gave when pumped past empty. None for the ambient temperature."""


@dataclass(frozen=True)
class SiteState:
    circuits: tuple[CircuitState, CircuitState]
    wells: tuple[WellState, WellState] = (WellState(), WellState())
    pump_available: bool = True


def spread_m2_m3(screen_m: float, aquifer_mj_m3k: float) -> float:
    """k = c_w / (c_aq π ℓ), with heat capacities per volume."""
    return WATER_KWH_M3K * 3.6 / (aquifer_mj_m3k * math.pi * screen_m)


def locked_hours(machine: Machine, state: CircuitState) -> int:
    """For how many more hours a minimum time keeps the machine as it is."""
    return max(
        (machine.min_on_h if state.machine_on else machine.min_off_h) - state.machine_hours, 0
    )
