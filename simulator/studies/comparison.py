"""Set the runs of a study side by side."""

import csv
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from drivers.files.output import write_file
from simulator.plant.district import HourlyRow
from simulator.report import render
from simulator.report.page import compared_baselines, compared_lines
from simulator.studies.baselines import BASELINES
from simulator.studies.causes import causes_eur
from simulator.studies.payments import owners_results
from simulator.studies.results import VERSION, Summary
from simulator.studies.verdict import verdict
from supervisor.commands.console import print_table

_TEXT_COLUMNS = ("time", "site", "mode")


def compare(
    runs: Sequence[Summary], bound_eur: float | None, plain: Summary | None = None
) -> Summary:
    """`plain` is that PLC's run, where it serves as a baseline without being among `runs`."""
    by_name = {run["controller"]: run for run in (*runs, *filter(None, [plain]))}
    baselines = [by_name[name] for name in BASELINES if name in by_name]
    lines = {name: _line(run, baselines, bound_eur) for name, run in by_name.items()}
    shared = ("start", "hours", "seed", "weather", "prices", "aquifer")
    return {
        "version": VERSION,
        **{key: runs[0][key] for key in shared},
        "bound_eur": bound_eur,
        "controllers": [lines[run["controller"]] for run in runs],
        "plain": lines.get("plain"),
        "verdict": lines[runs[-1]["controller"]]["against"].get("rules", {}).get("verdict"),
    }


def write_comparison(directory: Path, comparison: Summary, featured: Summary) -> Path:
    """The page goes on with the details of one run."""
    rows = read_rows(directory / featured["controller"])
    ground = json.loads((directory / featured["controller"] / "aquifer.json").read_text())
    write_file(directory / "summary.json", json.dumps(comparison, indent=2) + "\n")
    write_file(directory / "report.html", render(featured, rows, ground, comparison))
    return directory / "report.html"


def print_comparison(comparison: Summary) -> None:
    lines, baselines = compared_lines(comparison), compared_baselines(comparison)
    columns = (
        ("Net cost EUR", "net_cost_eur", ",.0f"),
        *((f"Saving on {name}", name, ".1%") for name in baselines),
        ("Above bound", "above_bound", ".1%"),
        ("CO2 kg", "co2_kg", ",.0f"),
        ("Worst shortfalls", "worst_shortfall_rate", ".1%"),
        ("Overlap h", "overlap_hours", ""),
        ("Recovery", "recovery", ".1%"),
    )
    rows = []
    for line in lines:
        cells = {**line, **{name: each["saving"] for name, each in line["against"].items()}}
        texts = ("-" if cells[key] is None else format(cells[key], f) for _, key, f in columns)
        rows.append((line["controller"], *texts))
    if comparison["bound_eur"] is not None:
        rows.append(("bound", f"{comparison['bound_eur']:,.0f}", *[""] * (len(columns) - 1)))
    print_table(("Controller", *(title for title, *_ in columns)), rows, "<" + ">" * len(columns))
    for against in (lines[-1]["against"][name] for name in baselines):
        if against["verdict"]:
            print("", against["verdict"]["text"], *_owners_lines(against), sep="\n")


def _owners_lines(against: Summary) -> Iterator[str]:
    for site in against["sites"] if len(against["sites"]) > 1 else ():
        eur = site["gain_eur"]
        yield f"  {site['name']} {'loses' if eur < 0 else 'gains'} {abs(eur):,.0f} EUR."
    for each in against["payments"]:
        amount = f"{each['eur']:,.0f} EUR, or {each['yearly_eur']:,.0f} a year"
        yield f"  For all to gain, {each['from']} pays {each['to']} {amount}."


def _verdict(run: Summary, baseline: Summary, bound_eur: float | None) -> Summary | None:
    """Whether a controller would pay, in words that need no table."""
    name, other = run["controller"], baseline["controller"]
    if name in BASELINES:
        return None
    baseline_eur = baseline["net_cost_eur"]
    found = verdict((name, other), baseline_eur - run["net_cost_eur"], baseline_eur, run["hours"])
    pays, text = found["pays"], found["text"]
    if (more_kwh := run["unmet_kwh"] - baseline["unmet_kwh"]) >= 1:
        text += f" It leaves {more_kwh:,.0f} kWh more demand unmet."
    if other == "plain" and _breaks_rule(baseline):
        text += " But plain lets wells overlap, which the settings forbid."
    elif not pays and bound_eur is not None:
        text += f" No controller could save more than {baseline_eur - bound_eur:,.0f} EUR in them."
    return found | {"text": text}


def _breaks_rule(run: Summary) -> bool:
    return any(pair["overlap_hours"] and not pair.get("overlap_allowed") for pair in run["pairs"])


def read_rows(run: Path) -> list[HourlyRow]:
    rows: dict[tuple[str, str], HourlyRow] = {}
    with (run / "hourly.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            values = {k: text if k in _TEXT_COLUMNS else float(text) for k, text in row.items()}
            site = row["site"].removeprefix("'")
            rows[row["time"], site] = {**values, "site": site, "wells": {}}
    with (run / "wells.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            state = float(row["volume_m3"]), float(row["radius_m"])
            site, well = row["site"].removeprefix("'"), row["well"].removeprefix("'")
            rows[row["time"], site]["wells"][well] = state
    return list(rows.values())


def _ratio(part: float, whole: float | None) -> float | None:
    return part / whole if whole and whole > 0 else None


def _against(run: Summary, baseline: Summary, bound_eur: float | None) -> Summary:
    saved_eur = baseline["net_cost_eur"] - run["net_cost_eur"]
    return {
        "saving_eur": saved_eur,
        "saving": _ratio(saved_eur, baseline["net_cost_eur"]),
        "causes_eur": causes_eur(baseline, run),
        "co2_saving": _ratio(baseline["co2_kg"] - run["co2_kg"], baseline["co2_kg"]),
        "verdict": _verdict(run, baseline, bound_eur),
        **owners_results(baseline, run),
    }


def _line(run: Summary, baselines: Sequence[Summary], bound_eur: float | None) -> Summary:
    against = {each["controller"]: _against(run, each, bound_eur) for each in baselines}
    sites, net_eur = run["sites"], run["net_cost_eur"]
    put_in_kwh = sum(site["put_in_kwh"] for site in sites)
    return {
        **{
            key: run[key]
            for key in ("controller", "cost_eur", "net_cost_eur", "co2_kg", "unmet_kwh")
        },
        **{
            key: against.get("rules", {}).get(key) for key in ("saving", "causes_eur", "co2_saving")
        },
        "against": against,
        "above_bound": _ratio(net_eur - (bound_eur or 0), bound_eur),
        "worst_shortfall_rate": max(site["shortfall_hours"] for site in sites) / run["hours"],
        "within_epsilon": all(s["shortfall_hours"] <= s["epsilon"] * run["hours"] for s in sites),
        "overlap_hours": max((pair["overlap_hours"] for pair in run["pairs"]), default=0),
        "overlap_forbidden": _breaks_rule(run),
        "recovery": _ratio(sum(site["retrieved_kwh"] for site in sites), put_in_kwh),
        "sites": [
            {key: site[key] for key in ("name", "cost_eur", "retrieved_kwh")}
            | {"recovery": _ratio(site["retrieved_kwh"], site["put_in_kwh"])}
            for site in sites
        ],
    }
