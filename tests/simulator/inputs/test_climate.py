import time

import numpy as np
import pytest

from drivers.files.weather import read_weather
from simulator.inputs.climate import generate_weather
from tests.support.shared_data import data_file

NEW_YEAR_2021 = 18_628 * 24
FOUR_YEARS_H = 1461 * 24


def table(weather):
    return np.array([weather.temperature_c, weather.sun_w_m2, weather.wind_m_s])


def statistics(weather):
    temperature, sun, wind = table(weather)[:, :FOUR_YEARS_H].reshape(3, -1, 24)
    angle = 2 * np.pi * np.arange(len(temperature)) / 365.25
    seasons = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
    daily = temperature.mean(axis=1)
    spells = daily - seasons @ np.linalg.lstsq(seasons, daily)[0]
    summer, winter = np.cos(angle) < -0.7, np.cos(angle) > 0.7
    return {
        "mean_c": temperature.mean(),
        "summer_c": temperature[summer].mean(),
        "winter_c": temperature[winter].mean(),
        "coldest_percent_c": np.percentile(temperature, 1),
        "warmest_percent_c": np.percentile(temperature, 99),
        "daily_range_k": np.ptp(temperature, axis=1).mean(),
        "spell_k": spells.std(),
        "day_to_day_correlation": np.corrcoef(spells[1:], spells[:-1])[0, 1],
        "summer_sun_w_m2": sun[summer].mean(),
        "winter_sun_w_m2": sun[winter].mean(),
        "solar_noon_utc": np.average(np.arange(24) + 0.5, weights=sun.mean(axis=0)),
        "wind_m_s": wind.mean(),
        "wind_spread_m_s": wind.std(),
    }


# Four years are a small sample: De Bilt's 2010 and 2011 alone differ by 1.8 K.
TOLERANCES = {
    "mean_c": 0.8,
    "summer_c": 1.2,
    "winter_c": 1.5,
    "coldest_percent_c": 2.5,  # real cold snaps are deeper than symmetric spells
    "warmest_percent_c": 2,
    "daily_range_k": 0.6,
    "spell_k": 0.5,
    "day_to_day_correlation": 0.06,
    "summer_sun_w_m2": 25,
    "winter_sun_w_m2": 5,
    "solar_noon_utc": 0.2,
    "wind_m_s": 0.25,
    "wind_spread_m_s": 0.25,
}


@pytest.fixture(scope="module")
def measured():
    return statistics(read_weather([data_file("weather/uurgeg_260_2021-2030.zip")]))


@pytest.mark.parametrize("seed", range(5))
def test_statistics_match_the_de_bilt_years_that_it_was_fitted_to(measured, seed):
    generated = statistics(generate_weather(NEW_YEAR_2021, FOUR_YEARS_H, seed))
    assert generated == {k: pytest.approx(v, abs=TOLERANCES[k]) for k, v in measured.items()}


@pytest.mark.parametrize("first_hour", [-5000, NEW_YEAR_2021])
@pytest.mark.parametrize(("offset", "hours"), [(0, 0), (0, 1), (4321, 9000)])
def test_an_hour_is_the_same_wherever_the_run_begins_and_ends(first_hour, offset, hours):
    whole = table(generate_weather(first_hour, 20_000, seed=3))
    part = table(generate_weather(first_hour + offset, hours, seed=3))
    np.testing.assert_allclose(part, whole[:, offset : offset + hours], rtol=0, atol=1e-9)


def test_another_seed_gives_other_weather_and_says_so():
    one, two = (generate_weather(NEW_YEAR_2021, 240, seed) for seed in (1, 2))
    assert np.abs(one.temperature_c - two.temperature_c).mean() > 0.5
    assert two.source == "generated Dutch weather, seed 2"


def test_nights_are_dark_and_nothing_is_negative():
    weather = generate_weather(NEW_YEAR_2021, 8760, seed=1)
    assert not weather.sun_w_m2[::24].any()
    assert table(weather)[1:].min() >= 0


def test_five_years_take_under_a_second():
    started = time.thread_time()
    generate_weather(NEW_YEAR_2021, 5 * 8760, seed=1)
    assert time.thread_time() - started < 1
