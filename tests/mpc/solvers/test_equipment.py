"""Lists of equipment on every solver, against calculations by hand."""

from dataclasses import replace

import numpy as np
import pytest

from mpc.planner import solve
from mpc.plant.equipment import Connection, Tank
from mpc.plant.machines import Machine
from mpc.plant.sides import COLD, HEAT, WARM
from mpc.plant.state import MachineState, PumpState
from mpc.plant.wells import Exchanger, Well
from mpc.problem import Pair, Problem
from tests.support.problems import (
    AIR_HEAT_PUMP,
    EXACT,
    HEAT_PUMP,
    KWH_M3,
    NO_TANK,
    PLAIN,
    K,
    hours,
    network,
    planned,
    site,
    with_pump,
)

BOILER = Machine("boiler", "boiler", 0, 1000, efficiency=0.9)
"""Its heat costs 0.10 EUR/kWh."""
CHILLER = Machine("chiller", "chiller", 0, 1000, efficiency=4)
HEAT_KWH_M3 = KWH_M3 * 4 / 3
TWO = hours(2)


def best(solver, blocks=TWO, **settings):
    settings = {"machines": [BOILER, CHILLER], "field": PLAIN, "tank": NO_TANK} | settings
    outcome = solve(Problem(blocks, (site(blocks, **settings),)), solver, EXACT)
    assert outcome.plan, outcome
    return outcome.plan.sites["a"], outcome.objective_eur


def near(*values):
    """Within what the pipes' single kWh can shift."""
    return pytest.approx(values, abs=1.1)


def directions(plan):
    flows = zip(*(circuit.flow_m3h for circuit in plan.circuits), strict=True)
    return "".join("h" if heat > 1 else "c" if cold > 1 else "-" for heat, cold in flows)


def wells(*listed):
    return replace(PLAIN, wells=listed)


def test_the_cheaper_boiler_goes_first(solver):
    machines = [BOILER, Machine("new", "boiler", 100, 300, efficiency=1.0)]
    plan, cost_eur = best(solver, hours(3), heat=[250, 500, 50], machines=machines, field=None)
    assert plan.machines[0].output_kw == near(0, 200, 50)
    assert plan.machines[1].output_kw == near(250, 300, 0)
    assert cost_eur == pytest.approx(550 * 0.09 + 250 * 0.1, abs=0.03)


def test_heat_pumps_share_the_grounds_heat_and_the_boiler_adds_what_they_lack(solver):
    machines = [HEAT_PUMP, replace(HEAT_PUMP, name="good", min_kw=50, max_kw=200, efficiency=5)]
    plan, _ = best(solver, heat=[300, 700], machines=[*machines, BOILER])
    # At 300 kW the large one's minimum holds the better one back.
    assert [machine.output_kw for machine in plan.machines] == [
        near(150, 400),
        near(150, 200),
        near(0, 100),
    ]
    ground_kw = np.array(plan.circuits[HEAT].flow_m3h) * KWH_M3
    assert tuple(ground_kw) == near(150 * 0.75 + 150 * 0.8, 400 * 0.75 + 200 * 0.8)


def test_an_air_heat_pump_gives_less_in_frost_and_nothing_below_its_limit(solver):
    settings = {"heat": 400, "machines": [AIR_HEAT_PUMP, BOILER], "field": None}
    plan, cost_eur = best(solver, hours(3), outdoor=[15, -3, -11], **settings)
    assert plan.machines[0].output_kw == near(400, 300, 0)
    assert cost_eur == pytest.approx(0.12 * (400 / 3.6 + 300 / 2.25) + 500 * 0.1, abs=0.1)


def test_frost_stops_an_air_heat_pump_within_its_minimum_time(solver):
    machines, states = [replace(AIR_HEAT_PUMP, min_on_h=4), BOILER], {"air": MachineState(True, 1)}
    plan, _ = best(solver, heat=200, machines=machines, field=None, outdoor=[0, -11], states=states)
    assert plan.machines[0].on == (True, False)


