"""`ates web`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def web(
    paths: Annotated[
        list[Path], typer.Argument(metavar="GRID...", help="Each plant's settings file.")
    ],
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any free one.")] = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    names: Annotated[
        list[str] | None,
        typer.Option("--name", metavar="HOST", help="A further name of this server; repeatable."),
    ] = None,
) -> None:
    """Serve a page that shows each plant, from its journal. It changes nothing."""
    import asyncio
    import logging
    import socket

    from supervisor.commands.console import on_stop_signal
    from supervisor.service import logs
    from supervisor.settings.base import is_loopback
    from supervisor.settings.load import load
    from supervisor.web.server import application, serving

    if len(paths) == 1:
        load(paths[0])  # in a fleet, bad settings spoil only their own row
    logs.configure(logging.ERROR)
    shown = f"[{host}]" if ":" in host else host
    is_open = not is_loopback(f"//{shown}")
    known = ["localhost", host, *(names or ()), *[socket.gethostname()] * is_open]
    app = application(paths, {name.lower() for name in known}, any_address=is_open)

    async def serve() -> None:
        stopped = asyncio.Event()
        with on_stop_signal(stopped.set):
            async with serving(app, host, port) as taken:
                if is_open:
                    warning = "the page has no login, so whoever can reach this port can read it"
                    print(f"Warning: {warning}.", file=sys.stderr)
                print(f"Open http://{shown}:{taken}/ in a browser. Ctrl-C stops the server.")
                await stopped.wait()

    asyncio.run(serve())
