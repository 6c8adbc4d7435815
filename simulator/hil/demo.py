"""The whole product at once: simulated PLCs, a store, and a daemon for each site."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path

from drivers.errors import OutsideError
from drivers.store.nats_server import EmbeddedServer
from simulator.hil.live import LivePlant
from simulator.plant.district import District, HourlyRow
from simulator.plc.server import serve
from supervisor.records.cycle_record import CycleRecord
from supervisor.service.daemon import open_daemon
from supervisor.settings.example import example
from supervisor.settings.grid import GRACE_S, Grid
from supervisor.settings.load import parse

SPEED = 36_000
"""As announced to the daemons, which then look at the clock ten times a second."""


def demo_grid(directory: Path) -> Grid:
    """The example, on ports that are free now."""
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        ports = [probe.getsockname()[1] for probe in probes]
    return parse(example(ports=ports), directory / "grid.toml")


async def run_demo(district: District, on_record: Callable[[CycleRecord], None]) -> list[HourlyRow]:
    """The clock moves on by an hour whenever every site has had its cycle."""
    grid, rows = district.scenario.grid, []
    records: asyncio.Queue[CycleRecord] = asyncio.Queue()
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(serve(district, LivePlant(district, SPEED).sense))
        store = await stack.enter_async_context(EmbeddedServer(grid.journal.directory))
        for name in grid.sites:
            opened = open_daemon(grid, [name], records.put_nowait, address=store.address)
            daemon = await stack.enter_async_context(opened)
            stack.push_async_callback(asyncio.wait, [asyncio.create_task(daemon.serve())])
            stack.callback(daemon.stop)
        for hour in range(
            district.scenario.first_hour, district.scenario.first_hour + district.scenario.hours
        ):
            done: dict[str, CycleRecord] = {}
            while len(done) < len(grid.sites):
                try:
                    record = await asyncio.wait_for(records.get(), GRACE_S)
                except TimeoutError:
                    raise OutsideError("A supervisor of the demo has stopped answering.") from None
                done |= {record.site: record} if record.hour == hour else {}
            for name in grid.sites:
                district.hear(done[name])
                on_record(done[name])
            rows += district.advance()
    return rows
