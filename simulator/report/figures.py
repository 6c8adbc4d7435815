"""What each chart over time shows, and the sentence that explains it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.series import Floats
from simulator.report.axes import Timeline
from simulator.report.plot import Plot
from supervisor.records.year import balance_sentence

Record = Mapping[str, Any]
History = Mapping[str, Sequence[Record]]  # each simulated site's rows, in time order

WELL_COLOURS = 12  # the classes well-0 and up in the style sheet
_MACHINES = {
    "heat": (("Air heat pumps", "air", "air_heat_pump_kwh"), ("Boilers", "machine", "boiler_kwh")),
    "cold": (("Chillers", "machine", "chiller_kwh"),),
}


class Figure(NamedTuple):
    title: str
    reading: str
    columns: list[list[Plot]]  # side by side where there is room; a column shares its time axis


def column(rows: Sequence[Record], name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=np.float64)


def well_volume_m3(rows: Sequence[Record], well: str) -> Floats:
    return np.array([row["wells"][well][0] for row in rows], dtype=np.float64)


def well_radius_m(rows: Sequence[Record], well: str) -> Floats:
    return np.array([row["wells"][well][1] for row in rows], dtype=np.float64)


def own_name(pair: Record, kind: str) -> str:
    """The name of one of a pair's wells; empty if it is only called warm or cold."""
    name: str = pair[f"{kind}_well"]
    return "" if name == kind else name


def tanked_sides(site: Record) -> list[str]:
    return [side for side in ("heat", "cold") if site[f"{side}_tank_capacity_kwh"]]


def is_connected(site: Record) -> bool:
    return bool(site["connection_kw"] or site["peak_charge_eur"])


