import math
import re
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import pytest

from simulator.report import render

START = datetime(2011, 3, 27, tzinfo=UTC)


def hourly_row(name, hour, size):
    season, day = math.cos(hour / 1394), math.sin(hour / 3.82)
    heat, cold = 200 + 130 * season + 60 * day, 130 - 90 * season + 35 * day
    numbers = {
        "shortfall": 0,
        "electricity_eur_mwh": 60 + 70 * day,
        "heat_demand_kwh": heat,
        "ates_heat_kwh": min(heat, 300),
        "boiler_kwh": max(heat - 300, 0),
        "heat_tank_kwh": 250 - 100 * day,
        "cold_demand_kwh": cold,
        "ates_cold_kwh": 0.7 * cold,
        "chiller_kwh": 0.3 * cold,
        "cold_tank_kwh": 200 + 80 * day,
        "warm_volume_m3": 50_000 + 30_000 * season,
        "cold_volume_m3": 45_000 - 30_000 * season,
        "warm_radius_m": 30 + 10 * season,
        "cold_radius_m": 30 - 10 * season,
    }
    numbers |= {f"{s}_{what}_kwh": 0 for s in ("heat", "cold") for what in ("import", "unmet")}
    time = f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"
    return {"time": time, "site": name} | {key: size * value for key, value in numbers.items()}


def site_summary(index, size):
    numbers = {"cost_eur": 1000, "co2_kg": 400, "heat_kwh": 3000, "cold_kwh": 1000}
    numbers |= {"aquifer_share": 0.5, "shortfall_hours": 0, "unmet_kwh": 0, "starts": 2}
    for side in ("heat", "cold"):
        numbers |= {f"{side}_tank_capacity_kwh": 500, f"{side}_tank_start_kwh": 250}
    x_m, y_m = 140_000 + 230 * (index % 5), 455_000 + 130 * (index // 5)
    return {key: size * value for key, value in numbers.items()} | {
        "name": f"site {index}",
        "epsilon": 0.05,
        "warm_well": {"x_m": x_m, "y_m": y_m},
        "cold_well": {"x_m": x_m + 140, "y_m": y_m},
    }


def make_run(hours=48, sites=2, size=1):
    pair = {"distance_m": 90, "largest_radii_m": 60 * size, "overlap_hours": 0}
    summary = {
        "controller": "mcs",
        "solver": None,
        "start": "2011-03-27T00:00:00Z",
        "hours": hours,
        "seed": 1,
        "weather": "generated Dutch weather, seed 1",
        "prices": "a flat tariff",
        "notes": [],
        "cost_eur": 1000 * sites * size,
        "co2_kg": 400 * sites * size,
        "modes": {"coordinated": hours * sites, "held": 0},
        "sites": [site_summary(index, size) for index in range(sites)],
        "pairs": [pair | {"warm": f"site {i + 1}", "cold": f"site {i}"} for i in range(sites - 1)],
        "fixed_wells": [],
    }
    rows = [hourly_row("", hour, size) for hour in range(hours)]
    return summary, [row | {"site": site["name"]} for row in rows for site in summary["sites"]]


def parse(html):
    """Parse strictly, as XML, so that an unclosed tag fails."""
    body = html[html.index("<body>") : html.index("</html>")]
    return ElementTree.fromstring(body.replace("&nbsp;", " "))


def section(page, name):
    return page.find(f".//*[@id='{name}']")


def text(element):
    return " ".join("".join(element.itertext()).split())


def heights(element, style):
    """A path's values, as shares of its axis."""
    path = element.find(f".//path[@class='{style}']").get("d")
    return [1 - int(down) / 1000 for down in re.findall(r"[,V](-?\d+)", path)]


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (48, 3, 1), (48, 2, 0), (371, 2, 1), (3 * 8760, 1, 1)], ids=str
)
def test_every_chart_has_units_ticks_a_legend_and_a_sentence_and_stays_in_its_frame(shape):
    page = parse(render(*make_run(*shape)))
    figures = page.findall(".//figure")
    assert len(figures) == 4 * shape[1]  # three a site, one a pair, and the map
    for figure in figures:
        assert re.search(r"\(.+\)", text(figure.find(".//p[@class='axis']")))
        assert len(figure.findall(".//text[@class='y']")) >= 2
        assert len(figure.findall(".//text[@y='100%']")) >= 2
        assert figure.find(".//ul[@class='legend']/li") is not None
        assert text(figure.find("figcaption")).endswith(".")
    for path in page.iter("path"):
        assert all(0 <= int(value) <= 1000 for value in re.findall(r"-?\d+", path.get("d")))


