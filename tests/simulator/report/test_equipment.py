"""The page for sites that are more, or less, than a doublet with two tanks."""

from itertools import combinations

import pytest

from simulator.report import render
from tests.simulator.report.pages import give_wells, heights, make_run, parse, section, text, well


def legend(element):
    return [text(item) for item in element.findall(".//ul[@class='legend']/li")]


def cells(element):
    return [[text(cell) for cell in row] for row in element.findall(".//tbody/tr")]


def field(count, spacing_m=40):
    """Wells in rows of eight, warm and cold in turn."""
    return [
        well(f"w{n}", ("warm", "cold")[n % 2], spacing_m * (n % 8), spacing_m * (n // 8))
        for n in range(count)
    ]


def label_boxes(page):
    """Left, right, top and bottom in pixels, for letters 0.6 em wide."""
    frame = page.find(".//svg[@aria-label='Map of the wells']")
    width = int(page.find(".//div[@class='map crowded']").get("style").split()[1][:-2])
    height = width / float(frame.get("style").split()[1])
    for pin in frame.findall("svg[text]"):
        label = pin.find("text")
        font = {"site": 12, "name": 10}[label.get("class")]
        x = width * float(pin.get("x")[:-1]) / 100 + float(label.get("x"))
        y = height * float(pin.get("y")[:-1]) / 100 + float(label.get("y"))
        half = 0.3 * font * len(label.text)
        yield x - half, x + half, y - font / 2, y + font / 2


@pytest.mark.parametrize(("spacing_m", "all_fit"), [(45, True), (8, False)])
def test_the_map_shows_every_well_and_no_label_lies_on_another(spacing_m, all_fit):
    summary, rows = make_run(hours=2, sites=2)
    give_wells(summary["sites"][0], rows, field(48, spacing_m))
    give_wells(summary["sites"][1], rows, [well(k, k, 1400, len(k)) for k in ("warm", "cold")])
    shown = section(parse(render(summary | {"pairs": []}, rows)), "map")
    dots = [each for each in shown.iter("circle") if each.get("class").startswith("dot")]
    assert len(dots) == 50
    boxes = list(label_boxes(shown))
    assert (len(boxes) >= 48 + 2) == all_fit
    assert ("found no room" in text(shown)) != all_fit
    for a, b in combinations(boxes, 2):
        assert a[1] < b[0] or b[1] < a[0] or a[3] < b[2] or b[3] < a[2]


def test_a_monowell_shows_both_screens_with_the_upper_one_on_top():
    summary, rows = make_run(hours=2, sites=1)
    screens = [well("deep", "warm", 0, 0, top_m=90), well("shallow", "cold", 0, 0, top_m=40)]
    give_wells(summary["sites"][0], rows, screens)
    shown = section(parse(render(summary, rows)), "map")
    warm, cold = (shown.find(f".//circle[@class='dot {kind}']") for kind in ("warm", "cold"))
    assert float(cold.get("cy")) < float(warm.get("cy"))
    assert "warm well deep, 90 to 110 m deep" in text(warm)
    assert text(shown.find(".//text[@class='name']")) == "shallow over deep"
    assert [float(disc.get("r")) for disc in shown.findall(".//circle[@class='disc cold']")] == [11]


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
    assert heights(shown, "area cold") == pytest.approx([0.28 + 0.29, 0.28])


def test_volumes_are_stacked_by_well_and_the_smallest_of_many_share_a_colour():
    summary, rows = make_run(hours=1, sites=1)
    give_wells(summary["sites"][0], rows, field(25))
    warm, cold = section(parse(render(summary, rows)), "volumes").find(".//div[@class='columns']")
    assert legend(cold) == [f"w{n}" for n in range(1, 25, 2)]
    assert legend(warm) == [*(f"w{n}" for n in range(24, 2, -2)), "2 smaller wells"]
    # 1,000 + 3,000 + … + 25,000 is 169,000 m³, on an axis to 200,000.
    assert heights(warm, "area well-11") == pytest.approx([0.845, 0.825])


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
    ids = [part.get("id") for part in page.find("main")]
    assert ids == ["headline", "sites", "dispatch", "wear", "inputs"]


def test_the_dispatch_shows_the_sources_that_ran():
    summary, rows = make_run(sites=1)
    for row in rows:
        row["air_heat_pump_kwh"], row["boiler_kwh"] = row["boiler_kwh"], 0
    shown = section(parse(render(summary, rows)), "dispatch")
    heating = shown.find(".//div[@class='columns']/div")
    assert legend(heating) == ["Aquifer", "Air heat pumps", "Demand", "Price"]
    assert cells(shown) == [["site 0", "boiler", "boiler", "1,500", "2"]]


@pytest.mark.parametrize(("connection_kw", "above"), [(130, False), (120, True)])
def test_the_peak_stands_against_the_connection(connection_kw, above):
    summary, rows = make_run(sites=1)
    summary["sites"][0] |= {"connection_kw": connection_kw, "peak_charge_eur": 455}
    page = parse(render(summary, rows))
    shown = section(page, "wear")
    assert cells(shown) == [["site 0", "130", str(connection_kw), "455", "4", "2.0"]]
    assert ("Above the connection" in legend(shown)) == above
    assert ("more than the connection" in text(section(page, "headline"))) == above
    assert heights(shown, "limit ink") == pytest.approx([connection_kw / 150], abs=0.001)


def test_a_long_run_counts_reversals_by_the_day():
    shown = section(parse(render(*make_run(hours=24 * 20, sites=1))), "wear")
    assert [text(tick) for tick in shown.findall(".//text[@class='y']")][-1] == "2.0"
    assert max(heights(shown, "area aquifer")) == 1