def test_the_warmer_well_is_drawn_first_up_to_its_limit(solver):
    field = wells(Well("w1", WARM, K), Well("w2", WARM, K, max_m3h=20), Well("c", COLD, K))
    heat_kw = (20 + 30 / 2) * HEAT_KWH_M3
    plan, _ = best(solver, heat=heat_kw, field=field, temperatures=(12, 16, 8))
    assert [well.drawn_m3h for well in plan.wells] == [near(30, 30), near(20, 20), near(0, 0)]
    assert plan.wells[2].injected_m3h == near(50, 50)


def test_a_second_well_opens_only_at_its_minimum_flow(solver):
    second = Well("w2", WARM, K, min_m3h=15)
    field = wells(Well("w1", WARM, K, max_m3h=30), second, Well("c", COLD, K))
    heat_kw = np.array([25, 32]) * HEAT_KWH_M3
    plan, _ = best(solver, heat=heat_kw, field=field, temperatures=(16, 12, 8))
    assert [well.drawn_m3h for well in plan.wells[:2]] == [near(25, 32 - 15 / 2), near(0, 15)]


def test_a_closed_well_leaves_only_what_the_other_can_take(solver):
    field = wells(Well("w", WARM, K), Well("c1", COLD, K), Well("c2", COLD, K, max_m3h=20))
    plan, _ = best(solver, heat=500, field=field, closed=["c1"])
    assert [well.injected_m3h for well in plan.wells[1:]] == [near(0, 0), near(20, 20)]
    assert plan.machines[0].output_kw == near(*[500 - 20 * HEAT_KWH_M3] * 2)


@pytest.mark.parametrize(("close", "far"), [(1, 2), (2, 1)])
def test_a_site_fills_the_cold_well_that_leaves_its_neighbour_room(solver, close, far):
    field = wells(Well("w", WARM, K), Well("c1", COLD, K), Well("c2", COLD, K))
    settings = {"machines": [BOILER], "tank": NO_TANK}
    neighbour = site(TWO, "a", field=PLAIN, **settings)
    heater = site(TWO, "b", heat=40 * HEAT_KWH_M3, field=field, **settings)
    touching = Pair("a", "b", 2 * np.sqrt(K * 50_000) + 1e-4, wells=(0, close))
    plan = planned(TWO, neighbour, heater, pairs=(touching,), solver=solver)
    assert plan.sites["b"].wells[far].injected_m3h == near(40, 40)
    assert plan.sites["b"].wells[close].injected_m3h == near(0, 0)
    assert max(plan.overlap_m3[0]) < 0.01


def test_the_boiler_takes_over_where_the_connection_is_full(solver):
    settings = {"machines": [AIR_HEAT_PUMP, BOILER], "field": None, "connection": Connection(120)}
    plan, _ = best(solver, heat=350, mains=network(TWO, other_kw=[20, 70]), **settings)
    assert plan.electricity_kw == near(100, 50)
    assert plan.machines[1].output_kw == near(50, 200)


def test_an_all_electric_site_fills_its_tank_before_a_load_beyond_its_connection(solver):
    settings = {"machines": [AIR_HEAT_PUMP], "field": None, "connection": Connection(100)}
    plan, _ = best(solver, heat=[100, 550], tank=Tank(500), **settings)
    assert plan.machines[0].output_kw == near(300, 300)
    assert plan.circuits[HEAT].shortfall_kw == near(0, 50)


def test_a_peak_is_used_as_far_as_it_has_been_paid_for(solver):
    settings = {"machines": [AIR_HEAT_PUMP, BOILER], "field": None}
    mains = network(TWO, other_kw=[20, 50], left_h=2, peak_kw=90)
    plan, cost_eur = best(
        solver, heat=350, connection=Connection(peak_eur_kw=3.5), mains=mains, **settings
    )
    # A further kW would save 0.18 EUR in each of two hours.
    assert plan.electricity_kw == near(70, 40)
    assert cost_eur == pytest.approx(110 * 0.12 + (700 - 330) * 0.1, abs=0.05)


