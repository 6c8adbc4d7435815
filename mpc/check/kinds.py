"""What each kind of machine can give, and what it uses for that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpc.plant.machines import Kind, Machine
from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import Vector


@dataclass(frozen=True)
class Ability:
    side: int
    max_kw: Vector
    """By block, and zero where it cannot run."""
    electricity: Vector
    """By block, in kWh for each kWh delivered."""
    ground: float = 0.0
    """The same for the heat that it takes from the wells."""


def ability(machine: Machine, outdoor_c: Vector) -> Ability:
    return _KINDS[machine.kind](machine, outdoor_c)


def _steady(machine: Machine, side: int, count: int, work: float, ground: float = 0.0) -> Ability:
    return Ability(side, np.full(count, float(machine.max_kw)), np.full(count, work), ground)


def _boiler(machine: Machine, outdoor_c: Vector) -> Ability:
    return _steady(machine, HEAT, len(outdoor_c), 0.0)


def _chiller(machine: Machine, outdoor_c: Vector) -> Ability:
    return _steady(machine, COLD, len(outdoor_c), 1 / machine.efficiency)


def _heat_pump(machine: Machine, outdoor_c: Vector) -> Ability:
    cop = machine.efficiency
    return _steady(machine, HEAT, len(outdoor_c), 1 / cop, ground=(cop - 1) / cop)


def _air_heat_pump(machine: Machine, outdoor_c: Vector) -> Ability:
    """It is rated at 7 °C. Colder air costs output and COP; warmer air adds only to the COP."""
    of_rated = (1 + 0.025 * (outdoor_c - 7)).clip(0.3, 1.5)
    max_kw = machine.max_kw * of_rated.clip(max=1)
    max_kw[(outdoor_c < machine.min_outdoor_c) | (max_kw < machine.min_kw)] = 0
    return Ability(HEAT, max_kw, 1 / (machine.efficiency * of_rated).clip(min=1))


_KINDS: dict[Kind, Callable[[Machine, Vector], Ability]] = {
    "boiler": _boiler,
    "chiller": _chiller,
    "heat_pump": _heat_pump,
    "air_heat_pump": _air_heat_pump,
}