def test_the_page_runs_from_results_to_inputs_and_loads_nothing():
    html = render(*make_run())
    order = ["headline", "sites", "tanks", "pairs", "volumes", "dispatch", "map", "inputs"]
    assert [part.get("id") for part in parse(html).find("main")] == order
    assert not re.search(r"<script|<link|src=|href=|url\(|@import", html)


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
    page = parse(render(summary, [row | {"site": name} for row in rows]))
    assert page.find(".//b") is None
    assert text(page.find(".//h3")) == name
    assert text(section(page, "inputs")).count(name) == 2


def test_a_year_of_thirty_sites_stays_small_and_shows_the_one_bad_hour():
    summary, rows = make_run(hours=8760, sites=30)
    summary["sites"][-1]["shortfall_hours"] = 1
    rows[30 * 4380 - 1] |= {"shortfall": 1, "heat_tank_kwh": 0}
    html = render(summary, rows)
    assert len(html.encode()) < 1_500_000
    page = parse(html)
    assert len(section(page, "sites").findall(".//tbody/tr")) == 30
    tanks = section(page, "tanks")
    assert "6 of the 30 sites" in text(tanks)
    assert "6 of the 29 pairs" in text(section(page, "pairs"))
    assert text(tanks.find(".//h3")) == "site 29"
    assert min(heights(tanks, "band warm")) == 0
    assert tanks.find(".//path[@class='mark alert']").get("d").startswith("M499 ")  # day 182 of 365


def test_a_neighbour_that_is_not_simulated_keeps_its_fixed_radius():
    summary, rows = make_run(hours=1, sites=1)
    summary["fixed_wells"] = [
        {"name": "school", "kind": "cold", "radius_m": 25, "x_m": None, "y_m": None}
    ]
    pair = {"warm": "site 0", "cold": "school", "distance_m": 100}
    summary["pairs"] = [pair | {"largest_radii_m": 65, "overlap_hours": 0}]
    page = parse(render(summary, rows))
    assert heights(section(page, "pairs"), "area cold") == pytest.approx([0.65, 0.4])
    assert "1 well without coordinates" in text(section(page, "map"))


def test_the_map_has_north_up_and_is_to_scale():
    summary, rows = make_run(hours=2, sites=1)
    summary["sites"][0]["cold_well"]["y_m"] += 50
    rows[-1]["warm_radius_m"] = 35
    page = parse(render(summary, rows))
    warm, ring, cold = (
        [float(page.find(f".//circle[@class='{style}']").get(key)) for key in ("cx", "cy", "r")]
        for style in ("disc warm", "limit warm", "disc cold")
    )
    assert (cold[0] - warm[0], cold[1] - warm[1]) == pytest.approx((140, -50))
    assert (warm[2], ring[2]) == (35, 40)


def test_without_coordinates_or_pairs_there_is_no_map_and_the_page_says_there_are_no_pairs():
    summary, rows = make_run(sites=1)
    summary["sites"][0] |= {"warm_well": None, "cold_well": None}
    page = parse(render(summary, rows))
    assert section(page, "map") is None
    assert "no pairs" in text(section(page, "pairs"))
