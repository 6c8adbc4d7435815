"""`ates resend`."""

from typing import Annotated

import typer

from supervisor.commands.console import GridPath


def resend(
    path: GridPath,
    discard: Annotated[
        bool, typer.Option("--discard", help="Forget the points that are rejected again.")
    ] = False,
) -> None:
    """Send the points that InfluxDB rejected once more. The daemon may be running."""
    from contextlib import closing

    from drivers.errors import InputError, OutsideError
    from drivers.influx import Influx
    from drivers.journal import Journal
    from supervisor.records.influx_feed import resend_rejected
    from supervisor.service import logs
    from supervisor.settings.load import load

    grid = load(path)
    if grid.historian is None:
        raise InputError(f"{path} has no [historian] section, so there is nowhere to send points.")
    # Read-only at first, so that a missing journal is not made, nor a damaged one moved.
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        journal.verify()
        if not journal.rejected(1):
            print("No points are set aside.")
            return
    logs.configure()
    with (
        closing(Journal(grid.journal.path)) as journal,
        closing(Influx(grid.historian.address())) as influx,
    ):
        stored, reasons = resend_rejected(journal, influx, discard=discard)
    print(f"Points stored: {stored}. Rejected again: {len(reasons)}.")
    if reasons and discard:
        print("Those are now forgotten.")
    elif reasons:
        raise OutsideError(
            f"InfluxDB still rejects points ({reasons[0]}). "
            "Mend the cause, or add --discard to forget them."
        )
