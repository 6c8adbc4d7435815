"""What each chart over time shows, and the sentence that explains it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.series import Floats
from supervisor.pages.plot import WELL_COLOURS, Plot
from supervisor.records.year import balance_sentence

Record = Mapping[str, Any]
History = Mapping[str, Sequence[Record]]  # each simulated site's rows, in time order

MOST_WELLS = len(WELL_COLOURS)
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


def tanked_sides(site: Record) -> list[str]:
    return [side for side in ("heat", "cold") if site[f"{side}_tank_capacity_kwh"]]


def is_connected(site: Record) -> bool:
    return bool(site["connection_kw"] or site["peak_charge_eur"] or "over_limit_hours" in site)


def tanks(site: Record, rows: Sequence[Record]) -> Figure:
    columns = []
    for side in tanked_sides(site):
        plot = Plot(f"{side.capitalize()} tank (kWh)")
        plot.state("Level", "warm" if side == "heat" else "cold", column(rows, f"{side}_tank_kwh"))
        plot.limit("Capacity", site[f"{side}_tank_capacity_kwh"])
        plot.mark("Shortfall of heat or cold", column(rows, "shortfall") > 0)
        columns.append([plot])
    marks = "red marks each hour with a" if site["shortfall_hours"] else "this site had no"
    return Figure(site["name"], f"A level near zero leaves no reserve; {marks} shortfall.", columns)


def radii(pair: Record, history: History, fixed_wells: Sequence[Record]) -> Figure:
    def radius_m(kind: str) -> Floats:
        site, name = pair[kind], pair[f"{kind}_well"]
        for well in fixed_wells:
            if (well["name"], well["well"]) == (site, name):
                return np.full(len(next(iter(history.values()))), float(well["radius_m"]))
        return well_radius_m(history[site], name)

    warm_m, cold_m = radius_m("warm"), radius_m("cold")
    # Both radii at each day's closest hour: their separate peaks could suggest a false overlap.
    plot = Plot("Radius (m)", daily="peak")
    plot.stack("Warm radius", "warm", warm_m)
    plot.stack("Cold radius", "cold", cold_m)
    plot.limit("Distance between the wells", pair["distance_m"])
    if pair["overlap_hours"]:
        plot.mark("Overlap", warm_m + cold_m > pair["distance_m"])
    warm, cold = (f"{_title(k, pair[f'{k}_well'])} of {pair[k]}" for k in ("warm", "cold"))
    reading = "The water stays apart while the stacked radii stay below the dashed line."
    return Figure(f"{warm}, {cold[0].lower()}{cold[1:]}", reading, [[plot]])


def volumes(site: Record, rows: Sequence[Record]) -> Figure:
    if len(site["wells"]) > 2:
        columns = [[_header_volumes(site, rows, kind)] for kind in ("warm", "cold")]
        reading = "Each kind's wells are stacked, so the top edge is all of that water."
        return Figure(site["name"], reading, columns)
    plot = Plot("Stored water (m³)")
    for kind, name in ((well["kind"], well["name"]) for well in site["wells"]):
        plot.state(_title(kind, name), kind, well_volume_m3(rows, name))
    reading = "Heating draws on the warm well and fills the cold one; cooling does the reverse."
    return Figure(site["name"], reading, [[plot]])


def year(site: Record, rows: Sequence[Record]) -> Figure:
    """The run, and after it the last year plan."""
    plan, plot, worths = site["year"], Plot("Stored water (m³)", height=260), []
    shown = [rows[n] for n in np.unique(np.linspace(0, len(rows) - 1, 200).astype(int))]
    for n, well in enumerate(plan["wells"][:MOST_WELLS]):
        colour = well["kind"] if len(plan["wells"]) == 2 else WELL_COLOURS[n]
        label, points = _title(well["kind"], well["name"]), [*well["so_far"][-1:], *well["planned"]]
        plot.path(label, colour, _times(shown), well_volume_m3(shown, well["name"]), "solid")
        plot.path(label, colour, _times(points), column(points, "volume_m3"), "dot")
        worths.append(f"{well['worth_eur_m3']:.2f} EUR in the {label[0].lower()}{label[1:]}")
    reading = f"Dotted lines are planned. On {plan['made'][:10]} one more cubic metre was worth "
    reading += f"{', '.join(worths)}."
    if plan["balance"]:
        reading += f" {balance_sentence(plan['balance'])}"
    return Figure(site["name"], reading, [[plot]])


def dispatch(site: Record, rows: Sequence[Record]) -> Figure:
    columns = []
    for side, title in (("heat", "Heating"), ("cold", "Cooling")):
        plot = Plot(f"{title} (kW)", height=240)
        for source in (source for source in _sources(rows, side) if source[2].any()):
            plot.stack(*source)
        plot.rate("Demand", "ink", column(rows, f"{side}_demand_kwh"))
        plot.mark("Demand not met", column(rows, f"{side}_unmet_kwh") > 0.001)
        columns.append([plot])
    surplus = "; above the demand line it fills the tank" if tanked_sides(site) else ""
    return Figure(site["name"], f"Supply is stacked by source{surplus}.", columns)


def prices(rows: Sequence[Record]) -> Figure:
    plot = Plot("Price (EUR/MWh)", height=170)
    plot.rate("Electricity", "price", column(rows, "electricity_eur_mwh"))
    return Figure("The price of electricity", "It includes tax and network charges.", [[plot]])


def peaks(site: Record, rows: Sequence[Record]) -> Figure:
    plot, peak_kw = Plot("Power at the connection (kW)", daily="peak"), column(rows, "peak_kw")
    plot.stack("Highest quarter hour", "import", peak_kw)
    if "over_limit_hours" in site:
        limits_kw = np.array([row["limit_kw"] or np.inf for row in rows], float)
        if np.isfinite(limits_kw).all():
            plot.rate("Limit", "ink", limits_kw)
        plot.mark("Above the limit", is_above(peak_kw, limits_kw))
    elif limit_kw := site["connection_kw"]:
        plot.limit("Connection", limit_kw)
        plot.mark("Above the connection", is_above(peak_kw, limit_kw))
    return Figure(site["name"], "The peak counts the rest of the building too.", [[plot]])


def is_above(peak_kw: Floats | float, limit_kw: Floats | float) -> NDArray[np.bool_]:
    """By more than the whole kW that the page shows."""
    return np.asarray(peak_kw) > limit_kw + 0.5


def reversals(site: Record, rows: Sequence[Record]) -> Figure:
    plot = Plot("Reversals (in each hour or day)", daily="sum", height=170)
    plot.stack("Reversals", "aquifer", column(rows, "reversals"))
    return Figure(site["name"], "Each is a change between heating and cooling.", [[plot]])


def _title(kind: str, name: str) -> str:
    return f"{kind.capitalize()} well" + ("" if name == kind else f" {name}")


def _times(rows: Sequence[Record]) -> list[str]:
    return [row["time"].removesuffix("Z") for row in rows]


def _header_volumes(site: Record, rows: Sequence[Record], kind: str) -> Plot:
    plot = Plot(f"Water in the {kind} wells (m³)", height=280)
    names = [well["name"] for well in site["wells"] if well["kind"] == kind]
    parts = [(name, well_volume_m3(rows, name)) for name in names]
    if len(parts) > MOST_WELLS:
        parts.sort(key=lambda part: -part[1].max())
        rest = [volume_m3 for _, volume_m3 in parts[MOST_WELLS - 1 :]]
        parts[MOST_WELLS - 1 :] = [(f"{len(rest)} smaller wells", np.sum(rest, axis=0))]
    for (name, volume_m3), colour in zip(parts, WELL_COLOURS, strict=False):
        plot.stack(name, colour, volume_m3)
    return plot


def _sources(rows: Sequence[Record], side: str) -> list[tuple[str, str, Floats]]:
    recovered_kw = np.array([row.get(f"recovered_{side}_kwh", 0.0) for row in rows])
    return [
        ("Heat recovery", "recovery", recovered_kw),
        ("Aquifer", "aquifer", column(rows, f"ates_{side}_kwh") - recovered_kw),
        *((label, colour, column(rows, name)) for label, colour, name in _MACHINES[side]),
        ("Import", "import", column(rows, f"{side}_import_kwh")),
    ]
