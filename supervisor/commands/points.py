"""`ates points`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from supervisor.commands.console import GridPath, Sites


def points(
    path: GridPath,
    sites: Sites = None,
    form: Annotated[
        Literal["csv", "nodeset", "st", "codesys", "scl", "vectors"],
        typer.Option(
            "--format",
            help="The points as CSV or NodeSet2 XML, the program in standard Structured Text, "
            "for CODESYS or for TIA Portal, or its test vectors.",
        ),
    ] = "csv",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """List the OPC UA points that each site's PLC must serve, or write its program."""
    import sys

    from drivers.errors import InputError
    from drivers.files.output import write_file
    from supervisor.points.listing import as_csv, entries
    from supervisor.points.nodeset import as_nodeset
    from supervisor.points.program.text import program, vectors_csv
    from supervisor.settings.load import chosen_site, chosen_sites, load

    grid = load(path)
    if form == "vectors":
        text = vectors_csv(grid, chosen_site(grid, path, sites), str(path))
    elif form in ("st", "codesys", "scl"):
        text = program(grid, chosen_site(grid, path, sites), str(path), form)
    else:
        listed = [e for name in chosen_sites(grid, path, sites) for e in entries(grid, name)]
        text = as_csv(listed) if form == "csv" else as_nodeset(listed, str(path))
    if out is None:
        sys.stdout.buffer.write(text.encode())  # UTF-8, whatever the terminal has
    elif out.exists() and not out.is_file():
        raise InputError(f"--out: {out} is not a file.")
    else:
        write_file(out, text)
