from dataclasses import replace

import numpy as np
import pytest

from mpc.plant.equipment import Circuit, SiteModel
from mpc.plant.wells import Cooler
from mpc.problem import Pair
from mpc.year import planner
from mpc.year.planner import plan_year
from mpc.year.tree import COLD_YEAR, MILD_YEAR, tree_of
from mpc.year.types import Obligations, Seasons, Target, YearProblem, YearSite
from supervisor.calendar import parse_hour
from tests.support.problems import BOILER, CHILLER, KWH_M3, PLAIN, TANK, K, with_pump

APRIL = parse_hour("", "2025-04-01")
NONE = (0.0,) * 12
WINTER = np.array([1, 1, 0.6, 0.2, 0, 0, 0, 0, 0, 0.2, 0.6, 1])
SUMMER = np.roll(WINTER, 6)
FIELD = with_pump(PLAIN, max_m3h=100)


def site(name, heat_kw, cold_kw, volumes_m3, field=FIELD, cooler_kw=(NONE, NONE), permit=None):
    means = tuple(tuple(kw * np.ones(12)) for kw in (heat_kw, cold_kw))
    model = SiteModel((Circuit(TANK),) * 2, (BOILER, CHILLER), field)
    seasons = Seasons(means, means, cooler_kw, (10.0,) * 12, permit)
    return YearSite(name, model, seasons, 0.1, 0.09, volumes_m3, (np.inf, np.inf))


def planned(*sites, pairs=(), hour=APRIL):
    return plan_year(YearProblem(hour, 2184, sites, pairs))


def test_scarce_cold_water_is_worth_the_chillers_work_that_it_saves():
    plan = planned(site("a", 0, 1200, (0, 30_000)))["a"]
    # The pump is always at its most, and stored water gives twice what ambient water does.
    assert plan.worth_eur_m3[1][0] == pytest.approx(0.1 * KWH_M3 / 2 / 4, abs=0.006)
    assert plan.volume_m3[1][:3] == pytest.approx([30_000, 30_000 - 168 * 100, 0], abs=10)


def test_water_that_will_never_be_needed_is_worth_the_stored_value():
    field = replace(FIELD, stored_eur_kwh=0.003)
    plan = planned(site("a", 0, 20, (0, 1e6), field))["a"]
    three_years_on = 0.88**3
    worth_eur_m3 = three_years_on * 0.003 * KWH_M3 / 2
    assert plan.worth_eur_m3[1][0] == pytest.approx(worth_eur_m3, abs=5e-4)


def neighbours(roll=0, hour=APRIL):
    heat_kw, cold_kw = np.roll(900 * WINTER, roll), np.roll(300 * SUMMER, roll)
    sites = (site(name, heat_kw, cold_kw, (0, 60_000)) for name in "ab")
    pairs = Pair("a", "b", 70.0, (0.1,)), Pair("b", "a", 70.0, (0.1,))
    return planned(*sites, pairs=pairs, hour=hour)


def test_neighbours_share_their_room_and_keep_enough_to_turn():
    plans = neighbours()
    warm_m3, cold_m3 = np.array(plans["a"].volume_m3[0]), np.array(plans["b"].volume_m3[1])
    assert np.all(np.sqrt(K * warm_m3) + np.sqrt(K * cold_m3) <= 70)
    assert cold_m3[-1] > 1.3 * 35**2 / K, "far beyond its fixed share"
    # Were more heated with ambient water, the two would meet halfway through the next summer.
    assert 2 * K * (warm_m3 + cold_m3).max() <= 70**2
    assert plans["b"].worth_eur_m3[1][40] < -0.1, "so the room is worth more than the cold"


def test_a_large_groups_shortcut_gives_much_the_same_plan(monkeypatch):
    thorough = neighbours()
    monkeypatch.setattr(planner, "LARGE_GROUP", 1)
    plans = neighbours()
    assert plans != thorough
    warm_m3, cold_m3 = np.array(plans["a"].volume_m3[0]), np.array(plans["b"].volume_m3[1])
    assert np.all(np.sqrt(K * warm_m3) + np.sqrt(K * cold_m3) <= 70)
    found, expected = plans["b"], thorough["b"]
    assert np.abs(np.subtract(found.volume_m3, expected.volume_m3)).mean() < 0.05 * cold_m3.max()
    # The hourly plan ends on week 13. Far weeks can trade their prices at next to no cost.
    for own, other in zip(found.worth_eur_m3, expected.worth_eur_m3, strict=True):
        assert own[:26] == pytest.approx(other[:26], abs=0.01)


