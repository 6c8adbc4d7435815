"""De Bilt's sun and wind, for weather that lacks its own."""

import numpy as np

from drivers.files.series import Floats

MEAN_CLEAR_SKY_SHARE = 0.64
MEAN_WIND_M_S = 3.3


def clear_sky_w_m2(hours: range) -> Floats:
    """Global radiation without clouds at De Bilt (52.1 N, 5.18 E) mid-hour, by Haurwitz's model."""
    middle = np.arange(hours.start, hours.stop) + 0.5
    year_angle = 2 * np.pi * middle / (24 * 365.2422)
    declination = np.radians(23.44) * np.sin(year_angle - 1.38)
    hour_angle = np.radians(15 * (middle % 24 - 12) + 5.18)
    latitude = np.radians(52.1)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.where(height > 0, 1098 * height * np.exp(-0.057 / np.maximum(height, 1e-3)), 0.0)
