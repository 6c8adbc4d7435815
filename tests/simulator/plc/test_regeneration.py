"""The dry cooler, both ways, under `rules` and under a plan."""

from datetime import date

import pytest

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import simulate
from supervisor.calendar import parse_hour
from tests.support.settings import grid_with

COOLER = {"max_kw": 200, "below_c": 10, "above_c": 11}


def diverted_kwh(controller, start, balance_kwh, changes=None):
    """The heat and the cold that went into the ground without serving a tank."""
    permit = {"last_balanced": date(2024, 4, 1), "opening_balance_kwh": balance_kwh}
    changes = {"sites.office.dry_cooler": COOLER, "sites.office.permit": permit} | (changes or {})
    with District(
        build_scenario(grid_with(changes, 1), Inputs(parse_hour("", start)), 24)
    ) as plant:
        rows = simulate(plant, controller)
    assert not plant.setbacks
    heat_kwh = sum(row["heat_added_kwh"] - row["ates_cold_kwh"] for row in rows)
    return heat_kwh, sum(row["cold_added_kwh"] - 0.75 * row["ates_heat_kwh"] for row in rows)


def test_rules_regenerate_in_their_months_and_only_toward_the_balance():
    assert diverted_kwh("rules", "2025-07-01", -1e6)[0] > 1000
    assert diverted_kwh("rules", "2025-01-20", 1e6)[1] > 400
    assert diverted_kwh("rules", "2025-07-01", 1e6)[0] == pytest.approx(0, abs=1e-6)
    assert diverted_kwh("rules", "2025-05-10", -1e6)[0] == pytest.approx(0, abs=1e-6)
    in_may = {"sites.office.rules.warm_regeneration_months": [5]}
    assert diverted_kwh("rules", "2025-05-10", -1e6, in_may)[0] > 100


@pytest.mark.parametrize("follow_s", [0, 180])
def test_a_plan_stores_summers_heat_for_a_winter_that_needs_it(follow_s):
    changes = {
        "control.follow_s": follow_s,
        "sites.office.season.heat_mean_kw": [650, 650, 500, 100, 10, 5, 5, 5, 20, 200, 600, 650],
    }
    assert diverted_kwh("mcs", "2025-07-01", 0, changes)[0] > 1000
    changes["sites.office.opcua.contract"] = 1
    assert diverted_kwh("mcs", "2025-07-01", 0, changes)[0] == pytest.approx(0, abs=1e-6)
