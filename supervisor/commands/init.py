"""`ates init`."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from drivers.files.output import write_file

SITES = 3


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Created if it is missing.")],
    sites: Annotated[int, typer.Option(min=1, max=1000, help="How many sites.")] = SITES,
    typical: Annotated[
        bool, typer.Option("--typical", help="One typical Dutch plant, without neighbours.")
    ] = False,
) -> None:
    """Write commented example settings to DIR/grid.toml."""
    from supervisor.settings import example

    path = directory / "grid.toml"
    if path.exists():
        raise InputError(f"{path} already exists; move it away or choose another directory.")
    if typical and sites not in (1, SITES):
        raise InputError("--typical describes one site, so leave out --sites.")
    write_file(path, example.typical() if typical else example.example(sites))
    print(f"Wrote {path}. Start its simulated plant with: ates-sim plant {path}")
    if sites > 1 and not typical:
        print(
            "Neighbours' wells are kept apart, which can cost more than an ordinary PLC. If no "
            'permit demands that, and the owners agree, set overlap = "allowed" under [aquifer].'
        )
