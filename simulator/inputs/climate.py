"""Generated Dutch weather, with constants fitted to KNMI's records for De Bilt, 2021 to 2024."""

import numpy as np

from drivers.files.measured import Weather
from drivers.files.series import Floats
from drivers.files.sky import MEAN_CLEAR_SKY_SHARE, MEAN_WIND_M_S, clear_sky_w_m2
from simulator.inputs.noise import white_noise


def generate_weather(first_hour: int, hours: int, seed: int) -> Weather:
    """Weather in which each hour's values depend only on the seed and that hour."""
    span = range(first_hour, first_hour + hours)
    hour = np.arange(span.start, span.stop, dtype=np.float64)
    warmth = _spells(span, seed, stream=0, memory_h=70)
    clearness = _spells(span, seed, stream=1, memory_h=16)
    storminess = _spells(span, seed, stream=2, memory_h=18)

    summer = _yearly(hour, peak_day=180)
    # Clear skies are warm in summer and cold in winter, and widen the day's swing.
    swing_k = (3.3 + 1.7 * summer) * (1 + 0.4 * np.tanh(clearness))
    temperature_c = (
        11.4
        + 7.2 * _yearly(hour, peak_day=203)
        + (3.15 - 0.4 * summer) * warmth
        + 0.9 * summer * clearness
        + swing_k * _daily(hour, peak_utc=13)
    )
    clear_sky_share = MEAN_CLEAR_SKY_SHARE - 0.04 + 0.09 * summer + 0.4 * np.tanh(clearness)
    mean_wind_m_s = MEAN_WIND_M_S - 0.5 * summer + (0.65 + 0.35 * summer) * _daily(hour, 12)
    return Weather(
        first_hour=first_hour,
        temperature_c=temperature_c,
        sun_w_m2=clear_sky_w_m2(span) * np.clip(clear_sky_share, 0.05, 1),
        wind_m_s=mean_wind_m_s * (1 + 0.25 * storminess) ** 2 / (1 + 0.25**2),
        source=f"generated Dutch weather, seed {seed}",
        notes=(),
    )


def _yearly(hour: Floats, peak_day: float) -> Floats:
    return np.cos(2 * np.pi * (hour / 24 - peak_day) / 365.2422)


def _daily(hour: Floats, peak_utc: float) -> Floats:
    return np.cos(2 * np.pi * (hour - peak_utc) / 24)


def _spells(span: range, seed: int, stream: int, memory_h: int) -> Floats:
    """Noise of unit variance whose correlation fades in about `memory_h` hours.

    A moving average rather than a recursion, so that no value depends on where the span begins.
    """
    age_h = np.arange(6 * memory_h)
    weights = np.exp(-age_h / memory_h) - np.exp(-(age_h + 1) / 2)  # eased in, for smooth hours
    noise = white_noise(range(span.start - len(weights), span.stop), seed, stream)
    return np.convolve(noise, weights / np.linalg.norm(weights), mode="valid")[1:]
