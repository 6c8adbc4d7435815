"""The example's office alone, with other equipment and a load of the test's choice."""

import random
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from supervisor.calendar import parse_hour
from tests.support.settings import grid_with

KWH_M3K = 4.183 / 3.6
LOSSLESS = {"heat_tank.loss_per_hour": 0, "cold_tank.loss_per_hour": 0}
NO_DOUBLET = {"warm_well": None, "cold_well": None}
NO_WELLS = NO_DOUBLET | {"pump": None}
HEATING = {"design_kw": 1000, "design_supply_c": 50, "design_return_c": 40}
COOLING = {"design_kw": 1000, "design_supply_c": 10, "design_return_c": 16}
SHARED = {"pump.shared_loop": True}
APPROACH = {"pump.approach_k": 1.5, "cold_tank": {"capacity_kwh": 200, "empty_c": 16, "full_c": 8}}


def well(kind, x_m, **keys):
    y_m, injection_c = (0, 16) if kind == "warm" else (250, 8)
    place = {"kind": kind, "x_m": x_m, "y_m": y_m, "screen_m": 30, "injection_c": injection_c}
    return place | {"opening_m3": 20_000, "volume_loss_per_year": 0} | keys


def machine(kind, min_kw, max_kw, **keys):
    return {"kind": kind, "min_kw": min_kw, "max_kw": max_kw} | keys


def office(heat_kw=0.0, cold_kw=0.0, changes=None, hours=48, outdoor_c=None, start="2025-01-15"):
    """Its district and its site. A load is a number, a list that repeats, or None for its own.

    `changes` are the office's dotted keys, or the grid's after a slash. Tanks lose nothing.
    """
    keys = {
        key[1:] if key[0] == "/" else f"sites.office.{key}": value
        for key, value in (LOSSLESS | (changes or {})).items()
    }
    scenario = build_scenario(grid_with(keys, sites=1), Inputs(parse_hour("", start)), hours)
    if heat_kw is not None:
        demand_kw = np.array([np.resize(kw, hours) for kw in (heat_kw, cold_kw)], float)
        scenario = replace(scenario, demand_kw={"office": demand_kw})
    if outdoor_c is not None:
        scenario.weather.temperature_c[:] = outdoor_c
    district = District(scenario)
    return district, district.sites["office"]


def commit(site, **setpoints):
    limits_m3 = {f"{name}_limit_m3": 90_000 for name in site.settings.every_well}
    sequence = site.plc.accepted_sequence + 1
    site.plc.offer(1, sequence, limits_m3 | setpoints)
    assert site.plc.accepted_sequence == sequence


def run(district):
    rows = []
    while not district.finished:
        rows += district.advance()
    return rows


def total(rows, *columns):
    return sum(row[column] for row in rows for column in columns)


def odd_office(seed, hours, changes=None):
    """With its own loads, in any season, on a random plant that the settings accept."""
    rng = random.Random(seed)
    while True:
        start = rng.choice(["2025-01-29", "2025-04-10", "2025-07-20", "2025-10-08"])
        try:
            return office(None, None, _odd_plant(rng.choice) | (changes or {}), hours, start=start)
        except InputError:
            continue


def _odd_plant(pick):
    sizes_kw = {"boiler": 900, "chiller": 900, "heat_pump": 300, "air_heat_pump": 500}
    machines = {
        f"{kind}{n}": machine(kind, pick([0, 0.15, 0.5, 1]) * kw, kw, start_eur=2)
        | {"min_on_h": pick([0, 0.25, 2]), "min_off_h": pick([0, 0.25, 1])}
        | ({} if kind == "boiler" else {"cop": pick([3, 4, 5])})
        for kind, kw in sizes_kw.items()
        for n in range(pick([0, 1, 2]))
    }
    wells = {
        f"{kind}{n}": well(kind, -200 * n, max_m3h=pick([25, 60]), min_m3h=pick([0, 12]))
        | {"opening_m3": pick([0, 4000, 20_000])}
        for kind in ("warm", "cold")
        for n in range(pick([1, 2, 3]))
    }
    tanks = [None, {"capacity_kwh": 200}, {"capacity_kwh": 1200}]
    return NO_DOUBLET | {
        "boiler": None,
        "chiller": None,
        "machines": machines,
        "wells": wells,
        "pump.min_on_h": pick([0, 0.5]),
        "pump.min_off_h": pick([0, 0.25]),
        "pump.reversals_per_day": pick([None, 2]),
        "heat_tank": pick(tanks),
        "cold_tank": pick(tanks),
        "connection": pick([None, {"max_kw": 330, "other_kw": 150, "peak_eur_kw_month": 3.5}]),
        "heat_recovery": pick([None, {"max_kw": 100}]),
        "dry_cooler": pick([None, {"max_kw": 200, "below_c": 10}]),
        "heat_import": pick([None, {"max_kw": 200, "price_eur_mwh": 60}]),
    }
