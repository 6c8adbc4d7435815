"""What the equipment does on an outside PLC's commands."""

import math

import pytest

from simulator.hil.field import drive
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.site import SimulatedSite
from supervisor.calendar import parse_hour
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
    site.plc.limits_m3[1], before_m3 = 0, site.equipment.wells[1].volume_m3
    drive(site, {"heat_flow_m3h": 60}, [0, 0], 5, 1)
    assert site.equipment.wells[1].volume_m3 == before_m3 + 60
