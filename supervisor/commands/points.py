"""`ates points`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from supervisor.commands.console import GridPath, Sites


def points(
    path: GridPath,
    sites: Sites = None,
    form: Annotated[
        Literal["csv", "nodeset"], typer.Option("--format", help="CSV, or OPC UA NodeSet2 XML.")
    ] = "csv",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """List the OPC UA points that each site's PLC must serve."""
    import sys

    from drivers.errors import InputError
    from drivers.files.output import write_file
    from supervisor.points.listing import as_csv, entries
    from supervisor.points.nodeset import as_nodeset
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    listed = [entry for name in chosen_sites(grid, path, sites) for entry in entries(grid, name)]
    text = as_csv(listed) if form == "csv" else as_nodeset(listed, str(path))
    if out is None:
        sys.stdout.buffer.write(text.encode())  # UTF-8, whatever the terminal has
    elif out.exists() and not out.is_file():
        raise InputError(f"--out: {out} is not a file.")
    else:
        write_file(out, text)
