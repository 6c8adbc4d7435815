"""The kinds of machine, and what each uses for a kWh that it delivers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, MaxLen

from mpc.plant.conversions import TO_OWN_TANK, Rating
from mpc.plant.sides import COLD, HEAT
from mpc.plant.titles import machine_title
from mpc.plant.units import AirCelsius, Eur, Hours, Kw, Vector, Weight, require_order

Kind = Literal["boiler", "chiller", "heat_pump", "air_heat_pump"]

Work = Annotated[float, Interval(ge=0.1, le=10)]
"""A compressor's electricity at some supply temperature, over that at its stated COP."""

MOST_MACHINES = 11
"""The most on one side. The search packs their minimum times and the pump's into 64 bits."""
RATED_AIR_C = 7.0
"""The outdoor temperature at which EN 14511 rates an air heat pump."""
AIR_SLOPE_PER_K = 0.025
"""Our round figure for how its output and COP fall with the air: a third less at −7 °C."""


@dataclass(frozen=True)
class Machine:
    """A machine is off, or between its minimum and its maximum. It is rated by what it delivers."""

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
    by_outdoor: Annotated[tuple[tuple[AirCelsius, Work, Kw], ...], MaxLen(64)] = ()
    """Under a heating curve: outdoor temperatures, each with its work and its most output."""

    def __post_init__(self) -> None:
        require_order("a machine", self.min_kw, self.max_kw)
        if any(colder[0] >= warmer[0] for colder, warmer in pairwise(self.by_outdoor)):
            raise ValueError("a machine's outdoor temperatures must rise")
        if self.on_aquifer and self.efficiency <= 1:
            raise ValueError("a heat pump's COP must be above 1")

    @property
    def title(self) -> str:
        return machine_title(self.name, self.kind)

    @property
    def side(self) -> int:
        return KINDS[self.kind].side

    @property
    def on_aquifer(self) -> bool:
        return KINDS[self.kind].on_aquifer

    @property
    def minds_weather(self) -> bool:
        return KINDS[self.kind].on_air or bool(self.by_outdoor)

    def rating(self, outdoor_c: Vector) -> Rating:
        """Its conversion at each temperature. Only one that `minds_weather` looks at the values."""
        kind, max_kw = KINDS[self.kind], np.full(len(outdoor_c), float(self.max_kw))
        used = 1 / self.efficiency
        electricity: Vector | float = 0.0 if kind.burns_gas else used
        if kind.on_air:
            share = np.clip(1 + AIR_SLOPE_PER_K * (outdoor_c - RATED_AIR_C), 0.3, 1.5)
            max_kw *= np.minimum(share, 1)
            max_kw *= (outdoor_c >= self.min_outdoor_c) & (max_kw >= self.min_kw)
            electricity = 1 / np.maximum(self.efficiency * share, 1)
        if self.by_outdoor:
            airs_c, works, reaches_kw = zip(*self.by_outdoor, strict=True)
            electricity = electricity * np.interp(outdoor_c, airs_c, works)
            max_kw = np.minimum(max_kw, np.interp(outdoor_c, airs_c, reaches_kw))
            max_kw *= max_kw >= self.min_kw
        gas, ground = used if kind.burns_gas else 0.0, 1 - used if kind.on_aquifer else 0.0
        return Rating(kind.side, TO_OWN_TANK[kind.side], gas, electricity, ground, max_kw=max_kw)


@dataclass(frozen=True)
class Traits:
    """The side that a kind of machine serves, and where its energy comes from."""

    side: int
    burns_gas: bool = False
    on_aquifer: bool = False
    on_air: bool = False


KINDS: dict[Kind, Traits] = {
    "boiler": Traits(HEAT, burns_gas=True),
    "chiller": Traits(COLD),
    "heat_pump": Traits(HEAT, on_aquifer=True),
    "air_heat_pump": Traits(HEAT, on_air=True),
}
