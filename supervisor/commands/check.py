"""`ates check`."""

from typing import Annotated

import typer

from supervisor.commands.console import AsJson, GridPath, Sites, print_json, print_table


def check(
    path: GridPath,
    sites: Sites = None,
    shadow: Annotated[
        bool,
        typer.Option(
            "--shadow", help="Only what shadow mode needs, and whether the readings make sense."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the settings, every point, the store, the historian and the solver.

    Moves nothing in the plant.
    """
    import asyncio
    import logging
    from dataclasses import asdict

    from supervisor.checks import run_checks
    from supervisor.service import logs
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    logs.configure(logging.ERROR)
    findings, points = asyncio.run(run_checks(grid, chosen_sites(grid, path, sites), shadow=shadow))
    passed = all(finding.level != "error" for finding in findings)
    if as_json:
        result = {"findings": list(map(asdict, findings)), "points": list(map(asdict, points))}
        print_json({"ok": passed} | result)
    else:
        if points:
            rows = [
                (p.site, p.point, _shown(p.value), p.type, p.access, p.fault or "") for p in points
            ]
            print_table(("Site", "Point", "Value", "Type", "Access", "Fault"), rows, "<<>")
            print()
        for finding in findings:
            print(f"{finding.level:8}{finding.subject}: {finding.text}")
    raise typer.Exit(0 if passed else 1)


def _shown(value: float | tuple[float, ...] | None) -> str:
    if isinstance(value, tuple):
        return f"{value[0]:.6g}, … ({len(value)} values)" if value else "empty"
    return "" if value is None else f"{value:.1f}".removesuffix(".0")
