"""Seeded plants, the faults that are planted in them, and the logs that they leave."""

import copy
import json
import random
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import UNMET_EUR_KWH, District
from simulator.plant.meters import COLD, HEAT
from simulator.plant.supply import Emitters
from supervisor.calendar import iso, parse_hour
from supervisor.settings.load import parse

NAME, START, DAYS = "plant", "2025-01-15", 182
"""From winter to summer, since a changeover needs both."""
FAULTS = {
    "calendar": "changeover",
    "boiler on hand": "boiler_first",
    "chiller in warm weather": "chiller_first",
    "low spread": "low_spread",
    "poor heat pump": "efficiency",
    "poor boiler": "efficiency",
    "flat curve": "heating_curve",
    "narrow band": "short_runs",
    "leaking valves": "heating_against_cooling",
    "pump never stops": "idle_pumping",
}
"""Each with the kind of finding that has to come first."""
COLUMNS = (
    *("heat_meter_kwh", "cold_meter_kwh", "gas_meter_kwh", "electricity_meter_kwh"),
    *("heat_pumped_m3", "cold_pumped_m3", "warm_temperature_c", "cold_temperature_c"),
    *("boiler_running", "chiller_running"),
)


@dataclass(frozen=True)
class Plant:
    seed: int
    fault: str
    stated: dict
    """The site as its owner describes it."""
    built: dict
    prices: dict
    columns: tuple[str, ...]
    step_s: int
    severity: float


