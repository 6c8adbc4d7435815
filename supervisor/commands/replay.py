"""`ates replay`."""

from typing import Annotated

import typer

from mpc.names import SolverName
from supervisor.commands.console import AsJson, GridPath, print_json, print_table


def replay(
    path: GridPath,
    site: Annotated[str, typer.Option(metavar="NAME", help="The site whose cycle to replay.")],
    at: Annotated[
        str,
        typer.Option(metavar="TIME", help="Like 2026-01-31T13:00; UTC unless it has an offset."),
    ],
    solver: Annotated[SolverName | None, typer.Option(help="Default: as in the settings.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a journalled hour again, and show what bound the plan."""
    from supervisor.calendar import parse_hour
    from supervisor.records.replay import replay_hour
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    [name] = chosen_sites(grid, path, [site])
    result = replay_hour(grid, name, parse_hour("--at", at), solver or grid.control.solver)
    if as_json:
        print_json(result)
        return
    print(f"{result['time']}: {result['sentence']}")
    print(
        f"Solved again by {result['solver']}: {result['status']}, "
        f"within {result['gap_eur']:.2f} EUR of its bound; "
        f"the first day costs {result['first_day_eur']:.0f} EUR.\n"
    )
    written = result["written"]
    rows = [(key, f"{written[key]:g}", f"{value:g}") for key, value in result["replayed"].items()]
    print_table(("Setpoint", "Written", "Replayed"), rows, "<>>")
    if result["written_by"] == "step":
        print(
            "\nWhat was written came from the hour's first follow step, which meets the load of "
            "its moment.\nWhat is replayed is the plan's mean for the hour, so the two may differ."
        )
    print("\nWhat bound the plan:")
    for line in result["binding"] or ["no limit; prices alone decided"]:
        print(f"  {line}")
