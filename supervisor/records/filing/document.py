"""The filing's figures, and those as a page and as a table."""

import csv
import io
from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import jinja2

from drivers.errors import InputError
from drivers.journal import Journal
from mpc.plant.sides import WELL_KINDS
from supervisor.calendar import iso
from supervisor.records.filing.limits import limits
from supervisor.records.filing.totals import ADDED, PUMPED, Period, Totals, system_meters
from supervisor.records.sampler import is_filed
from supervisor.settings.grid import Grid

Filing = dict[str, Any]

VERDICTS = {True: "kept", False: "BROKEN", None: "unknown"}
TABLES = {
    "Energy": {
        "heat_added_mwh": "Heat added to the ground, MWh",
        "cold_added_mwh": "Cold added to the ground, MWh",
        "balance_mwh": "Running balance, MWh",
        "heat_delivered_mwh": "Heat delivered, MWh",
        "cold_delivered_mwh": "Cold delivered, MWh",
        "electricity_mwh": "Electricity used, MWh",
        "spf": "SPF",
    },
    "Water": {
        "heat_pumped_m3": "Pumped for heating, m³",
        "cold_pumped_m3": "Pumped for cooling, m³",
        "flushed_m3": "Flushed, m³",
        "productivity_kwh_m3": "Productivity, kWh/m³",
        "gap_hours": "Gaps in the data, hours",
    },
    "Temperatures, °C": {
        f"{kind}_{key}_c": title.format(kind)
        for kind in WELL_KINDS
        for key, title in (
            ("extraction", "Out of {} well, mean"),
            ("injection", "Into {} well, mean"),
            ("injection_lowest", "Into {} well, lowest"),
            ("injection_highest", "Into {} well, highest"),
        )
    },
}
_FIRST = (
    *ADDED,
    "balance_kwh",
    *PUMPED,
    "warm_injection_c",
    "cold_injection_c",
    "spf",
    "gap_hours",
)
COLUMNS = ["period", *dict.fromkeys([*_FIRST, *(key for t in TABLES.values() for key in t)])]
"""Of the CSV file. New ones go at the end."""


def filing(grid: Grid, name: str, year: int | None, now_s: float) -> Filing:
    """Without a year, the last that has ended, or else the one under way."""
    site = grid.sites[name]
    if not is_filed(site):
        raise InputError(
            f"sites.{name} has no permit in the settings, and maps no heat_added_kwh and "
            "cold_added_kwh, so its meters are not sampled."
        )
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        if (span_s := journal.sampled(name)) is None:
            raise InputError(f"{grid.journal.path} holds no samples of {name} yet.")
        first, last = (datetime.fromtimestamp(s, ZoneInfo(grid.timezone)).year for s in span_s)
        totals = Totals(site, grid.timezone, year := year or max(first, last - 1))
        now_s = max(now_s, span_s[1])  # a simulated clock can be ahead
        with closing(journal.samples(name)) as samples:
            totals.add(samples, now_s)
    if totals.year.balance_kwh is None:
        raise InputError(f"{grid.journal.path} holds no samples of {name} in {year}.")
    edges_s, meters = totals.edges_s, system_meters(site)
    rows = [
        _row(f"{year}-{n + 1:02}", each, meters, totals.gap_s(edges_s[n], edges_s[n + 1]))
        for n, each in enumerate(totals.months)
    ]
    return {
        "site": name,
        "year": year,
        "timezone": grid.timezone,
        "months": rows,
        "total": _row(str(year), totals.year, meters, totals.gap_s(edges_s[0], edges_s[-1])),
        "limits": [asdict(limit) for limit in limits(site, totals, now_s)],
        "gaps": [
            {"start": iso(g.start_s), "end": iso(g.end_s), "cause": g.cause}
            for g in sorted(totals.gaps, key=lambda gap: gap.start_s)
        ],
    }


def as_csv(content: Filing) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    writer.writerows([*content["months"], content["total"]])
    return text.getvalue()


def as_html(content: Filing) -> str:
    loader = jinja2.PackageLoader("supervisor.records.filing", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    months = [
        month | {key: month[key] or None for key in PUMPED if month["balance_kwh"] is None}
        for month in content["months"]
    ]
    return environment.get_template("page.html.j2").render(
        **content | {"months": months}, tables=TABLES, verdicts=VERDICTS
    )


def _row(name: str, period: Period, meters: tuple[str, str, str], gap_s: float) -> Filing:
    """None stands for a figure that is not known. Scripts rely on a number for the four meters."""
    whole = {key: period.amount(key) for key in (*ADDED, *PUMPED, "flushed_m3")}
    whole["balance_kwh"] = period.balance_kwh
    system = zip(("heat_delivered", "cold_delivered", "electricity"), meters, strict=True)
    energies = {key[:-4]: kwh for key, kwh in whole.items() if key.endswith("_kwh")}
    energies |= {key: period.amount(meter) for key, meter in system}
    fine = {f"{key}_mwh": kwh and kwh / 1000 for key, kwh in energies.items()}
    fine["spf"], fine["gap_hours"] = period.ratio(meters[:2], meters[2:]), gap_s / 3600
    fine["productivity_kwh_m3"] = period.ratio(ADDED, PUMPED)
    for kind in WELL_KINDS:
        fine |= {key: period.mean_c(key) for key in (f"{kind}_injection_c", f"{kind}_extraction_c")}
        fine[f"{kind}_injection_lowest_c"] = period.lowest_c.get(f"{kind}_injection_c")
        fine[f"{kind}_injection_highest_c"] = period.highest_c.get(f"{kind}_injection_c")
    whole |= {key: period.sums[key] for key in (*ADDED, *PUMPED)}
    return (
        {"period": name}
        | {key: None if value is None else round(value) for key, value in whole.items()}
        | {key: None if value is None else round(value, 2) for key, value in fine.items()}
    )
