"""`ates points`."""

import csv
import json
from xml.etree import ElementTree

import pytest

from drivers.errors import InputError
from drivers.plc.signals import SITE_SIGNALS
from supervisor.commands.points import points
from supervisor.points.listing import as_csv, entries
from supervisor.points.nodeset import as_nodeset
from supervisor.settings.points import site_points
from tests.support.node_opcua import Plc
from tests.support.processes import run
from tests.support.settings import grid_with, write_settings

MAPPED = {
    "heat_tank_kwh": {"node": 's="Tank"."<Lädung> & co"', "unit": "%", "scale": 0.1},
    "boiler_kw": {"node": "i=42", "namespace": "urn:vendor"},
    "chiller_kw": {"node": "g=09087e75-8e5e-499b-954f-f2a9603db28a"},
    "heat_forecast_kw": {"nodes": [f"s=heat[{hour}]" for hour in range(24)]},
    "pump_manual": False,
    "boiler_running": {"true_when": [2, 3]},
}
CHANGES = {"sites.office.opcua.points": MAPPED}


def test_the_csv_has_a_row_for_each_node_as_the_settings_map_it(tmp_path):
    path, out = tmp_path / "grid.toml", tmp_path / "points.csv"
    grid = write_settings(path, CHANGES)
    assert run("ates", "points", path, "--site", "office", "--out", out).returncode == 0
    rows = {row["point"]: row for row in csv.DictReader(out.read_text("utf-8-sig").splitlines())}
    nodes = [node for point in site_points(grid, "office").values() for node in point.nodes]
    assert [row["node"] for row in rows.values()] == nodes
    assert rows["heat_tank_kwh"] == {
        "site": "office",
        "point": "heat_tank_kwh",
        "namespace": "urn:ates:plant",
        "node": MAPPED["heat_tank_kwh"]["node"],
        "type": "Double",
        "access": "r",
        "unit": "%",
        "scale": "0.1",
        "optional": "no",
        "meaning": SITE_SIGNALS["heat_tank_kwh"].meaning,
    }
    shown = ("heat_forecast_kw[23]", "cold_forecast_kw", "heartbeat", "boiler_on", "boiler_running")
    assert [[rows[name][key] for key in ("type", "access", "unit")] for name in shown] == [
        ["Double", "r", "kW"],
        ["Double[]", "r", "kW"],
        ["Int32", "rw", ""],
        ["Boolean", "rw", ""],
        ["Int32", "r", ""],
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(1)", "\t=1", "007", "Mar-2", "true"])
def test_a_users_text_stays_text_in_a_spreadsheet(text):
    grid = grid_with({"sites.office.opcua.namespace": text})
    first, *_ = csv.DictReader(as_csv(list(entries(grid, "office"))).splitlines())
    assert first["namespace"] == f"'{text}"


@pytest.mark.parametrize("version", [1, 2])
def test_node_opcua_loads_the_nodeset_and_check_finds_every_point_sound(tmp_path, version):
    changes = CHANGES | {"sites.office.opcua.contract": version}
    path, nodeset = tmp_path / "grid.toml", tmp_path / "points.xml"
    write_settings(path, changes, sites=2)
    nodeset.write_text(run("ates", "points", path, "--format", "nodeset").stdout)
    with Plc({"nodes": [], "nodesets": [str(nodeset)]}, tmp_path / "plc") as plc:
        served = {
            f"sites.{site}.opcua.{key}": value
            for site in ("office", "hospital")
            for key, value in (("url", plc.url), ("timeout_s", 60))
        }
        grid = write_settings(path, changes | served, sites=2)
        check = run("ates", "check", path, "--json")
    assert check.returncode == 0, check.stdout
    found = {(p["site"], p["point"]): p for p in json.loads(check.stdout)["points"]}
    for entry in (entry for site in grid.sites for entry in entries(grid, site)):
        point = found[entry.site, entry.point.partition("[")[0]]
        assert (point["type"], point["access"]) == (entry.type.removesuffix("[]"), entry.access)
    texts = [each.text for each in ElementTree.parse(nodeset).iterfind(".//{*}Description")]
    assert f"{SITE_SIGNALS['heat_tank_kwh'].meaning} [0.1 %]" in texts


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sites.hospital.opcua.prefix": "office."}, "export one site at a time with --site"),
        ({"sites.office.opcua.points": {"owner": "s=office.enable"}}, "is also office's enable"),
        ({"sites.office.opcua.prefix": "\x01"}, "needs a printable namespace and node"),
    ],
)
def test_a_nodeset_that_no_server_could_load_is_refused(changes, cause):
    grid = grid_with(changes)
    with pytest.raises(InputError, match=cause):
        as_nodeset([entry for site in grid.sites for entry in entries(grid, site)], "grid.toml")


def test_a_directory_is_refused_as_the_output(tmp_path):
    write_settings(tmp_path / "grid.toml")
    with pytest.raises(InputError, match="is not a file"):
        points(tmp_path, out=tmp_path)
