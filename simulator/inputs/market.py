"""Generated day-ahead prices, with about the level and spread of the Dutch market's in 2023."""

import numpy as np

from drivers.files.measured import Weather
from drivers.files.series import Floats


def generate_prices_eur_mwh(weather: Weather, seed: int) -> Floats:
    """Peaks in the morning and the evening, and lower when there is sun or wind."""
    hour = (weather.first_hour + np.arange(len(weather.sun_w_m2)) + 1) % 24
    peaks = 30 * np.exp(-(((hour - 8) / 2) ** 2)) + 50 * np.exp(-(((hour - 18.5) / 2.5) ** 2))
    noise = np.random.default_rng(seed).normal(0, 10, len(hour))
    prices: Floats = 135 + peaks - 0.13 * weather.sun_w_m2 - 11 * weather.wind_m_s + noise
    return prices
