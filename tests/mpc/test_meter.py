"""The reader of meters, against made-up meters whose true totals are known."""

from dataclasses import dataclass

import numpy as np
import pytest

from mpc.meter import read
from mpc.meter_series import Break, MeterSeries

PEAK, MOST = 60.0, 120.0
SEEDS = range(150)


@dataclass
class Made:
    times_s: np.ndarray
    true: np.ndarray
    shown: np.ndarray
    ages_s: np.ndarray

    def meters(self):
        meter, meters = None, []
        for reading in zip(self.times_s, self.shown, self.ages_s, strict=True):
            meters.append(meter := read(meter, reading[0], reading[1], MOST, reading[2]))
        return meters


def made(seed, *, delayed=False):
    """Two days of a pump that rests now and then, on a meter of any step, period and precision."""
    rng = np.random.default_rng(seed)
    knots_s = np.append(0, np.cumsum(rng.uniform(300, 9000, 120))) - 9000
    flows = rng.uniform(5, PEAK, 120) * (rng.random(120) < 0.7)
    totals = rng.uniform(1e4, 3e6) + np.append(0, np.cumsum(flows * np.diff(knots_s) / 3600))
    look_s = rng.choice([60, 180, 600, 3600])
    times_s = np.arange(0, 48 * 3600, look_s)[:700]
    times_s = times_s + rng.uniform(0, 2, len(times_s))
    step, delay_s = rng.choice([1e-6, 0.1, 1, 1 / 0.36, 5]), rng.uniform(0, 900) * delayed
    period_s = rng.choice([1, 900, 3600 - delay_s, rng.uniform(1, 3600 - delay_s)])
    taken_s = times_s - delay_s - (times_s - delay_s - rng.uniform(0, period_s)) % period_s
    shown = step * (np.interp(taken_s, knots_s, totals) // step)
    if rng.random() < 0.3:
        shown = shown.astype(np.float32).astype(float)
    is_stamped = delayed or rng.random() < 0.5
    ages_s = (times_s - taken_s) * is_stamped
    return Made(times_s, np.interp(times_s, knots_s, totals), shown, ages_s)


def spoil(case, seed, kind):
    """Returns the first reading that is spoilt."""
    rng = np.random.default_rng(seed)
    at = rng.integers(3, len(case.shown) // 2)
    if kind == "reset":
        case.shown[at:] -= case.shown[at]
    elif kind != "sound":
        wild = rng.choice([-1, 1e9, case.shown[at] + 5000, case.shown[at] - 300])
        case.shown[at : at + rng.integers(1, 4)] = 0.0 if kind == "zero" else wild
    return at


@pytest.mark.parametrize("kind", ["sound", "zero", "wild", "reset"])
@pytest.mark.parametrize("delayed", [False, True])
def test_the_true_amount_lies_within_the_stated_uncertainty(kind, delayed):
    judged = 0
    for seed in SEEDS[::3]:
        case = made(seed, delayed=delayed)
        spoil(case, seed, kind)
        meters = case.meters()
        for a, b in np.sort(np.random.default_rng(seed).integers(len(meters), size=(200, 2))):
            if (amount := meters[b].since(meters[a])) is not None:
                judged, true = judged + 1, case.true[b] - case.true[a]
                assert -meters[a].unseen(PEAK) <= true - amount <= meters[b].unseen(PEAK), seed
    assert judged > 5000


@pytest.mark.parametrize("kind", ["zero", "wild"])
def test_a_zero_or_a_wild_value_is_unknown_and_loses_nothing(kind):
    for seed in SEEDS:
        sound, case = made(seed), made(seed)
        at = spoil(case, seed, kind)
        meters = case.meters()
        assert meters[at].since(meters[at - 1]) is None
        assert meters[at].total == meters[at - 1].total
        assert meters[-1].since(meters[0]) == pytest.approx(sound.shown[-1] - sound.shown[0])


def test_a_reset_loses_only_what_passed_since_the_reading_before_it():
    for seed in SEEDS:
        sound, case = made(seed), made(seed)
        at = spoil(case, seed, "reset")
        meters = case.meters()
        assert meters[-1].since(meters[0]) is None
        lost = sound.shown[at] - sound.shown[at - 1]
        assert meters[-1].total == pytest.approx(sound.shown[-1] - lost, abs=1e-4)


@pytest.mark.parametrize("kind", ["sound", "zero", "wild", "reset"])
def test_a_series_bounds_each_hour_and_its_amounts_add_up_to_the_total(kind):
    bounded = 0
    for seed in SEEDS:
        case = made(seed)
        spoil(case, seed, kind)
        series = MeterSeries(case.times_s, case.shown, MOST)
        at = np.arange(0, len(case.times_s), max(round(3600 / np.diff(case.times_s)[0]), 1))
        (least, most), true = series.bounds(case.times_s[at]), np.diff(case.true[at])
        assert np.all((least <= true + 1e-6) & (true <= most)), seed
        bounded += np.sum(most - least < 2 * PEAK)
        counted = case.meters()[-1].total - case.shown[0]
        assert series.amounts(case.times_s).sum() == pytest.approx(counted)
        assert series.amounts(case.times_s).min() >= 0
        assert 0.3 * PEAK < series.fastest() <= PEAK
    assert bounded > 3000


def fed(values, look_s=180):
    meter = None
    for n, value in enumerate(values):
        meter = read(meter, n * look_s, value, MOST)
    return meter


def test_it_learns_the_step_and_the_period_and_measures_from_change_to_change():
    flow = 1000 + 20 * np.arange(100) / 20
    coarse, late = fed(5 * (flow // 5)), fed(flow[np.arange(100) // 10 * 10])
    assert (coarse.step, coarse.late_s, coarse.rate) == pytest.approx((5, 900 + 180, 20), abs=1e-3)
    assert (late.late_s, late.rate) == (1800 + 180, 20)
    assert fed(flow).unseen(20) == pytest.approx(1 + 2, abs=1e-3)


def test_it_learns_anew_when_a_meter_gets_worse():
    flow = 1000.0 + np.arange(200)
    assert fed([*flow[:100], *flow[100 + np.arange(100) // 10 * 10]]).late_s == 1980


def test_a_rate_falls_once_the_next_change_is_overdue():
    assert fed([1000, 1005, 1005, 1010, *[1010] * 20]).rate == pytest.approx(5, abs=1e-3)


def test_a_stamp_dates_a_change_between_two_looks():
    meter = None
    for time_s in range(0, 7200, 600):
        taken_s = time_s // 900 * 900
        meter = read(meter, time_s, 1000 + taken_s / 60, MOST, time_s - taken_s)
        assert time_s < 1800 or meter.rate == pytest.approx(60)


@pytest.mark.parametrize(
    ("values", "total"),
    [
        ([5000, 5002, *[5002] * 60, 5124, 5126], 5126),  # a standstill and its catch-up
        ([5000, 5002, 5004, 5016, 5008, 5010], 5010),  # a wild value that could have been true
        ([65530, 65533, 1, 4], 65537),  # a rollover, which loses what passed up to it
        ([5000, 5002, 90000, 90002], 5004),  # another meter
        ([5000, 5002, *[0] * 500, 6000], 6000),  # a zero for a day
    ],
)
def test_what_counts_across_a_break(values, total):
    assert fed(values).total == total


def test_a_clock_that_is_set_back_loses_nothing():
    meter = read(fed([5000, 5002, 5004]), -3600, 5006, MOST)
    assert (meter.total, meter.rate) == pytest.approx((5006, 40))


def hourly(values, most=MOST):
    return MeterSeries(3600.0 * np.arange(len(values)), np.array(values, dtype=float), most)


def test_an_exact_series_gives_its_plain_differences():
    used = [0, 0, 12.5, 30, 31, 0, 0, 0, 44, 0, 17, 18, 19, 25, 3, 9, 0]
    series = hourly(np.cumsum([700, *used]), None)
    assert series.rates(series.times_s) == pytest.approx(used)


@pytest.mark.parametrize(("step", "period_s"), [(5, 1), (1e-9, 3600), (1, 900)])
def test_a_steady_flow_comes_out_steady(step, period_s):
    times_s = 600.0 * np.arange(200)
    shown = step * ((9000 + 4 * (times_s // period_s * period_s) / 3600) // step)
    rates = MeterSeries(times_s, shown, MOST).rates(3600.0 * np.arange(2, 30))
    assert rates == pytest.approx(4, rel=0.15)


def test_what_a_series_cannot_explain_is_unknown_and_never_zero():
    series = hourly([900, 910, 0, 930, 940, 5, 15, 25, 25, 25, 25, 400, 410, 7e6], MOST)
    rates = series.rates(3600.0 * np.arange(14))
    assert np.flatnonzero(np.isnan(rates)).tolist() == [4, 7, 8, 9, 10, 12]
    assert rates[np.isfinite(rates)] == pytest.approx(10)
    assert series.strays_s.tolist() == [7200]
    assert series.breaks == [
        Break(4 * 3600, 5 * 3600, 940, 5, False),
        Break(7 * 3600, 11 * 3600, 25, 400, True),
        Break(12 * 3600, 13 * 3600, 410, 7e6, False),
    ]


def test_without_a_highest_rate_a_first_zero_is_still_no_amount():
    rates = hourly([0, 90_000, 90_010, 90_022, 90_030], None).rates(3600.0 * np.arange(5))
    assert rates == pytest.approx([np.nan, 10, 12, 8], nan_ok=True)


@pytest.mark.parametrize("values", [[], [np.nan], [5], [5, 5]])
def test_a_series_with_next_to_no_readings_counts_nothing(values):
    series, edges_s = hourly(values, None), np.array([3600.0, 7200.0])
    assert (series.amounts(edges_s), series.fastest()) == ([0], 0)
    assert np.isnan(series.rates(edges_s)).all()


@pytest.mark.parametrize("first", [[0], [0, 0], [7e6]])
def test_a_running_total_starts_from_the_first_reading_that_others_follow(first):
    series = hourly([*first, 90_000, 90_010, 90_022, 90_030], MOST)
    low, high = series.totals(3600.0 * (len(first) + np.array([0.5, 9])))
    assert (low.tolist(), series.breaks) == ([90_000, 90_030], [])
    assert high[0] >= 90_010
    assert series.step == pytest.approx(2, abs=0.1)