def seeded(seed: int) -> Plant:
    rng, fault = random.Random(seed), list(FAULTS)[seed % len(FAULTS)]
    building = rng.choice(["office", "hospital", "university"])
    if fault in ("flat curve", "calendar"):
        building = "hospital"  # the others leave a curve no room, and have little load off season
    if fault == "pump never stops":
        building = "office"  # which stands empty at night
    area_m2 = rng.randrange(12_000, 40_000, 1000)
    peak_kw = area_m2 * 55 // 1000
    # A boiler's faults cost money only where it has work.
    share = rng.uniform(*((0.12, 0.18) if fault in ("poor boiler", "narrow band") else (0.35, 0.7)))
    m3h, tank_kwh = round(share * peak_kw / 10), round(peak_kw * rng.uniform(0.5, 1.2))
    machine = {"min_kw": peak_kw // 7, "max_kw": peak_kw, "start_eur": rng.choice([1, 2, 5])}
    well = {"screen_m": 30, "opening_m3": 1500 * m3h}
    stated = {
        "forecast": "history",
        "heat_tank": {"capacity_kwh": tank_kwh},
        "cold_tank": {"capacity_kwh": tank_kwh},
        "boiler": machine | {"efficiency": 0.9},
        "chiller": machine | {"cop": rng.choice([3.5, 4, 4.5])},
        "pump": {"min_m3h": m3h // 10, "max_m3h": m3h, "heat_pump_cop": rng.choice([4, 4.5, 5])},
        "warm_well": well | {"injection_c": rng.choice([16, 17])},
        "cold_well": well | {"injection_c": rng.choice([7, 8])},
        "simulation": {"building": building, "floor_area_m2": area_m2},
    }
    built = copy.deepcopy(stated)
    for table, key, rated in (
        ("boiler", "efficiency", "poor boiler"),
        ("chiller", "cop", ""),
        ("pump", "heat_pump_cop", "poor heat pump"),
    ):
        built[table][key] *= 1 if fault == rated else rng.uniform(0.9, 1.08)
    built["pump"]["electricity_kwh_m3"] = 0.24 * rng.uniform(0.8, 1.2)
    columns = [*COLUMNS]
    for optional in (("outdoor_c",), ("heat_tank_kwh", "cold_tank_kwh")):
        columns += optional * (rng.random() < 0.7)
    columns += ["warm_injection_c", "cold_injection_c"] * (rng.random() < 0.5)
    if fault == "flat curve":
        heating = {"design_kw": area_m2 * 0.042, "design_supply_c": 50, "design_return_c": 40}
        stated["heating"] = built["heating"] = heating
        columns += ["heat_supply_c", "outdoor_c"]
    prices = {"gas_eur_mwh": rng.randrange(70, 120), "electricity_eur_mwh": rng.randrange(100, 180)}
    step_s = 300 if fault == "narrow band" else 900
    columns = tuple(dict.fromkeys(columns))
    return Plant(seed, fault, stated, built, prices, columns, step_s, rng.random())


def settings(plant: Plant, site: dict, **tables: dict) -> str:
    def toml(value: object) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
        return json.dumps(value)

    whole = {"version": 1, "prices": plant.prices, "sites": {NAME: site}} | tables
    return "".join(f"{key} = {toml(value)}\n" for key, value in whole.items())


def run(plant: Plant, folder: Path, *, is_faulty: bool, conditions: str) -> float:
    """Leaves trend.csv and grid.toml. Returns the true cost of energy and starts."""
    fault, built = plant.fault if is_faulty else None, copy.deepcopy(plant.built)
    _spoil_settings(built, fault, plant.severity)
    scenario = _scenario(plant, built, conditions)
    if plant.fault == "flat curve" and not is_faulty:
        scenario = _scenario(plant, built | {"rules": _well_set_curve(scenario)}, conditions)
    if fault == "leaking valves":
        demand_kw, first = scenario.demand_kw[NAME].copy(), int(24 * (20 + 80 * plant.severity))
        demand_kw[:, first : first + 24 * 60] += (0.2 + 0.2 * plant.severity) * demand_kw.sum(
            0
        ).mean()
        scenario = replace(scenario, demand_kw={NAME: demand_kw})
    lines, cost_eur = [",".join(["time", *plant.columns])], 0.0
    with District(scenario) as district:
        site = district.sites[NAME]
        _spoil_control(site, fault, plant.severity)
        while True:
            shown = site.points()
            cells = (f"{shown[c]:.{int(c.endswith('_c'))}f}" for c in plant.columns)
            lines.append(",".join([iso(district.time_s), *cells]))
            if district.finished:
                break
            for row in district.advance(plant.step_s):
                unmet_kwh = row["heat_unmet_kwh"] + row["cold_unmet_kwh"]
                cost_eur += row["cost_eur"] - UNMET_EUR_KWH * unmet_kwh
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "trend.csv").write_text("\n".join(lines) + "\n", "utf-8")
    log = {"points": {column: column for column in plant.columns}}
    (folder / "grid.toml").write_text(settings(plant, plant.stated | {"log": log}), "utf-8")
    return cost_eur


def _scenario(plant, site, conditions):
    grid = parse(settings(plant, site, simulation={"conditions": conditions}), Path("grid.toml"))
    scenario = build_scenario(grid, Inputs(parse_hour("", START), seed=plant.seed), 24 * DAYS)
    return replace(scenario, is_as_stated=True)


def _well_set_curve(scenario):
    """It meets 99% of the hours at each outdoor temperature, by the simulated radiators."""
    heating, load_kw = scenario.grid.sites[NAME].heating, scenario.demand_kw[NAME][HEAT]
    emitters = Emitters(HEAT, heating.design_supply_c, heating.design_return_c)
    curve = [[-15, heating.design_supply_c]]
    for air_c in range(-5, 21, 5):
        hours = scenario.weather.temperature_c > air_c - 2.5
        hours &= scenario.weather.temperature_c < air_c + 2.5
        if hours.any():
            load = min(1.3 * np.quantile(load_kw[hours], 0.99) / heating.design_kw, 1)
            curve.append([air_c, round(20 + emitters.needed_k(load), 1)])
    return {"heating_curve": curve}


def _spoil_settings(site, fault, severity):
    if fault == "low spread":
        for key in ("warm_well", "cold_well"):
            site[key]["injection_c"] = 12 + (site[key]["injection_c"] - 12) * (0.4 + 0.2 * severity)
    elif fault == "poor heat pump":
        site["pump"]["heat_pump_cop"] *= 0.6 + 0.15 * severity
    elif fault == "poor boiler":
        site["boiler"]["efficiency"] *= 0.65 + 0.1 * severity
    elif fault == "narrow band":
        site["rules"] = {"machine_on": 0.24, "machine_target": 0.25, "machine_off": 0.26}


def _spoil_control(site, fault, severity):
    equipment = site.equipment
    begin, work = equipment.begin, equipment.run

    def begin_locked(outdoor_c, *rest):
        begin(outdoor_c, *rest)
        day = site.time_s / 86_400 - parse_hour("", START) / 24
        locked = {
            "calendar": COLD if day < 70 + 30 * severity else HEAT,
            "chiller in warm weather": COLD if outdoor_c > 12 + 5 * severity else None,
        }.get(fault)
        if locked is not None:
            equipment.feeds[locked].most_m3h = equipment.feeds[locked].within_m3h = 0.0

    def work_badly(demand_kw, hours):
        heat, boiler = equipment.circuits[HEAT], equipment.machines[0]
        if fault == "boiler on hand" and not boiler.on and demand_kw[HEAT] > boiler.min_kw:
            boiler.give(boiler.min_kw)
            feed = equipment.feeds[HEAT]
            if feed.direct_kw and heat.level_kwh > 0.8 * heat.capacity_kwh:
                feed.cut(min(boiler.kw, feed.direct_kw))
        if fault == "pump never stops":
            # The water bypasses the heat exchanger, so the wells stay as they are.
            meters = equipment.circuits[equipment.pump.side or HEAT].meters
            least_m3h = (0.3 + 0.3 * severity) * equipment.site.pump.max_m3h
            volume_m3 = max(least_m3h - sum(feed.flow_m3h for feed in equipment.feeds), 0) * hours
            meters.flow_m3 += volume_m3
            meters.electricity_kwh += volume_m3 * equipment.site.pump.electricity_kwh_m3
        work(demand_kw, hours)

    if fault:
        equipment.begin, equipment.run = begin_locked, work_badly
