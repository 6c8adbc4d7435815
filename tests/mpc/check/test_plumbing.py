"""A plan that counts on plumbing which the site does not have is refused."""

from dataclasses import replace

import pytest

from mpc.check import check_site
from mpc.check.exchanger import TOO_WARM
from mpc.plant.wells import Exchanger
from tests.support.problems import (
    CHILLER,
    HEAT_PUMP,
    PLAIN,
    hours,
    planned,
    random_plant_problem,
    site,
)

TWO = hours(2)


def faults_with(made, field):
    plan = planned(TWO, made).sites["a"]
    assert check_site(made, TWO, plan) == []
    return check_site(replace(made, model=replace(made.model, field=field)), TWO, plan)


def test_heat_pumps_take_from_the_chilled_water_only_on_a_shared_loop():
    field = replace(PLAIN, shared_loop=True)
    made = site(TWO, heat=400, cold=300, machines=[HEAT_PUMP, CHILLER], field=field)
    faults = faults_with(made, PLAIN)
    assert "a: the heat pumps take more heat than the heating flow brings" in faults


def test_the_wells_cool_no_further_than_their_water_allows_whatever_the_caps_say():
    made = site(TWO, cold=300, field=PLAIN)
    assert faults_with(made, replace(PLAIN, exchanger=Exchanger(10, 18, 2))) == []
    assert faults_with(made, replace(PLAIN, exchanger=Exchanger(9, 18, 2))) == [f"a: {TOO_WARM}"]


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_of_a_leader_who_knows_of_no_plumbing_is_good_for_the_real_plant(seed):
    """A neighbour on the second release ignores those fields of a report, and keeps to its caps."""
    problem = random_plant_problem(seed, hours(4, 24), sites=1, plumbed=True)
    [real] = problem.sites
    field = real.model.field and replace(real.model.field, shared_loop=False, exchanger=None)
    plan = planned(problem.blocks, replace(real, model=replace(real.model, field=field)))
    assert check_site(real, problem.blocks, plan.sites[real.name]) == []
