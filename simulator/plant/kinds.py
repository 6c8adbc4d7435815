"""The kinds of machine as they really behave. A new kind is one entry in `KINDS`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

LIFT_K = 39.0
"""Between the heat pump's evaporator and condenser, when the warm well gives what went in."""
CHILLER_RATED_C = 25.0
AIR_RATED_C = 7.0
"""The outdoor temperature at which EN 14511 rates an air heat pump."""
AIR_LIFT_K, LEAST_AIR_LIFT_K = 40.0, 27.0
"""From evaporating at 0 °C to condensing at 40 °C; our guess of the least for its valve."""
VAPOUR_PER_K = 0.025
"""Our round figure for how the output follows the density of the vapour that it draws in."""
DEFROST_SHARE, FROST_C = 0.06, 2.0
"""Our guess of what defrosting takes at and below this temperature. At 7 °C it takes nothing."""


@dataclass(frozen=True)
class MachineBehaviour:
    column: str | None
    """Of hourly.csv. None for a kind that counts as the aquifer's."""
    efficiency: Callable[[float, float], float] = lambda rated, _: rated
    """Output per kWh bought, from the rated one and the outdoor temperature.

    A kind that is `on_aquifer` gets the kelvins that the water has lost instead.
    """
    output_share: Callable[[float], float] = lambda _: 1.0
    """Of `max_kw`, at this outdoor temperature."""
    warming_h: float = 3 / 60
    """Our guess of the time after a cold start in which its output reaches 63%."""
    burns_gas: bool = False
    on_aquifer: bool = False
    ranked_by_weather: bool = False
    """Whether the PLC ranks it by its present efficiency, and not by the rated one."""


def chiller_cop(rated: float, outdoor_c: float) -> float:
    return rated * min(max(1 + 0.02 * (CHILLER_RATED_C - outdoor_c), 0.7), 1.3)


def heat_pump_cop(rated: float, lost_k: float) -> float:
    """With water that has lost so much since it was injected."""
    return max(rated * LIFT_K / (LIFT_K + lost_k), 1.2)


def air_heat_pump_cop(rated: float, outdoor_c: float) -> float:
    """A fixed share of Carnot's, so inverse to the lift. It is never worse than a heater."""
    lift_k = max(AIR_LIFT_K + AIR_RATED_C - outdoor_c, LEAST_AIR_LIFT_K)
    return max(rated * AIR_LIFT_K / lift_k * _left_by_frost(outdoor_c), 1.0)


def air_heat_pump_share(outdoor_c: float) -> float:
    return min(math.exp(VAPOUR_PER_K * (outdoor_c - AIR_RATED_C)) * _left_by_frost(outdoor_c), 1.0)


def _left_by_frost(outdoor_c: float) -> float:
    frost = (AIR_RATED_C - outdoor_c) / (AIR_RATED_C - FROST_C)
    return 1 - DEFROST_SHARE * min(max(frost, 0.0), 1.0)


KINDS = {
    "boiler": MachineBehaviour("boiler_kwh", warming_h=2 / 60, burns_gas=True),
    "chiller": MachineBehaviour("chiller_kwh", chiller_cop),
    "heat_pump": MachineBehaviour(None, heat_pump_cop, on_aquifer=True),
    "air_heat_pump": MachineBehaviour(
        "air_heat_pump_kwh", air_heat_pump_cop, air_heat_pump_share, ranked_by_weather=True
    ),
}
