"""The daemon's life: open what its sites share, serve them, and close it all again."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing

import structlog

from drivers.errors import InputError
from drivers.influx import Influx
from drivers.journal import Journal
from drivers.store.contract import ReadOnlyStore, Store
from drivers.store.nats_server import EmbeddedServer
from drivers.store.nats_store import NatsStore, StoreAddress
from supervisor.control.solver_process import SolverProcess
from supervisor.coordination.loans import Lent
from supervisor.cycle import Cycle
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.influx_feed import InfluxFeed
from supervisor.records.journal_writer import JournalWriter
from supervisor.records.owners import owner_id
from supervisor.records.sampler import PERIOD_S, sampler_for
from supervisor.sensing.derived_plc import DerivedPlc
from supervisor.sensing.feeds import Feeds
from supervisor.service.clocks import SimulatorClock, SystemClock
from supervisor.service.health import keep_systemd_informed
from supervisor.service.runner import Runner
from supervisor.service.schedule import hourly
from supervisor.service.store_watch import watch_store
from supervisor.settings.contract import guesses
from supervisor.settings.grid import Grid
from supervisor.settings.layout import sites_served_elsewhere
from supervisor.settings.points import site_plc
from supervisor.surroundings import Surroundings

RATE_PERIOD_S = 60
"""Rates are read at each heartbeat, and on a fast simulated clock at least this often."""

log = structlog.get_logger()


class Daemon:
    def __init__(
        self, runners: Sequence[Runner], journal: Journal, server: EmbeddedServer | None
    ) -> None:
        self._runners, self._journal, self._server = runners, journal, server

    async def serve(self) -> None:
        """Serve the sites until `stop`, after which every PLC has its control back."""
        scheduler = hourly(self._wake)
        scheduler.start()
        informing = asyncio.create_task(keep_systemd_informed(self._is_stuck))
        try:
            async with asyncio.TaskGroup() as tasks:
                for runner in self._runners:
                    tasks.create_task(runner.serve())
        finally:
            informing.cancel()
            scheduler.shutdown(wait=False)

    async def once(self) -> None:
        await asyncio.gather(*(runner.once() for runner in self._runners))

    async def restore(self) -> dict[str, list[Lent] | str]:
        """By site, what stays lent or why nothing could be done."""
        handed = {runner.name: await runner.restore(first=True) for runner in self._runners}
        able = (runner for runner in self._runners if not isinstance(handed[runner.name], str))
        return handed | {runner.name: await runner.restore(first=False) for runner in able}

    def health(self) -> dict[str, str | None]:
        """By site, what is wrong with the daemon's work for it, if anything."""
        shared = self._journal.fault(), self._server.fault if self._server else None
        return {
            r.name: "; ".join(filter(None, (r.fault(), *shared))) or None for r in self._runners
        }

    def stop(self) -> None:
        for runner in self._runners:
            runner.stop()

    def _is_stuck(self) -> bool:
        return any(runner.is_stuck() for runner in self._runners)

    def _wake(self) -> None:
        for runner in self._runners:
            runner.wake()


def hung_up() -> None:
    log.info("SIGHUP changes nothing: the daemon goes on, and reads its settings at a restart")


@asynccontextmanager
async def open_daemon(
    grid: Grid,
    names: Sequence[str],
    on_record: Callable[[CycleRecord], None],
    *,
    shadow: bool = False,
    address: StoreAddress | None = None,
    plans: bool = True,
) -> AsyncIterator[Daemon]:
    """`address` takes the place of the store in the settings."""
    address = address or (grid.store.address() if grid.store else None)
    if address is None and (others := sites_served_elsewhere(grid, names)):
        raise InputError(
            f"This daemon does not serve {', '.join(others[:5])}, so it needs a [store] section "
            "in the settings to share with them."
        )
    for name in names:
        if not shadow:
            grid.sites[name].source.require_control(name)
        site_plc(grid, name)  # a secret that is missing stops it before anything opens
        if not shadow and (guessed := guesses(grid.sites[name])):
            raise InputError(
                f"sites.{name}.{grid.sites[name].source.key}.points.{guessed[0]} is still a guess. "
                "Confirm each point and remove its `guessed = true`, or run with --shadow."
            )
    feeds = Feeds(grid)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(feeds.close)
        journal = stack.enter_context(closing(Journal(grid.journal.path)))
        plcs = {name: DerivedPlc(grid, name, journal, shadow=shadow) for name in names}
        historian = await stack.enter_async_context(_historian(grid, journal))
        server = None
        if address is None:
            server = await stack.enter_async_context(EmbeddedServer(grid.journal.directory))
            address = server.address
        shared = NatsStore(address)
        stack.push_async_callback(shared.close)
        if server:
            watch = server.keep_running(shared, grid.timing.heartbeat_s)
        else:
            watch = watch_store(shared, journal, [] if shadow else names)
        stack.push_async_callback(_end, asyncio.create_task(watch))
        control = grid.control
        solver = SolverProcess(control.solver, control.time_limit_s, control.deadline_s)
        stack.push_async_callback(solver.close)
        if plans:
            await solver.start()

        def recorded(record: CycleRecord) -> None:
            if historian:
                historian.wake()
            on_record(record)

        follow_s = control.follow_s if control.follows else 0
        runners = []
        store: Store = ReadOnlyStore(shared) if shadow else shared
        for name, plc in plcs.items():
            clock = SimulatorClock(plc) if grid.timing.clock == "simulator" else SystemClock()
            writer = JournalWriter(grid, name, journal, shadow=shadow)
            seat = owner_id(grid.journal.directory, name, plc.contract.last_owner)
            owner = 0 if shadow else stack.enter_context(seat)
            world = Surroundings(plc, store, writer, clock, solver, feeds)
            cycle = Cycle(grid, name, world, owner, shadow=shadow)
            sampler = sampler_for(grid, name, plc, journal, shadow=shadow)
            look_s = RATE_PERIOD_S if plc.adds_up_rates else PERIOD_S if sampler else 3600
            runners.append(
                Runner(cycle, plc, clock, grid.timing, recorded, sampler, follow_s, look_s)
            )
            log.info("Serving", site=name, owner=owner, shadow=shadow)
        yield Daemon(runners, journal, server)


@asynccontextmanager
async def _historian(grid: Grid, journal: Journal) -> AsyncIterator[InfluxFeed | None]:
    if grid.historian is None:
        yield None
        return
    with closing(Influx(grid.historian.address())) as influx:
        historian = InfluxFeed(journal, influx)
        task = asyncio.create_task(historian.serve())
        try:
            yield historian
        finally:
            historian.stop()
            await task


async def _end(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])
