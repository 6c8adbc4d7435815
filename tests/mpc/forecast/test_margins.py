import json
from dataclasses import asdict
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.measured_loads import walk_margins
from mpc.forecast.margins import (
    Errors,
    as_box,
    errors_wanted,
    removable,
    side_margins,
    site_margins,
)
from mpc.forecast.uncertainty import Risk, error_scale_kw, samples_needed
from mpc.forecast.violations import AIM, STEP, Tracker, track

pytestmark = pytest.mark.filterwarnings("error")
RISK = Risk(0.05, 0.001)
DAY = np.arange(24)
FLAT_KW = np.full(24, 100.0)
TANKS_KWH = (200.0, 200.0)


def recorded(error_kw, forecast_kw=100.0):
    hour = np.arange(error_kw.shape[-1]) % 24
    return Errors(error_kw, np.broadcast_to(forecast_kw, error_kw.shape), hour)


def side(errors, risk=RISK, widening=0.0, forecast_kw=FLAT_KW):
    return side_margins(risk, errors, Tracker(widening), forecast_kw, DAY, 200.0)


def noise_kw(*shape):
    return np.random.default_rng(0).normal(0, 5, shape)


@pytest.mark.parametrize("samples", [0, 134, 135, 181, 500, 1008])
def test_the_number_removed_agrees_with_exact_arithmetic(samples):
    def chance(most):
        ways = sum(comb(samples, n) * 19 ** (samples - n) for n in range(min(most, samples) + 1))
        return Fraction(ways, 20**samples)

    removed = removable(samples, RISK)
    assert chance(removed) <= Fraction(1, 1000) < chance(removed + 1)
    assert samples < samples_needed(RISK, removed + 2)


def test_on_independent_errors_the_risk_exceeds_epsilon_as_rarely_as_beta_says():
    rng, risk = np.random.default_rng(1), Risk(0.1, 0.2)
    bounds = [side(recorded(rng.normal(0, 5, 240)), risk) for _ in range(1500)]
    above = np.array([norm.sf(each.high_kw / 5).mean() for each in bounds])
    below = np.array([norm.cdf(each.low_kw / 5).mean() for each in bounds])
    # For 120 samples with 8 removed the chance is 0.141; one more removed would make it 0.229.
    assert np.mean(above > 0.1) == pytest.approx(0.141, abs=0.03)
    assert np.mean(below > 0.1) == pytest.approx(0.141, abs=0.03)
    assert 0.09 < bounds[0].epsilon <= 0.1


def test_the_margin_follows_the_hour_and_the_load():
    error_kw = noise_kw(2016)
    by_hour = side(recorded(error_kw * np.where(np.arange(2016) % 24 == 7, 4, 1))).high_kw
    assert by_hour[7] > 2 * np.median(by_hour)
    load_kw = np.random.default_rng(2).uniform(20, 200, 2016)
    errors = recorded(error_kw * load_kw / 100, load_kw)
    small_kw, large_kw = (side(errors, forecast_kw=n * FLAT_KW).high_kw for n in (0.5, 2))
    assert large_kw / small_kw == pytest.approx(4, rel=0.3)


def test_a_forecaster_that_always_overshoots_gets_headroom_and_no_floor():
    margins = side(recorded(noise_kw(1000) - 30))
    assert not margins.high_kw.any()
    assert np.all(margins.low_kw < -30)


@pytest.mark.parametrize("count", [0, 1, 134])
def test_too_few_errors_keep_the_papers_margin_and_say_what_they_support(count):
    margins = side(recorded(0.1 * noise_kw(count)), widening=-1)
    assert (margins.low_kw, margins.high_kw) == (pytest.approx(-10), pytest.approx(10))
    assert margins.samples == count
    assert margins.epsilon > 0.05


def test_a_large_early_error_widens_the_papers_margin():
    assert side(recorded(np.array([1.0, 40.0]))).high_kw == pytest.approx(40)


