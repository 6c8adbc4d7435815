"""How far a plan may miss a limit: above a solver's rounding, and below what a plant notices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

INPUT_TOLERANCE = 0.01
"""The tolerance on one input, in kW or m³/h."""
POWER_TOLERANCE_KW = 0.5
"""The tolerance on heat or electricity that is a sum over several inputs."""
TANK_TOLERANCE_KWH = 0.5
VOLUME_TOLERANCE_M3 = 1.0
RADIUS_TOLERANCE_M = 0.01
PERMIT_TOLERANCE = 20.0
"""The tolerance on a permit's totals, in m³ or kWh."""

Flags = NDArray[np.bool_]


def outside(values: ArrayLike, low: ArrayLike, high: ArrayLike, tolerance: float) -> bool:
    beyond = np.maximum(np.subtract(low, values), np.subtract(values, high))
    return bool(np.count_nonzero(beyond > tolerance))
