"""A plant's rows of the table, and its verdict."""

from dataclasses import dataclass

COST_SLACK = 0.003
LEAST_WON = 0.5
ROUNDING_KWH = 1.0
COLUMNS = {
    "Plant": 12,
    "Control": 7,
    "Net EUR": 9,
    "Saving": 6,
    "Gap won": 7,
    "Unmet kWh": 9,
    "Shortfalls": 10,
    "Peak kW": 7,
    "Starts": 6,
    "Reversals": 9,
    "Verdict": 7,
}


@dataclass(frozen=True)
class Tally:
    """Of one controller, over all parts of a period and all sites."""

    cost_eur: float
    unmet_kwh: float
    shortfall_rate: float
    """Of the worst site, like `peak_kw`."""
    epsilon: float
    peak_kw: float
    starts: int
    reversals: int
    overlap_hours: int
    over_limit_hours: int = 0


def tally(summaries):
    sites = [site for summary in summaries for site in summary["sites"]]
    by_site = zip(*(summary["sites"] for summary in summaries), strict=True)
    shortfalls = max(sum(part["shortfall_hours"] for part in parts) for parts in by_site)
    return Tally(
        cost_eur=sum(summary["net_cost_eur"] for summary in summaries),
        unmet_kwh=sum(site["unmet_kwh"] for site in sites),
        shortfall_rate=shortfalls / sum(summary["hours"] for summary in summaries),
        epsilon=min(site["epsilon"] for site in sites),
        peak_kw=max(site["peak_kw"] for site in sites),
        starts=sum(site["starts"] for site in sites),
        reversals=sum(site["reversals"] for site in sites),
        overlap_hours=sum(p["overlap_hours"] for summary in summaries for p in summary["pairs"]),
        over_limit_hours=sum(site.get("over_limit_hours", 0) for site in sites),
    )


def gap_won(rules, rival, bound_eur):
    return (rules.cost_eur - rival.cost_eur) / (rules.cost_eur - bound_eur)


def misses(rules, rival, bound_eur, has_room, least_saving=None):
    """The targets that the rival does not meet."""
    slack = COST_SLACK if least_saving is None else -least_saving
    missed = {
        "cost": rival.cost_eur > rules.cost_eur + slack * abs(rules.cost_eur),
        "gap": has_room and gap_won(rules, rival, bound_eur) < LEAST_WON,
        "unmet": rival.unmet_kwh > rules.unmet_kwh + ROUNDING_KWH,
        "reversals": rival.reversals > rules.reversals,
        "shortfalls": rival.shortfall_rate > rival.epsilon,
        "overlap": rival.overlap_hours > rules.overlap_hours,
        "limit": rival.over_limit_hours > 0,
    }
    return [target for target, is_missed in missed.items() if is_missed]


def header():
    return _line(COLUMNS) + "\n" + _line(["-" * width for width in COLUMNS.values()])


def rows(name, controller, rules, rival, bound_eur, verdict):
    gains = f"{1 - rival.cost_eur / rules.cost_eur:.1%}", f"{gap_won(rules, rival, bound_eur):.0%}"
    lines = (
        [name, "rules", *_cells(rules, "", ""), ""],
        ["", controller, *_cells(rival, *gains), verdict],
        ["", "bound", f"{bound_eur:,.0f}", *[""] * 8],
    )
    return "\n".join(map(_line, lines))


def _cells(own, *gains):
    counts = (f"{each:,.0f}" for each in (own.peak_kw, own.starts, own.reversals))
    unmet = f"{own.unmet_kwh:,.0f}", f"{own.shortfall_rate:.1%}"
    return f"{own.cost_eur:,.0f}", *gains, *unmet, *counts


def _line(cells):
    first, *middle, last = zip(cells, COLUMNS.values(), strict=True)
    padded = [first[0].ljust(first[1]), *(cell.rjust(width) for cell, width in middle), last[0]]
    return f"| {' | '.join(padded)} |"
