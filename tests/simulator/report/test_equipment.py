"""The page for sites that are more, or less, than a doublet with two tanks."""

import pytest

from simulator.report import render
from tests.simulator.report.pages import (
    charts,
    field,
    give_wells,
    layers,
    make_run,
    parse,
    section,
    text,
    well,
)


def cells(element):
    return [[text(cell) for cell in row] for row in element.findall(".//tbody/tr")]


def test_a_monowell_shows_both_screens_with_the_upper_one_on_top():
    summary, rows = make_run(hours=2, sites=1)
    screens = [well("deep", "warm", 0, 0, top_m=90), well("shallow", "cold", 0, 0, top_m=40)]
    give_wells(summary["sites"][0], rows, screens)
    [shown] = charts(section(parse(render(summary, rows)), "map"))
    traces = {trace["name"]: trace for trace in shown["data"]}
    assert traces["Warm wells"]["x"] == []
    assert "warm well deep, 90 to 110 m deep" in traces["Cold wells"]["text"][0]
    assert traces["Wells' names"]["text"] == ["shallow over deep"]
    assert {circle["x1"] for circle in shown["layout"]["shapes"]} == {10, 11}


def test_a_hundred_pairs_name_their_wells_and_only_the_tightest_are_unfolded():
    summary, rows = make_run(hours=1)
    for site in summary["sites"]:
        give_wells(site, rows, field(20))
    summary["pairs"] = [
        summary["pairs"][0]
        | {"warm_well": f"w{w}", "cold_well": f"w{c}", "distance_m": 100, "largest_radii_m": w + c}
        for w in range(0, 20, 2)
        for c in range(1, 20, 2)
    ]
    shown = section(parse(render(summary, rows)), "pairs")
    assert (len(cells(shown.find("div"))), len(cells(shown.find("details")))) == (12, 88)
    assert cells(shown)[0][:2] == ["site 1 w18", "site 0 w19"]
    assert text(shown.find(".//h3")) == "Warm well w18 of site 1, cold well w19 of site 0"
    assert [layers(shown)[f"{kind} radius"]["y"] for kind in ("Warm", "Cold")] == [[28], [29]]


def test_volumes_are_stacked_by_well_and_the_smallest_of_many_share_a_colour():
    summary, rows = make_run(hours=1, sites=1)
    give_wells(summary["sites"][0], rows, field(25))
    warm, cold = section(parse(render(summary, rows)), "volumes").find(".//div[@class='columns']")
    assert [*layers(cold)] == [f"w{n}" for n in range(1, 25, 2)]
    assert [*layers(warm)] == [*(f"w{n}" for n in range(24, 2, -2)), "2 smaller wells"]
    assert layers(warm)["2 smaller wells"]["y"] == [1000 + 3000]


def test_what_a_site_lacks_has_no_chart():
    summary, rows = make_run(sites=2)
    bare, other = summary["sites"]
    give_wells(bare, rows, [])
    bare |= {"heat_tank_capacity_kwh": None, "cold_tank_capacity_kwh": None, "reversals": 0}
    other["cold_tank_capacity_kwh"] = None
    page = parse(render(summary | {"pairs": []}, rows))
    for part in ("tanks", "volumes", "wear"):
        assert [text(title) for title in section(page, part).iter("h3")] == ["site 1"]
    assert "Cold tank" not in text(section(page, "tanks"))
    assert "without coordinates" not in text(page)
    page = parse(render(summary | {"sites": [bare], "pairs": []}, rows))
    ids = [part.get("id") for part in page.findall("main/*[@id]")]
    assert ids == ["headline", "sites", "zoom", "dispatch", "wear", "inputs"]


def test_the_dispatch_shows_the_sources_that_ran():
    summary, rows = make_run(sites=1)
    for row in rows:
        row["air_heat_pump_kwh"], row["boiler_kwh"] = row["boiler_kwh"], 0
    shown = section(parse(render(summary, rows)), "dispatch")
    heating = shown.find(".//div[@class='columns']/div")
    assert [*layers(heating)] == ["Aquifer", "Air heat pumps", "Demand"]
    assert cells(shown) == [["site 0", "boiler", "boiler", "1,500", "2"]]


@pytest.mark.parametrize(("connection_kw", "above"), [(130, False), (120, True)])
def test_the_peak_stands_against_the_connection(connection_kw, above):
    summary, rows = make_run(sites=1)
    summary["sites"][0] |= {"connection_kw": connection_kw, "peak_charge_eur": 455}
    page = parse(render(summary, rows))
    shown = section(page, "wear")
    assert cells(shown) == [["site 0", "130", str(connection_kw), "455", "4", "2.0"]]
    assert ("Above the connection" in layers(shown)) == above
    assert ("more than the connection" in text(section(page, "headline"))) == above
    assert layers(shown)["Connection"]["value"] == connection_kw
