"""Sum up a run, and write `hourly.csv`, `wells.csv`, `summary.json` and `report.html`."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from drivers.files.output import write_file
from simulator.plant.district import UNMET_EUR_KWH, District, HourlyRow, flat
from simulator.plant.equipment import START_LEVEL
from simulator.plant.meters import CIRCUIT_NAMES, WELL_KINDS
from simulator.plant.site import SimulatedSite
from simulator.plant.wells import WATER_KWH_M3K
from simulator.report import render
from simulator.studies.baselines import BASELINES
from simulator.studies.causes import ledger, stored_eur
from supervisor.calendar import iso
from supervisor.commands.console import print_table
from supervisor.settings.derive import site_risk
from supervisor.settings.grid import Grid
from supervisor.settings.layout import WellPair, well_pairs

Summary = dict[str, Any]

VERSION = 1
MOST_PRINTED = 20
WELL_COLUMNS = ("time", "site", "well", "volume_m3", "radius_m")
TOUCHING_M = 0.05
"""Radii that pass their distance by less than this count as touching, not as overlapping."""


def summarise(district: District, rows: Sequence[HourlyRow], controller: str) -> Summary:
    scenario, grid = district.scenario, district.scenario.grid
    history = {name: rows[n :: len(grid.sites)] for n, name in enumerate(grid.sites)}
    sites = [
        _site(district.sites[name], own) | {"year": district.years.get(name)}
        for name, own in history.items()
    ]
    return {
        "version": VERSION,
        "controller": controller,
        "solver": None if controller in BASELINES else grid.control.solver,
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
        "mishaps": [
            {"site": site, "time": iso(time_s), "mishap": text}
            for time_s, site, text in sorted(district.mishaps)
        ],
        "warnings": [
            {"site": site, "time": iso(time_s), "warning": warning}
            for (site, _), (time_s, warning) in district.warnings.items()
        ],
        **{key: sum(site[key] for site in sites) for key in ("cost_eur", "co2_kg", "unmet_kwh")},
        "net_cost_eur": sum(site["net_cost_eur"] for site in sites),
        "unmet_eur_kwh": UNMET_EUR_KWH,
        "epsilon": max(site["epsilon"] for site in sites),
        "shortfall_rate": sum(site["shortfall_hours"] for site in sites) / len(rows),
        "modes": dict(Counter(row["mode"] for row in rows)),
        "sites": sites,
        "pairs": [_pair(grid, pair, history) for pair in well_pairs(grid) if _is_known(grid, pair)],
        "fixed_wells": [
            {"name": name, "kind": well.kind, "well": well_name, **well.model_dump()}
            for name, neighbour in grid.neighbours.items()
            for well_name, well in neighbour.every_well.items()
            if well.radius_m
        ],
    }


def write_results(
    directory: Path, summary: Summary, rows: Sequence[HourlyRow], ground: Summary | None
) -> Path:
    hourly = _csv(
        flat(rows[0]), ((flat(row) | {"site": _as_text(row["site"])}).values() for row in rows)
    )
    by_well = (
        (row["time"], _as_text(row["site"]), _as_text(name), *state)
        for row in rows
        for name, state in row["wells"].items()
    )
    # The summary marks a finished run, so it goes first and comes last.
    (directory / "summary.json").unlink(missing_ok=True)
    write_file(directory / "hourly.csv", hourly)
    write_file(directory / "wells.csv", _csv(WELL_COLUMNS, by_well))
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
    for each in summary.get("warnings", [])[:MOST_PRINTED]:
        print(f"{each['time']}  {each['site']}: {each['warning']}.")


def _as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a name like -a1 or 01 for a sum or a number."""
    return name if name[0].isalpha() else f"'{name}"


def _csv(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([round(v, 6) if isinstance(v, float) else v for v in row] for row in rows)
    return table.getvalue()


def _site(site: SimulatedSite, rows: Sequence[HourlyRow]) -> Summary:
    def total(*keys: str) -> float:
        summed: float = sum(row[key] for row in rows for key in keys)
        return summed

    equipment, connection = site.equipment, site.settings.connection
    meters = [circuit.meters for circuit in equipment.circuits]
    aquifer_kwh = sum(each.aquifer_kwh for each in meters)
    supplied_kwh = aquifer_kwh + sum(m.machine_kwh + m.import_kwh + m.recovered_kwh for m in meters)
    ambient_c = site.scenario.grid.aquifer.ambient_c
    return {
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
            WATER_KWH_M3K * abs(well.injection_c - ambient_c) * well.in_m3
            for well in equipment.wells
        ),
        "retrieved_kwh": sum(each.stored_kwh for each in meters),
        "gained_kwh": site.gained_kwh,
        "net_cost_eur": total("cost_eur") - stored_eur(site),
        "peak_kw": max(row["peak_kw"] for row in rows),
        "reversals": total("reversals"),
        "connection_kw": connection.max_kw if connection else None,
        **(_hours_over_limit(rows) if connection and connection.limits else {}),
        "peak_charge_eur": site.connection.charged_eur,
        "ledger": ledger(site, rows),
        **_equipment(site),
    }


def _hours_over_limit(rows: Sequence[HourlyRow]) -> Summary:
    limited = (row for row in rows if row["limit_kw"])
    return {"over_limit_hours": sum(row["peak_kw"] > row["limit_kw"] + 1e-6 for row in limited)}


def _equipment(site: SimulatedSite) -> Summary:
    summary: Summary = {}
    for side, circuit in enumerate(site.equipment.circuits):
        summary[f"{CIRCUIT_NAMES[side]}_tank_capacity_kwh"] = circuit.capacity_kwh
        summary[f"{CIRCUIT_NAMES[side]}_tank_start_kwh"] = circuit.capacity_kwh * START_LEVEL
        first = next(iter(site.settings.wells_of(side).values()), None)
        place = {"x_m": first.x_m, "y_m": first.y_m} if first and first.x_m is not None else None
        summary[f"{WELL_KINDS[side]}_well"] = place
    keys = ("kind", "x_m", "y_m", "top_m", "screen_m")
    summary["wells"] = [
        {"name": name} | {key: getattr(well, key) for key in keys}
        for name, well in site.settings.every_well.items()
    ]
    summary["machines"] = [
        {
            "name": m.name,
            "kind": m.settings.kind,
            "delivered_kwh": m.delivered_kwh,
            "starts": m.starts,
        }
        for m in site.equipment.machines
    ]
    return summary


def _is_known(grid: Grid, pair: WellPair) -> bool:
    """A neighbour in another owner's file is not simulated, and may have no radius here."""
    return all(site in grid.sites or grid.well(site, well).radius_m for site, well in pair.ends)


def _pair(grid: Grid, pair: WellPair, history: dict[str, Sequence[HourlyRow]]) -> Summary:
    hours = len(next(iter(history.values())))
    warm_m, cold_m = (
        [row["wells"][well][1] for row in history[site]]
        if site in history
        else [grid.well(site, well).radius_m or 0.0] * hours
        for site, well in pair.ends
    )
    sums_m = [warm + cold for warm, cold in zip(warm_m, cold_m, strict=True)]
    return {
        "warm": pair.warm,
        "cold": pair.cold,
        "warm_well": pair.wells[0],
        "cold_well": pair.wells[1],
        "distance_m": pair.distance_m,
        "largest_radii_m": max(sums_m),
        "overlap_allowed": pair.overlap == "allowed",
        "overlap_m": max(max(sums_m) - pair.distance_m, 0.0),
        "overlap_hours": sum(radii_m > pair.distance_m + TOUCHING_M for radii_m in sums_m),
    }
