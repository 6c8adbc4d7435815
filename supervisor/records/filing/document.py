"""The filing's figures, and those as a page and as a table."""

import csv
import io
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from itertools import chain, pairwise
from typing import Any
from zoneinfo import ZoneInfo

import jinja2
import numpy as np

from drivers.errors import InputError
from drivers.journal import Journal
from mpc.plant.sides import WELL_KINDS
from mpc.plant.units import Vector
from supervisor.calendar import iso
from supervisor.records.filing.limits import limits
from supervisor.records.filing.readings import ADDED, DAY_S, LONGEST_STEP_S, PUMPED, SampledPlant
from supervisor.records.filing.terms import FilingTerms, future_balance, terms_of_year
from supervisor.records.filing.totals import Period
from supervisor.records.sampler import filed_samples, is_filed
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
COLUMNS = ["period", *dict.fromkeys(chain(_FIRST, *TABLES.values())), "incomplete"]
"""Of the CSV file. New ones go at the end."""


def filing(
    grid: Grid, name: str, year: int | None, now_s: float, *, present_settings: bool = False
) -> Filing:
    """From the journal. Without a year, the last that has ended, or else the one under way."""
    present, zone = FilingTerms.of(grid, name), ZoneInfo(grid.timezone)
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        if (span_s := journal.sampled(name)) is None:
            raise InputError(
                f"{grid.journal.path} holds no samples of {name} yet."
                if is_filed(grid.sites[name])
                else f"sites.{name} has no permit in the settings, and maps no heat_added_kwh and "
                "cold_added_kwh, so its meters are not sampled."
            )
        until_s = max(now_s, span_s[1])  # a simulated clock can be ahead
        if fault := future_balance(grid, name, until_s):
            raise InputError(f"sites.{name}.{fault}.")
        first, last = (datetime.fromtimestamp(s, zone).year for s in span_s)
        year = year or max(first, last - 1)
        terms = (
            present if present_settings else terms_of_year(journal, name, year, until_s, present)
        )
        # A day more, as a reading is judged by those that follow it.
        times_s, values = filed_samples(journal, name, terms.month_edges_s(year)[-1] + DAY_S)
    content = filing_of(times_s, values, terms, year, now_s)
    if content is None:
        raise InputError(f"{grid.journal.path} holds no samples of {name} in {year}.")
    return {"site": name} | content | {"changed_settings": terms.differences(present)}


def filing_of(
    times_s: Vector, values: Mapping[str, Vector], terms: FilingTerms, year: int, now_s: float
) -> Filing | None:
    """From samples of any source, with NaN for what was not read. None if the year has none."""
    plant = SampledPlant(times_s, values, (*terms.system_meters, "flushed_m3"))
    edges_s, until_s = terms.month_edges_s(year), max(now_s, float(times_s[-1]))
    whole, *months = (
        Period(plant, terms, start_s, min(end_s, max(until_s, start_s)))
        for start_s, end_s in ((edges_s[0], edges_s[-1]), *pairwise(edges_s))
    )
    if not whole.is_within.any():
        return None
    first_s, last_s = np.clip(times_s[[0, -1]], edges_s[0], edges_s[-1]).tolist()
    opening_kwh = whole.balance_kwh(first_s)
    return {
        "year": year,
        "timezone": terms.timezone,
        "issued": str(datetime.fromtimestamp(now_s, ZoneInfo(terms.timezone)).date()),
        "covered": {"start": iso(first_s), "end": iso(last_s)},
        "is_whole_year": last_s - first_s >= edges_s[-1] - edges_s[0] - 2 * LONGEST_STEP_S,
        "opening_balance_kwh": None if opening_kwh is None else round(opening_kwh),
        "months": [{"period": f"{year}-{n:02}"} | m.figures() for n, m in enumerate(months, 1)],
        "total": {"period": str(year)} | whole.figures(),
        "limits": [asdict(limit) for limit in limits(whole, is_over=until_s >= edges_s[-1])],
        "gaps": [
            {"start": iso(gap.start_s), "end": iso(gap.end_s), "cause": gap.cause}
            for gap in whole.gaps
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
    zone = ZoneInfo(content["timezone"])
    environment.filters["local"] = lambda text: re.sub(
        r"\S+T\S+Z",
        lambda m: f"{datetime.fromisoformat(m[0]).astimezone(zone):%Y-%m-%d %H:%M}",
        text,
    )
    page = environment.get_template("page.html.j2")
    return page.render(**content, tables=TABLES, verdicts=VERDICTS)