@pytest.mark.parametrize(("price_eur", "expected"), [(1.0, "hch"), (4.0, "h-h")])
def test_the_wells_are_reversed_only_if_that_saves_more_than_it_costs(solver, price_eur, expected):
    # Two reversals save 200 · (0.03 − 0.12 · 0.24 / 9.3) = 5.4 EUR on the chiller.
    field = with_pump(PLAIN, reversal_eur=price_eur)
    plan, _ = best(solver, hours(3), heat=[500, 0, 500], cold=[0, 200, 0], field=field)
    assert directions(plan) == expected


def test_a_reversal_waits_until_an_earlier_one_is_a_day_old(solver):
    field, now = with_pump(PLAIN, reversals_per_day=1), PumpState(side=COLD, reversed_h_ago=(22,))
    plan, _ = best(solver, hours(4), heat=500, field=field, pump=now)
    assert directions(plan) == "--hh"


def test_the_pump_rests_between_directions_in_the_hour_that_loses_least(solver):
    field = with_pump(PLAIN, min_off_h=1)
    plan, _ = best(solver, hours(4), heat=[500, 500, 0, 0], cold=[0, 0, 300, 300], field=field)
    assert directions(plan) == "hh-c"


def test_the_pump_does_not_start_for_a_load_shorter_than_its_minimum_time(solver):
    field = with_pump(PLAIN, min_on_h=2)
    plan, _ = best(solver, hours(5), heat=[500, 0, 500, 500, 0], field=field)
    assert directions(plan) == "--hh-"


def test_a_pump_whose_heat_has_nowhere_to_go_stops_before_its_time(solver):
    field, now = with_pump(PLAIN, min_on_h=4), PumpState(True, 1, side=HEAT)
    machines, states = [replace(HEAT_PUMP, min_on_h=4)], {"hp": MachineState(True, 1)}
    plan, _ = best(solver, field=field, pump=now)
    assert directions(plan) == "--"
    plan, _ = best(solver, field=field, pump=now, machines=machines, states=states, closed=["cold"])
    assert plan.machines[0].on == (False, False)


SHARED = {"field": replace(PLAIN, shared_loop=True), "machines": [HEAT_PUMP, BOILER, CHILLER]}


def test_on_a_shared_loop_the_wells_give_or_take_only_the_difference(solver):
    plan, cost_eur = best(solver, hours(3), heat=400, cold=[100, 300, 500], **SHARED)
    # The heat pump makes 300 kW of cold.
    assert directions(plan) == "h-c"
    assert plan.machines[0].output_kw == near(400, 400, 400)
    assert cost_eur == pytest.approx(0.12 * (3 * 100 + 0.24 * 400 / KWH_M3), abs=0.05)


def test_a_shared_loop_gives_no_cold_without_a_use_for_the_heat(solver):
    plan, _ = best(solver, cold=200, pump=PumpState(available=False), **SHARED)
    assert plan.machines[2].output_kw == near(200, 200)


@pytest.mark.parametrize(("well_c", "chiller_kw"), [(8.5, 0), (10, 75), (12, 175), (15, 300)])
def test_a_chiller_cools_what_is_below_the_wells_temperature_and_the_approach(
    solver, well_c, chiller_kw
):
    """The return has 16 °C and the supply 10 °C, so each kelvin is a sixth of the load."""
    field = replace(PLAIN, injection_c=(14.5, 8), ambient_c=14, exchanger=Exchanger(10, 16, 1.5))
    plan, _ = best(solver, cold=300, field=field, temperatures=(14.5, well_c))
    assert plan.machines[1].output_kw == near(chiller_kw, chiller_kw)
