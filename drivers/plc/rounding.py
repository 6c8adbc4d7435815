"""Choose values that every PLC of version 2 rounds alike, however it converts its units."""

import math
from collections.abc import Iterable

from drivers.plc.contract import Setpoint

TIE_STEPS = 0.02
"""How far a value stays from a rounding tie: enough for 32-bit arithmetic up to 10 MW."""
_NOISE_STEPS = 1e-6


def outer_steps(low: float, high: float, per_unit: int) -> tuple[int, int]:
    """A range in whole steps, rounded outwards. These are the PLC's limits."""
    return math.floor(low * per_unit + _NOISE_STEPS), math.ceil(high * per_unit - _NOISE_STEPS)


def aim(setpoint: Setpoint, per_unit: int) -> float:
    """The nearest whole step in the setpoint's range."""
    low, high = _allowed_steps(setpoint, per_unit)
    return min(max(round(setpoint.value * per_unit), low), high) / per_unit


def first_clear(choices: Iterable[float], setpoint: Setpoint, per_unit: int) -> float | None:
    """The first that is clear of a tie, and rounds to a step in the setpoint's range."""
    low, high = _allowed_steps(setpoint, per_unit)
    for value in choices:
        steps = round(value * per_unit)
        if abs(value * per_unit - steps) < 0.5 - TIE_STEPS and low <= steps <= high:
            return value
    return None


def _allowed_steps(setpoint: Setpoint, per_unit: int) -> tuple[float, float]:
    """Rounded inwards, unless the range lies between two steps."""
    low = math.ceil(max(setpoint.low, 0) * per_unit - _NOISE_STEPS)
    if math.isinf(setpoint.high):
        return low, math.inf
    high = math.floor(setpoint.high * per_unit + _NOISE_STEPS)
    return min(low, high), max(low, high)
