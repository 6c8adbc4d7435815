"""The targets on measured loads, hour by hour through the 20 weeks after the tuning data."""

import numpy as np
import pytest

from benchmarks.measured_loads import (
    SERIES,
    accuracy,
    figures,
    learned_margins,
    plain_margins,
    scored,
)


@pytest.mark.parametrize("series", SERIES)
def test_the_forecast_beats_the_naive_one_in_mae_and_rmse(series):
    learned, naive = accuracy(series, False, 1, quick=True)
    assert np.all(learned <= 0.85 * naive)
    learned, naive = accuracy(series, False, 24, quick=True)
    assert np.all(learned <= naive)


@pytest.mark.parametrize("series", SERIES)
def test_the_margin_holds_at_half_the_width_of_the_plain_box(series):
    span = scored(series, quick=True)
    rate, margin = figures(learned_margins([series], quick=True), span)
    assert rate <= 0.05
    assert margin <= 0.5 * figures(plain_margins([series]), span)[1]
