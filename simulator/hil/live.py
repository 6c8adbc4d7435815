"""Run the simulated plant against the wall clock, for supervisors in other processes."""

import asyncio
import math
import time

import structlog

from drivers.plc.contract import SEQUENCES_AN_HOUR
from simulator.hil.steps import StepWatch
from simulator.plant.district import District, HourlyRow
from simulator.plant.site import SimulatedSite
from simulator.plc.server import Shown
from supervisor.calendar import hour_of
from supervisor.service.clocks import can_follow, until_next_s
from supervisor.settings.grid import GRACE_S

WATCHDOG_BEATS = 6
WAITING_SPEED = 10
"""Above this speed a cycle would miss much of its hour, so the clock waits for it."""
WAIT_S = 10.0
TICK_S = 0.02

log = structlog.get_logger()


class LivePlant:
    def __init__(self, district: District, speed: float, wait_s: float = WAIT_S) -> None:
        self._district, self._speed, self._wait_s = district, speed, wait_s
        self._watchdog_s = WATCHDOG_BEATS * district.scenario.grid.timing.heartbeat_s
        self._last_signs: dict[str, tuple[int, float, float]] = {}
        self._heard_at: dict[str, float] = {}
        self._read_hour: dict[str, int] = {}
        self._waited_s: dict[str, float] = {}
        self._step_waited_s = 0.0
        control = district.scenario.grid.control
        follows = control.follows and can_follow(speed, control.follow_s)
        self.period_s = control.follow_s if follows else 3600
        """How often the supervisors are expected to act."""
        self.steps = {n: StepWatch(s, self.period_s) for n, s in district.sites.items() if follows}

    @property
    def finished(self) -> bool:
        return self._district.finished

    def sense(self, site: SimulatedSite, name: str) -> Shown:
        self._note(site, name)
        if name == "simulated_speed":
            self._expect(site.name)
            self._read_hour[site.name] = hour_of(site.time_s)
            return self._speed
        return site.points()[name]

    async def run(self) -> None:
        district, last, owed_s = self._district, time.monotonic(), 0.0
        while not self.finished:
            await asyncio.sleep(min(max(60 / self._speed, TICK_S), 1.0))
            now = time.monotonic()
            elapsed_s, last = now - last, now
            if self._speed <= WAITING_SPEED:
                # A step stops at the hour's end. The rest is owed, or the clock would fall behind.
                before_s, owed_s = district.time_s, owed_s + self._speed * elapsed_s
                self._advance(owed_s)
                owed_s -= district.time_s - before_s
            elif not (self._is_held(elapsed_s) or self._awaits_step(elapsed_s)):
                next_s = until_next_s(district.time_s, self.period_s)
                if self._advance(min(self._speed * elapsed_s, next_s)):
                    self._waited_s.clear()
            self.watch()
            await self._show()

    def watch(self) -> None:
        """The PLCs' watchdogs. On a fast clock, a silent simulated hour trips them too."""
        now, simulated = time.monotonic(), self._district.time_s
        for name, site in self._district.sites.items():
            signs, real_s, simulated_s = self._last_signs.get(name, (-1, 0.0, 0.0))
            if signs != site.plc.signs_of_life:
                self._last_signs[name] = site.plc.signs_of_life, now, simulated
            elif site.plc.owner and (
                now - real_s > self._watchdog_s or simulated - simulated_s > 3600 + GRACE_S
            ):
                site.plc.drop_owner()
                log.warning("The heartbeat stopped, so the PLC takes control", site=name)

    def _advance(self, most_s: float) -> list[HourlyRow]:
        return self._district.advance(most_s)

    async def _show(self) -> None:
        """Bring the servers up to date. Those that ask `sense` at every read need nothing."""

    def _note(self, site: SimulatedSite, point: str) -> None:
        if site.name in self.steps:
            self.steps[site.name].note(point)

    def _is_silent(self, name: str) -> bool:
        return False

    def _awaits_step(self, elapsed_s: float) -> bool:
        """A supervisor that lets the clock wait in vain is not waited for until it steps again."""
        due = [each for n, each in self.steps.items() if each.is_due and not self._is_silent(n)]
        self._step_waited_s = self._step_waited_s + elapsed_s if due else 0.0
        for each in due:
            if self._step_waited_s > (self._wait_s if each.follows else min(self._wait_s, WAIT_S)):
                each.follows = False
        return bool(due)

    def _expect(self, name: str) -> None:
        self._heard_at[name] = time.monotonic()

    def _is_held(self, elapsed_s: float) -> bool:
        """The clock waits for those who were heard of lately, but for none of them for ever."""
        now = time.monotonic()
        self._waited_s = {
            name: self._waited_s.get(name, -elapsed_s) + elapsed_s
            for name, site in self._district.sites.items()
            if self._awaits(site) and now - self._heard_at.get(name, -math.inf) < self._wait_s
        }
        return any(waited_s < self._wait_s for waited_s in self._waited_s.values())

    def _awaits(self, site: SimulatedSite) -> bool:
        """Whether the supervisor has yet to write for this hour, or to see that it may not."""
        plc, hour = site.plc, hour_of(site.time_s)
        if not plc.enabled:
            return self._read_hour.get(site.name) != hour
        accepted = plc.contract.in_full(plc.accepted_sequence, hour)
        return not plc.owner or accepted // SEQUENCES_AN_HOUR < hour
