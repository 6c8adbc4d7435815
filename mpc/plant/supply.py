"""A building's heating or cooling circuit, as its design figures describe it."""

from dataclasses import dataclass

import numpy as np

from mpc.plant.sides import HEAT
from mpc.plant.units import Vector

ROOM_C = (20.0, 25.0)
EXPONENT = (1.3, 1.0)
"""By side: a radiator's and a coil's output follow the water's distance from the room."""
WORK_PER_K = 0.025
"""The share of electricity that a compressor takes more for each kelvin of lift."""
LEAST_WORK = 0.5


@dataclass(frozen=True)
class Supply:
    side: int
    design_kw: float
    design_c: float
    return_c: float
    range_c: tuple[float, float]
    tank_kwh_k: float = 0.0
    """What a tank's content falls by as the supply gets a kelvin stronger."""
    trim_k: float = 0.0
    curve: tuple[tuple[float, float], ...] = ()
    """The PLC's own, as outdoor and supply temperatures. Without one it keeps to the design."""
    limits_c: tuple[tuple[str, float], ...] = ()
    """The heat pumps that have a highest supply, by name."""

    @property
    def sign(self) -> int:
        """The direction in which the water gets stronger: warmer to heat, and colder to cool."""
        return 1 if self.side == HEAT else -1

    def curve_c(self, outdoor_c: Vector) -> Vector:
        outdoors_c, supplies_c = zip(*(self.curve or [(0.0, self.design_c)]), strict=True)
        return np.asarray(np.interp(outdoor_c, outdoors_c, supplies_c))

    def held_kwh(self, supply_c: float) -> float:
        """What a tank that is empty at this supply holds more than one at the design's."""
        return self.sign * self.tank_kwh_k * (supply_c - self.design_c)

    def most_kw(self, supply_c: float) -> float:
        """What the building can take from this water with all valves open."""
        room_c = ROOM_C[self.side]
        share = max((supply_c - room_c) / (self.design_c - room_c), 0.01)
        return float(self.design_kw * share ** EXPONENT[self.side])

    def work(self, supply_c: Vector) -> Vector:
        """A compressor's electricity, over that at the design supply."""
        return (1 + WORK_PER_K * self.sign * (supply_c - self.design_c)).clip(min=LEAST_WORK)

    def below_kw(self, limit_c: float, supply_c: float, load_kw: float) -> float:
        """The part of a heating load that lies between the return and a limit below the supply."""
        room_c, share = ROOM_C[self.side], load_kw / self.design_kw
        mean_k = ((self.design_c + self.return_c) / 2 - room_c) * share ** (1 / EXPONENT[self.side])
        drop_k = max(2 * (supply_c - room_c - mean_k), share * (self.design_c - self.return_c))
        drop_k = max(min(drop_k, supply_c - room_c), 0.1)
        return float(load_kw * max(1 - (supply_c - limit_c) / drop_k, 0.0))
