"""The generated program in closed loop with the simulated equipment, one fault at a time."""

import math
from datetime import UTC, datetime

import pytest

from tests.support.one_plant import NO_DOUBLET, SHARED, commit, machine, office, well
from tests.support.programmed_plc import ProgrammedPlc

LOSSY = {"volume_loss_per_year": 0.03}
DOUBLET = {"warm": well("warm", 0, **LOSSY), "cold": well("cold", 0, **LOSSY)}
YEAR_S = 365 * 86_400


def plant(wells=DOUBLET, scan_s=1.0, **changes):
    """The example's office: tanks of 1200 kWh that are half full, and 20,000 m3 in each well."""
    _, site = office(0, 0, NO_DOUBLET | {"wells": wells} | changes, hours=1)
    return ProgrammedPlc(site, scan_s)


def leave(plc, **limits):
    """A supervisor writes these limits, and hands control back."""
    commit(plc.site, **limits)
    plc.play(2 * plc.scan_s)
    plc.site.plc.write("heartbeat", -4)
    plc.play(2 * plc.scan_s)


def own_control_asks(plc, **orders):
    plc.has_own_control, plc.own = False, dict.fromkeys(plc.orders, 0.0) | orders


def running(plc):
    return {name: value for name, value in plc.run.items() if value}


def true_m3(plc, name):
    return next(each.volume_m3 for each in plc.site.equipment.wells if each.name == name)


def restart(plc, after_s, *, loses_memory=False):
    plc.main.restart(loses_memory)
    plc.runtime.time_s += after_s


@pytest.mark.parametrize("shown_kwh", [0.0, 1200.0, 5000.0, -1e9, math.nan])
def test_a_failed_level_leaves_that_side_to_the_plants_own_control(shown_kwh):
    plc = plant(heat_import={"max_kw": 200, "price_eur_mwh": 60})
    own_control_asks(plc, boiler_on=True, boiler_kw=200.0)
    commit(plc.site, heat_import_kw=50, chiller_on=1, chiller_kw=170, cold_limit_m3=20_000)
    plc.play(10, 200, 170)
    cooling = {"chiller_on": True, "chiller_kw": 170}
    plc.distortions["heat_tank_kwh"] = lambda _: shown_kwh
    for _ in range(20):
        plc.play(60, 200, 170)
        assert running(plc) == cooling | {"boiler_on": True, "boiler_kw": 200}
    plc.distortions.clear()
    plc.play(310, 200, 170)
    assert running(plc) == cooling | {"heat_import_kw": 50}


def test_inputs_that_are_still_zero_after_a_start_start_nothing():
    plc = plant()
    restart(plc, 5)
    for _ in range(600):
        plc.runtime.time_s += 1
        plc.main.scan(enable=True)
        assert not any(plc.main[f"run_{name}"] for name in plc.orders)


def test_a_level_that_drifts_to_full_stops_the_heating_for_ten_minutes_at_most():
    plc = plant()
    own_control_asks(plc, boiler_on=True, boiler_kw=300.0)
    plc.distortions["heat_tank_kwh"] = lambda _: min(600 + plc.time_s / 2, 1200)
    plc.play(1200, 300)
    assert not plc.run["boiler_on"]
    plc.play(600, 300)
    assert plc.run["boiler_on"]


@pytest.mark.parametrize("has_second_sensor", [True, False])
def test_a_level_that_drifts_to_empty_proves_nothing_by_itself(has_second_sensor):
    plc = plant()
    if not has_second_sensor:
        plc.distortions["heat_supply_short"] = lambda _: False
    own_control_asks(plc)
    leave(plc, cold_limit_m3=20_000)
    plc.distortions["heat_tank_kwh"] = lambda _: max(600 - plc.time_s / 2, 5)
    plc.play(2400, 100)
    assert true_m3(plc, "cold") == 20_000


@pytest.mark.parametrize("switch", [("override", 1), ("enable", 0)])
def test_the_operator_stops_the_help_for_an_empty_tank_at_once(switch):
    plc = plant(heat_tank={"capacity_kwh": 100})
    own_control_asks(plc)
    plc.play(400, 3000)
    assert running(plc).keys() == {"boiler_on", "boiler_kw", "heat_flow_m3h"}
    plc.site.plc.write(*switch)
    plc.play(1, 3000)
    assert running(plc) == {}


