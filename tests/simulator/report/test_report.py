import re

import pytest

from simulator.report import render
from tests.simulator.report.pages import (
    charts,
    give_wells,
    layers,
    make_run,
    parse,
    section,
    text,
    well,
)


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (48, 3, 1), (48, 2, 0), (371, 2, 1), (3 * 8760, 1, 1)], ids=str
)
def test_every_chart_has_units_a_value_for_each_hour_and_a_sentence(shape):
    page = parse(render(*make_run(*shape)))
    figures = page.findall(".//figure")
    # One a pair, the map, the price and four a site; an idle site has no tanks or reversals.
    assert len(figures) == (5 if shape[2] else 3) * shape[1] + 1
    for figure in figures[:-1]:
        assert re.search(r"\(.+\)", text(figure.find(".//p[@class='axis']")))
        assert {len(layer["y"]) for layer in layers(figure).values() if "y" in layer} == {shape[0]}
        assert text(figure.find("figcaption")).endswith(".")


def test_the_page_runs_from_results_to_inputs():
    order = ["headline", "sites", "zoom", "tanks", "pairs", "volumes", "dispatch", "wear", "map"]
    parts = parse(render(*make_run())).findall("main/*[@id]")
    assert [part.get("id") for part in parts] == [*order, "inputs"]


def test_the_total_weighs_the_aquifer_share_by_energy():
    summary, rows = make_run()
    summary["sites"][1] |= {"heat_kwh": 11_000, "aquifer_share": 0.9, "shortfall_hours": 2}
    page = parse(render(summary, rows))
    # (0.5 × 4,000 + 0.9 × 12,000) / 16,000 is 80%, and 2 of 96 site-hours is 2.1%.
    expected = ["Total", "2,000", "800", "14,000", "2,000", "80%", "2 (2.1%)", "", "0", "4"]
    assert [text(cell) for cell in page.find(".//tfoot/tr")] == expected
    assert "supplied 80%" in text(page.find(".//h1"))
    assert "within every site's allowance" in text(section(page, "headline"))


def test_the_headline_owns_up_to_trouble():
    summary, rows = make_run()
    summary["sites"][0] |= {"shortfall_hours": 3, "unmet_kwh": 0.2}
    summary["pairs"][0]["overlap_hours"] = 1
    assert [text(item) for item in parse(render(summary, rows)).findall(".//li[@class='bad']")] == [
        "<1 kWh of demand was not met.",
        "1 site had more shortfalls than allowed.",
        "Warm and cold water overlapped at 1 of 1 pair of wells.",
    ]


def test_users_text_stays_text():
    name = "R&D <b>wing</b>"
    summary, rows = make_run(sites=1)
    summary["sites"][0]["name"] = summary["weather"] = name
    summary["notes"] = [name]
    summary["sites"][0]["machines"][0]["name"] = name
    wells = [well(name, "warm", 0, 0), well("b", "warm", 0, 50), well("c", "cold", 90, 0)]
    give_wells(summary["sites"][0] | {"name": "site 0"}, rows, wells)
    summary["sites"][0]["wells"] = wells
    page = parse(render(summary, [row | {"site": name} for row in rows]))
    assert page.find(".//b") is None
    assert text(page.find(".//h3")) == name
    assert text(section(page, "inputs")).count(name) == 2
    assert "R&amp;D &lt;b&gt;wing&lt;/b&gt;" in layers(section(page, "volumes"))
    assert name in text(section(page, "dispatch"))
    assert "<b>" not in str(charts(section(page, "map")))


def test_a_year_of_thirty_sites_stays_small_and_shows_the_one_bad_hour():
    summary, rows = make_run(hours=8760, sites=30)
    summary["sites"][-1]["shortfall_hours"] = 1
    rows[30 * 4380 - 1] |= {"shortfall": 1, "heat_tank_kwh": 0}
    html = render(summary, rows)
    assert len(html.encode()) < 10_000_000
    page = parse(html)
    assert len(section(page, "sites").findall(".//tbody/tr")) == 30
    tanks = section(page, "tanks")
    assert "6 of the 30 sites" in text(tanks)
    assert "6 of the 29 pairs" in text(section(page, "pairs"))
    assert text(tanks.find(".//h3")) == "site 29"
    assert layers(tanks)["Level"]["y"][4379] == 0
    assert layers(tanks)["Shortfall of heat or cold"]["hours"] == [4379]


def test_a_neighbour_that_is_not_simulated_keeps_its_fixed_radius():
    summary, rows = make_run(hours=1, sites=1)
    school = well("school", "cold", None, None)
    summary["fixed_wells"] = [school | {"well": f"c{r}", "radius_m": r} for r in (5, 25)]
    pair = {"warm": "site 0", "cold": "school", "distance_m": 100}
    pair |= {"warm_well": "warm", "cold_well": "c25"}
    summary["pairs"] = [pair | {"largest_radii_m": 65, "overlap_hours": 0}]
    page = parse(render(summary, rows))
    assert layers(section(page, "pairs"))["Cold radius"]["y"] == [25]
    assert "2 wells without coordinates" in text(section(page, "map"))


def test_the_map_is_to_scale():
    summary, rows = make_run(hours=2, sites=1)
    summary["sites"][0]["wells"][1]["y_m"] += 50
    rows[-1]["wells"]["warm"] = (0, 35)
    layout = charts(section(parse(render(summary, rows)), "map"))[0]["layout"]
    warm, ring, cold, _ = (
        ((c["x0"] + c["x1"]) / 2, (c["y0"] + c["y1"]) / 2, (c["x1"] - c["x0"]) / 2)
        for c in layout["shapes"]
    )
    assert (cold[0] - warm[0], cold[1] - warm[1]) == pytest.approx((140, 50))
    assert (warm[2], ring[2], layout["yaxis"]["scaleanchor"]) == (35, 40, "x")


def test_without_coordinates_or_pairs_there_is_no_map_and_the_page_says_there_are_no_pairs():
    summary, rows = make_run(sites=1)
    summary["sites"][0] |= {"wells": [well(kind, kind, None, None) for kind in ("warm", "cold")]}
    page = parse(render(summary, rows))
    assert section(page, "map") is None
    assert "no pairs" in text(section(page, "pairs"))
