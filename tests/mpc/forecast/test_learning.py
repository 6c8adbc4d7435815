from dataclasses import replace

import numpy as np
import pytest

from mpc.forecast.history import History, Hours, monthly_profile_kw
from mpc.forecast.learning import fit, predict

pytestmark = pytest.mark.filterwarnings("error")
NOW = 24 * 70


def office(days=80, kw_k=0.0, seed=0):
    """Busy on working days from 8 to 18, from a Monday on, in months of 30 days."""
    rng, time = np.random.default_rng(seed), np.arange(24 * days)
    hour, weekday = time % 24, time // 24 % 7
    spells_c = np.interp(time, time[::24], rng.normal(5, 4, days))
    outdoor_c = spells_c - 3 * np.cos(2 * np.pi * hour / 24)
    busy = (weekday < 5) & (hour >= 8) & (hour < 18)
    demand_kw = 50 + 100 * busy + kw_k * (20 - outdoor_c) + rng.normal(0, 2, len(time))
    return History(demand_kw, outdoor_c, time // 720 % 12, weekday, hour)


def forecast_kw(history, now=NOW, hours=48, outdoor_c=None):
    past, coming = history[:now], history[now : now + hours]
    return predict(fit(past), past, Hours(coming.month, coming.weekday, coming.hour, outdoor_c))


def miss_kw(history, now=NOW, hours=48, outdoor_c=None):
    error_kw = forecast_kw(history, now, hours, outdoor_c) - history.demand_kw[now : now + hours]
    return np.abs(error_kw).mean()


def test_two_days_of_readings_give_the_first_model():
    history = office()
    assert fit(history[:0]) is None
    assert fit(history[:47]) is None
    assert miss_kw(history, now=48) < 4


def test_the_weekend_is_foreseen_on_friday_and_monday_on_sunday():
    assert miss_kw(office(), now=NOW + 24 * 4 + 12) < 3
    assert miss_kw(office(), now=NOW + 24 * 6 + 12) < 3


def test_later_data_leaves_a_forecast_unchanged():
    history, other = office(kw_k=5), office(kw_k=5)
    other.demand_kw[NOW:], other.outdoor_c[NOW:] = 999, -20
    weather_c = history.outdoor_c[NOW : NOW + 48]
    before_kw = forecast_kw(history, outdoor_c=weather_c)
    assert np.array_equal(before_kw, forecast_kw(other, outdoor_c=weather_c))
    other.demand_kw[NOW - 1] += 20
    assert forecast_kw(other, outdoor_c=weather_c)[0] > before_kw[0]


def test_forecasting_leaves_the_history_as_it_was():
    history, copy = office(kw_k=5), office(kw_k=5)
    history.demand_kw[NOW - 3] = copy.demand_kw[NOW - 3] = np.nan
    forecast_kw(history, outdoor_c=history.outdoor_c[NOW:])
    np.testing.assert_array_equal(history.demand_kw, copy.demand_kw)
    np.testing.assert_array_equal(history.outdoor_c, copy.outdoor_c)


def test_a_weather_forecast_removes_most_of_the_error_where_weather_drives_demand():
    history, starts = office(kw_k=8), range(NOW, NOW + 168, 24)
    informed_kw = sum(miss_kw(history, now, outdoor_c=history.outdoor_c[now:]) for now in starts)
    assert informed_kw < 0.3 * sum(miss_kw(history, now) for now in starts)


def test_a_short_weather_forecast_with_holes_is_used_as_far_as_it_goes():
    history = office(kw_k=8)
    whole_kw = forecast_kw(history, outdoor_c=history.outdoor_c[NOW:])
    short_c = history.outdoor_c[NOW : NOW + 12].copy()
    short_c[[3, 4]] = np.nan, 9999
    short_kw = forecast_kw(history, outdoor_c=short_c)
    assert short_kw[:12] == pytest.approx(whole_kw[:12], abs=2)
    assert abs(short_kw[12] - whole_kw[12]) < 10


def test_a_weather_forecast_ends_at_a_long_hole():
    history = office(kw_k=8)
    holed_c = history.outdoor_c[NOW:].copy()
    holed_c[10:30] = np.nan
    before_kw = forecast_kw(history, outdoor_c=holed_c)
    holed_c[31:] += 10
    assert np.array_equal(before_kw, forecast_kw(history, outdoor_c=holed_c))


def test_a_gap_in_the_measured_temperature_does_little_harm():
    history = office(kw_k=8)
    history.outdoor_c[NOW - 120 : NOW - 60] = np.nan
    assert miss_kw(history, outdoor_c=history.outdoor_c[NOW:]) < 5


@pytest.mark.parametrize("outdoor_c", [np.array([]), np.full(48, np.nan)])
def test_an_empty_weather_forecast_is_the_same_as_none(outdoor_c):
    history = office(kw_k=8)
    assert np.array_equal(forecast_kw(history, outdoor_c=outdoor_c), forecast_kw(history))


@pytest.mark.parametrize("gap_h", [1, 30, 200, 1000])
def test_missing_recent_hours_are_bridged(gap_h):
    history = office()
    history.demand_kw[NOW - gap_h : NOW] = np.nan
    assert miss_kw(history, outdoor_c=history.outdoor_c[NOW:]) < 4


def test_a_new_level_is_followed_within_days():
    history = office()
    history.demand_kw[NOW:] += 100
    assert miss_kw(history, now=NOW + 72, hours=24) < 15


@pytest.mark.parametrize("reading_kw", [-5.0, np.inf, 1e300, 1e5])
def test_one_absurd_reading_does_little_harm(reading_kw):
    history = office()
    history.demand_kw[NOW - 30] = reading_kw
    assert miss_kw(history) < 5


@pytest.mark.parametrize("since_h", [NOW, 170])
def test_a_side_out_of_season_is_forecast_as_zero_until_it_starts(since_h):
    history = office()
    history.demand_kw[NOW - since_h : NOW] = 0
    assert not forecast_kw(history).any()
    assert forecast_kw(history, now=NOW + 4)[0] > 20


def test_ragged_histories_give_bounded_forecasts():
    for seed in range(60):
        rng, history = np.random.default_rng(seed), office(seed=seed)
        count, now = len(history), int(rng.integers(400, 1400))
        shapes = rng.pareto(1, count), np.ones(count), 1.01 ** np.arange(count) / 1e3
        demand_kw = shapes[seed % 3] * (rng.random(count) < rng.choice([0.01, 0.5, 1]))
        demand_kw[rng.random(count) < rng.choice([0, 0.8])] = np.nan
        outdoor_c = np.where(rng.random(count) < rng.choice([0, 0.5, 1]), np.nan, seed % 2 * 9.0)
        history = replace(history, demand_kw=demand_kw, outdoor_c=outdoor_c)
        ahead_kw = forecast_kw(history, now, 384, rng.normal(0, 30, 100))
        assert ahead_kw.shape == (384,)
        assert np.all((ahead_kw >= 0) & (ahead_kw <= 2 * np.nanmax(demand_kw[:now])))


def test_arrays_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="same length"):
        replace(office(), outdoor_c=np.zeros(3))


def test_the_monthly_profile_covers_only_months_with_two_weeks_of_readings():
    history = office(days=73)
    history.demand_kw[:] = np.where(history.hour < 6, 40, 120)
    history.demand_kw[:360][history.hour[:360] < 6] = np.nan
    history.demand_kw[800] = 5000
    mean_kw, peak_kw = monthly_profile_kw(history)
    assert mean_kw[:2] == pytest.approx([100, 100 + 4880 / 720])
    assert peak_kw[:2].tolist() == [120, 120]
    assert np.isnan([mean_kw[2:], peak_kw[2:]]).all()
