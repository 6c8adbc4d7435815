"""How demand moves within the hour, under real conditions. Each hour keeps its total."""

import numpy as np

from drivers.files.series import Floats
from simulator.inputs.noise import fading_weights

REAL_STEP_S = 180
STEPS_AN_HOUR = 3600 // REAL_STEP_S
SWING, SWING_KEPT = 0.12, 0.75
"""Our guess of what valves and air handlers do to a load: 12%, with a memory of ten minutes."""
_WEIGHTS = fading_weights(SWING_KEPT)


def swings(rng: np.random.Generator, hours: int) -> Floats:
    """Factors on one side's demand, shape (hours, steps)."""
    shocks = rng.standard_normal(hours * STEPS_AN_HOUR + len(_WEIGHTS) - 1)
    return np.exp(SWING * np.convolve(shocks, _WEIGHTS, mode="valid")).reshape(hours, -1)


def stepped_kw(hourly_kw: Floats, first: int, factors: Floats) -> Floats:
    """From this hour on, in the shape of `factors`. The load ramps from one hour to the next."""
    hours = np.arange(first - 1, first + len(factors) + 1)
    means_kw = hourly_kw.take(hours, mode="clip")
    middles = first + (np.arange(factors.size) + 0.5) / STEPS_AN_HOUR
    shape = np.interp(middles, hours + 0.5, means_kw).reshape(factors.shape) * factors
    scale = means_kw[1:-1] / np.maximum(shape.mean(axis=1), np.finfo(float).tiny)
    stepped: Floats = shape * scale[:, None]
    return stepped
