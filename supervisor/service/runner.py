"""Keep one site going: watch its PLC, beat while its setpoints are valid, run cycles when due."""

import asyncio
import time
from collections.abc import Callable

import structlog

from drivers.errors import InputError, OutsideError
from drivers.plc.contract import Plc
from supervisor.calendar import hour_of
from supervisor.cycle import Cycle
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.sampler import PERIOD_S, Sampler
from supervisor.service.clocks import SimulatorClock, SystemClock
from supervisor.settings.grid import GRACE_S, TimingSettings

log = structlog.get_logger()


class Runner:
    """Whether a cycle is due follows from the clock and the PLC, never from being woken.

    So a missed or repeated wake-up, a restart and a step of the clock need no code of their own.
    """

    def __init__(
        self,
        cycle: Cycle,
        plc: Plc,
        clock: SystemClock | SimulatorClock,
        timing: TimingSettings,
        on_record: Callable[[CycleRecord], None],
        sampler: Sampler | None = None,
    ) -> None:
        self._cycle, self._plc, self._clock = cycle, plc, clock
        self._timing, self._on_record, self._sampler = timing, on_record, sampler
        self._wake = asyncio.Event()
        self._reachable = False
        self._hour: int | None = None
        self._tried: tuple[object, ...] | None = None
        self._retry_at = 0.0
        self._finished_hour: int | None = None
        self._running_since: float | None = None

    @property
    def name(self) -> str:
        return self._cycle.name

    def is_healthy(self) -> bool:
        """Whether this hour's cycle has finished, in any mode, or the last one's still counts."""
        return self._is_current(self._finished_hour)

    def is_stuck(self) -> bool:
        return self._running_since is not None and time.monotonic() - self._running_since > GRACE_S

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        """A cycle under way finishes a write that it has begun, and begins no other."""
        self._cycle.stopping = True
        self.wake()

    async def serve(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            watch = tasks.create_task(self._watch())
            while not self._cycle.stopping:
                await self._wake.wait()
                self._wake.clear()
                if self._due() and not self._cycle.stopping:
                    await self._run()
            watch.cancel()
        await self._cycle.hand_back("the supervisor was stopped")

    async def once(self) -> None:
        """One cycle. Its setpoints stay in force until the PLC's watchdog ends them."""
        await self._beat()
        await self._run()

    async def _watch(self) -> None:
        while True:
            await self._beat()
            self.wake()
            if self._sampler and self._reachable:
                await self._sampler.sample_if_due(self._clock.now())
            period_s = PERIOD_S if self._sampler else 3600
            await asyncio.sleep(self._clock.pause_s(self._timing.heartbeat_s, period_s))

    async def _beat(self) -> None:
        try:
            await self._plc.beat(self._vouched_owner)
            self._reachable = True
        except (OutsideError, InputError):  # the next cycle reports it
            self._reachable = False

    def _vouched_owner(self) -> int | None:
        return self._cycle.owner if self._is_current(self._cycle.hour_in_force) else None

    def _is_current(self, hour: int | None) -> bool:
        return hour is not None and 0 <= self._clock.now() - 3600 * hour < 3600 + GRACE_S

    def _due(self) -> bool:
        if hour_of(self._clock.now()) != self._hour:
            return True
        if self._cycle.hour_in_force is not None:
            return self._plc.status["owner"].value not in (None, self._cycle.owner)
        changed = self._permission() not in (None, self._tried)
        return self._retry_at > 0 and (changed or time.monotonic() > self._retry_at)

    def _permission(self) -> tuple[object, ...] | None:
        """What the PLC says about our taking control. Any change is worth a try."""
        if not self._reachable:
            return None
        status = self._plc.status
        free = status["owner"].value in (0, self._cycle.owner)
        return status["enable"].value, status["override"].value, free

    async def _run(self) -> None:
        self._hour, self._tried = hour_of(self._clock.now()), self._permission()
        stood_by, self._running_since = self._cycle.standing_by, time.monotonic()
        record = await self._cycle.run()
        self._finished_hour, self._running_since = self._hour, None
        planned = record and record.mode != "released"
        self._retry_at = 0.0 if planned else time.monotonic() + self._timing.retry_s
        if record:
            self._on_record(record)
        elif not stood_by:
            log.info("Standing by, as another daemon has this site", site=self._cycle.name)
