"""Choose values that every PLC judges alike, however it converts its units."""

import math
from collections.abc import Iterable

from drivers.plc.contract import Setpoint

TIE_STEPS = 0.02
"""How far a value stays from a rounding tie: enough for 32-bit arithmetic up to 10 MW."""
CONVERSION_ERROR = 1e-6
"""The share by which converting a unit may move a value: several roundings in 32 bits."""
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
        if _is_clear(value, per_unit) and low <= round(value * per_unit) <= high:
            return value
    return None


def narrowed(setpoint: Setpoint) -> Setpoint:
    """The setpoint in a range that no conversion leaves, which is empty for one value above 0."""
    low = max(setpoint.low, 0) * (1 + CONVERSION_ERROR)
    high = setpoint.high * (1 - CONVERSION_ERROR)
    return Setpoint(min(max(setpoint.value, low), high), low, high)


def first_within(choices: Iterable[float], setpoint: Setpoint, per_unit: int) -> float | None:
    """The first that is clear of a tie, and in the range as it is, which version 1 asks for."""
    within = (value for value in choices if setpoint.low <= value <= setpoint.high)
    return next((value for value in within if _is_clear(value, per_unit)), None)


def _is_clear(value: float, per_unit: int) -> bool:
    return abs(value * per_unit - round(value * per_unit)) < 0.5 - TIE_STEPS


def _allowed_steps(setpoint: Setpoint, per_unit: int) -> tuple[float, float]:
    """The setpoint's range in steps: rounded inwards, unless it lies between two steps."""
    low = math.ceil(max(setpoint.low, 0) * per_unit - _NOISE_STEPS)
    if math.isinf(setpoint.high):
        return low, math.inf
    high = math.floor(setpoint.high * per_unit + _NOISE_STEPS)
    return min(low, high), max(low, high)
