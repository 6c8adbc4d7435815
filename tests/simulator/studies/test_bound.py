"""The bound on plants with lists of equipment."""

import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mpc.model.program import Builder
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.bound import bound_fits, lower_bound_eur, write_bound
from simulator.studies.results import summarise
from tests.support.one_plant import (
    APPROACH,
    KWH_M3K,
    NO_DOUBLET,
    NO_WELLS,
    SHARED,
    machine,
    odd_office,
    office,
    run,
    well,
)
from tests.support.settings import grid_with

FLAT = {"/prices.electricity_eur_mwh": 120, "/control.stored_value_eur_mwh": 0}


@pytest.mark.parametrize("seed", range(28))
def test_rules_never_cost_less_than_the_bound(seed):
    plumbing = {} if seed < 20 else SHARED if seed % 2 else SHARED | APPROACH
    district, _ = odd_office(seed, 96, plumbing)
    bound_eur = lower_bound_eur(district)
    assert summarise(district, run(district), "rules")["net_cost_eur"] > bound_eur


def test_the_bound_is_within_a_ten_thousandth_of_what_highs_finds():
    district, builder = District(build_scenario(grid_with(), Inputs(480_000), 240)), Builder()
    _, opening_eur = write_bound(builder, district)
    program = builder.build()
    rows = LinearConstraint(program.rows.compressed(), program.row_low, program.row_high)
    least_eur = milp(program.cost, bounds=Bounds(program.low, program.high), constraints=rows).fun
    assert lower_bound_eur(district) - opening_eur == pytest.approx(least_eur, rel=1e-4)


def test_the_bound_keeps_the_connection_and_pays_for_the_peak():
    connection = {"max_kw": 135, "other_kw": 100, "peak_eur_kw_month": 0.1}
    changes = {"machines.air": machine("air_heat_pump", 0, 900), "connection": connection}
    changes["chiller"] = None
    district, _ = office(500, 0, NO_WELLS | FLAT | changes, hours=5, outdoor_c=7)
    # At night 100 kW are left for 300 kW of heat. The tank gives 600 kWh, and gas the rest.
    expected_eur = 5 * 100 * 0.12 + (5 * 200 - 600) * 0.1 + 135 * 0.1
    assert lower_bound_eur(district) == pytest.approx(expected_eur, abs=0.01)


def test_the_bound_knows_the_size_and_the_cop_of_each_heat_pump():
    machines = {"a": machine("heat_pump", 0, 100, cop=5), "b": machine("heat_pump", 0, 200, cop=3)}
    district, _ = office(500, 0, FLAT | {"machines": machines}, hours=10)
    work_kw = 100 / 5 + 200 / 3
    electricity_kw = work_kw + 0.24 * (300 - work_kw) / (8 * KWH_M3K)
    expected_eur = 10 * electricity_kw * 0.12 + (10 * 200 - 600) * 0.1
    assert lower_bound_eur(district) == pytest.approx(expected_eur, abs=0.01)


def test_the_bound_of_several_wells_counts_the_room_of_each():
    def bound_eur(*cold_x_m):
        wells = {f"c{n}": well("cold", x_m, opening_m3=0) for n, x_m in enumerate(cold_x_m)}
        neighbour = {"supervised": False, "warm_well": {"x_m": 0, "y_m": 250, "radius_m": 47}}
        changes = {"wells": wells | {"w": well("warm", 0)}, "/neighbours.shop": neighbour}
        changes |= {"pump.min_m3h": 0, "cold_tank.capacity_kwh": 1}
        return lower_bound_eur(office(500, 0, NO_DOUBLET | FLAT | changes, hours=48)[0])

    # A radius of 3 m holds 521 m³, each of which replaces gas by the heat pump.
    saved_eur_m3 = 8 * KWH_M3K * (0.1 * 4 / 3 - 0.12 / 3) - 0.24 * 0.12
    assert bound_eur(50) - bound_eur(50, -50) == pytest.approx(521 * saved_eur_m3, rel=0.01)


def test_the_bound_is_left_out_where_its_program_would_not_fit():
    def fits(sites):
        return bound_fits(build_scenario(grid_with(sites=sites), Inputs(480_000), 8760))

    assert (fits(15), fits(16)) == (True, False)


def test_the_bound_of_a_shared_loop_pumps_only_for_the_difference():
    district, _ = office(
        400, 200, FLAT | SHARED | {"cold_tank": None, "heat_tank": None}, hours=200
    )
    electricity_kw = 400 / 4 + 0.24 * (300 - 200) / (8 * KWH_M3K)
    assert lower_bound_eur(district) == pytest.approx(200 * electricity_kw * 0.12, rel=0.005)


def test_the_bound_leaves_a_chiller_what_the_coldest_water_cannot_cool():
    changes = FLAT | APPROACH | {"cold_tank.capacity_kwh": 1, "heat_tank.capacity_kwh": 1}
    district, _ = office(0, 320, changes, hours=10, outdoor_c=25)
    # Water of 8 °C cools the return from 16 to 9.5 °C, and goes down at 14.5 °C.
    flow_m3h = 260 / (6.5 * KWH_M3K)
    cost_eur_h = 0.12 * (60 / 4 + 0.24 * flow_m3h) + 0.003 * (4 - 2.5) * KWH_M3K * flow_m3h
    assert lower_bound_eur(district) == pytest.approx(10 * cost_eur_h, abs=0.03)


def test_the_bound_keeps_a_limit_by_the_hour():
    changes = {"machines.air": machine("air_heat_pump", 0, 900), "heat_tank.capacity_kwh": 1}
    changes["connection"] = {"limits": [{"hours": [2, 3], "max_kw": 100}]}
    district, _ = office(600, 0, NO_WELLS | FLAT | changes, hours=5, outdoor_c=7)
    expected_eur = (3 * 200 + 2 * 100) * 0.12 + 2 * 300 * 0.1
    assert lower_bound_eur(district) == pytest.approx(expected_eur, abs=0.1)
