"""An ordinary building system that speaks only BACnet, from `ates discover` to the filing."""

import json
import tomllib
from contextlib import closing

import pytest

from drivers.journal import Journal
from supervisor.settings.load import load
from tests.support.node_bacnet import BacnetDevice
from tests.support.ordinary_plant import EQUIPMENT, STATES, OrdinaryPlant
from tests.support.processes import Process, records, run, until

HOURS = 6
UNITS = {"°C": "degrees-celsius", "m³": "cubic-meters", "bar": "bars", "h": "hours"}
UNITS |= {"MW·h": "megawatt-hours", "kW·h": "kilowatt-hours", "GJ": "no-units"}
CLOCK = "large-analog-value,1"


def objects_of(plant):
    """Those of the plant's controller, and those of a gateway to its meters."""
    own, meters = {CLOCK: {"name": "Klok", "value": plant.district.time_s, "type": "double"}}, {}
    for n, (name, (value, unit)) in enumerate(plant.readings().items()):
        if unit == STATES:
            own[f"multi-state-value,{n}"] = {"name": name, "value": 1 + value, "states": unit}
        else:
            each = {"name": name + " [GJ]" * (unit == "GJ"), "value": value, "unit": UNITS[unit]}
            (meters if name.startswith("Meters/") else own)[f"analog-input,{n}"] = each
    return own, meters


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    path, plant = tmp_path_factory.mktemp("bacnet") / "grid.toml", OrdinaryPlant(HOURS)
    own, meters = objects_of(plant)
    with (
        BacnetDevice(own, max_apdu=206) as controller,
        BacnetDevice(meters, 12, max_apdu=128, multiple="rejected") as gateway,
    ):
        first = run("ates", "discover", controller.host, "--site", "school", "--json").stdout
        text = EQUIPMENT + json.loads(first)["draft"] + f'points.simulated_time = "{CLOCK}"\n'
        path.write_text(text, "utf-8")
        second = run("ates", "discover", gateway.url, "--grid", path).stdout.splitlines()
        text += "".join(f"{line}\n" for line in second if line.startswith("points."))
        path.write_text(text, "utf-8")
        yield plant, controller, gateway, path


def test_discover_drafts_the_points_of_both_devices(found):
    plant, controller, gateway, path = found
    table = tomllib.loads(path.read_text("utf-8"))["sites"]["school"]["bacnet"]
    number = list(plant.readings()).index
    assert table["url"] == controller.url
    assert table["points"]["boiler_running"] == {
        "node": f"multi-state-value,{number('Ketel 1/Status')}",
        "true_when": [3],
        "guessed": True,
    }
    assert table["points"]["heat_meter_kwh"] == {
        "node": f"analog-input,{number('Meters/Geleverde warmte')}",
        "namespace": gateway.url,
        "unit": "GJ",
        "guessed": True,
    }


def test_the_shadow_check_passes_until_a_sensor_fails(found):
    plant, controller, _, path = found
    checked = run("ates", "check", path, "--shadow")
    assert checked.returncode == 0, checked.stdout
    own = objects_of(plant)[0]
    controller.change(
        objects=own | {"analog-input,0": own["analog-input,0"] | {"flags": ["fault"]}}
    )
    checked = run("ates", "check", path, "--shadow")
    controller.change(objects=own)
    assert checked.returncode == 1
    assert "warm_temperature_c: bad quality (fault)" in checked.stdout


@pytest.mark.parametrize("command", ["run", "check"])
def test_control_is_refused_with_the_reason(found, command):
    refused = run("ates", command, found[3])
    assert refused.returncode
    said = " ".join((refused.stdout + refused.stderr).split())
    assert "sites.school.bacnet: this source is only read, as BACnet/IP has no login" in said


async def test_hours_in_shadow_end_in_a_filing_and_nothing_is_written(found):
    plant, controller, gateway, path = found
    grid, before = load(path), plant.readings()

    def has_seen_the_hour():
        with closing(Journal(grid.journal.path, read_only=True)) as journal:
            span_s, slots = journal.sampled("school/shadow"), journal.latest("school")
        return span_s and [span_s[1]] == [each.slot for each in slots] == [plant.district.time_s]

    requests = []
    with Process(path.parent / "log", "ates", "run", path, "--shadow") as daemon:
        assert await until(lambda: records(grid, "school"), 300), daemon.log
        for _ in range(HOURS):
            plant.advance()
            own, meters = objects_of(plant)
            # The clock goes last, so that the new hour is read with its own values.
            requests += gateway.change(objects=meters) + controller.change(objects=own)
            assert await until(has_seen_the_hour), daemon.log
    assert {cycle.mode for cycle in records(grid, "school")} == {"coordinated"}
    assert {*requests} == {"read", "read multiple"}

    filed = run("ates", "report", path, "--year", "2025", "--out", path.parent, "--json")
    meter = "WKO/Warme bron/Onttrokken volume"
    pumped_m3 = plant.readings()[meter][0] - before[meter][0]
    assert pumped_m3 > 20
    assert json.loads(filed.stdout)["total"]["heat_pumped_m3"] == pytest.approx(pumped_m3, abs=1)
