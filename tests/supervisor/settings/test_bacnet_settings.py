"""A site's `bacnet` table. No device is asked."""

import sys

import pytest
from bacpypes3.basetypes import EngineeringUnits

from drivers.errors import InputError
from supervisor.settings.points import site_plc, site_points
from supervisor.settings.units import unit_named
from tests.support.settings import grid_with

URL, OTHER = "bacnet://127.0.0.1:47808/4711", "bacnet://127.0.0.1:47809/5:0x0a0b/12"
FAR = "bacnet://plant.invalid/7"


def grid_of(url=URL, **points):
    changes = {"sites.office.opcua": None, "sites.office.bacnet": {"url": url, "points": points}}
    return grid_with(changes, 1)


def test_an_object_is_on_its_own_device_or_the_points_or_the_sites():
    meter = {"node": "analog-input, 01", "namespace": OTHER, "colder": "analog-input,3"}
    meter["warmer"] = "bacnet://localhost/9/analog-input,2"
    source = grid_of(heat_meter_kwh=meter, outdoor_c="analog-value,4").sites["office"].source
    parts = [
        source.points["heat_meter_kwh"].of_part(f"m.{p}") for p in ("rate", "warmer", "colder")
    ]
    places = [source.places(each)[0] for each in (*parts, source.points["outdoor_c"])]
    assert [(str(device), name) for device, name in places] == [
        (OTHER, "analog-input,1"),
        ("bacnet://localhost:47808/9", "analog-input,2"),
        (OTHER, "analog-input,3"),
        (URL, "analog-value,4"),
    ]


@pytest.mark.parametrize(
    ("url", "point", "words"),
    [
        ("bacnet://127.0.0.1", False, "bacnet.url.*add the device's number"),
        ("bacnet://127.0.0.1:70000/1", False, "a port is from 1 to 65535"),
        ("bacnet://127.0.0.1/65535:1/1", False, "a network's number is from 1 to 65534"),
        ("bacnet://me:hunter2@127.0.0.1/1", False, "expected an address like"),
        (FAR, False, "plant.invalid.*allow_unencrypted = true"),
        (URL, f"{FAR}/analog-input,1", "plant.invalid.*allow_unencrypted = true"),
        (URL, "i=1031", 'outdoor_c.*expected an object like "analog-input,1031"'),
        (URL, "AI,1", "AI is none of the object types analog-input, "),
        (URL, "analog-input,4194303", "an object's number is from 0 to 4194302"),
        (URL, {"unit": "C"}, "outdoor_c.node.*required"),
        (URL, {"node": "analog-input,1", "max_age_s": 60}, "max_age_s.*carry no time"),
    ],
)
def test_a_mistake_is_named(url, point, words):
    with pytest.raises(InputError, match=words) as caught:
        grid_of(url, outdoor_c=point)
    assert "hunter2" not in str(caught.value)


def test_a_site_has_one_live_source_and_bacnet_has_no_point_list():
    with pytest.raises(InputError, match=r"bacnet.*give either this or opcua"):
        grid_with({"sites.office.bacnet.url": URL}, 1)
    with pytest.raises(InputError, match=r"sites.office.bacnet: .* only read, as .* no login"):
        site_points(grid_of(), "office")


def test_without_the_extra_the_settings_load_and_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "bacpypes3", None)
    grid = grid_of()
    with pytest.raises(InputError, match=r"Install .ates-supervisor\[bacnet\]"):
        site_plc(grid, "office")


def test_the_standards_units_are_known_by_their_numbers():
    units = {18: "Wh", 19: "kWh", 146: "MWh", 126: "MJ", 20: "Btu", 147: "kBtu", 148: "MMBtu"}
    units |= {21: "therm", 22: "ton-h", 47: "W", 48: "kW", 49: "MW", 50: "Btu/h", 157: "kBtu/h"}
    units |= {52: "ton", 135: "m3/h", 85: "m3/s", 87: "l/s", 88: "l/min", 136: "l/h", 89: "gpm"}
    units |= {80: "m3", 82: "l", 83: "gal", 62: "C", 63: "K", 64: "F"}
    assert {n: unit_named(str(EngineeringUnits(n)))[0] for n in units} == units
