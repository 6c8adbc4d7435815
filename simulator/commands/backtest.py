"""`ates-sim backtest`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from simulator.commands.options import Out
from simulator.commands.progress import progress
from supervisor.commands.console import AsJson, GridPath, Sites, print_json

if TYPE_CHECKING:
    from simulator.inputs.scenario import Scenario
    from simulator.studies.backtest import Past
    from simulator.studies.results import Summary
    from supervisor.audit.audit import Audit
    from supervisor.settings.grid import Grid


def backtest(
    path: GridPath,
    out: Out,
    sites: Sites = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trend log, in place of the journal.")
    ] = None,
    findings_only: Annotated[
        bool, typer.Option("--findings-only", help="Leave out the simulation, which takes minutes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Audit a plant from a trend log or from shadow mode, and write the owner's page."""
    import json
    import sys

    from drivers.files.output import require_writable, write_file
    from simulator.report.owner import render_decision, step_amount
    from simulator.studies.backtest import backtest_scenario, why_not_simulated
    from simulator.studies.decision import decide
    from supervisor.audit.audit import audit
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    names = chosen_sites(grid, path, sites)
    if log and not sites:
        names = [name for name in names if grid.sites[name].log] or names
    require_writable(out)
    pasts = _pasts(grid, names, log)
    audits = {n: audit(grid, n, p.recorded, p.electricity_eur_kwh) for n, p in pasts.items()}
    for each in audits.values():
        _print_findings(each, sys.stderr if as_json else sys.stdout)
    able = {name: each for name, each in audits.items() if not why_not_simulated(each.plant)}
    if able and not findings_only:
        decision = _simulated(backtest_scenario(grid, able, pasts, out), audits, out)
    else:
        decision = decide(audits, None)
    write_file(out / "decision.json", json.dumps(decision, indent=2, allow_nan=False) + "\n")
    write_file(out / "owner.html", render_decision(decision))
    if as_json:
        print_json(decision)
        return
    for site in decision["sites"]:
        print(f"\n{site['name']}: {site['verdict']['text']}")
        if site["plain"]:
            print(f"  {site['plain']['text']}")
        for step in site["steps"]:
            print(f"  {step['title']}: {step_amount(step)}")
    print(f"\nThe owner's page: {(out / 'owner.html').absolute()}")


def _pasts(grid: "Grid", names: list[str], log: Path | None) -> dict[str, "Past"]:
    from drivers.errors import InputError
    from simulator.studies.backtest import Past, shadow_pasts
    from supervisor.checks.trend_log import checked_log

    if log is None:
        return shadow_pasts(grid, names)
    pasts = {name: Past(checked_log(grid, name, log)) for name in names}
    for name in (name for name in names if not pasts[name].recorded.hours):
        raise InputError(
            f"{log} has less than a whole hour of {name}, and findings take three days."
        )
    start_s = max(past.recorded.start_s for past in pasts.values())
    end_s = min(past.recorded.end_s for past in pasts.values())
    if end_s - start_s < 7200 and len(names) > 1:
        raise InputError(f"{log} has these sites at different times, so choose one with --site.")
    return {name: Past(past.recorded.between(start_s, end_s)) for name, past in pasts.items()}


def _print_findings(audit: "Audit", file: TextIO) -> None:
    """At once, since the simulation takes much longer."""
    from supervisor.audit.audit import wanted_meters

    plant = audit.plant
    lines = [each.sentence for each in audit.findings] or ["No findings."]
    lines += [f"{point} would tell {told}." for point, told in wanted_meters(plant).items()]
    head = f"{plant.name}, over {plant.known.sum():,} hours:"
    print(head, *lines, *plant.recorded.notes, sep="\n  ", file=file, flush=True)


def _simulated(scenario: "Scenario", audits: Mapping[str, "Audit"], out: Path) -> "Summary":
    """Returns the decision, and writes the study's report with the same verdict."""
    from simulator.studies.backtest import TRIALS, with_tuned_rules
    from simulator.studies.comparison import compare, read_rows, write_comparison
    from simulator.studies.decision import Simulation, decide
    from simulator.studies.study import Study

    with progress("Tuning the rules", TRIALS) as advance:
        scenario = with_tuned_rules(scenario, out, lambda: advance(1))
    work = Study(scenario, out)
    jobs = {"rules": "rules", "supervisor": scenario.grid.control.controller}
    jobs |= {"plain": "plain"} if work.has_neighbours else {}
    left = [job for job in jobs.values() if not work.finished(job)]
    with progress("Simulating", scenario.hours * len(left)) as advance:
        work.run(left, advance)
    runs = {key: work.finished(job) or {} for key, job in jobs.items()}
    comparison = compare([runs["rules"], runs["supervisor"]], None, runs.get("plain"))
    against = comparison["controllers"][-1]["against"]
    rows = {key: read_rows(out / job) for key, job in jobs.items()}
    decision = decide(audits, Simulation(scenario, rows, against))
    doubted = [site for site in decision["sites"] if site["trust"] in ("poor", "unknown")]
    if doubted := [site for site in doubted if site["name"] in scenario.grid.sites]:
        text = " ".join(f"{site['name']}: {site['verdict']['text']}" for site in doubted)
        for each in against.values():
            each["verdict"] |= {"is_sure": False, "text": text}
    write_comparison(out, comparison, runs["supervisor"])
    return decision
