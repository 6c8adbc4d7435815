"""The daemon's life: open what its sites share, serve them, and close it all again."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass

import structlog

from drivers.errors import InputError, OutsideError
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
from supervisor.sensing.demand_history import imported_loads
from supervisor.sensing.derived_plc import DerivedPlc
from supervisor.sensing.feeds import Feeds
from supervisor.service.clocks import SimulatorClock, SystemClock
from supervisor.service.health import keep_systemd_informed
from supervisor.service.reloading import reloadable
from supervisor.service.runner import Runner
from supervisor.service.schedule import hourly
from supervisor.service.store_watch import watch_store
from supervisor.settings.contract import guesses, site_contract
from supervisor.settings.grid import Grid
from supervisor.settings.layout import sites_served_elsewhere
from supervisor.settings.points import site_plc
from supervisor.surroundings import Surroundings

RATE_PERIOD_S = 60
"""Rates are read at each heartbeat, and on a fast simulated clock at least this often."""

log = structlog.get_logger()


@dataclass(frozen=True)
class _Shared:
    """What a daemon opens once, whatever becomes of its settings."""

    journal: Journal
    store: Store
    server: EmbeddedServer | None
    solver: SolverProcess
    owners: Mapping[str, int]
    on_record: Callable[[CycleRecord], None]
    shadow: bool


class Daemon:
    def __init__(self, grid: Grid, shared: _Shared) -> None:
        self._grid, self._shared, self._feeds = grid, shared, Feeds(grid)
        self._plcs: dict[str, DerivedPlc] = {}
        self._runners = {name: self._runner(name) for name in shared.owners}
        self._is_stopping = False

    async def serve(
        self, hung_up: asyncio.Event | None = None, load: Callable[[], Grid] | None = None
    ) -> None:
        """Serve the sites until `stop`, after which every PLC has its control back.

        Whenever `hung_up` is set, `load` gives the settings anew.
        """
        scheduler = hourly(self._wake)
        scheduler.start()
        beside = [asyncio.create_task(keep_systemd_informed(self._is_stuck))]
        beside += [asyncio.create_task(self._reload(hung_up, load))] if hung_up and load else []
        try:
            async with asyncio.TaskGroup() as tasks:
                for name in self._runners:
                    tasks.create_task(self._serve(name))
        finally:
            for task in beside:
                task.cancel()
            scheduler.shutdown(wait=False)

    async def once(self) -> None:
        await asyncio.gather(*(runner.once() for runner in self._runners.values()))

    async def restore(self) -> dict[str, list[Lent] | str]:
        """By site, what stays lent or why nothing could be done."""
        handed = {name: await runner.restore(first=True) for name, runner in self._runners.items()}
        able = [name for name in handed if not isinstance(handed[name], str)]
        return handed | {name: await self._runners[name].restore(first=False) for name in able}

    def health(self) -> dict[str, str | None]:
        """By site, what is wrong with the daemon's work for it, if anything."""
        server = self._shared.server
        shared = self._shared.journal.fault(), server.fault if server else None
        faults = {name: (runner.fault(), *shared) for name, runner in self._runners.items()}
        return {name: "; ".join(filter(None, own)) or None for name, own in faults.items()}

    def stop(self) -> None:
        self._is_stopping = True
        for runner in self._runners.values():
            runner.stop()

    async def close(self) -> None:
        await self._feeds.close()

    def _runner(self, name: str) -> Runner:
        grid, shared = self._grid, self._shared
        journal, shadow = shared.journal, shared.shadow
        plc = self._plcs[name] = DerivedPlc(grid, name, journal, shadow=shadow)
        clock = SimulatorClock(plc) if grid.timing.clock == "simulator" else SystemClock()
        writer = JournalWriter(grid, name, journal, shadow=shadow, maintenance=plc.maintenance)
        world = Surroundings(plc, shared.store, writer, clock, shared.solver, self._feeds)
        cycle = Cycle(grid, name, world, shared.owners[name], shadow=shadow)
        sampler = sampler_for(grid, name, plc, journal, shadow=shadow)
        follow_s = grid.control.follow_s if grid.control.follows else 0
        look_s = RATE_PERIOD_S if plc.adds_up_rates else PERIOD_S if sampler else 3600
        return Runner(
            cycle,
            plc,
            clock,
            grid.timing,
            shared.on_record,
            sampler,
            follow_s,
            look_s,
            plc.maintenance,
        )

    async def _serve(self, name: str) -> None:
        while await (retired := self._runners[name]).serve():
            await self._plcs[name].save()
            runner = self._runners[name] = self._runner(name)
            runner.succeed(retired)
            if self._is_stopping:
                runner.stop()

    async def _reload(self, hung_up: asyncio.Event, load: Callable[[], Grid]) -> None:
        journal, warnings = self._shared.journal, list[str]()
        while True:
            with suppress(OutsideError):  # the log has them too
                await asyncio.to_thread(journal.post, self._subject, warnings, math.inf)
            await hung_up.wait()
            hung_up.clear()
            try:
                keys = await self._take_up(await asyncio.to_thread(load))
                warnings = [f"a change of {key} needs a restart of the daemon" for key in keys]
            except (InputError, OutsideError) as error:
                cause = str(error).rstrip(".")
                warnings = [f"the settings were not reloaded, and the old ones hold: {cause}"]
            for warning in warnings:
                log.warning("SIGHUP left settings as they were", cause=warning)

    async def _take_up(self, loaded: Grid) -> list[str]:
        """Returns the keys that keep their old values."""
        shared, names = self._shared, list(self._runners)
        grid, keys = reloadable(self._grid, loaded, names)
        if grid.model_dump() == self._grid.model_dump():
            log.info("SIGHUP found nothing to take up in the settings")
            return keys
        if fault := shared.journal.fault():  # a new cycle starts from what the journal holds
            raise OutsideError(fault)
        _require_servable(grid, names, shadow=shared.shadow, has_store=not shared.server)
        for name in names:
            await asyncio.to_thread(imported_loads, grid, name)
        self._grid, self._feeds, outdated = grid, Feeds(grid), self._feeds
        for runner in self._runners.values():
            runner.retire()
        log.info("SIGHUP has reloaded the settings")
        await outdated.close()
        return keys

    @property
    def _subject(self) -> str:
        return f"settings of {', '.join(self._runners)}{' in shadow' * self._shared.shadow}"

    def _is_stuck(self) -> bool:
        return any(runner.is_stuck() for runner in self._runners.values())

    def _wake(self) -> None:
        for runner in self._runners.values():
            runner.wake()


