"""The whole product at once: simulated PLCs, a store, and a daemon for each site."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path

from drivers.errors import OutsideError
from drivers.files.output import write_file
from drivers.files.series import stamp
from drivers.store.nats_server import EmbeddedServer
from simulator.hil.live import LivePlant
from simulator.plant.district import District, HourlyRow
from simulator.plc.server import serve
from supervisor.calendar import hour_of
from supervisor.records.cycle_record import CycleRecord
from supervisor.service.clocks import MOST_STEPS_A_SECOND
from supervisor.service.daemon import open_daemon
from supervisor.settings.example import example
from supervisor.settings.grid import GRACE_S, Grid
from supervisor.settings.load import load

FOLLOW_S = 300
"""The longest period, as every step of every site costs a few OPC UA sessions."""
POLL_S = 0.005


def demo_grid(directory: Path) -> Grid:
    """The example, on ports that are free now. Its file is written for `ates web`."""
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        ports = [probe.getsockname()[1] for probe in probes]
    write_file(path := directory / "grid.toml", example(ports=ports, metered=True))
    return load(path).with_control(follow_s=FOLLOW_S)


async def run_demo(district: District, say: Callable[[str], None]) -> list[HourlyRow]:
    """The clock moves on whenever every site has had its cycle, or its follow step."""
    grid, rows = district.scenario.grid, []
    records: asyncio.Queue[CycleRecord] = asyncio.Queue()
    live = LivePlant(district, MOST_STEPS_A_SECOND * grid.control.follow_s)
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(serve(district, live.sense))
        store = await stack.enter_async_context(EmbeddedServer(grid.journal.directory))
        for name in grid.sites:
            opened = open_daemon(grid, [name], records.put_nowait, address=store.address)
            daemon = await stack.enter_async_context(opened)
            stack.push_async_callback(asyncio.wait, [asyncio.create_task(daemon.serve())])
            stack.callback(daemon.stop)
        try:
            while not district.finished:
                async with asyncio.timeout(GRACE_S):
                    for record in await _cycles(district, records):
                        district.hear(record)
                        say(f"{stamp(record.hour)}  {record.sentence}")
                    rows += await _hour(district, live, say)
        except TimeoutError:
            raise OutsideError("A supervisor of the demo has stopped answering.") from None
    return rows


async def _cycles(district: District, records: asyncio.Queue[CycleRecord]) -> list[CycleRecord]:
    done: dict[str, CycleRecord] = {}
    while len(done) < len(district.sites):
        record = await records.get()
        done |= {record.site: record} if record.hour == hour_of(district.time_s) else {}
    return [done[name] for name in district.sites]


async def _hour(district: District, live: LivePlant, say: Callable[[str], None]) -> list[HourlyRow]:
    hour, plcs = hour_of(district.time_s), {name: s.plc for name, s in district.sites.items()}
    sequences = {name: {plc.accepted_sequence} for name, plc in plcs.items()}
    while not (rows := district.advance(live.period_s)):
        while any(watch.is_due for watch in live.steps.values()):
            await asyncio.sleep(POLL_S)
        for name, plc in plcs.items():
            sequences[name].add(plc.accepted_sequence)
    counts = ", ".join(f"{len(each) - 1} at {name}" for name, each in sequences.items())
    say(f"{stamp(hour)}  Following the load took further sets of setpoints: {counts}.")
    return rows
