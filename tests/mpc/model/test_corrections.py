"""Each test here fails on a literal reading of the paper. docs/model.md lists them."""

from dataclasses import replace

import numpy as np
import pytest

from mpc.binding import binding
from mpc.forecast.uncertainty import Box
from mpc.planner import prepared
from mpc.plant.equipment import Tank
from mpc.plant.sides import COLD, HEAT, WARM
from mpc.plant.state import MachineState
from mpc.problem import Pair, Problem
from tests.support.problems import BOILER, CHILLER, DOUBLET, WELLS, K, hours, planned, site

LOSSLESS = Tank(1000, weight=1e-5)
TEN_PERCENT = Box(np.full((2, 1), -0.1), np.full((2, 1), 0.1), 1000, 0.05)


def optimal(blocks, **settings):
    return planned(blocks, site(blocks, **settings), solver="scip").sites["a"]


def circuits(blocks, **settings):
    return optimal(blocks, **settings).circuits


def test_cooling_flow_and_not_heating_flow_fills_the_cold_tank():
    heat, cold = circuits(hours(1), cold=465, tank=LOSSLESS)
    assert cold.flow_m3h[0] == pytest.approx(465 / 9.2956, rel=1e-3)
    assert heat.flow_m3h[0] == 0


def test_heating_flow_brings_the_compressors_heat_along():
    heat, _ = circuits(hours(1), heat=620, tank=LOSSLESS)
    assert heat.flow_m3h[0] == pytest.approx(620 / (9.2956 * 4 / 3), rel=1e-3)


def test_a_running_boiler_can_switch_off():
    plan = optimal(hours(3), heat=[500, 0, 0], field=None, states={"boiler": MachineState(True)})
    assert plan.machines[0].on == (True, False, False)


def test_the_pump_can_stop_and_otherwise_keeps_its_minimum():
    heat, _ = circuits(hours(3), heat=[20, 0, 0], tank=LOSSLESS)
    assert heat.flow_m3h == pytest.approx((10, 0, 0), abs=1e-3)


def test_both_demands_are_met_but_the_pump_turns_one_way_at_a_time():
    heat, cold = circuits(hours(4), heat=250, cold=200)
    assert np.all(np.multiply(heat.flow_m3h, cold.flow_m3h) == 0)
    assert min(sum(heat.flow_m3h), sum(cold.flow_m3h)) > 0
    assert sum(heat.shortfall_kw + cold.shortfall_kw) == 0


def test_a_coarse_block_shares_its_time_between_the_directions():
    heat, cold = circuits(hours(1, 168), heat=600, cold=500)
    assert min(heat.flow_m3h[1], cold.flow_m3h[1]) > 0
    assert heat.flow_m3h[1] + cold.flow_m3h[1] == pytest.approx(60, abs=0.01)


def test_an_input_is_held_through_its_block():
    plan = optimal(hours(1, 100), heat=372, tank=LOSSLESS)
    assert plan.circuits[HEAT].flow_m3h == pytest.approx((30, 30), abs=0.1)
    assert plan.wells[COLD].volume_m3[1] == pytest.approx(50_000 + 101 * 30, abs=5)


def test_a_coarse_block_gets_no_more_from_the_aquifer_than_its_peaks_allow():
    # The mean of 700 kW fits the pump's 744 kW, but half the hours ask for 1,400.
    plan = optimal(hours(1, 100), heat=[0, 1400], tank=LOSSLESS)
    assert plan.circuits[HEAT].flow_m3h[1] == pytest.approx(30, abs=0.01)
    assert plan.machines[0].output_kw[1] > 300


def test_growing_wells_stay_within_their_distance():
    # With δ̄ fixed at radii of 20 m, the paper's row would let these two reach 121 m.
    blocks, start = hours(1, *[756] * 8), 20**2 / K
    cooler = site(blocks, "a", cold=500, volumes=(start, 400_000))
    heater = site(blocks, "b", heat=700, volumes=(400_000, start))
    plan = planned(blocks, cooler, heater, pairs=(Pair("a", "b", 90),))
    warm, cold = plan.sites["a"].wells[WARM], plan.sites["b"].wells[COLD]
    radii = np.sqrt(K * np.array(warm.volume_m3)) + np.sqrt(K * np.array(cold.volume_m3))
    assert 88 < radii.max() <= 90.001


def test_wells_that_overlap_are_steered_apart_without_overfilling_a_tank():
    blocks = hours(24)
    first = site(blocks, "a", heat=100, cold=300, volumes=(150_000, 50_000))
    second = site(blocks, "b", volumes=(50_000, 150_000))
    plan = planned(blocks, first, second, pairs=(Pair("a", "b", 90),))
    heat, cold = plan.sites["a"].circuits
    assert sum(cold.flow_m3h) == 0
    assert plan.sites["a"].wells[WARM].volume_m3[-1] < 150_000 - 200
    assert 990 < max(heat.tank_kwh) <= 1000.001
    assert min(plan.overlap_m3[0]) > 0


