import numpy as np
import pytest

from mpc.forecast.season import seasonal_demand_kw
from mpc.forecast.uncertainty import (
    Risk,
    box_around,
    model_errors,
    samples_needed,
    supported_epsilon,
)

RISK = Risk(0.05, 0.001)


def test_the_binomial_bound_gives_the_known_sample_counts():
    assert samples_needed(RISK, 2) == 181
    assert samples_needed(RISK, 96) == 2566
    # One face has a closed form: (1 − ε)ᴺ ≤ β.
    assert samples_needed(RISK, 1) == np.ceil(np.log(0.001) / np.log(0.95))


def test_the_supported_risk_is_the_inverse_of_the_count():
    assert supported_epsilon(181, 2, 0.001) <= 0.05 < supported_epsilon(180, 2, 0.001)
    assert supported_epsilon(1, 2, 0.001) == 1


@pytest.mark.parametrize("shape", [(1,), (2, 1), (2, 24)], ids=["pair", "step", "horizon"])
@pytest.mark.parametrize("heavy_tails", [False, True])
def test_fresh_samples_leave_the_box_no_more_often_than_epsilon(shape, heavy_tails):
    rng = np.random.default_rng(1)

    def draw(count):
        size = (count, *shape)
        return rng.standard_t(2, size) if heavy_tails else model_errors(rng, size, 0.1)

    fresh = draw(20_000)
    rates = []
    for _ in range(20):
        box = box_around(draw(samples_needed(RISK, 2 * np.prod(shape))), RISK.beta)
        rates.append(((fresh < box.low) | (fresh > box.high)).reshape(len(fresh), -1).any(1).mean())
        assert box.epsilon <= 0.05
    assert max(rates) <= 0.05
    assert not heavy_tails or np.mean(rates) > 0.005


def test_a_seasonal_day_has_the_months_mean_and_stays_under_its_peak():
    means, peaks = (100.0, 0.0, 50.0) * 4, (300.0, 0.0, 50.0) * 4
    days = [seasonal_demand_kw(means, peaks, np.full(24, m), np.arange(24)) for m in range(3)]
    assert [day.mean() for day in days] == pytest.approx([100, 0, 50])
    assert 280 < days[0].max() <= 300
    assert days[2] == pytest.approx(50)
