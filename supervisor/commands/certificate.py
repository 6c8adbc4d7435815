"""`ates certificate`."""

from pathlib import Path
from typing import Annotated

import typer


def certificate(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Created if it is missing.")],
    name: Annotated[str, typer.Option(help="As the PLC will show it.")] = "ates-supervisor",
    years: Annotated[int, typer.Option(help="How long it is valid.")] = 10,
) -> None:
    """Make the OPC UA client certificate and its key. Overwrites nothing."""
    from drivers.opcua.certificates import create_client_certificate

    public, private = create_client_certificate(directory, name=name, years=years)
    print(f"Wrote {public}, which goes into the PLC's list of trusted clients.")
    print(f"Wrote {private}, which stays on this machine.")
