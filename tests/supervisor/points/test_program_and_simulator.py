"""What the generated program and the simulated PLC both claim. Each test runs on both."""

import random

import pytest

from simulator.plant.kinds import CHILLER_RATED_C
from simulator.plc.handshake import Handshake
from simulator.studies.offline import simulate
from supervisor.points.program.text import identifier, program
from tests.support.one_plant import KWH_M3K, NO_DOUBLET, commit, machine, office, run, total, well
from tests.support.programmed_plc import ProgrammedPlc
from tests.support.settings import grid_with
from tests.support.structured_text import Runtime

WELLS = NO_DOUBLET | {"wells": {"warm": well("warm", 0), "cold": well("cold", 0)}}
SMALL_TANK = {"heat_tank": {"capacity_kwh": 200, "loss_per_hour": 0}}


@pytest.fixture(params=["simulated", "programmed"])
def plant(request):
    """Makes a site with that PLC. `shown` reads one of its status points."""

    def make(heat_kw, cold_kw=0.0, changes=None, hours=1, outdoor_c=7):
        district, site = office(heat_kw, cold_kw, WELLS | (changes or {}), hours, outdoor_c)
        site.shown = lambda name: site.points()[name]
        if request.param == "programmed":
            site.shown = ProgrammedPlc(site).main.__getitem__
        return district, site

    return make


def hand_back(site):
    """Only once the PLC has had the time to take the set."""
    site.run_until(site.time_s + 2)
    site.plc.write("heartbeat", -4)


def test_a_set_runs_as_it_is_and_moves_the_volumes(plant):
    district, site = plant(600)
    commit(site, boiler_on=1, boiler_kw=300, heat_flow_m3h=20)
    rows = run(district)
    assert total(rows, "boiler_kwh") == pytest.approx(300)
    assert total(rows, "heat_flow_m3") == pytest.approx(20)
    volumes_m3 = site.shown("warm_volume_m3"), site.shown("cold_volume_m3")
    assert volumes_m3 == pytest.approx((19_980, 20_020), abs=0.01)


@pytest.mark.parametrize("flag", ["boiler_fault", "boiler_manual"])
def test_a_machine_that_is_out_stays_off(plant, flag):
    district, site = plant(100)
    site.plc.write(flag, 1)
    commit(site, boiler_on=1, boiler_kw=300)
    assert total(run(district), "boiler_kwh") == 0


def test_an_empty_tank_gets_the_pump_first(plant):
    district, site = plant(400, changes=SMALL_TANK)
    commit(site)
    rows = run(district)
    assert total(rows, "ates_heat_kwh") > 280
    assert (total(rows, "boiler_kwh"), total(rows, "heat_unmet_kwh")) == pytest.approx(
        (0, 0), abs=4
    )


def test_a_full_tank_stops_its_machines(plant):
    district, site = plant(100, changes=SMALL_TANK)
    commit(site, boiler_on=1, boiler_kw=1000)
    rows = run(district)
    assert 160 < total(rows, "boiler_kwh") <= 200 + 1e-6
    assert total(rows, "heat_loss_kwh") == pytest.approx(0, abs=1e-6)


def test_own_control_stops_at_a_wells_limit_until_that_lapses(plant):
    district, site = plant(400, changes=SMALL_TANK | {"cold_tank": None}, hours=3)
    commit(site, cold_limit_m3=20_031, cold_share_m3=30_000, cold_lapse_h=1.1)
    hand_back(site)
    district.advance()
    assert 20_029.9 < site.equipment.wells[1].volume_m3 <= 20_031
    assert site.shown("cold_limit_kept_m3") == 20_031
    assert site.shown("cold_lapse_left_h") == pytest.approx(0.1, abs=0.001)
    run(district)
    assert site.shown("cold_limit_kept_m3") == 30_000
    assert site.equipment.wells[1].volume_m3 > 20_040


@pytest.mark.parametrize("boiler_is_out", [False, True])
def test_only_an_empty_tank_without_another_source_passes_a_wells_limit(plant, boiler_is_out):
    district, site = plant(400, changes=SMALL_TANK)
    site.plc.write("boiler_fault", boiler_is_out)
    commit(site, cold_limit_m3=20_000)
    rows = run(district)
    assert (total(rows, "heat_flow_m3") > 15) if boiler_is_out else not total(rows, "heat_flow_m3")


def test_load_is_shed_to_keep_the_connection_and_fuel_makes_up_for_it(plant):
    machines = {"air": machine("air_heat_pump", 50, 600, cop=3)}
    district, site = plant(600, changes={"connection": {"max_kw": 100}, "machines": machines})
    commit(site, air_on=1, air_kw=600)
    [row] = run(district)
    assert 97 < row["peak_kw"] <= 100 + 1e-6
    assert row["air_heat_pump_kwh"] == pytest.approx(300, rel=0.03)
    assert row["heat_unmet_kwh"] == 0


