import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from simulator.inputs.scenario import Inputs, build_scenario
from supervisor.calendar import local_calendar, parse_hour
from tests.support.settings import grid_with
from tests.support.shared_data import data_file

START = parse_hour("", "2023-01-01")


@pytest.fixture(scope="module")
def years():
    return build_scenario(grid_with(), Inputs(START), 4 * 8760)


def test_forecasts_are_wrong_as_the_papers_are(years):
    error = years.demand_kw["hospital"] / years.forecast_kw["hospital"] - 1
    assert np.abs(error).max() == pytest.approx(0.1)
    assert (error.mean(), error.std()) == pytest.approx((0, 0.1 / 3), abs=1e-3)


def test_the_examples_season_is_that_of_its_buildings(years):
    month = local_calendar("UTC", START, years.demand_kw["office"].shape[1])[0]
    for name, site in years.grid.sites.items():
        for side, demand_kw in enumerate(years.demand_kw[name]):
            means = np.bincount(month, demand_kw) / np.bincount(month)
            assert means == pytest.approx(site.season.profile_kw(side)[0], rel=0.3, abs=30)


def test_tomorrows_prices_are_known_from_13_00_local_time():
    path = data_file("prices/DA_prices_2023.csv")
    scenario = build_scenario(grid_with({"prices.file": path}), Inputs(0, start_hour=START), 24)
    assert [len(scenario.published_prices("office", hour)) for hour in (0, 11, 12, 22, 23)] == [
        23,
        12,
        35,
        25,
        24,
    ]
    assert scenario.grid.prices.file is None


def test_a_run_past_the_end_of_its_weather_is_refused_with_both_periods():
    inputs = Inputs(
        0, [data_file("weather/NLD_DBL_EPW_YR2011.epw")], start_hour=parse_hour("", "2011-12-31")
    )
    with pytest.raises(InputError, match=r"covers 20.* but the run needs 2011-12-31 00:00 UTC to"):
        build_scenario(grid_with(), inputs, 48)


def test_measured_loads_set_the_start_and_make_the_site_learn():
    loads = {"office": (data_file("loads/stanford.csv"), Hints(scale=0.01))}
    scenario = build_scenario(grid_with(), Inputs(START, loads=loads), 24)
    with data_file("loads/stanford.csv").open() as file:
        first = dict(zip(next(file).strip().split(","), next(file).strip().split(","), strict=True))
    assert scenario.first_hour == parse_hour("", first["Date"])
    assert scenario.demand_kw["office"][0, 0] == pytest.approx(float(first["HW_GJ"]) / 0.36)
    assert [site.forecast for site in scenario.grid.sites.values()] == ["history", "plant", "plant"]
