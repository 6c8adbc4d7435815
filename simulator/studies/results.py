"""Sum up a run, and write `hourly.csv`, `summary.json` and `report.html`."""

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from drivers.files.output import write_file
from simulator.plant.district import UNMET_EUR_KWH, District, HourlyRow
from simulator.plant.equipment import START_LEVEL
from simulator.plant.site import NAMES, SimulatedSite
from simulator.plant.wells import WATER_KWH_M3K
from simulator.report import render
from supervisor.calendar import iso
from supervisor.commands.console import print_table
from supervisor.settings.derive import site_risk
from supervisor.settings.grid import Grid
from supervisor.settings.layout import WellPair, well_pairs

Summary = dict[str, Any]

VERSION = 1
TOUCHING_M = 0.05
"""Radii that pass their distance by less than this count as touching, not as overlapping."""


def summarise(district: District, rows: Sequence[HourlyRow], controller: str) -> Summary:
    scenario, grid = district.scenario, district.scenario.grid
    history = {name: rows[n :: len(grid.sites)] for n, name in enumerate(grid.sites)}
    sites = [_site(district.sites[name], own) for name, own in history.items()]
    gained_eur = (
        sum(site["gained_kwh"] for site in sites) * grid.control.stored_value_eur_mwh / 1000
    )
    return {
        "version": VERSION,
        "controller": controller,
        "solver": None if controller == "rules" else grid.control.solver,
        "start": iso(3600 * scenario.first_hour),
        "hours": scenario.hours,
        "seed": scenario.seed,
        "weather": scenario.weather.source,
        "prices": scenario.price_source,
        "aquifer": scenario.aquifer,
        "notes": [
            *scenario.notes,
            *(f"For {n} h, {why}." for why, n in district.setbacks.most_common(10)),
        ],
        **{key: sum(site[key] for site in sites) for key in ("cost_eur", "co2_kg", "unmet_kwh")},
        "net_cost_eur": sum(site["cost_eur"] for site in sites) - gained_eur,
        "unmet_eur_kwh": UNMET_EUR_KWH,
        "epsilon": max(site["epsilon"] for site in sites),
        "shortfall_rate": sum(site["shortfall_hours"] for site in sites) / len(rows),
        "modes": dict(Counter(row["mode"] for row in rows)),
        "sites": sites,
        "pairs": [_pair(grid, pair, history) for pair in well_pairs(grid) if _is_known(grid, pair)],
        "fixed_wells": [
            {"name": name, "kind": kind, **well.model_dump()}
            for name, neighbour in grid.neighbours.items()
            for (*_, kind), well in zip(NAMES, neighbour.wells, strict=True)
            if well and well.radius_m
        ],
    }


def write_results(
    directory: Path, summary: Summary, rows: Sequence[HourlyRow], ground: Summary | None
) -> Path:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(
        [round(v, 6) if isinstance(v, float) else v for v in row.values()] for row in rows
    )
    # The summary marks a finished run, so it goes first and comes last.
    (directory / "summary.json").unlink(missing_ok=True)
    write_file(directory / "hourly.csv", table.getvalue())
    write_file(directory / "report.html", render(summary, rows, ground))
    write_file(directory / "aquifer.json", json.dumps(ground))
    write_file(directory / "summary.json", json.dumps(summary, indent=2) + "\n")
    return directory / "report.html"


def print_summary(summary: Summary) -> None:
    rows = [
        (
            site["name"],
            *(f"{site[key]:,.0f}" for key in ("cost_eur", "co2_kg", "heat_kwh", "cold_kwh")),
            f"{site['aquifer_share']:.0%}",
            f"{site['shortfall_hours']} of {summary['hours']} h",
        )
        for site in summary["sites"]
    ]
    header = ("Site", "Cost EUR", "CO2 kg", "Heat kWh", "Cold kWh", "From aquifer", "Shortfalls")
    print_table(header, rows, "<>>>>>>")


def _site(site: SimulatedSite, rows: Sequence[HourlyRow]) -> Summary:
    def total(*keys: str) -> float:
        summed: float = sum(row[key] for row in rows for key in keys)
        return summed

    wells, meters = site.equipment.wells, [circuit.meters for circuit in site.equipment.circuits]
    aquifer_kwh, ambient_c = (
        sum(each.aquifer_kwh for each in meters),
        site.scenario.grid.aquifer.ambient_c,
    )
    supplied_kwh = aquifer_kwh + sum(m.machine_kwh + m.import_kwh + m.recovered_kwh for m in meters)
    summary: Summary = {
        "name": site.name,
        **{key: total(key) for key in ("cost_eur", "co2_kg", "starts")},
        "heat_kwh": total("heat_demand_kwh") - total("heat_unmet_kwh"),
        "cold_kwh": total("cold_demand_kwh") - total("cold_unmet_kwh"),
        "aquifer_share": aquifer_kwh / supplied_kwh if supplied_kwh else 0.0,
        "shortfall_hours": total("shortfall"),
        "unmet_kwh": total("heat_unmet_kwh", "cold_unmet_kwh"),
        "epsilon": site_risk(site.scenario.grid, site.name).epsilon,
        "balance_kwh": total("heat_added_kwh") - total("cold_added_kwh"),
        "put_in_kwh": sum(
            WATER_KWH_M3K * abs(well.injection_c - ambient_c) * meters[1 - side].flow_m3
            for side, well in enumerate(wells)
        ),
        "retrieved_kwh": sum(each.stored_kwh for each in meters),
        "gained_kwh": sum(well.stored_kwh for well in wells) - sum(site.opening_kwh),
    }
    for (circuit, _, kind), tank, well in zip(
        NAMES, site.settings.tanks, site.settings.wells, strict=True
    ):
        summary[f"{circuit}_tank_capacity_kwh"] = tank.capacity_kwh
        summary[f"{circuit}_tank_start_kwh"] = tank.capacity_kwh * START_LEVEL
        is_placed = well and well.x_m is not None
        summary[f"{kind}_well"] = (
            well.model_dump(include={"x_m", "y_m"}) if well and is_placed else None
        )
    return summary


def _is_known(grid: Grid, pair: WellPair) -> bool:
    """A neighbour in another owner's file is not simulated, and may have no radius here."""
    wells = ((name, grid.well(name, side)) for side, name in enumerate((pair.warm, pair.cold)))
    return all(name in grid.sites or (well and well.radius_m) for name, well in wells)


def _pair(grid: Grid, pair: WellPair, history: dict[str, Sequence[HourlyRow]]) -> Summary:
    sums_m = [0.0] * len(next(iter(history.values())))
    for side, name in enumerate((pair.warm, pair.cold)):
        well, key = grid.well(name, side), f"{NAMES[side][2]}_radius_m"
        fixed_m = (well and well.radius_m) or 0.0
        for hour in range(len(sums_m)):
            sums_m[hour] += history[name][hour][key] if name in history else fixed_m
    return {
        "warm": pair.warm,
        "cold": pair.cold,
        "distance_m": pair.distance_m,
        "largest_radii_m": max(sums_m),
        "overlap_hours": sum(radii_m > pair.distance_m + TOUCHING_M for radii_m in sums_m),
    }
