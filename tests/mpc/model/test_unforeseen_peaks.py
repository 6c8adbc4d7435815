"""The price that a followed plan puts on peaks that it cannot foresee."""

from dataclasses import replace

import numpy as np
import pytest

from mpc.forecast.followed import reserve
from mpc.planner import solve
from mpc.plant.equipment import Tank
from mpc.plant.sides import HEAT
from mpc.problem import Problem, Reserve
from tests.mpc.model.transcription import optimum
from tests.support.problems import EXACT, hours, site

BLOCKS = hours(4, 2)


def problem(price_eur_kwh, heat_kw=300.0):
    made = site(BLOCKS, heat=heat_kw)
    reserves = Reserve((400.0,) * 4, (price_eur_kwh,) * 4), Reserve((0.0,) * 4, (0.0,) * 4)
    return Problem(BLOCKS, (replace(made, outlook=replace(made.outlook, reserves=reserves)),))


def test_the_price_is_the_chance_of_passing_the_cheap_source_times_what_a_backup_costs_more():
    error_kw, demand_kw = np.full(4, 130.0), np.array([0.0, 600, 100, 800])
    found = reserve(Tank(1000), error_kw, demand_kw, 700, np.full(4, 0.06))
    # The next hour lies one deviation below 700 kW, then six, and then the plan sees the peak.
    assert found.price_eur_kwh == pytest.approx((0.1587 * 0.06, 0, 0, 0), abs=1e-4)
    assert found.level_kwh == pytest.approx((160 + 130,) * 4)


@pytest.mark.parametrize("solver", ["builtin", "scip"])
def test_a_plan_keeps_the_reserve_where_that_pays(solver):
    kept, free = (solve(problem(price), solver, EXACT) for price in (0.01, 0.0))
    assert kept.objective_eur == pytest.approx(optimum(problem(0.01)), abs=0.02)
    assert kept.plan.sites["a"].circuits[HEAT].tank_kwh[:4] == pytest.approx((400,) * 4, abs=1)
    assert max(free.plan.sites["a"].circuits[HEAT].tank_kwh[:4]) < 100


def test_a_followed_plan_prices_heat_as_its_last_kwh_costs():
    prices = solve(problem(0.0, heat_kw=1200.0), "builtin", EXACT).plan.sites["a"].prices
    assert prices.worth_eur_kwh[HEAT] == pytest.approx(0.09 / 0.9 / 0.99, rel=0.03)
