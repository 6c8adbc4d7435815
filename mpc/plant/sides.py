"""Heating and cooling mirror each other, so many things come in twos, indexed by side.

Side `HEAT` has the heat tank and draws from the warm wells; side `COLD` has the cold tank and draws
from the cold wells. What one side draws is injected into the other's wells.
"""

HEAT = WARM = 0
COLD = 1
SIDES = (HEAT, COLD)
CIRCUIT_NAMES = ("heat", "cold")
WELL_KINDS = ("warm", "cold")
