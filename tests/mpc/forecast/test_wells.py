"""The estimate of a well against the simulator's aquifer, which knows nothing of it."""

import numpy as np
import pytest

from mpc.blocks import SEASON
from mpc.forecast.wells import (
    as_state,
    coming_temperatures_c,
    energy_retention,
    first_estimate,
    updated,
)
from mpc.plant.state import WellState
from simulator.ground import Ground, WellSpec, open_aquifer
from tests.support.problems import DOUBLET, leaky

KEPT = 0.97 ** (1 / 8760)
FIELD = leaky(DOUBLET, KEPT, 0.75 ** (1 / 8760))
WELL = FIELD.wells[0]


def years_of_use(flow_m_year=0.0, years=10):
    """By day: the estimate, the true temperature, and the volume extracted. It starts empty."""
    aquifer = open_aquifer("builtin", [WellSpec(0, 0, 30, 16)], Ground(flow_m_year=flow_m_year))
    rng, volume_m3, days = np.random.default_rng(0), 0.0, []
    known = first_estimate(FIELD, WELL, WellState())
    for _ in range(years):
        summer_m3, winter_m3 = rng.uniform(300, 900, 2)
        for day in range(365):
            swing = np.sin(2 * np.pi * day / 365)
            in_m3, out_m3 = max(swing, 0) * summer_m3, max(-swing, 0) * winter_m3
            aquifer.advance(24, [in_m3], [out_m3])
            volume_m3 = max(KEPT**24 * volume_m3 + in_m3 - out_m3, 0.0)
            measured = WellState(volume_m3, float(aquifer.temperatures_c()[0]))
            known = updated(FIELD, WELL, known, measured, (in_m3, out_m3), 24)
            days.append((known, measured, out_m3))
    return days


@pytest.fixture(scope="module")
def still():
    return years_of_use()


def loss_a_year(days):
    return 1 - energy_retention(FIELD, WELL, days[-1][0]) ** 8760


def test_ten_uneven_years_keep_the_estimate_within_what_the_well_can_hold(still):
    assert any(measured.volume_m3 == 0 and out_m3 for _, measured, out_m3 in still[365:]), (
        "past empty"
    )
    for known, measured, _ in still:
        assert 0 <= known.energy_kwh <= 4.183 / 3.6 * 4 * measured.volume_m3 + 1e-6
    assert 0.03 < loss_a_year(still) < 0.5


def test_groundwater_flow_is_learned_as_a_higher_loss(still):
    assert loss_a_year(years_of_use(flow_m_year=60, years=4)) > loss_a_year(still[: 4 * 365]) + 0.2


def test_the_coming_temperature_is_nearer_the_truth_than_todays_or_the_injected_one(still):
    errors = []
    for day in (365 * year + offset for year in range(10) for offset in (200, 230, 260)):
        known, measured, _ = still[day]
        ahead = [still[day + hours // 24][1] for hours in SEASON.edges[1:]]
        path_m3 = np.array([each.volume_m3 for each in ahead])
        expected_c = coming_temperatures_c(
            FIELD, WELL, as_state(FIELD, WELL, known, measured), SEASON, path_m3
        )
        true_c = np.mean([each.temperature_c for _, each, _ in still[day + 60 : day + 91]])
        errors.append(np.subtract((expected_c[-1], measured.temperature_c, 16), true_c))
    estimated_k, persistent_k, nominal_k = np.abs(errors).mean(axis=0)
    assert estimated_k < min(persistent_k, nominal_k)


def test_a_sensor_that_shows_the_injected_water_is_not_believed_at_once():
    known = first_estimate(FIELD, WELL, WellState(20_000, 13.0))
    measured = WellState(20_060, 16.0)
    known = updated(FIELD, WELL, known, measured, (60, 0), 1)
    assert as_state(FIELD, WELL, known, measured).temperature_c == pytest.approx(13 + 4 / 24)
