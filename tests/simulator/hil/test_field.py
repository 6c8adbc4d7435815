"""What the equipment does on an outside PLC's commands."""

import math

import pytest

from simulator.hil.field import commands, drive, sensors
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.site import SimulatedSite
from supervisor.calendar import parse_hour
from tests.support.one_plant import KWH_M3K, NO_DOUBLET, machine, office, well
from tests.support.settings import grid_with


@pytest.fixture
def site():
    scenario = build_scenario(grid_with(sites=2), Inputs(parse_hour("", "2025-01-15")), 2)
    return SimulatedSite(scenario, "office")


@pytest.mark.parametrize(
    ("told", "boiler_kwh", "pumped_m3"),
    [
        ({"boiler_on": 1, "boiler_kw": 10**6, "heat_flow_m3h": 10**6}, 1100, 60),
        ({"boiler_on": 1, "boiler_kw": 1, "heat_flow_m3h": 1}, 165, 6),
        ({"boiler_on": 0, "boiler_kw": 500, "heat_flow_m3h": -5}, 0, 0),
        ({"boiler_on": 1, "boiler_kw": math.nan, "heat_flow_m3h": math.inf}, 165, 0),
        ({"heat_flow_m3h": 30, "cold_flow_m3h": 30}, 0, 0),
    ],
)
def test_machines_do_the_nearest_that_they_can(site, told, boiler_kwh, pumped_m3):
    drive(site, told, [0, 0], 5, 1)
    meters = site.equipment.circuits[0].meters
    assert (meters.machine_kwh, meters.flow_m3) == (boiler_kwh, pumped_m3)


def test_a_broken_machine_gives_nothing_and_nothing_saves_the_tank(site):
    site.plc.write("boiler_fault", 1)
    assert drive(site, {"boiler_on": 1, "boiler_kw": 1000}, [1000, 0], 5, 1)
    assert site.equipment.circuits[0].meters.unmet_kwh == pytest.approx(403)


def test_nothing_keeps_a_well_within_its_limit(site):
    site.plc.limits_m3["cold"], before_m3 = 0, site.equipment.wells[1].volume_m3
    drive(site, {"heat_flow_m3h": 60}, [0, 0], 5, 1)
    assert site.equipment.wells[1].volume_m3 == before_m3 + 60


@pytest.fixture
def listed():
    wells = {"w": well("warm", 0), "a": well("cold", 0, max_m3h=25), "b": well("cold", 200)}
    changes = {"wells": wells, "machines": {"hp": machine("heat_pump", 100, 600)}}
    return office(changes=NO_DOUBLET | changes | {"connection.max_kw": 50})[1]


def test_field_signals_name_each_machine_and_well_but_not_what_the_plc_keeps(listed):
    assert {"hp_on", "hp_kw", "a_well_m3h"} <= set(commands(listed.settings))
    assert {"hp_running", "a_fault", "b_in_m3", "other_meter_kwh"} <= set(sensors(listed.settings))
    assert set(sensors(listed.settings)) - listed.points().keys() == {"simulated_speed"}
    names = [*commands(listed.settings), *sensors(listed.settings)]
    assert not [name for name in names if "limit" in name or "lapse" in name or "share" in name]


def test_a_well_passes_no_more_than_it_can_and_nothing_guards_the_connection(listed):
    told = {"heat_flow_m3h": 40, "a_well_m3h": 40, "hp_on": 1, "hp_kw": 500}
    drive(listed, told, [500, 0], 5, 1)
    assert [each.in_m3 for each in listed.equipment.wells] == pytest.approx([0, 25, 15])
    assert listed.equipment.electricity_kwh == pytest.approx(40 * (8 * KWH_M3K / 3 + 0.24))
