"""`ates explain`."""

from typing import Annotated

import typer

from drivers.errors import InputError
from supervisor.commands.console import AsJson, GridPath, Sites, print_json


def explain(
    path: GridPath,
    sites: Sites = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Like 2026-01-31T13:00; UTC unless it has an offset. Default: the last hour.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what each source did in a recorded hour, and why."""
    from contextlib import closing

    from drivers.journal import Journal
    from supervisor.calendar import iso, parse_hour
    from supervisor.records.explain import explain_hour, setting_lines
    from supervisor.settings.load import chosen_sites, load

    grid, found, lacking = load(path), [], []
    hour = parse_hour("--at", at) if at else None
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        for name in chosen_sites(grid, path, sites):
            if (span := journal.cycled(name)) is None:
                lacking.append(f"{name} has had no cycle yet.")
            elif result := explain_hour(grid, journal, name, hour or span[1] // 3600):
                found.append(result)
            else:
                held = f"its cycles run from {iso(span[0])} to {iso(span[1])}"
                lacking.append(f"{name} had no cycle in that hour; {held}.")
    if not found:
        raise InputError(f"The journal {grid.journal.path} has nothing to explain: {lacking[0]}")
    if as_json:
        print_json({"sites": found, "notes": lacking})
        return
    for each in found:
        print(f"{each['local_time']}  {each['sentence']}")
        lines = [*(source["reason"] for source in each["sources"]), *setting_lines(each)]
        print("".join(f"  {line}\n" for line in lines))
    print(*lacking, sep="\n", end="\n" * bool(lacking))
