"""Demand beyond the end of the forecast, from a monthly profile."""

from functools import lru_cache

import numpy as np

from mpc.plant.units import Index, Vector

# Hours of the day from the highest load to the lowest: daytime first.
_RANK = np.argsort(np.argsort(np.abs(np.arange(24) - 12.25)))


@lru_cache(maxsize=512)
def _typical_days_kw(mean_kw: tuple[float, ...], peak_kw: tuple[float, ...]) -> Vector:
    """A day per month, shape (12, 24), that follows the load-duration curve peak · (1 − p)ⁿ."""
    mean, peak = np.array(mean_kw)[:, None], np.array(peak_kw)[:, None]
    power = np.divide(peak, mean, out=np.ones_like(mean), where=mean > 0)
    # The curve's integral, so that the day's mean is exact however steep the curve is.
    energy = (1 - np.arange(25) / 24) ** np.maximum(power, 1)
    days: Vector = (24 * mean * -np.diff(energy))[:, _RANK]
    return days


def seasonal_demand_kw(
    mean_kw: tuple[float, ...], peak_kw: tuple[float, ...], month: Index, hour: Index
) -> Vector:
    """Hourly demand for the given months (0 to 11) and hours of the day."""
    return _typical_days_kw(mean_kw, peak_kw)[month, hour]
