"""Keep one site going: watch its PLC, beat while its setpoints are valid, and run what is due."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from drivers.errors import InputError, OutsideError
from drivers.plc.contract import Plc
from drivers.plc.reading import MISSING_NODE
from drivers.store.contract import LostRace
from supervisor.calendar import hour_of
from supervisor.coordination.loans import Lent
from supervisor.cycle import Cycle
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.sampler import Sampler
from supervisor.sensing.maintenance import Maintenance
from supervisor.sensing.observer import UnsafeError
from supervisor.service.clocks import (
    LEAST_PAUSE_S,
    SimulatorClock,
    SystemClock,
    can_follow,
    step_start_s,
    until_next_s,
)
from supervisor.service.memory import give_back_free_memory
from supervisor.settings.grid import GRACE_S, TimingSettings

IDLE_BEATS = 3
"""For how many heartbeats the PLC is asked to keep a silent session."""

log = structlog.get_logger()


class Runner:
    """Whether a cycle or a step is due follows from the clock and the PLC, never from being woken.

    So a missed or repeated wake-up, a restart and a step of the clock need no code of their own.
    One task runs both, so they never overlap.
    """

    def __init__(
        self,
        cycle: Cycle,
        plc: Plc,
        clock: SystemClock | SimulatorClock,
        timing: TimingSettings,
        on_record: Callable[[CycleRecord], None],
        sampler: Sampler | None = None,
        follow_s: int = 0,
        look_s: int = 3600,
        maintenance: Maintenance | None = None,
    ) -> None:
        """`follow_s` is 0 if the load is not to be followed. Each `look_s` begins with a beat."""
        self._cycle, self._plc, self._clock = cycle, plc, clock
        self._timing, self._on_record, self._sampler = timing, on_record, sampler
        self._follow_s, self._look_s, self._stepped_s = follow_s, look_s, 0.0
        self._wake, self._beat_now = asyncio.Event(), asyncio.Event()
        self._maintenance, self._is_retiring = maintenance, False
        self._reachable = False
        self._link_fault: str | None = None
        self._hour: int | None = None
        self._tried: tuple[object, ...] | None = None
        self._retry_at = 0.0
        self._finished_hour: int | None = None
        self._running_since: float | None = None

    @property
    def name(self) -> str:
        return self._cycle.name

    def fault(self) -> str | None:
        """Why the site is not served: its PLC cannot be read, or no recent cycle has finished."""
        is_late = not self._is_current(self._finished_hour)
        is_out = self._maintenance and self._maintenance.is_whole
        return (None if is_out else self._link_fault) or (
            "no recent cycle has finished" if is_late else None
        )

    def is_stuck(self) -> bool:
        return self._running_since is not None and time.monotonic() - self._running_since > GRACE_S

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        """A cycle or a step under way finishes a write that it has begun, and begins no other."""
        self._cycle.stopping = True
        self.wake()

    def retire(self) -> None:
        """End once the cycle or the step under way has, and leave the PLC to a successor."""
        self._is_retiring = True
        self.wake()

    def succeed(self, retired: "Runner") -> None:
        """Its setpoints are still in force, so the heartbeat goes on during the first cycle."""
        self._cycle.hour_in_force = retired._cycle.hour_in_force
        self._finished_hour = retired._finished_hour

    async def serve(self) -> bool:
        """Returns whether it has retired, and was not stopped."""
        async with self._plc.kept_open(IDLE_BEATS * self._timing.heartbeat_s):
            await self._work()
            if stopped := self._cycle.stopping:
                await self._cycle.leave()
        return not stopped

    async def once(self) -> None:
        """One cycle. No step follows it, so it writes setpoints that can hold for an hour.

        They stay in force until the PLC's watchdog ends them.
        """
        self._cycle.follows = False
        await self._beat()
        await self._sample()
        self._maintenance_changed()
        await self._run()

    async def restore(self, *, first: bool) -> list[Lent] | str:
        """What stays lent, or why nothing could be done."""
        await self._beat()
        try:
            return await self._cycle.restore(first=first)
        except (OutsideError, InputError, UnsafeError, LostRace) as error:
            return str(error).rstrip(".")

    async def _work(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            watch = tasks.create_task(self._watch())
            while not self._cycle.stopping:
                await self._wake.wait()
                self._wake.clear()
                if self._cycle.stopping or self._is_retiring:
                    break
                if self._maintenance_changed() or self._due():
                    self._choose_following()
                    await self._run()
                elif self._step_is_due():
                    await self._step()
            watch.cancel()

    async def _watch(self) -> None:
        while True:
            self._beat_now.clear()
            await self._beat()
            self.wake()
            await self._sample()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._pause_s()):
                    await self._beat_now.wait()

    async def _sample(self) -> None:
        if self._sampler and self._reachable:
            await self._sampler.sample_if_due(self._clock.now())

    def _pause_s(self) -> float:
        """The pause until the next heartbeat, or less if an hour, a sample or a step begins."""
        periods_s = [self._look_s]
        periods_s += [self._follow_s] if self._is_following() else []
        next_s = min(until_next_s(self._clock.now(), period_s) for period_s in periods_s)
        return min(max(next_s / self._clock.speed, LEAST_PAUSE_S), self._timing.heartbeat_s)

    async def _beat(self) -> None:
        fault: str | None
        try:
            await self._plc.beat(self._vouched_owner)
        except (OutsideError, InputError) as error:
            self._reachable, fault = False, str(error).rstrip(".")
        else:
            self._reachable, fault = True, self._unreadable_owner()
        if fault and not self._link_fault:
            log.warning("The link to the PLC is lost", site=self.name, cause=fault)
        elif self._link_fault and not fault:
            log.info("The link to the PLC is back", site=self.name)
        self._link_fault = fault

    def _unreadable_owner(self) -> str | None:
        """The fault of a gateway that has lost its PLC. In shadow mode the point may be absent."""
        owner = self._plc.status["owner"]
        is_lost = owner.value is None and owner.fault != MISSING_NODE
        return f"owner cannot be read: {owner.fault}" if is_lost else None

    def _vouched_owner(self) -> int | None:
        is_valid = self._is_current(self._cycle.hour_in_force) and not self._cycle.is_stale()
        return self._cycle.owner if is_valid else None

    def _is_current(self, hour: int | None) -> bool:
        return hour is not None and 0 <= self._clock.now() - 3600 * hour < 3600 + GRACE_S

    def _maintenance_changed(self) -> bool:
        return self._maintenance is not None and self._maintenance.look(self._clock.now())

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

    def _choose_following(self) -> None:
        """Decide before each plan whether steps follow it, since the plan counts on them."""
        follows = bool(self._follow_s) and can_follow(self._clock.speed, self._follow_s)
        if self._follow_s and self._cycle.follows and not follows:
            log.warning(
                "The clock is too fast to follow the load, so setpoints hold for an hour",
                site=self.name,
                speed=self._clock.speed,
            )
        self._cycle.follows = follows

    def _is_following(self) -> bool:
        return self._cycle.follows and self._cycle.hour_in_force is not None

    def _step_is_due(self) -> bool:
        return self._is_following() and self._period_start_s() != self._stepped_s

    def _period_start_s(self) -> float:
        return round(step_start_s(self._clock.now(), self._follow_s or 3600))

    async def _step(self) -> None:
        self._stepped_s, self._running_since = self._period_start_s(), time.monotonic()
        await self._cycle.follow()
        self._running_since = None
        if self._cycle.hour_in_force is None:  # it gave up, so a cycle has to take control anew
            self._tried = self._permission()
            self._retry_at = time.monotonic() + self._timing.retry_s
        if self._clock.may_wait:  # a simulated plant takes a heartbeat to mean that it is over
            self._beat_now.set()

    async def _run(self) -> None:
        self._stepped_s = self._period_start_s()
        self._hour, self._tried = hour_of(self._clock.now()), self._permission()
        stood_by, self._running_since = self._cycle.standing_by, time.monotonic()
        record = await self._cycle.run()
        self._finished_hour, self._running_since = self._hour, None
        planned = record and record.mode != "released"
        self._retry_at = 0.0 if planned else time.monotonic() + self._timing.retry_s
        if self._is_following():  # the pause under way was not cut to the next step
            self._beat_now.set()
        if record:
            self._on_record(record)
        elif not stood_by:
            log.info("Standing by, as another daemon has this site", site=self._cycle.name)
        give_back_free_memory()
