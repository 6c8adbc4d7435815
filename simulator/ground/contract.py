"""What every aquifer is given, and what it offers."""

import math
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

WATER_MJ_M3K = 4.183
HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class WellSpec:
    x_m: float
    y_m: float
    screen_m: float
    injection_c: float
    stored_m3: float = 0.0
    """Water at the injection temperature that is in place at the start."""
    top_m: float | None = None
    """The depth of the screen's top. A well without one overlaps every other."""

    def __post_init__(self) -> None:
        signed = ("x_m", "y_m", "injection_c")
        _check(self, "a well", signed, or_zero=("stored_m3", "top_m"))


@dataclass(frozen=True)
class Ground:
    """A sandy aquifer between confining layers. The defaults follow PySeawATES."""

    ambient_c: float = 12.0
    heat_capacity_mj_m3k: float = 2.57
    """Of water and solids together, in the confining layers too."""
    flow_m_year: float = 0.0
    """The ambient groundwater's speed in the pores. Heat drifts at about half of it."""
    flow_direction_deg: float = 0.0
    """Where it flows to: 0 is along x, 90 along y."""
    porosity: float = 0.3
    horizontal_conductivity_m_day: float = 35.0
    vertical_conductivity_m_day: float = 7.0
    conduction_w_mk: float = 1.57
    confining_conduction_w_mk: float = 1.36
    dispersivity_m: float = 0.5

    def __post_init__(self) -> None:
        signed = ("ambient_c", "flow_direction_deg")
        _check(self, "the aquifer", signed, or_zero=("flow_m_year", "dispersivity_m"))
        if self.porosity > 1:
            raise InputError(f"the aquifer's porosity must be at most 1, not {self.porosity:g}")

    @property
    def water_equivalent(self) -> float:
        """The m³ of water that hold as much heat as one m³ of ground."""
        return self.heat_capacity_mj_m3k / WATER_MJ_M3K

    @property
    def darcy_m_h(self) -> Floats:
        """The ambient discharge through a square metre, along x and y."""
        angle = math.radians(self.flow_direction_deg)
        speed_m_h = self.porosity * self.flow_m_year / HOURS_A_YEAR
        return speed_m_h * np.array([math.cos(angle), math.sin(angle)])

    def radius_m(self, volume_m3: float, screen_m: float) -> float:
        """The thermal radius: that of the cylinder of ground that holds this water's heat."""
        return math.sqrt(volume_m3 / (math.pi * screen_m * self.water_equivalent))


class Aquifer(Protocol):
    step_h: int
    """How often it wants to be advanced."""

    def advance(self, hours: float, injected_m3: ArrayLike, extracted_m3: ArrayLike) -> None:
        """Pump these volumes, by well, evenly over so many hours. A well may do both."""

    def temperatures_c(self) -> Floats:
        """By well, what extraction gives in the coming step."""

    def temperature_map(self) -> tuple[Floats, Floats, Floats]:
        """x_m, y_m and the mean temperature over the aquifer's depth, indexed [y, x].

        Of several strata, each point shows the one that is furthest from ambient.
        """

    def close(self) -> None: ...


def _check(
    record: WellSpec | Ground, owner: str, signed: tuple[str, ...], or_zero: tuple[str, ...]
) -> None:
    for name in (field.name for field in fields(record)):
        value = getattr(record, name)
        if value is None:
            continue
        if not math.isfinite(value):
            raise InputError(f"{owner}'s {name} must be a finite number, not {value}")
        if name not in signed and (value < 0 or (value == 0 and name not in or_zero)):
            least = "at least" if name in or_zero else "above"
            raise InputError(f"{owner}'s {name} must be {least} 0, not {value:g}")
