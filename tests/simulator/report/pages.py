"""Made-up runs to render, and ways to read the page."""

import json
import math
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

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
        "air_heat_pump_kwh": 0,
        "peak_kw": 90 + 40 * day,
        "reversals": hour % 12 == 0,
    }
    numbers |= {f"{s}_{what}_kwh": 0 for s in ("heat", "cold") for what in ("import", "unmet")}
    time = f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"
    wells = {
        "warm": (size * (50_000 + 30_000 * season), size * (30 + 10 * season)),
        "cold": (size * (45_000 - 30_000 * season), size * (30 - 10 * season)),
    }
    return {"time": time, "site": name, "wells": wells} | {k: size * v for k, v in numbers.items()}


def well(name, kind, x_m, y_m, top_m=None):
    return {"name": name, "kind": kind, "x_m": x_m, "y_m": y_m, "top_m": top_m, "screen_m": 20}


def field(count, spacing_m=40):
    """Wells in rows of eight, warm and cold in turn."""
    return [
        well(f"w{n}", ("warm", "cold")[n % 2], spacing_m * (n % 8), spacing_m * (n // 8))
        for n in range(count)
    ]


def give_wells(site, rows, wells):
    """The first always holds 1,000 m³ within 10 m, and each next one 1,000 m³ and 1 m more."""
    site["wells"] = wells
    held = {each["name"]: (1000 * (n + 1), 10 + n) for n, each in enumerate(wells)}
    for row in rows:
        if row["site"] == site["name"]:
            row["wells"] = held


def site_summary(index, size):
    numbers = {"cost_eur": 1000, "co2_kg": 400, "heat_kwh": 3000, "cold_kwh": 1000}
    numbers |= {"aquifer_share": 0.5, "shortfall_hours": 0, "unmet_kwh": 0, "starts": 2}
    numbers |= {"peak_kw": 130, "peak_charge_eur": 0, "reversals": 4}
    for side in ("heat", "cold"):
        numbers |= {f"{side}_tank_capacity_kwh": 500, f"{side}_tank_start_kwh": 250}
    x_m, y_m = 140_000 + 230 * (index % 5), 455_000 + 130 * (index // 5)
    return {key: size * value for key, value in numbers.items()} | {
        "name": f"site {index}",
        "epsilon": 0.05,
        "connection_kw": None,
        "wells": [well("warm", "warm", x_m, y_m), well("cold", "cold", x_m + 140, y_m)],
        "machines": [{"name": "boiler", "kind": "boiler", "delivered_kwh": 1500, "starts": 2}],
    }


def make_run(hours=48, sites=2, size=1):
    pair = {"distance_m": 90, "largest_radii_m": 60 * size, "overlap_hours": 0}
    pair |= {"warm_well": "warm", "cold_well": "cold"}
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
    body = html[html.index("<body>") : html.index("</main>")] + "</main></body>"
    return ElementTree.fromstring(body.replace("&nbsp;", " "))


def section(page, name):
    return page.find(f".//*[@id='{name}']")


def text(element):
    return " ".join("".join(element.itertext()).split())


def charts(element):
    """The data of each chart."""
    return [json.loads(script.text) for script in element.iter("script")]


def layers(element):
    """Of the first chart, by label."""
    return {layer["label"]: layer for layer in charts(element)[0]["layers"]}
