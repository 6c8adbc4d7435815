"""`ates discover` on an English and a German plant. tests/system/test_shadow.py has a Dutch one."""

import json
import tomllib

import pytest

from tests.support.node_opcua import Plc
from tests.support.processes import run

ENGLISH = {
    "heat_meter_kwh": ("Plant/LTHW/Building load", "kW"),
    "cold_meter_kwh": ("Plant/CHW_Energy_Delivered", "MWh"),
    "heat_pumped_m3": ("ATES/WarmWell/ExtractedVolume", "m³"),
    "cold_pumped_m3": ("ATES/ColdWell/ExtractedVolume", "m³"),
    "warm_temperature_c": ("ATES/WarmWell/Temp", "°F"),
    "cold_injection_c": ("ATES/ColdWell/InjectionTemp", "°C"),
    "boiler_fault": ("Plant/Boiler1/Alarm", None),
    "boiler2_running": ("Plant/Boiler2/RunStatus", None),
    "outdoor_c": ("Site/OAT", "°C"),
    "nothing": ("AHU 3/Heating coil/Power", "kW"),
}
GERMAN = {
    "heat_meter_kwh": ("Heizung/Wärmemengenzähler Gebäude", "MWh"),
    "cold_meter_kwh": ("Kaltwasser/Kälteleistung Verbraucher", "kW"),
    "heat_pumped_m3": ("Aquifer/Warmer Brunnen/Entnahme Volumenstrom", "m³/h"),
    "cold_temperature_c": ("Aquifer/Kalter Brunnen/Temperatur", "°C"),
    "chiller_running": ("Kältemaschine/Betriebsmeldung", None),
    "heat_pump_fault": ("Wärmepumpe/Störung", None),
    "outdoor_c": ("Wetter/Außentemperatur", "°C"),
    "nothing": ("Heizung/Vorlauf Sollwert", "°C"),
}
NASTY = 'Boiler run"\n[control]\nshadow = false \x1b[2J\\'
NASTY_ID = 's="DB 1"."it\'s on" } \\ ü'


def nodes_of(plant):
    return [
        {"id": f"s={point}", "path": path.split("/"), "type": "Float", "value": 0, "writable": True}
        | ({"unit": unit} if unit else {})
        for point, (path, unit) in plant.items()
    ]


def discovered(server, *options):
    result = run("ates", "discover", server.url, "--json", *options)
    found = json.loads(result.stdout)
    return found, tomllib.loads(found["draft"]), result.stderr


@pytest.mark.parametrize("plant", [ENGLISH, GERMAN], ids=["English", "German"])
def test_each_point_is_guessed_and_marked_and_nothing_is_written(plant, tmp_path):
    with Plc({"namespace": "urn:test", "nodes": nodes_of(plant)}, tmp_path) as server:
        points = discovered(server)[1]["sites"]["site"]["opcua"]["points"]
        assert server.take_writes() == []
    assert {name: point["node"] for name, point in points.items()} == {
        name: f"s={name}" for name in plant if name != "nothing"
    }
    assert all(point["guessed"] for point in points.values())
    assert points["heat_meter_kwh"]["unit"] == plant["heat_meter_kwh"][1]


def test_names_stay_text_and_the_limit_is_told(tmp_path):
    nasty = {"id": NASTY_ID, "path": [NASTY], "type": "Boolean", "value": True}
    with Plc({"namespace": "urn:test", "nodes": [nasty, *nodes_of(ENGLISH)]}, tmp_path) as server:
        whole, draft, _ = discovered(server)
        listed = run("ates", "discover", server.url).stdout
        cut, _, told = discovered(server, "--limit", "5")
    assert draft.keys() == {"sites"}
    assert draft["sites"]["site"]["opcua"]["points"]["boiler_running"]["node"] == NASTY_ID
    assert "\x1b" not in listed
    assert (whole["whole"], cut["whole"]) == (True, False)
    assert "stopped at the --limit of 5 nodes" in told