def test_the_open_loop_margin_adds_up_over_the_horizon_and_the_step_margin_does_not():
    def floor(setting):
        made = site(hours(24), heat=500, tank=Tank(5000), box=TEN_PERCENT, setting=setting)
        return made.outlook.loads[HEAT].floor_kwh

    assert floor("horizon") == pytest.approx(50 * np.arange(1, 25))
    assert floor("step") == pytest.approx([50] * 24)


def test_the_open_loop_margin_does_not_count_on_a_thin_layer_of_stored_water():
    made = site(
        hours(24), heat=500, tank=Tank(5000), box=TEN_PERCENT, setting="horizon", volumes=(300, 9e4)
    )
    # An hour of 60 m³ at 12 °C in place of 16, through a heat pump with a COP of 4.
    lacking_kwh = 60 * 4.183 / 3.6 * 4 * 4 / 3
    assert made.outlook.loads[HEAT].floor_kwh == pytest.approx(lacking_kwh + 50 * np.arange(1, 25))


def test_the_step_margin_grows_before_an_hour_without_reserve():
    made = site(hours(3), heat=[500, 500, 1000], field=None, tank=Tank(5000), box=TEN_PERCENT)
    # The last hour may take 1,100 kWh from a boiler of 1,000 kW.
    assert made.outlook.loads[HEAT].floor_kwh == pytest.approx([50, 150, 100])


def test_demand_beyond_all_sources_gives_a_plan_that_reports_the_lack():
    plan = optimal(hours(2), heat=1500, field=None, tank=LOSSLESS)
    assert plan.machines[0].output_kw == pytest.approx((1000, 1000), abs=0.01)
    assert plan.circuits[HEAT].shortfall_kw == pytest.approx((500, 500), abs=0.01)


def test_a_reading_above_the_tanks_capacity_still_gives_a_plan():
    heat, _ = circuits(hours(3), heat=20, tanks=(1100, 0), tank=LOSSLESS)
    assert heat.tank_kwh == pytest.approx((1080, 1060, 1040), abs=0.01)


@pytest.mark.parametrize("solver", ["builtin", "scip"])
def test_comfort_comes_before_the_neighbour_and_the_neighbour_before_cost(solver):
    def heating(*machines):
        blocks = hours(4, 24)
        limits = ((np.inf,) * 5, (50_000.0,) * 5)
        made = site(blocks, heat=400, gas=0.5, machines=machines, limits_m3=limits)
        return planned(blocks, made, solver=solver).sites["a"]

    plan = heating(BOILER, CHILLER)
    assert max(plan.wells[COLD].volume_m3) <= 50_000.01
    assert sum(plan.machines[0].output_kw[:4]) > 1400
    plan = heating(CHILLER)
    assert sum(plan.circuits[HEAT].shortfall_kw) == 0
    assert plan.wells[COLD].overshoot_m3[0] > 30


@pytest.mark.parametrize("solver", ["builtin", "scip"])
def test_a_new_system_starts_on_ambient_water(solver):
    blocks = hours(2)
    made = site(blocks, heat=310, volumes=(0, 0), tank=LOSSLESS)
    plan = planned(blocks, made, solver=solver).sites["a"]
    warm, cold = plan.wells
    assert warm.ambient_m3h == warm.drawn_m3h == plan.circuits[HEAT].flow_m3h
    assert warm.volume_m3 == (0, 0)
    assert cold.volume_m3[-1] == pytest.approx(620 / (4.648 * 4 / 3), abs=0.01)


def test_a_winter_on_ambient_water_leaves_room_to_turn_back_in_spring():
    blocks = hours(2, 1000, 1000)
    sites = [site(blocks, name, heat=350, volumes=(0, 20_000)) for name in "ab"]

    def widest_in_spring_m(*pairs):
        problem = prepared(Problem(blocks, tuple(sites), pairs))
        plan = planned(blocks, *sites, pairs=pairs)
        a_m3, b_m3 = (plan.sites[name].wells[COLD].volume_m3[-1] for name in "ab")
        moved = np.linspace(0, 1, 1001)
        radii_m = np.sqrt(K * a_m3 * moved) + np.sqrt(K * b_m3 * (1 - moved))
        return radii_m.max(), any("could lock" in line for line in binding(problem, plan, "a"))

    ring = widest_in_spring_m(Pair("a", "b", 50), Pair("b", "a", 50))
    assert ring == (pytest.approx(50 * 0.9**0.5, abs=0.01), True)
    # Here b can always cool first, which makes room for a.
    widest_m, is_held = widest_in_spring_m(Pair("a", "b", 50))
    assert widest_m > 60
    assert not is_held


def test_an_idle_well_shrinks_at_its_loss_rate():
    leaky = replace(WELLS[WARM], volume_retention=0.9999, energy_retention=0.9999)
    field = replace(DOUBLET, wells=(leaky, WELLS[COLD]))
    warm, cold = optimal(hours(1, 999), field=field, tank=LOSSLESS).wells
    assert warm.volume_m3[-1] == pytest.approx(50_000 * 0.9999**1000)
    assert cold.volume_m3[-1] == pytest.approx(50_000)
