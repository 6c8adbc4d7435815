"""`ates-sim backtest`."""

from simulator.commands.options import Out
from simulator.commands.progress import progress
from supervisor.commands.console import AsJson, GridPath, Sites, print_json


def backtest(path: GridPath, out: Out, sites: Sites = None, as_json: AsJson = False) -> None:
    """Simulate what shadow mode has recorded, and write the owner's page."""
    import json

    from drivers.files.output import require_writable, write_file
    from simulator.report.owner import render_decision
    from simulator.studies.backtest import backtest_scenario, recorded_pasts
    from simulator.studies.comparison import compare, read_rows, write_comparison
    from simulator.studies.decision import decide
    from simulator.studies.study import Study
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    pasts = recorded_pasts(grid, chosen_sites(grid, path, sites))
    require_writable(out)
    scenario = backtest_scenario(grid, pasts, out)
    work, jobs = Study(scenario, out), {"rules": "rules", "supervisor": grid.control.controller}
    jobs |= {"plain": "plain"} if work.has_neighbours else {}
    left = [job for job in jobs.values() if not work.finished(job)]
    with progress("Backtest", scenario.hours * len(left)) as advance:
        work.run(left, advance)
    runs = {key: (work.finished(job) or {}, read_rows(out / job)) for key, job in jobs.items()}
    summaries = [runs[key][0] for key in ("rules", "supervisor")]
    plain = runs["plain"][0] if "plain" in runs else None
    write_comparison(out, compare(summaries, None, plain), summaries[-1])
    decision = decide(grid, scenario, pasts, runs)
    write_file(out / "decision.json", json.dumps(decision, indent=2) + "\n")
    write_file(out / "owner.html", render_decision(decision))
    if as_json:
        print_json(decision)
        return
    for site in decision["sites"]:
        print(f"{site['name']}: {site['verdict']['text']}")
        if site["plain"]:
            print(f"  {site['plain']['text']}")
        for finding in site["findings"]:
            print(f"  {finding['title']}: {finding['text']}")
    print(f"\nThe owner's page: {(out / 'owner.html').absolute()}")