def test_an_empty_tank_gets_one_source_after_another_and_each_keeps_its_minimum_times():
    spare = {"spare": machine("boiler", 50, 500, min_off_h=1)}
    plc = plant(heat_tank={"capacity_kwh": 300}, machines=spare)
    own_control_asks(plc, spare_on=True)
    plc.play(1)
    own_control_asks(plc)
    plc.play(200, 3000)
    assert running(plc) == {"heat_flow_m3h": 60}
    plc.play(600, 3000)
    assert running(plc) == {"heat_flow_m3h": 60, "boiler_on": True, "boiler_kw": 1100}
    plc.play(900, 300)
    assert running(plc) == {"boiler_on": True, "boiler_kw": 165}


@pytest.mark.parametrize(("wrong_s", "for_s"), [(3 * YEAR_S, 1), (86_400 * 5, 900), (-YEAR_S, 900)])
def test_a_clock_that_is_wrong_for_a_while_changes_nothing(wrong_s, for_s):
    plc = plant(scan_s=1.0 if for_s == 1 else 10.0)
    own_control_asks(plc)
    leave(plc, cold_limit_m3=21_000, cold_share_m3=30_000, cold_lapse_h=72)
    plc.play(120)
    plc.distortions["now_s"] = lambda now_s: now_s + wrong_s
    plc.play(for_s)
    plc.distortions.clear()
    plc.play(120)
    assert plc.main.cold_limit_kept_m3 == 21_000
    assert plc.main.cold_lapse_left_h == pytest.approx(72 - (240 + for_s) / 3600, abs=0.01)
    assert plc.main.cold_volume_m3 == pytest.approx(20_000, abs=0.1)


@pytest.mark.parametrize("first", [lambda _: 0.0, lambda s: s + 86_400 * 200, lambda s: s - 86_400])
def test_the_time_without_power_counts_even_if_the_clock_starts_wrong(first):
    plc = plant(scan_s=10.0)
    own_control_asks(plc)
    leave(plc, cold_limit_m3=20_000, cold_share_m3=30_000, cold_lapse_h=72)
    plc.play(120)
    restart(plc, 24 * 3600)
    own_control_asks(plc, heat_flow_m3h=30.0)
    plc.distortions["now_s"] = first
    plc.play(600)
    plc.distortions.clear()
    plc.play(120)
    assert plc.main.cold_lapse_left_h == pytest.approx(48 - 840 / 3600, abs=0.02)
    assert plc.main.cold_volume_m3 == pytest.approx(20_000, abs=0.1)
    assert true_m3(plc, "cold") == 20_000


def test_a_restart_keeps_the_wells_and_a_lapse_comes_without_power_too():
    plc = plant(scan_s=10.0)
    own_control_asks(plc)
    leave(plc, cold_limit_m3=21_000, cold_share_m3=30_000, cold_lapse_h=72)
    plc.play(120)
    restart(plc, YEAR_S)
    plc.play(120)
    assert plc.main.cold_volume_m3 == pytest.approx(20_000, abs=0.1)
    assert (plc.main.cold_limit_kept_m3, plc.main.cold_lapse_left_h) == (30_000, 0)


def test_the_pump_stops_once_at_a_wells_limit():
    plc = plant(scan_s=0.5, machines={"hp": machine("heat_pump", 100, 500)})
    own_control_asks(plc)
    leave(plc, cold_limit_m3=20_031)
    own_control_asks(plc, heat_flow_m3h=40.0, hp_on=True, hp_kw=500.0)
    plc.play(2900, 500)
    plc.play(900, 0)
    hp = next(each for each in plc.site.equipment.machines if each.name == "hp")
    assert (plc.site.equipment.pump.starts, hp.starts) == (1, 1)
    assert 20_029 < true_m3(plc, "cold") <= 20_031


def test_a_set_that_heats_gives_the_help_for_the_cold_tank_no_way_into_a_full_well():
    wells = DOUBLET | {"warm2": well("warm", -200)}
    plc = plant(wells, heat_tank={"capacity_kwh": 20}, cold_tank={"capacity_kwh": 100})
    commit(plc.site, heat_flow_m3h=30, warm_well_m3h=30, warm_limit_m3=19_000)
    plc.play(550, 0, 400)
    assert plc.site.equipment.circuits[1].meters.flow_m3 > 1
    assert plc.site.equipment.wells[0].in_m3 == 0


