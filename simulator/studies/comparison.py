"""Set the runs of a study side by side."""

import csv
import json
from collections.abc import Sequence
from pathlib import Path

from drivers.files.output import write_file
from simulator.plant.district import HourlyRow
from simulator.report import render
from simulator.studies.causes import causes_eur
from simulator.studies.results import VERSION, Summary
from supervisor.commands.console import print_table

_TEXT_COLUMNS = ("time", "site", "mode")
LEAST_SAVING = 0.01
"""Our guess of what a simulation can tell from nothing. Tuning `rules` often gains as much."""


def compare(runs: Sequence[Summary], bound_eur: float | None) -> Summary:
    rules = next((run for run in runs if run["controller"] == "rules"), None)
    shared = ("start", "hours", "seed", "weather", "prices", "aquifer")
    lines = [_line(run, rules, bound_eur) for run in runs]
    return {
        "version": VERSION,
        **{key: runs[0][key] for key in shared},
        "bound_eur": bound_eur,
        "controllers": lines,
        "verdict": _verdict(lines[-1], rules, bound_eur) if rules else None,
    }


def write_comparison(directory: Path, comparison: Summary, featured: Summary) -> Path:
    """The page goes on with the details of one run."""
    rows = read_rows(directory / featured["controller"])
    ground = json.loads((directory / featured["controller"] / "aquifer.json").read_text())
    write_file(directory / "summary.json", json.dumps(comparison, indent=2) + "\n")
    write_file(directory / "report.html", render(featured, rows, ground, comparison))
    return directory / "report.html"


def print_comparison(comparison: Summary) -> None:
    columns = (
        ("Net cost EUR", "net_cost_eur", ",.0f"),
        ("Saving", "saving", ".1%"),
        ("Above bound", "above_bound", ".1%"),
        ("CO2 kg", "co2_kg", ",.0f"),
        ("Worst shortfalls", "worst_shortfall_rate", ".1%"),
        ("Overlap h", "overlap_hours", ""),
        ("Recovery", "recovery", ".1%"),
    )
    rows = [
        (
            line["controller"],
            *("-" if line[key] is None else format(line[key], spec) for _, key, spec in columns),
        )
        for line in comparison["controllers"]
    ]
    if comparison["bound_eur"] is not None:
        rows.append(("bound", f"{comparison['bound_eur']:,.0f}", *[""] * (len(columns) - 1)))
    print_table(("Controller", *(title for title, *_ in columns)), rows, "<" + ">" * len(columns))
    if verdict := comparison["verdict"]:
        print(f"\n{verdict['text']}")


def _verdict(line: Summary, rules: Summary, bound_eur: float | None) -> Summary | None:
    """Whether the study's last controller would pay, in words that need no table."""
    if line["controller"] == "rules":
        return None
    rules_eur, name = rules["net_cost_eur"], line["controller"]
    saved_eur = rules_eur - line["net_cost_eur"]
    pays = saved_eur > LEAST_SAVING * abs(rules_eur)
    amount = f"{abs(saved_eur):,.0f} EUR"
    if pays:
        text = (
            f"The supervisor would save {amount} in this period with {name}, before its own cost."
        )
    elif saved_eur < 0:
        text = f"The supervisor would not pay here: {name} costs {amount} more than rules."
    else:
        text = (
            f"The supervisor would not pay here: {name} saves {amount}, which is too little "
            f"(up to {LEAST_SAVING:.0%}) to count on."
        )
    if (more_kwh := line["unmet_kwh"] - rules["unmet_kwh"]) >= 1:
        text += f" It leaves {more_kwh:,.0f} kWh more demand unmet."
    if not pays and bound_eur is not None:
        text += f" No controller could save more than {rules_eur - bound_eur:,.0f} EUR."
    return {"pays": pays, "text": text}


def read_rows(run: Path) -> list[HourlyRow]:
    rows: dict[tuple[str, str], HourlyRow] = {}
    with (run / "hourly.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            values = {k: text if k in _TEXT_COLUMNS else float(text) for k, text in row.items()}
            rows[row["time"], row["site"]] = {**values, "wells": {}}
    with (run / "wells.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            state = float(row["volume_m3"]), float(row["radius_m"])
            site, well = row["site"].removeprefix("'"), row["well"].removeprefix("'")
            rows[row["time"], site]["wells"][well] = state
    return list(rows.values())


def _line(run: Summary, rules: Summary | None, bound_eur: float | None) -> Summary:
    def ratio(part: float, whole: float | None) -> float | None:
        return part / whole if whole and whole > 0 else None

    sites, net_eur = run["sites"], run["net_cost_eur"]
    put_in_kwh = sum(site["put_in_kwh"] for site in sites)
    return {
        **{
            key: run[key]
            for key in ("controller", "cost_eur", "net_cost_eur", "co2_kg", "unmet_kwh")
        },
        "saving": ratio(rules["net_cost_eur"] - net_eur, rules["net_cost_eur"]) if rules else None,
        "causes_eur": causes_eur(rules, run) if rules else None,
        "co2_saving": ratio(rules["co2_kg"] - run["co2_kg"], rules["co2_kg"]) if rules else None,
        "above_bound": ratio(net_eur - (bound_eur or 0), bound_eur),
        "worst_shortfall_rate": max(site["shortfall_hours"] for site in sites) / run["hours"],
        "within_epsilon": all(s["shortfall_hours"] <= s["epsilon"] * run["hours"] for s in sites),
        "overlap_hours": max((pair["overlap_hours"] for pair in run["pairs"]), default=0),
        "recovery": ratio(sum(site["retrieved_kwh"] for site in sites), put_in_kwh),
        "sites": [
            {key: site[key] for key in ("name", "cost_eur", "retrieved_kwh")}
            | {"recovery": ratio(site["retrieved_kwh"], site["put_in_kwh"])}
            for site in sites
        ],
    }
