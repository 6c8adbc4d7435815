"""Conversions: what equipment takes and gives for each kWh of its output.

A site's rows are its machines' ratings, its `auxiliaries` and its `aquifer` on each side. The
model, the solvers, the year plan and the follow step read these rows, and know no equipment.
"""

from dataclasses import dataclass

import numpy as np

from mpc.plant.units import Vector

TO_OWN_TANK = (1.0, 0.0), (0.0, 1.0)
"""By side, what a conversion gives that serves this side alone."""


@dataclass(frozen=True)
class Conversion:
    """One row of the table. Its amounts are in kWh, for each kWh of its output."""

    side: int
    """The side whose flow it draws on, and to which its electricity counts."""
    gives: tuple[float, float] = (0.0, 0.0)
    """What reaches the heat tank, and the cold tank."""
    gas: float = 0.0
    electricity: Vector | float = 0.0
    ground: float = 0.0
    """What it takes out of its side's flow."""

    def price_eur_kwh(self, gas_eur_kwh: float, electricity_eur_kwh: Vector | float) -> Vector:
        """The price of its gas and electricity, without the worth of the water."""
        return np.asarray(self.gas * gas_eur_kwh + self.electricity * electricity_eur_kwh)


@dataclass(frozen=True, kw_only=True)
class Rating(Conversion):
    """A machine's conversion at each of some outdoor temperatures."""

    max_kw: Vector
    """The most that it delivers; zero where it cannot run."""


@dataclass(frozen=True, kw_only=True)
class Auxiliary(Conversion):
    """A conversion without an on/off choice, which runs anywhere from zero to its limit."""

    name: str
    """A plan stores its output as `NAME_kw`, and an outlook its limit as `NAME_cap_kw`."""
    setpoint: str
    """Its field in an order, and its point in the PLC."""
    max_kw: float
    electricity: float = 0.0
    on_air: bool = False
    """Whether it needs the right air: cold on the heating flow, and warm on the cooling flow."""

    def useful_kw(self, demand_kw: Vector) -> Vector:
        """The most output that these demands, by side, can use at the moment that it is made."""
        useful_kw: Vector = np.full(demand_kw.shape[1:], float(self.max_kw))
        for side_kw, gain in zip(demand_kw, self.gives, strict=True):
            if gain:
                useful_kw = np.minimum(useful_kw, side_kw / gain)
        return useful_kw
