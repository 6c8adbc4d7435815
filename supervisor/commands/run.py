"""`ates run`."""

import signal
from typing import Annotated

import typer

from supervisor.commands.console import GridPath, Sites, on_signal, on_stop_signal


def run(
    path: GridPath,
    sites: Sites = None,
    once: Annotated[bool, typer.Option("--once", help="Run one cycle and exit.")] = False,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Plan and record, but write nothing to PLC or store.")
    ] = False,
) -> None:
    """Control the plant every hour, until stopped."""
    if hang_up := getattr(signal, "SIGHUP", None):  # closed terminals and log rotators send it
        signal.signal(hang_up, signal.SIG_IGN)

    import asyncio
    import logging

    from drivers.errors import OutsideError
    from supervisor.records.cycle_record import CycleRecord
    from supervisor.service import logs
    from supervisor.service.daemon import open_daemon
    from supervisor.service.health import health_endpoint
    from supervisor.settings.load import chosen_sites, load

    grid = load(path)
    names = chosen_sites(grid, path, sites)
    logs.configure(logging.ERROR if once else logging.INFO)
    latest: dict[str, CycleRecord] = {}

    async def serve() -> None:
        task = asyncio.current_task()
        assert task
        hung_up = asyncio.Event()
        # While it starts, there is nothing to hand back.
        with on_stop_signal(task.cancel), on_signal(hung_up.set, "SIGHUP"):
            async with (
                open_daemon(
                    grid, names, lambda r: latest.update({r.site: r}), shadow=shadow
                ) as daemon,
                health_endpoint(None if once else grid.health, daemon.health),
            ):
                with on_stop_signal(daemon.stop):
                    await (daemon.once() if once else daemon.serve(hung_up, lambda: load(path)))

    try:
        asyncio.run(serve())
    except asyncio.CancelledError:
        return
    if once:
        failures = []
        for name in names:
            if name not in latest:
                failures.append(f"Another daemon has {name} for this hour.")
            elif latest[name].mode == "released":
                failures.append(latest[name].sentence)
            else:
                print(latest[name].sentence)
        if failures:
            raise OutsideError("\n".join(failures))