def _require_servable(grid: Grid, names: Sequence[str], *, shadow: bool, has_store: bool) -> None:
    if not has_store and (others := sites_served_elsewhere(grid, names)):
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
    for feed in grid.feeds.values():
        feed.request()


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
    _require_servable(grid, names, shadow=shadow, has_store=bool(address))
    async with AsyncExitStack() as stack:
        journal = stack.enter_context(closing(Journal(grid.journal.path)))
        historian = await stack.enter_async_context(_historian(grid, journal))
        server = None
        if address is None:
            server = await stack.enter_async_context(EmbeddedServer(grid.journal.directory))
            address = server.address
        nats = NatsStore(address)
        stack.push_async_callback(nats.close)
        if server:
            watch = server.keep_running(nats, grid.timing.heartbeat_s)
        else:
            watch = watch_store(nats, journal, [] if shadow else names)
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

        owners = {}
        for name in names:
            seat = owner_id(
                grid.journal.directory, name, site_contract(grid.sites[name]).last_owner
            )
            owners[name] = 0 if shadow else stack.enter_context(seat)
            log.info("Serving", site=name, owner=owners[name], shadow=shadow)
        store: Store = ReadOnlyStore(nats) if shadow else nats
        daemon = Daemon(grid, _Shared(journal, store, server, solver, owners, recorded, shadow))
        stack.push_async_callback(daemon.close)
        yield daemon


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