def test_the_least_efficient_load_is_shed_first(plant):
    """The wells cool at a COP of about 39, and the chiller at 4."""
    district, site = plant(0, 800, {"connection": {"max_kw": 100}}, outdoor_c=CHILLER_RATED_C)
    commit(site, chiller_on=1, chiller_kw=600, cold_flow_m3h=40)
    [row] = run(district)
    assert row["ates_cold_kwh"] == pytest.approx(40 * 8 * KWH_M3K, rel=0.05)
    assert row["chiller_kwh"] == pytest.approx(4 * (100 - 40 * 0.24), rel=0.03)


def test_a_well_with_a_fault_leaves_its_water_to_the_others(plant):
    wells = WELLS["wells"] | {"warm2": well("warm", -200)}
    district, site = plant(300, changes={"wells": wells})
    site.plc.write("warm_fault", 1)
    commit(site, heat_flow_m3h=30, warm_well_m3h=20, warm2_well_m3h=10)
    run(district)
    assert [each.out_m3 for each in site.equipment.wells] == pytest.approx([0, 30, 0])


def test_the_supervisor_runs_the_building_through_either_at_much_the_same_cost():
    costs_eur = []
    for is_programmed in (False, True):
        district, site = office(None, None, {"opcua.contract": 2}, hours=12)
        if is_programmed:
            ProgrammedPlc(site, scan_s=10.0)
        rows = simulate(district, "mcs")
        assert {row["mode"] for row in rows} == {"coordinated"}
        assert total(rows, "heat_unmet_kwh", "cold_unmet_kwh") == pytest.approx(0, abs=1e-6)
        costs_eur.append(total(rows, "cost_eur"))
    assert costs_eur[1] == pytest.approx(costs_eur[0], rel=0.05)


def test_it_answers_random_sets_as_the_simulated_plc_does():
    warm = {"kind": "warm", "screen_m": 30, "injection_c": 16, "min_m3h": 5, "max_m3h": 20}
    changes = {
        **{"warm_well": None, "wells": {"1-north": warm, "w2": warm}},
        "machines": {"hp-1": machine("heat_pump", 40, 300.25)},
        "cold_import": {"min_kw": 5, "max_kw": 90, "price_eur_mwh": 50},
        **{"dry_cooler": {"max_kw": 100}, "heat_recovery": {"max_kw": 50}},
    }
    grid = grid_with({f"sites.office.{key}": value for key, value in changes.items()}, sites=1)
    rng, site = random.Random(5), Runtime(program(grid, "office", "")).new("AtesMain")
    plc = Handshake(grid.sites["office"], {"1-north": 0, "w2": 0, "cold": 0})
    setpoints, verdicts = plc.contract.setpoints, []
    site.scan(enable=True, heat_tank_kwh=200.0, cold_tank_kwh=200.0)
    choices = {
        **{
            "hp-1_kw": (0, 39.9, 40, 300.3, 300.4),
            "hp-1_on": (0, 1, 1),
            "cooler_kw": (0, 100, 100.1),
        },
        **{"cold_import_kw": (4.9, 5, 90), "w2_lapse_h": (0, 72, 10_000.1), "recovery_kw": (0, -1)},
        **{"w2_well_m3h": (0, 4.9, 12.5, 20), "1-north_well_m3h": (0, 5, 14.1, 20.1)},
        **{"heat_flow_m3h": (0, 17.5, 25, 26.6), "cold_flow_m3h": (0, 20), "boiler_kw": (0, 200)},
    }
    sound = dict.fromkeys(setpoints, 0.0) | {"cold_import_kw": 5.0}
    for sequence in range(15_999_900, 16_000_200):
        changes = {name: rng.choice(choices[name]) for name in rng.sample(sorted(choices), 3)}
        values, owner = sound | changes, rng.choice((7, 7, 7, 7, 8))
        plc.offer(owner, sequence - 5 * (rng.random() < 0.1), values)
        staged = {
            identifier(n): (bool if n.endswith("_on") else float)(v) for n, v in values.items()
        }
        commit = (f"commit_{what}" for what in ("owner", "sequence", "checksum"))
        site.scan(**staged, **{name: int(plc.registers[name]) for name in commit})
        for name in ("owner", "accepted_sequence", "refused_sequence", "refusal"):
            assert site[name] == getattr(plc, name), (name, changes)
        verdicts.append(plc.refusal)
        sound = sound if plc.refusal or not plc.in_force else {n: plc.in_force[n] for n in sound}
    assert min(verdicts.count(code) for code in (0, 3, 4)) > 15