def tanks(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    columns = []
    for side in tanked_sides(site):
        colour = "warm" if side == "heat" else "cold"
        plot = Plot(time, f"{side.capitalize()} tank (kWh)")
        level_kwh = column(rows, f"{side}_tank_kwh")
        plot.state("Level", colour, level_kwh, start=site[f"{side}_tank_start_kwh"])
        plot.limit("Capacity", site[f"{side}_tank_capacity_kwh"])
        plot.mark("Shortfall of heat or cold", column(rows, "shortfall") > 0)
        columns.append([plot])
    reading = "A level near zero leaves no reserve"
    if site["shortfall_hours"]:
        reading += f"; a red bar on top marks each {time.bin_name} with a shortfall."
    else:
        reading += "; this site had no shortfall."
    return Figure(site["name"], reading, columns)


def radii(time: Timeline, pair: Record, history: History, fixed_wells: Sequence[Record]) -> Figure:
    def radius_m(kind: str) -> Floats:
        site, name = pair[kind], pair[f"{kind}_well"]
        for well in fixed_wells:
            if (well["name"], well["well"]) == (site, name):
                return np.full(time.hours, float(well["radius_m"]))
        return well_radius_m(history[site], name)

    def called(kind: str) -> str:
        return " ".join(filter(None, ("well", own_name(pair, kind), "of", pair[kind])))

    warm_m, cold_m = radius_m("warm"), radius_m("cold")
    plot = Plot(time, "Radius (m)")
    # Both radii at each bin's closest hour: their separate peaks could suggest a false overlap.
    bins = enumerate(time.bins(warm_m + cold_m))
    closest = [index * time.bin_hours + int(sums_m.argmax()) for index, sums_m in bins]
    plot.stack([("Warm radius", "warm", warm_m[closest]), ("Cold radius", "cold", cold_m[closest])])
    plot.limit("Distance between the wells", pair["distance_m"])
    if pair["overlap_hours"]:
        plot.mark("Overlap", warm_m + cold_m > pair["distance_m"])
    when = "" if time.bin_hours == 1 else f", at each {time.bin_name}'s closest hour,"
    return Figure(
        f"Warm {called('warm')}, cold {called('cold')}",
        f"The water stays apart while the stacked radii{when} stay below the dashed line.",
        [[plot]],
    )


def volumes(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    if len(site["wells"]) > 2:
        columns = [[_header_volumes(time, site, rows, kind)] for kind in ("warm", "cold")]
        reading = "Each kind's wells are stacked, so the top edge is all of that water."
        return Figure(site["name"], reading, columns)
    plot = Plot(time, "Stored water (m³)")
    for well in site["wells"]:
        kind, name = well["kind"], well["name"]
        label = f"{kind.capitalize()} well" + ("" if name == kind else f" {name}")
        plot.state(label, kind, well_volume_m3(rows, name))
    reading = "Heating draws on the warm well and fills the cold one; cooling does the reverse."
    return Figure(site["name"], reading, [[plot]])


def year(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    """The run, and after it the last year plan."""
    plan, begin_s = site["year"], time.start.timestamp()

    def hours(point: Record) -> float:
        return (datetime.fromisoformat(point["time"]).timestamp() - begin_s) / 3600

    whole = Timeline(time.start, int(hours(plan["wells"][0]["planned"][-1])))
    plot, worths = Plot(whole, "Stored water (m³)"), []
    for n, well in enumerate(plan["wells"][:WELL_COLOURS]):
        name, so_far_m3 = well["name"], well_volume_m3(rows, well["name"])
        colour = well["kind"] if len(plan["wells"]) == 2 else f"well-{n}"
        label = f"{well['kind'].capitalize()} well" + ("" if name == well["kind"] else f" {name}")
        shown = np.unique(np.linspace(0, len(rows) - 1, 200).astype(int))
        plot.path("line", label, colour, shown + 1.0, so_far_m3[shown])
        points = [*well["so_far"][-1:], *well["planned"]]
        planned_m3 = np.array([point["volume_m3"] for point in points])
        plot.path(
            "limit", f"{label}, planned", colour, np.array(list(map(hours, points))), planned_m3
        )
        worths.append(f"{well['worth_eur_m3']:.2f} EUR in the {label[0].lower()}{label[1:]}")
    reading = f"On {plan['made'][:10]} one more cubic metre was worth {', '.join(worths)}."
    if plan["balance"]:
        reading += f" {balance_sentence(plan['balance'])}"
    return Figure(site["name"], reading, [[plot]])


def dispatch(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    price = Plot(time, "Electricity price (EUR/MWh)", low_profile=True)
    price.rate("Price", "price", column(rows, "electricity_eur_mwh"))
    columns = []
    for side, title in (("heat", "Heating"), ("cold", "Cooling")):
        plot = Plot(time, f"{title} (kW)")
        used = [source for source in _sources(rows, side) if source[2].any()]
        plot.stack([(label, colour, plot.per_bin(kw, np.mean)) for label, colour, kw in used])
        plot.rate("Demand", "ink", column(rows, f"{side}_demand_kwh"))
        plot.mark("Demand not met", column(rows, f"{side}_unmet_kwh") > 0.001)
        columns.append([plot, price])
    supply = "Supply" if time.bin_hours == 1 else f"Mean supply for each {time.bin_name}"
    surplus = "; above the demand line it fills the tank" if tanked_sides(site) else ""
    return Figure(site["name"], f"{supply} is stacked by source{surplus}.", columns)


def peaks(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    plot, peak_kw = Plot(time, "Power at the connection (kW)"), column(rows, "peak_kw")
    plot.stack([("Highest quarter hour", "import", plot.per_bin(peak_kw, np.max))])
    if limit_kw := site["connection_kw"]:
        plot.limit("Connection", limit_kw)
        plot.mark("Above the connection", is_above(peak_kw, limit_kw))
    reading = f"Each {time.bin_name}'s highest quarter hour counts the rest of the building too."
    return Figure(site["name"], reading, [[plot]])


def is_above(peak_kw: Floats | float, limit_kw: float) -> NDArray[np.bool_]:
    """By more than the whole kW that the page shows."""
    return np.asarray(peak_kw) > limit_kw + 0.5


def reversals(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    unit, hours = ("hour", 1) if time.bin_hours == 1 else ("day", 24)
    plot = Plot(time, f"Reversals (per {unit})")
    plot.stack([("Reversals", "aquifer", hours * plot.per_bin(column(rows, "reversals"), np.mean))])
    return Figure(site["name"], "Each is a change between heating and cooling.", [[plot]])


def _header_volumes(time: Timeline, site: Record, rows: Sequence[Record], kind: str) -> Plot:
    plot = Plot(time, f"Water in the {kind} wells (m³)")
    names = [well["name"] for well in site["wells"] if well["kind"] == kind]
    parts = [(name, plot.per_bin(well_volume_m3(rows, name), np.mean)) for name in names]
    if len(parts) > WELL_COLOURS:
        parts.sort(key=lambda part: -part[1].max())
        rest = [volume_m3 for _, volume_m3 in parts[WELL_COLOURS - 1 :]]
        parts[WELL_COLOURS - 1 :] = [(f"{len(rest)} smaller wells", np.sum(rest, axis=0))]
    plot.stack([(name, f"well-{n}", volume_m3) for n, (name, volume_m3) in enumerate(parts)])
    return plot


def _sources(rows: Sequence[Record], side: str) -> list[tuple[str, str, Floats]]:
    recovered_kw = np.array([row.get(f"recovered_{side}_kwh", 0.0) for row in rows])
    return [
        ("Heat recovery", "recovery", recovered_kw),
        ("Aquifer", "aquifer", column(rows, f"ates_{side}_kwh") - recovered_kw),
        *((label, colour, column(rows, name)) for label, colour, name in _MACHINES[side]),
        ("Import", "import", column(rows, f"{side}_import_kwh")),
    ]