def test_unknown_errors_are_left_out_and_a_bad_reading_is_removed():
    error_kw = noise_kw(2016)
    clean_kw = side(recorded(error_kw)).high_kw.mean()
    error_kw[500:700], error_kw[[10, 2000]] = np.nan, 1e4
    margins = side(recorded(error_kw))
    assert margins.samples == (2016 - 200) // 2
    assert margins.high_kw.mean() == pytest.approx(clean_kw, rel=0.2)


def test_a_small_epsilon_keeps_enough_errors_to_support_it():
    risk = Risk(0.002, 0.001)
    errors, forecast_kw = recorded(noise_kw(2, errors_wanted(risk))), np.array([FLAT_KW] * 2)
    assert site_margins(risk, errors, Tracker(), forecast_kw, DAY, TANKS_KWH).epsilon <= 0.002


def test_an_idle_side_leaves_the_whole_risk_to_the_other():
    error_kw, forecast_kw = noise_kw(2, 2000), np.array([FLAT_KW, 0 * FLAT_KW])
    error_kw[1] = 0
    errors = recorded(error_kw, forecast_kw[:, :1])
    alone = site_margins(RISK, errors, Tracker(), forecast_kw, DAY, TANKS_KWH)
    assert np.array_equal(alone.high_kw, [side(recorded(error_kw[0])).high_kw, np.zeros(24)])
    error_kw[1, -1] = 30
    shared = site_margins(RISK, errors, Tracker(), forecast_kw, DAY, TANKS_KWH)
    assert np.all(shared.high_kw[0] > alone.high_kw[0])
    assert shared.epsilon <= 0.05


def test_the_box_turns_back_into_the_same_kilowatts():
    forecast_kw = np.array([FLAT_KW, np.linspace(0, 50, 24)])
    margins = site_margins(RISK, recorded(noise_kw(2, 900)), Tracker(), forecast_kw, DAY, TANKS_KWH)
    box, base_kw = as_box(margins, forecast_kw, TANKS_KWH), error_scale_kw(forecast_kw, 200.0)
    assert box.high * base_kw == pytest.approx(margins.high_kw)
    assert box.low * base_kw == pytest.approx(margins.low_kw)


def test_the_rate_recovers_after_errors_grow_fourfold():
    error_kw = noise_kw(3000) * np.where(np.arange(3000) < 1500, 1, 4)
    high_kw, tracker = walk_margins(recorded(error_kw), 200.0)
    assert np.mean((error_kw > high_kw)[1700:2200]) <= 0.05
    assert tracker.rate <= 0.05


def test_a_site_keeps_its_joint_rate_when_the_second_side_starts():
    running = np.array([np.ones(2500), np.arange(2500) >= 1200])
    error_kw = noise_kw(2, 2500) * running
    high_kw, tracker = walk_margins(recorded(error_kw, 100 * running), TANKS_KWH)
    assert tracker.violations == (error_kw > high_kw + 1e-3).any(axis=0).sum()
    assert 0.03 < tracker.rate <= 0.05


def test_the_tracker_holds_the_rate_where_growing_errors_defeat_the_samples():
    errors = recorded(noise_kw(3000) * np.exp(np.arange(3000) / 700))
    untracked_kw, _ = walk_margins(errors, 200.0, tracked=False)
    _, tracker = walk_margins(errors, 200.0)
    assert tracker.rate < 0.055 < 0.07 < np.mean(errors.error_kw > untracked_kw)


def test_the_long_run_bound_holds_at_every_hour_of_bursts_and_lulls():
    tracker = Tracker()
    for error_kw in np.repeat([9.0, 0, 3, 0, 20], [100, 6000, 300, 50, 600]):
        tracker = track(tracker, error_kw, 2 + tracker.widening, 0.05)
        assert tracker.violations <= AIM * 0.05 * tracker.hours + tracker.widening / STEP + 1e-6


def test_an_hour_counts_once_and_only_if_an_error_is_known():
    tracker = Tracker()
    for error_kw in ([2, 2], [np.nan, np.nan], [np.nan, 0], [0, 2], [1, -9]):
        tracker = track(tracker, error_kw, [1, 1], 0.05)
    assert (tracker.hours, tracker.rate, tracker.recent_rate) == (4, 0.5, pytest.approx(0.5))
    assert Tracker(**json.loads(json.dumps(asdict(tracker)))) == tracker