@pytest.mark.parametrize(
    ("flow_m3h", "parts_m3h"), [(12.0, [12, 0]), (25.0, [15, 10]), (100.0, [80, 20]), (8.0, [0, 0])]
)
def test_each_well_gets_a_flow_within_its_range(flow_m3h, parts_m3h):
    wells = {"w1": well("warm", 0, min_m3h=10, max_m3h=80), "cold": well("cold", 0)}
    wells["w2"] = well("warm", -200, min_m3h=10, max_m3h=20)
    plc = plant(wells, pump={"max_m3h": 150})
    own_control_asks(plc, heat_flow_m3h=flow_m3h)
    plc.play(1)
    assert [plc.run["w1_well_m3h"], plc.run["w2_well_m3h"]] == pytest.approx(parts_m3h)
    assert plc.run["heat_flow_m3h"] == sum(parts_m3h)


def test_a_sets_flow_is_cut_to_what_its_wells_can_pass():
    wells = {f"w{n}": well("warm", -200 * n, max_m3h=80) for n in (1, 2)}
    plc = plant(wells | {"cold": well("cold", 0)}, pump={"max_m3h": 150})
    commit(plc.site, heat_flow_m3h=86, w1_well_m3h=80)
    plc.play(1)
    assert running(plc) == {"heat_flow_m3h": 80, "w1_well_m3h": 80}


def test_nothing_is_pumped_while_every_heat_pump_has_a_fault():
    plc = plant(heat_tank={"capacity_kwh": 100}, machines={"hp": machine("heat_pump", 100, 500)})
    plc.site.plc.write("hp_fault", 1)
    commit(plc.site, hp_on=1, hp_kw=300, heat_flow_m3h=25)
    own_control_asks(plc, heat_flow_m3h=20.0)
    flows_m3h = set()
    plc.observers.append(lambda _: flows_m3h.add(plc.run["heat_flow_m3h"]))
    for _ in range(2):
        plc.play(900, 2000)
        assert (flows_m3h, plc.run["boiler_kw"]) == ({0}, 1100)
        plc.site.plc.write("heartbeat", -4)


def test_the_plants_own_control_may_run_the_pump_ahead_of_its_heat_pump():
    plc = plant(machines={"hp": machine("heat_pump", 100, 500)})
    own_control_asks(plc, heat_flow_m3h=20.0)
    plc.play(1)
    assert running(plc) == {"heat_flow_m3h": 20}


@pytest.mark.parametrize("is_overridden", [False, True])
def test_the_meter_at_the_connection_shows_what_the_settings_do_not(is_overridden):
    """In frost the air heat pump uses half as much again as stated, and the rest of the building
    then takes more than stated too."""
    machines = {"air": machine("air_heat_pump", 50, 900, cop=3)}
    plc = plant(machines=machines, connection={"max_kw": 200, "other_kw": 20})
    plc.site.plc.write("override", is_overridden)
    own_control_asks(plc, air_on=True, air_kw=600.0)
    for plc.other_kw in (20.0, 120.0):
        plc.play(60, 300, outdoor_c=-7)
        assert 180 < plc.connection_kw <= 200


def test_without_that_meter_the_rest_of_the_building_counts_as_stated():
    plc = plant(connection={"max_kw": 200, "other_kw": 96})
    plc.distortions["connection_kw"] = lambda _: 0.0
    own_control_asks(plc, chiller_on=True, chiller_kw=1000.0)
    plc.play(60, 0, 400)
    assert plc.run["chiller_kw"] == pytest.approx(4 * (0.98 * 200 - 96))


@pytest.mark.parametrize("shown", ["frozen", 0.0, math.nan, 1e9, "reset"])
def test_a_flow_meter_that_fails_for_three_hours_loses_no_water(shown):
    plc = plant(scan_s=10.0)
    plc.site.equipment.circuits[0].meters.flow_m3 = 5000.0
    plc.enter_volumes()
    own_control_asks(plc, heat_flow_m3h=60.0)
    plc.site.plc.write("override", 1)
    plc.play(600, 700)
    faults = {"frozen": lambda _: 5010.0, "reset": lambda m3: m3 - 5010.0}
    plc.distortions["heat_pumped_m3"] = faults.get(shown, lambda _: shown)
    plc.play(3 * 3600, 700)
    plc.distortions.clear()
    plc.play(600, 700)
    assert true_m3(plc, "cold") == pytest.approx(20_200)
    assert plc.main.cold_volume_m3 == pytest.approx(20_200, abs=1)


