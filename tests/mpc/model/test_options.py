"""Heat recovery, the dry cooler and the permit's budgets, against hand calculations."""

from dataclasses import replace

import numpy as np
import pytest

from mpc.check import check_site
from mpc.plant.equipment import Recovery
from mpc.plant.wells import Cooler
from tests.support.problems import BOILER, KWH_M3, NO_TANK, PLAIN, hours, planned, site, with_budget

SOLVERS = ["builtin", "scip"]
BLOCKS = hours(3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_recovery_serves_all_the_cold_and_a_third_more_heat(solver):
    made = site(BLOCKS, heat=900, cold=300, field=None, tank=NO_TANK, recovery=Recovery(500))
    plan = planned(BLOCKS, made, solver=solver).sites["a"]
    assert plan.recovery_kw == pytest.approx([300] * 3, abs=1.1)
    assert plan.machines[0].output_kw == pytest.approx([500] * 3, abs=2)
    assert plan.first_day_eur == pytest.approx(3 * (100 * 0.12 + 500 / 0.9 * 0.09) + 10, abs=0.3)
    assert (
        "heat recovery is outside"
        in check_site(made, BLOCKS, replace(plan, recovery_kw=(501,) * 3))[0]
    )


def test_a_coarse_block_recovers_only_in_hours_with_both_demands():
    blocks = hours(2, 24)
    made = site(blocks, heat=[800, 0, 800, 0], cold=[0, 300, 300, 0], recovery=Recovery(500))
    assert made.outlook.recovery_cap_kw == pytest.approx((500, 500, 300 / 4))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_yearly_volume_goes_to_the_aquifer_and_the_rest_to_the_chiller(solver):
    made = with_budget(site(BLOCKS, cold=500, field=PLAIN, tank=NO_TANK), "volume", (60.0,) * 3)
    plan = planned(BLOCKS, made, solver=solver).sites["a"]
    assert sum(plan.circuits[1].flow_m3h) == pytest.approx(60, abs=0.2)
    assert sum(plan.machines[1].output_kw) == pytest.approx(1500 - 60 * KWH_M3, abs=3)
    assert (
        "volume is passed" in check_site(with_budget(made, "volume", (10.0,) * 3), BLOCKS, plan)[0]
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_dry_cooler_pays_off_the_balance_in_the_hours_that_are_cold(solver):
    field = replace(PLAIN, cooler=Cooler(400))
    made = site(BLOCKS, field=field, tank=NO_TANK, cold_air=[1, 0, 1])
    plan = planned(BLOCKS, with_budget(made, "balance", (0.0, 0.0, -700.0)), solver=solver).sites[
        "a"
    ]
    assert (sum(plan.cooler_kw), plan.cooler_kw[1]) == pytest.approx((700, 0), abs=1)
    assert sum(plan.circuits[0].flow_m3h) == pytest.approx(700 / KWH_M3, abs=0.1)
    assert plan.first_day_eur == pytest.approx(0.12 * 700 * (0.24 / KWH_M3 + 0.03), abs=0.05)
    assert max(plan.excess[0]) < 0.1


def test_comfort_goes_before_the_permit_and_the_excess_is_declared():
    made = site(BLOCKS, cold=300, machines=[BOILER], field=PLAIN, tank=NO_TANK)
    plan = planned(BLOCKS, with_budget(made, "balance", (0.0,) * 3)).sites["a"]
    assert max(plan.circuits[1].shortfall_kw) == 0
    assert plan.excess[0] == pytest.approx(np.arange(1, 4) * 300, abs=1)
