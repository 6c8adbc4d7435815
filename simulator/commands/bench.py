"""`ates-sim bench`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from simulator.commands.options import Seed
from simulator.commands.progress import progress
from supervisor.commands.console import AsJson, print_json, print_table


def bench(
    sites: Annotated[
        list[int] | None,
        typer.Option(min=1, max=1000, metavar="N", help="Repeat it to compare sizes. Default: 3."),
    ] = None,
    plant: Annotated[
        Path | None, typer.Option(metavar="GRID", help="These settings in place of the example.")
    ] = None,
    instances: Annotated[int, typer.Option(min=1, max=365, help="Hours of each size.")] = 12,
    limit: Annotated[
        float, typer.Option(min=0, help="Seconds for SCIP and Gurobi on each hour; 0 skips them.")
    ] = 60,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Compare the built-in solver with SCIP, and with Gurobi where it is licensed."""
    import logging

    from drivers.errors import InputError
    from mpc.planner import warm_up
    from simulator.studies.bench import digest, instance, measure
    from supervisor.service import logs
    from supervisor.settings.example import example
    from supervisor.settings.load import load, parse

    logs.configure(logging.ERROR)
    if plant and sites:
        raise InputError("--sites repeats the example's sites, so it cannot go with --plant.")
    sizes, results, digests = sorted(set(sites or [3])), [], []
    grids = [load(plant)] if plant else [parse(example(n), Path("grid.toml")) for n in sizes]
    with progress("Solving", len(grids) * instances) as advance:
        for solver in ("builtin", "scip") if limit else ("builtin",):
            warm_up(solver)  # once in a daemon's life, so kept out of the times
        for grid in grids:
            for number in range(instances):
                results.append(measure(*instance(grid, number, instances, seed), limit))
                advance(1)
            digests.append(digest(results[-instances:]))
    if as_json:
        print_json({"instances": results, "sizes": digests})
    else:
        _print(results, _INSTANCE_COLUMNS)
        print()
        _print(digests, _SIZE_COLUMNS)
    raise typer.Exit(int(any(each["failed_check"] or each["without_plan"] for each in digests)))


_INSTANCE_COLUMNS = (
    ("Sites", "sites", ""),
    ("Hour", "time", ""),
    ("Builtin s", "builtin_s", ".3f"),
    ("SCIP s", "scip_s", ".1f"),
    ("As good s", "scip_matches_s", ".1f"),
    ("Bound", "builtin_bound", ".1f"),
    ("Builtin EUR", "builtin_objective", ".1f"),
    ("SCIP EUR", "scip_objective", ".1f"),
    ("First day", "first_day_eur", ".0f"),
    ("SCIP", "scip_status", ""),
    ("Gurobi EUR", "gurobi_objective", ".1f"),
)
_SIZE_COLUMNS = (
    ("Sites", "sites", ""),
    ("Median s", "median_builtin_s", ".3f"),
    ("Times faster", "speed_up", ".0f"),
    ("SCIP as good s", "median_scip_matches_s", ".1f"),
    ("Above SCIP", "median_above_scip", ".2%"),
    ("Worst", "worst_above_scip", ".2%"),
    ("Failed check", "failed_check", ""),
    ("Neighbours bind", "neighbours_bind", ""),
    ("Peak MB", "peak_mb", ".0f"),
)


def _print(results: list[dict[str, Any]], columns: tuple[tuple[str, str, str], ...]) -> None:
    rows = [
        ["-" if r[key] is None else format(r[key], spec) for _, key, spec in columns]
        for r in results
    ]
    print_table([title for title, *_ in columns], rows, ">" * len(columns))
