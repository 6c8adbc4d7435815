"""The kinds of machine, and what each uses for a kWh that it delivers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, MaxLen

from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import AirCelsius, Eur, Hours, Kw, Vector, Weight, require_order

Kind = Literal["boiler", "chiller", "heat_pump", "air_heat_pump"]

MOST_MACHINES = 11
"""On one side. The search packs their minimum times and the pump's into 64 bits."""
RATED_AIR_C = 7.0
"""The outdoor temperature at which EN 14511 rates an air heat pump."""
AIR_SLOPE_PER_K = 0.025
"""Our round figure for how its output and COP fall with the air: a third less at −7 °C."""


@dataclass(frozen=True)
class Machine:
    """Off, or between its minimum and its maximum. It is rated by what it delivers."""

    name: Annotated[str, MaxLen(64)]
    kind: Kind
    min_kw: Kw
    max_kw: Kw
    efficiency: Annotated[float, Interval(ge=0.1, le=50)] = 1.0
    """Output per unit of gas for a boiler, and the COP for all others."""
    start_eur: Eur = 0.0
    min_on_h: Annotated[Hours, Interval(le=24)] = 1
    min_off_h: Annotated[Hours, Interval(le=24)] = 1
    weight: Weight = 0.0
    min_outdoor_c: AirCelsius = -70.0

    def __post_init__(self) -> None:
        require_order("a machine", self.min_kw, self.max_kw)
        if self.on_aquifer and self.efficiency <= 1:
            raise ValueError("a heat pump's COP must be above 1")

    @property
    def title(self) -> str:
        """For a sentence."""
        return f"the {self.name}" if self.name == self.kind else self.name

    @property
    def side(self) -> int:
        return KINDS[self.kind].side

    @property
    def on_aquifer(self) -> bool:
        return KINDS[self.kind].on_aquifer

    def rating(self, outdoor_c: Vector) -> "Rating":
        """For each of these temperatures. Only a kind that is `on_air` looks at their values."""
        return KINDS[self.kind].rate(self, outdoor_c)


@dataclass(frozen=True)
class Rating:
    max_kw: Vector
    """Zero where it cannot run."""
    gas: float = 0.0
    """With `electricity` and `ground`, in kWh for each kWh delivered."""
    electricity: Vector | float = 0.0
    ground: float = 0.0


@dataclass(frozen=True)
class Traits:
    side: int
    rate: Callable[[Machine, Vector], Rating]
    on_aquifer: bool = False
    on_air: bool = False


def _always(machine: Machine, outdoor_c: Vector) -> Vector:
    return np.full(len(outdoor_c), float(machine.max_kw))


def _boiler(machine: Machine, outdoor_c: Vector) -> Rating:
    return Rating(_always(machine, outdoor_c), gas=1 / machine.efficiency)


def _chiller(machine: Machine, outdoor_c: Vector) -> Rating:
    return Rating(_always(machine, outdoor_c), electricity=1 / machine.efficiency)


def _heat_pump(machine: Machine, outdoor_c: Vector) -> Rating:
    work = 1 / machine.efficiency
    return Rating(_always(machine, outdoor_c), electricity=work, ground=1 - work)


def _air_heat_pump(machine: Machine, outdoor_c: Vector) -> Rating:
    share = np.clip(1 + AIR_SLOPE_PER_K * (outdoor_c - RATED_AIR_C), 0.3, 1.5)
    max_kw = machine.max_kw * np.minimum(share, 1)
    runs = (outdoor_c >= machine.min_outdoor_c) & (max_kw >= machine.min_kw)
    return Rating(max_kw * runs, electricity=1 / np.maximum(machine.efficiency * share, 1))


KINDS: dict[Kind, Traits] = {
    "boiler": Traits(HEAT, _boiler),
    "chiller": Traits(COLD, _chiller),
    "heat_pump": Traits(HEAT, _heat_pump, on_aquifer=True),
    "air_heat_pump": Traits(HEAT, _air_heat_pump, on_air=True),
}
