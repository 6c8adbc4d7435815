"""What each chart over time shows, and the sentence that explains it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from drivers.files.series import Floats
from simulator.report.axes import Timeline
from simulator.report.plot import Plot

Record = Mapping[str, Any]
History = Mapping[str, Sequence[Record]]  # each simulated site's rows, in time order


class Figure(NamedTuple):
    title: str
    reading: str
    columns: list[list[Plot]]  # side by side where there is room; a column shares its time axis


def column(rows: Sequence[Record], name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=np.float64)


def tanks(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    columns = []
    for side, colour in (("heat", "warm"), ("cold", "cold")):
        plot = Plot(time, f"{side.capitalize()} tank (kWh)")
        level_kwh = column(rows, f"{side}_tank_kwh")
        plot.state("Level", colour, level_kwh, start=site[f"{side}_tank_start_kwh"])
        plot.limit("Capacity", site[f"{side}_tank_capacity_kwh"])
        plot.mark("Shortfall in either tank", column(rows, "shortfall") > 0)
        columns.append([plot])
    reading = "A level near zero leaves no reserve"
    if site["shortfall_hours"]:
        reading += f"; a red bar on top marks each {time.bin_name} with a shortfall."
    else:
        reading += "; this site had no shortfall."
    return Figure(site["name"], reading, columns)


def radii(time: Timeline, pair: Record, history: History, fixed_wells: Sequence[Record]) -> Figure:
    def radius_m(kind: str) -> Floats:
        for well in fixed_wells:
            if (well["name"], well["kind"]) == (pair[kind], kind):
                return np.full(time.hours, float(well["radius_m"]))
        return column(history[pair[kind]], f"{kind}_radius_m")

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
        f"Warm well of {pair['warm']}, cold well of {pair['cold']}",
        f"The water stays apart while the stacked radii{when} stay below the dashed line.",
        [[plot]],
    )


def volumes(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    plot = Plot(time, "Stored water (m³)")
    plot.state("Warm well", "warm", column(rows, "warm_volume_m3"))
    plot.state("Cold well", "cold", column(rows, "cold_volume_m3"))
    reading = "Heating draws on the warm well and fills the cold one; cooling does the reverse."
    return Figure(site["name"], reading, [[plot]])


def dispatch(time: Timeline, site: Record, rows: Sequence[Record]) -> Figure:
    price = Plot(time, "Electricity price (EUR/MWh)", low_profile=True)
    price.rate("Price", "price", column(rows, "electricity_eur_mwh"))
    columns = []
    for side, title, machine in (("heat", "Heating", "boiler"), ("cold", "Cooling", "chiller")):
        plot = Plot(time, f"{title} (kW)")
        recovered_kw = np.array([row.get(f"recovered_{side}_kwh", 0.0) for row in rows])
        sources = [("Heat recovery", "recovery", recovered_kw)] if recovered_kw.any() else []
        sources += [
            ("Aquifer", "aquifer", column(rows, f"ates_{side}_kwh") - recovered_kw),
            (machine.capitalize(), "machine", column(rows, f"{machine}_kwh")),
            ("Import", "import", column(rows, f"{side}_import_kwh")),
        ]
        plot.stack([(label, colour, plot.per_bin(kw, np.mean)) for label, colour, kw in sources])
        plot.rate("Demand", "ink", column(rows, f"{side}_demand_kwh"))
        plot.mark("Demand not met", column(rows, f"{side}_unmet_kwh") > 0.001)
        columns.append([plot, price])
    supply = "Supply" if time.bin_hours == 1 else f"Mean supply for each {time.bin_name}"
    reading = f"{supply} is stacked by source; above the demand line it fills the tank."
    return Figure(site["name"], reading, columns)
