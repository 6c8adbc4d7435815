"""A site's wells, and the pump between them.

All warm wells share one header and all cold wells another, so a site pumps one way at a time.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen
from numpy.typing import ArrayLike

from mpc.plant.sides import COLD, HEAT, SIDES, WARM, WELL_KINDS
from mpc.plant.titles import well_title
from mpc.plant.units import (
    WATER_KWH_M3K,
    Celsius,
    Cop,
    Eur,
    Hours,
    Kw,
    M3h,
    Retention,
    Vector,
    Weight,
    require_order,
)

MOST_WELLS = 64
"""The most wells of one site. The largest Dutch system has 32 locations."""
LEAST_DIFFERENCE_K = 0.1
"""A well that gives less is taken to give this, which keeps every yield positive."""


@dataclass(frozen=True)
class Well:
    name: Annotated[str, MaxLen(64)]
    side: Annotated[int, Interval(ge=0, le=1)]
    spread_m2_m3: Annotated[float, Interval(ge=1e-4, le=1)]
    """k in r² = k V."""
    max_m3h: Annotated[M3h, Interval(ge=0.1)] = 1e4
    min_m3h: M3h = 0.0
    """The least that it passes while it is open, in either direction."""
    volume_retention: Retention = 1.0
    energy_retention: Retention = 1.0

    def __post_init__(self) -> None:
        require_order("a well", self.min_m3h, self.max_m3h)

    @property
    def title(self) -> str:
        return well_title(self.name, WELL_KINDS[self.side])

    def radius_m(self, volume_m3: float) -> float:
        return math.sqrt(self.spread_m2_m3 * max(volume_m3, 0.0))

    def volume_m3(self, radius_m: float) -> float:
        return radius_m**2 / self.spread_m2_m3


@dataclass(frozen=True)
class Pump:
    """A run is in one direction, so a reversal is also a stop and a start."""

    min_m3h: M3h
    max_m3h: Annotated[M3h, Interval(ge=0.1)]
    electricity_kwh_m3: Annotated[float, Interval(ge=0, le=10)] = 0.0
    weight: Weight = 0.0
    start_eur: Eur = 0.0
    min_on_h: Annotated[Hours, Interval(le=24)] = 0
    min_off_h: Annotated[Hours, Interval(le=24)] = 0
    reversal_eur: Eur = 0.0
    reversals_per_day: Annotated[int, Interval(ge=1, le=1000)] | None = None
    """The most in any 24 hours."""

    def __post_init__(self) -> None:
        require_order("the pump", self.min_m3h, self.max_m3h)
        if self.wears and not self.min_m3h:
            raise ValueError("a pump with limits on wear needs a minimum flow")

    @property
    def minds_reversals(self) -> bool:
        return bool(self.reversal_eur or self.reversals_per_day)

    @property
    def wears(self) -> bool:
        return bool(self.minds_reversals or self.start_eur or self.min_on_h > 1 or self.min_off_h)


@dataclass(frozen=True)
class Cooler:
    """A dry cooler. Cold air recharges the cold wells through it, and warm air the warm ones."""

    max_kw: Kw
    fan_kwh_kwh: Annotated[float, Interval(ge=0, le=1)] = 0.03
    both_ways: bool = False


@dataclass(frozen=True)
class Exchanger:
    """The heat exchanger through which the wells cool the building's water."""

    supply_c: Celsius
    return_c: Celsius
    approach_k: Annotated[float, Interval(ge=0, le=10)]

    def __post_init__(self) -> None:
        if self.supply_c >= self.return_c:
            raise ValueError("the chilled water's supply must be colder than its return")

    def most_kw(self, load_kw: Vector | float, water_c: ArrayLike) -> Vector:
        """The part of a load that this well water can take; infinite if it can fill the tank."""
        drop_k = self.return_c - self.approach_k - np.asarray(water_c)
        share = np.maximum(drop_k, 0) / (self.return_c - self.supply_c)
        return np.where(share < 1, share * load_kw, np.inf)


@dataclass(frozen=True)
class WellField:
    wells: Annotated[tuple[Well, ...], MaxLen(MOST_WELLS)]
    pump: Pump
    injection_c: tuple[Celsius, Celsius]
    """The temperature of the water in each header, on its way down."""
    ambient_c: Celsius = 12.0
    cop: Cop = 4.0
    """The COP of the heat pump without limits, which a site has unless it lists its own."""
    stored_eur_kwh: Annotated[float, Interval(ge=0, le=1)] = 0.0
    """What energy left in a well at the horizon's end is worth."""
    cooler: Cooler | None = None
    shared_loop: bool = False
    """Whether the heat pumps also take heat from the chilled water, beside that of the wells."""
    exchanger: Exchanger | None = None

    def __post_init__(self) -> None:
        if not all(self.by_side):
            raise ValueError("there must be a warm and a cold well")
        if not self.injection_c[COLD] < self.ambient_c < self.injection_c[WARM]:
            raise ValueError("the ambient temperature must lie between the injection temperatures")

    @cached_property
    def by_side(self) -> list[list[int]]:
        """The numbers of the warm wells, and of the cold ones."""
        return [[n for n, well in enumerate(self.wells) if well.side == side] for side in SIDES]

    def most_m3h(self, well: Well) -> float:
        return min(well.max_m3h, self.pump.max_m3h)

    def direct_kw(self, side: int, load_kw: Vector | float, water_c: ArrayLike) -> Vector | float:
        """The most that water of this temperature can give a side, however much is pumped."""
        if side == HEAT or self.exchanger is None:
            return np.inf
        return self.exchanger.most_kw(load_kw, water_c)

    def charge_kwh_m3(self, side: int, temperature_c: ArrayLike) -> Vector:
        """α_h or α_c: the energy that water holds for this side, counted from ambient."""
        excess_k = np.subtract(temperature_c, self.ambient_c) * (1 if side == WARM else -1)
        charge: Vector = WATER_KWH_M3K * np.maximum(excess_k, 0.0)
        return charge

    def yield_kwh_m3(self, side: int, temperature_c: ArrayLike) -> Vector:
        """What a cubic metre drawn at this temperature gives before it goes down again."""
        drop_k = np.subtract(temperature_c, self.injection_c[1 - side]) * (
            1 if side == HEAT else -1
        )
        yields: Vector = WATER_KWH_M3K * np.maximum(drop_k, LEAST_DIFFERENCE_K)
        return yields

    def yields_kwh_m3(
        self, side: int, stored_c: ArrayLike, beyond_c: ArrayLike
    ) -> tuple[Vector, Vector]:
        """The yields of stored water and of the near-ambient water that follows it."""
        stored = self.yield_kwh_m3(side, stored_c)
        return stored, np.minimum(stored, self.yield_kwh_m3(side, beyond_c))


def spread_m2_m3(screen_m: float, aquifer_mj_m3k: float) -> float:
    """k = c_w / (c_aq π ℓ), with heat capacities per volume."""
    return WATER_KWH_M3K * 3.6 / (aquifer_mj_m3k * math.pi * screen_m)
