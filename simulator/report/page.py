"""Put a run's totals and figures on the page."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from simulator.report import figures
from simulator.report.figures import Figure, History, Record
from simulator.report.well_map import well_map
from supervisor.pages.environment import environment

MAX_CHARTED = 6  # sites, and pairs; more would make the page too long to read
MAX_ROWS = 12  # of a table, before the rest is folded away

_CONTROLLERS = {
    "rules": "fixed rules, within fixed shares where wells must stay apart",
    "plain": "the same rules in a PLC that knows nothing of its neighbours",
    "dds": "each site plans its own day, trusting the forecast",
    "ds": "each site plans its own day, allowing for forecast errors",
    "cs": "the sites plan a day together, allowing for forecast errors",
    "mcs": "the sites plan months ahead together, allowing for forecast errors",
}
_BASELINES = {"rules": "fixed rules", "plain": "a plain PLC"}
_MODES = {
    "coordinated": "following the joint plan",
    "alone": "planning alone",
    "held": "holding the last good plan",
    "released": "under the plant's own control",
}
_CAUSES = {
    "heating": "Heat from cheaper sources",
    "cooling": "Cold from cheaper sources",
    "timing": "Electricity in cheaper hours",
    "peak": "A lower peak charge",
    "wear": "Fewer starts and reversals",
    "unmet": "Less demand that was not met",
    "stored": "More energy left in the wells and tanks",
}


class Charts(NamedTuple):
    figures: list[Figure]
    of: int
    """How many sites have what they show."""


def render(
    summary: Record,
    rows: Sequence[Record],
    ground: Record | None = None,
    comparison: Record | None = None,
) -> str:
    """The page for a run's summary, its hourly rows with their wells, and its aquifer."""
    history: dict[str, list[Record]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["time"]):
        history[row["site"]].append(row)
    start = datetime.fromisoformat(summary["start"])
    pairs = sorted(summary["pairs"], key=lambda pair: pair["distance_m"] - pair["largest_radii_m"])
    baselines = compared_baselines(comparison) if comparison else []
    templates = environment("simulator.report")
    templates.tests["overloaded"] = _is_overloaded
    templates.tests["allowed"] = lambda pair: pair.get("overlap_allowed", False)
    template = templates.get_template("page.html.j2")
    return template.render(
        run=summary,
        start=start,
        end=start + timedelta(hours=summary["hours"]),
        last=start + timedelta(hours=summary["hours"] - 1),
        events=sorted(
            (each["time"], each["site"], each[key])
            for key in ("mishap", "warning")
            for each in summary.get(f"{key}s", ())
        ),
        total=_total(summary["sites"]),
        over_allowance=[
            site["name"]
            for site in summary["sites"]
            if site["shortfall_hours"] / summary["hours"] > site["epsilon"]
        ],
        pairs=pairs,
        prices=figures.prices(next(iter(history.values()))),
        **_site_charts(summary["sites"], history),
        radii=[
            figures.radii(pair, history, summary["fixed_wells"]) for pair in pairs[:MAX_CHARTED]
        ],
        map=well_map(summary, history, ground),
        comparison=comparison,
        lines=compared_lines(comparison) if comparison else [],
        baselines={name: _BASELINES[name] for name in baselines},
        controllers=_CONTROLLERS,
        modes=_MODES,
        causes=_CAUSES,
        max_rows=MAX_ROWS,
    )


def compared_lines(comparison: Record) -> list[Record]:
    """A study's lines, with `plain` also where it ran only as a baseline."""
    lines, plain = list(comparison["controllers"]), comparison["plain"]
    return lines if plain is None or plain in lines else [lines[0], plain, *lines[1:]]


def compared_baselines(comparison: Record) -> list[str]:
    """Where no well reached its fixed share, `rules` ran just as `plain` did, and one will do."""
    against = comparison["controllers"][-1]["against"]
    are_same = len(against) > 1 and against["rules"]["saving_eur"] == against["plain"]["saving_eur"]
    return ["plain"] if are_same else list(against)


def _site_charts(sites: Sequence[Record], history: History) -> dict[str, Charts]:
    def charts(draw: Callable[..., Figure], has: Callable[[Record], object]) -> Charts:
        having = shown = [site for site in sites if has(site)]
        if len(having) > MAX_CHARTED:
            # Worst first, so that the cap never hides trouble behind sites that did well.
            shown = sorted(having, key=lambda site: -site["shortfall_hours"])[:MAX_CHARTED]
        return Charts([draw(site, history[site["name"]]) for site in shown], len(having))

    return {
        "tanks": charts(figures.tanks, figures.tanked_sides),
        "volumes": charts(figures.volumes, lambda site: site["wells"]),
        "years": charts(figures.year, lambda site: site.get("year")),
        "dispatch": charts(figures.dispatch, lambda site: True),
        "peaks": charts(figures.peaks, figures.is_connected),
        "reversals": charts(figures.reversals, lambda site: site["reversals"]),
    }


def _is_overloaded(site: Record) -> bool:
    if site.get("over_limit_hours"):
        return True
    return bool(site["connection_kw"] and figures.is_above(site["peak_kw"], site["connection_kw"]))


def _total(sites: Sequence[Record]) -> Record:
    summed = ("cost_eur", "co2_kg", "heat_kwh", "cold_kwh", "shortfall_hours", "unmet_kwh")
    total = {key: sum(site[key] for site in sites) for key in (*summed, "starts")}
    supplied_kwh = total["heat_kwh"] + total["cold_kwh"]
    aquifer_kwh = sum(s["aquifer_share"] * (s["heat_kwh"] + s["cold_kwh"]) for s in sites)
    share = aquifer_kwh / supplied_kwh if supplied_kwh else 0.0
    return {**total, "name": "Total", "aquifer_share": share}
