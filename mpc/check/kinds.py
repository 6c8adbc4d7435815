"""What each kind of machine can give, and what it uses for that."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import assert_never

import numpy as np

from mpc.plant.machines import Machine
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
    able = _at_stated_cop(machine, outdoor_c)
    if not machine.by_outdoor:
        return able
    table = np.array(machine.by_outdoor)
    most_kw = able.max_kw.clip(max=np.interp(outdoor_c, table[:, 0], table[:, 2]))
    used = able.electricity * np.interp(outdoor_c, table[:, 0], table[:, 1])
    return replace(able, max_kw=np.where(most_kw < machine.min_kw, 0.0, most_kw), electricity=used)


def _at_stated_cop(machine: Machine, outdoor_c: Vector) -> Ability:
    ones, cop = np.ones(len(outdoor_c)), machine.efficiency
    max_kw = machine.max_kw * ones
    match machine.kind:
        case "boiler":
            return Ability(HEAT, max_kw, 0 * ones)
        case "chiller":
            return Ability(COLD, max_kw, ones / cop)
        case "heat_pump":
            return Ability(HEAT, max_kw, ones / cop, ground=(cop - 1) / cop)
        case "air_heat_pump":
            # It is rated at 7 °C. Colder air costs output and COP; warmer air adds only to the COP.
            of_rated = (1 + 0.025 * (outdoor_c - 7)).clip(0.3, 1.5)
            max_kw *= of_rated.clip(max=1)
            max_kw[(outdoor_c < machine.min_outdoor_c) | (max_kw < machine.min_kw)] = 0
            return Ability(HEAT, max_kw, 1 / (cop * of_rated).clip(min=1))
    assert_never(machine.kind)


@lru_cache(maxsize=4096)
def present_ability(machine: Machine, outdoor_c: float) -> tuple[float, float]:
    """The most that a machine can give in this air, and its electricity for each kWh of that."""
    able = ability(machine, np.array([outdoor_c]))
    return float(able.max_kw[0]), float(able.electricity[0])