def test_a_coarse_trees_state_keeps_to_its_branch_on_the_weekly_one():
    coarse, weekly = tree_of(APRIL, 2184, coarse=True), tree_of(APRIL, 2184)
    assert (len(coarse), len(weekly)) == (2 * 26 - 4, 2 * 78 - 13)

    def state(tree):
        """It stands still until week 16, and then rises on one branch and falls on the other."""
        weeks = np.maximum((tree.lead_h + tree.hours) / 168 - 16, 0)
        return np.append(0, np.where(np.arange(len(tree)) <= tree.last[0], weeks, -weeks))

    assert weekly.resampled(state(coarse), coarse) == pytest.approx(state(weekly))


def test_the_south_has_the_same_year_six_months_later():
    north, south = neighbours()["a"], neighbours(6, parse_hour("", "2025-10-01"))["a"]
    assert np.array(south.volume_m3) == pytest.approx(np.array(north.volume_m3), abs=8000)


def permitted(cooler_kw, surplus_kwh=0.0):
    targets = tuple(Target(APRIL + 8700 * n, 0.0, is_due=n == 1) for n in (1, 2))
    field = replace(FIELD, cooler=Cooler(500))
    coolers = tuple(cooler_kw * WINTER), NONE
    permit = Obligations(surplus_kwh, targets, 0.0)
    return planned(site("a", 200 * WINTER, 300 * SUMMER, (0, 2e5), field, coolers, permit))["a"]


def test_the_balance_is_priced_at_the_cheapest_way_to_keep_it():
    cooled, chilled = permitted(400), permitted(0)
    for plan in (cooled, chilled):
        assert (plan.lacking_kwh, min(plan.balance.total[-3:]) <= 0) == (0, True)
    # Fans and pumping ambient water, against a chiller in place of the pumping.
    assert cooled.balance.price_eur[0] == pytest.approx(0.1 * (0.03 + 0.48 / KWH_M3), abs=0.002)
    assert chilled.balance.price_eur[0] == pytest.approx(0.1 * (1 / 4 - 0.24 / KWH_M3), abs=0.003)


def test_a_balance_out_of_reach_is_said_to_be():
    mild_winter_kwh = 0.75 * 200 * 730 * (0.2 + 0.85 * 4.4)
    assert permitted(0, 1e6).lacking_kwh == pytest.approx(1e6 - mild_winter_kwh, rel=0.05)


def test_a_yearly_volume_goes_to_the_season_that_gains_most():
    permit = Obligations(-1e7, (), 0.0, 50_000, 50_000, APRIL + 8700)
    plan = planned(site("a", 600 * WINTER, 600 * SUMMER, (2e5, 2e5), permit=permit))["a"]
    assert plan.pumped.total[26] - plan.pumped.total[5] < 500, "a chiller is cheaper than a boiler"
    assert plan.pumped.total[-1] == pytest.approx(50_000, rel=0.02)


def test_heat_is_stored_in_summer_where_the_winter_needs_it():
    field, coolers = replace(FIELD, cooler=Cooler(600, both_ways=True)), (NONE, tuple(500 * SUMMER))
    with_cooler, without = (
        planned(site("a", 950 * WINTER, 0, (0, 2e5), field, each))["a"]
        for each in (coolers, (NONE, NONE))
    )
    assert max(without.volume_m3[0]) == 0
    assert max(with_cooler.volume_m3[0]) > 100_000


@pytest.mark.parametrize("horizon_h", [3, 2184, 8760])
def test_each_week_has_a_cold_and_a_mild_year_or_one_for_both(horizon_h):
    tree = tree_of(APRIL, horizon_h)
    assert tree.weekly(tree.chance).tolist() == [1] * 53
    assert tree.year[tree.containing(APRIL + 7000)].tolist() == [COLD_YEAR, MILD_YEAR]
    assert tree.months[0, 3] == 1


def test_cold_water_is_worth_less_where_the_tank_lets_the_chiller_buy_in_cheap_hours():
    def worth_eur_m3(tank_kwh):
        made = site("a", 0, 1200, (0, 30_000))
        seasons = replace(made.seasons, above_mean_eur_kwh=((-0.06,) * 6 + (0.02,) * 18,) * 12)
        model = replace(made.model, circuits=(Circuit(replace(TANK, capacity_kwh=tank_kwh)),) * 2)
        return planned(replace(made, model=model, seasons=seasons))["a"].worth_eur_m3[1][0]

    # A quarter of the day's cold is then 0.06 EUR/kWh below the mean of 0.10.
    assert worth_eur_m3(7200) / worth_eur_m3(1) == pytest.approx(0.85, abs=0.03)
