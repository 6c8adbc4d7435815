"""The filing's figures, and those as a page and as a table."""

import csv
import io
from contextlib import closing
from datetime import UTC, datetime
from typing import Any

import jinja2

from drivers.errors import InputError
from drivers.journal import Journal
from supervisor.calendar import iso
from supervisor.records.filing.totals import Period, Totals
from supervisor.settings.grid import Grid
from supervisor.settings.wells import PermitSettings

Filing = dict[str, Any]

COLUMNS = {
    "period": "Period",
    "heat_added_kwh": "Heat added, kWh",
    "cold_added_kwh": "Cold added, kWh",
    "balance_kwh": "Running balance, kWh",
    "heat_pumped_m3": "Pumped for heating, m³",
    "cold_pumped_m3": "Pumped for cooling, m³",
    "warm_injection_c": "Mean into warm well, °C",
    "cold_injection_c": "Mean into cold well, °C",
    "spf": "SPF",
    "gap_hours": "Gaps, hours",
}


def filing(grid: Grid, name: str, year: int, now_s: float) -> Filing:
    site = grid.sites[name]
    if site.permit is None:
        raise InputError(
            f"sites.{name} has no permit in the settings, so its meters are not sampled."
        )
    totals = Totals(site, grid.timezone, year)
    journal = Journal(grid.journal.path, read_only=True)
    with closing(journal), closing(journal.samples(name)) as samples:
        totals.add(samples, now_s)
    if totals.year.balance_kwh is None:
        raise InputError(f"{grid.journal.path} holds no samples of {name} in {year}.")
    edges_s = totals.edges_s
    rows = [
        _row(totals, f"{year}-{n + 1:02}", each, *edges_s[n : n + 2])
        for n, each in enumerate(totals.months)
    ]
    return {
        "site": name,
        "year": year,
        "timezone": grid.timezone,
        "months": rows,
        "total": _row(totals, str(year), totals.year, edges_s[0], edges_s[-1]),
        "limits": _limits(site.permit, totals, now_s),
        "gaps": [
            {"start": iso(g.start_s), "end": iso(g.end_s), "cause": g.cause} for g in totals.gaps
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
    return environment.get_template("page.html.j2").render(**content, columns=COLUMNS)


def _row(totals: Totals, name: str, period: Period, start_s: float, end_s: float) -> Filing:
    values = {key: period.sums[key] for key in COLUMNS if key.endswith(("_added_kwh", "_m3"))}
    figures = values | {"balance_kwh": period.balance_kwh, "spf": period.spf}
    figures |= {key: period.mean_c(key) for key in COLUMNS if key.endswith("_c")}
    figures["gap_hours"], reached_s = 0.0, start_s
    for gap in sorted(totals.gaps, key=lambda gap: gap.start_s):
        until_s = max(min(gap.end_s, end_s), reached_s)
        figures["gap_hours"] = (figures["gap_hours"] or 0) + max(
            until_s - max(gap.start_s, reached_s), 0
        ) / 3600
        reached_s = until_s
    digits = {key: None if key.endswith(("_kwh", "_m3")) else 2 for key in figures}
    return {"period": name} | {
        k: None if v is None else round(v, digits[k]) for k, v in figures.items()
    }


def _limits(permit: PermitSettings, totals: Totals, now_s: float) -> list[Filing]:
    year, limits = totals.year, []
    volume_m3 = year.sums["heat_pumped_m3"] + year.sums["cold_pumped_m3"]
    for what, found, limit, unit in (
        ("Highest injection temperature", year.highest_injection_c, permit.max_injection_c, "°C"),
        ("Highest flow between samples", year.highest_flow_m3h, permit.max_flow_m3h, "m³/h"),
        ("Volume pumped", volume_m3, permit.yearly_volume_m3, "m³"),
    ):
        if found is not None and limit is not None:
            texts = {"found": f"{found:,.1f} {unit}", "limit": f"{limit:,.1f} {unit}"}
            limits.append({"what": what, **texts, "kept": round(found, 1) <= limit})
    balanced = permit.last_balanced
    if totals.balanced_s:
        balanced = max(balanced, datetime.fromtimestamp(totals.balanced_s, UTC).date())
    is_leap_day = (balanced.month, balanced.day) == (2, 29)
    due = balanced.replace(balanced.year + permit.balance_years, day=balanced.day - is_leap_day)
    until = datetime.fromtimestamp(min(totals.edges_s[-1], now_s), UTC).date()
    what = "Last moment with no more heat than cold added"
    return [
        *limits,
        {"what": what, "found": str(balanced), "limit": f"again by {due}", "kept": until <= due},
    ]
