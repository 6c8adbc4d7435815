"""The files that a run leaves, for a site with lists of equipment."""

import csv
import json

import pytest

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.comparison import compare, write_comparison
from simulator.studies.results import summarise, write_results
from supervisor.calendar import parse_hour
from tests.support.listed_plant import LISTED
from tests.support.one_plant import run, well
from tests.support.settings import grid_with


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "rules"
    shop = {
        "supervised": False,
        "wells": {"s": {"kind": "cold", "x_m": 100, "y_m": 400, "radius_m": 9}},
    }
    changes = LISTED | {"sites.hospital.wells.-a1": well("warm", 600), "neighbours.shop": shop}
    inputs = Inputs(parse_hour("", "2025-04-15"))
    with District(build_scenario(grid_with(changes, sites=2), inputs, 48)) as district:
        rows = run(district)
        write_results(folder, summarise(district, rows, "rules"), rows, district.ground())
    return folder


def table(path, site):
    rows = csv.DictReader(path.read_text().splitlines())
    return [row for row in rows if row["site"] == site]


def test_hourly_csv_holds_the_totals_of_wells_csv(folder):
    last = table(folder / "hourly.csv", "hospital")[-1]
    wells = table(folder / "wells.csv", "hospital")[-5:]
    assert list(last)[-4:] == ["cold_added_kwh", "air_heat_pump_kwh", "peak_kw", "reversals"]
    assert [each["well"] for each in wells] == ["w1", "w2", "'-a1", "c1", "c2"]
    assert float(last["warm_volume_m3"]) == pytest.approx(
        sum(float(w["volume_m3"]) for w in wells[:3])
    )
    assert float(last["cold_radius_m"]) == max(float(each["radius_m"]) for each in wells[3:])


def test_the_summary_names_wells_and_machines_and_agrees_with_the_tables(folder):
    summary = json.loads((folder / "summary.json").read_text())
    site, rows = summary["sites"][1], table(folder / "hourly.csv", "hospital")
    assert site["peak_charge_eur"] == pytest.approx(3.5 * max(float(r["peak_kw"]) for r in rows))
    assert [each["connection_kw"] for each in summary["sites"]] == [None, 900]
    made_kwh = {each["name"]: each["delivered_kwh"] for each in site["machines"]}
    assert made_kwh["hp"] == pytest.approx(sum(float(row["ates_heat_kwh"]) for row in rows))
    assert sum(each["starts"] for each in site["machines"]) == site["starts"]
    [pair] = [pair for pair in summary["pairs"] if pair["cold"] == "shop"]
    radii_m = [
        float(r["radius_m"]) for r in table(folder / "wells.csv", "hospital") if r["well"] == "w2"
    ]
    assert (pair["warm_well"], pair["cold_well"]) == ("w2", summary["fixed_wells"][0]["well"])
    assert pair["largest_radii_m"] == pytest.approx(max(radii_m) + 9)


def test_a_studys_page_reads_the_wells_back(folder, monkeypatch):
    shown = []
    monkeypatch.setattr("simulator.studies.comparison.render", lambda *a: shown.append(a[1]) or "")
    summary = json.loads((folder / "summary.json").read_text())
    write_comparison(folder.parent, compare([summary], None), summary)
    assert shown[0][-1]["wells"]["-a1"][0] == float(
        table(folder / "wells.csv", "hospital")[-3]["volume_m3"]
    )