def test_a_flow_meter_that_stands_still_cannot_overfill_a_well():
    plc = plant(scan_s=10.0)
    own_control_asks(plc)
    leave(plc, cold_limit_m3=20_100)
    own_control_asks(plc, heat_flow_m3h=60.0)
    plc.site.plc.write("override", 1)
    plc.distortions["heat_pumped_m3"] = lambda _: 0.0
    plc.play(3 * 3600, 700)
    assert 20_098 < true_m3(plc, "cold") <= 20_100
    assert plc.main.flow_meter_doubted


def test_a_spike_in_the_total_of_a_pump_that_rests_is_no_water():
    plc = plant(scan_s=60.0)
    own_control_asks(plc)
    plc.play(12 * 3600)
    plc.distortions["heat_pumped_m3"] = lambda m3: m3 + 100
    plc.play(120)
    plc.distortions.clear()
    plc.play(600)
    assert plc.main.cold_volume_m3 == pytest.approx(20_000, abs=1)


def test_lost_memory_is_flagged_and_a_well_near_a_neighbour_takes_nothing_until_it_is_entered():
    neighbour = {"supervised": False, "warm_well": {"x_m": 0, "y_m": 400, "radius_m": 30}}
    plc = plant(**{"/neighbours": {"school": neighbour}})
    own_control_asks(plc, heat_flow_m3h=30.0)
    restart(plc, 60, loses_memory=True)
    plc.play(60)
    assert plc.main.cold_volume_m3 < 0
    assert (plc.main.volumes_unknown, running(plc)) == (True, {})
    plc.enter_volumes()
    plc.play(1)
    assert (plc.main.volumes_unknown, running(plc)) == (False, {"heat_flow_m3h": 30})


def test_the_watchdog_and_the_delays_keep_time_over_half_a_day_of_uneven_scans():
    plc = plant(scan_s=7.3)
    own_control_asks(plc)
    commit(plc.site, cold_lapse_h=72)
    plc.play(13 * 3600)
    assert plc.main.cold_lapse_left_h == pytest.approx(72 - plc.time_s / 3600, abs=0.003)
    plc.has_supervisor, plc.distortions["heartbeat"] = False, lambda _: plc.inputs["heartbeat"]
    plc.play(44)
    assert plc.main.owner == 1
    plc.play(22)
    assert plc.main.owner == 0


def test_on_a_shared_loop_a_heat_pump_needs_the_wells_only_once_the_cold_tank_is_full():
    plc = plant(scan_s=5.0, machines={"hp": machine("heat_pump", 100, 500)}, **SHARED)
    own_control_asks(plc, hp_on=True, hp_kw=400.0)
    plc.play(1800, 400, 0)
    assert running(plc) == {"hp_on": True, "hp_kw": 400}
    plc.play(4 * 3600, 400, 100)
    heat, cold = plc.site.equipment.circuits
    # The tank of 1200 kWh was half full, and is now nearly full.
    assert heat.meters.ground_kwh == pytest.approx(4.5 * 300 - 4 * 100 - 530, abs=60)
    assert (heat.meters.unmet_kwh, cold.meters.loss_kwh) == pytest.approx((0, 0), abs=40)


def test_a_limit_by_the_hour_begins_early_and_holds_without_a_local_time():
    """The plant starts at 01:00 local time."""
    plc = plant(scan_s=10.0, connection={"max_kw": 200, "limits": [{"hours": [2], "max_kw": 100}]})
    own_control_asks(plc, chiller_on=True, chiller_kw=600.0)
    drawn_kw = []
    for seconds in (3400, 150, 3500, 200):
        plc.play(seconds, 0, 600, outdoor_c=25)
        drawn_kw.append(plc.connection_kw)
    plc.distortions["local_s"] = lambda _: 0.0
    plc.play(20, 0, 600, outdoor_c=25)
    assert [*drawn_kw, plc.connection_kw] == pytest.approx([150, 98, 98, 150, 98], abs=1)


def test_the_program_reads_the_calendar_as_python_does():
    limits = [{"months": [m], "weekdays": ["mon", "sun"], "max_kw": 100 + m} for m in range(1, 13)]
    plc = plant(connection={"max_kw": 200, "limits": limits})
    for day in range(20_000, 23_000):
        then = datetime.fromtimestamp(time_s := 86_400.0 * day + 3 * day, UTC)
        plc.main.scan(now_s=time_s, local_s=time_s)
        assert plc.main.site.kw_allowed == (100 + then.month if then.weekday() in (0, 6) else 200)
