"""Quantities, with the range outside which a value cannot describe a building.

The ranges are enforced where these types arrive in a message, so that one site's absurd report
cannot spoil the numerics of its whole group.
"""

from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.floating[Any]]
Index = NDArray[np.intp]

Kw = Annotated[float, Interval(ge=0, le=1e6)]
Kwh = Annotated[float, Interval(ge=0, le=1e8)]
M3 = Annotated[float, Interval(ge=0, le=1e7)]
M3h = Annotated[float, Interval(ge=0, le=1e4)]
Metres = Annotated[float, Interval(ge=0, le=1e4)]
Celsius = Annotated[float, Interval(ge=-5, le=100)]
AirCelsius = Annotated[float, Interval(ge=-70, le=70)]
Cop = Annotated[float, Interval(ge=1.5, le=20)]
Eur = Annotated[float, Interval(ge=0, le=1e4)]
EurKwh = Annotated[float, Interval(ge=-20, le=20)]
Hours = Annotated[int, Interval(ge=0, le=168)]
Retention = Annotated[float, Interval(ge=0.5, le=1)]
"""The share that is left after one hour."""
Weight = Annotated[float, Interval(ge=0, le=1)]
"""The price of a square, in EUR per hour and squared unit."""

HOURS_A_YEAR = 8760
WATER_KWH_M3K = 4.183 / 3.6


def series(values: ArrayLike) -> tuple[float, ...]:
    """An array in the immutable form that the plain types hold."""
    return tuple(np.asarray(values, dtype=float).tolist())


def require_order(what: str, low: float, high: float) -> None:
    if low > high:
        raise ValueError(f"the minimum of {what} ({low:g}) is above its maximum ({high:g})")
