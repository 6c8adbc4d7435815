import asyncio
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from structlog.testing import capture_logs

from supervisor.service.runner import Runner
from supervisor.service.schedule import hourly
from tests.support.processes import until


@pytest.mark.parametrize("day", [(2025, 3, 29), (2025, 10, 25)])
async def test_the_hours_stay_an_hour_apart_through_daylight_saving(day):
    [job] = hourly(lambda: None).get_jobs()
    times = [
        job.trigger.get_next_fire_time(
            None, datetime(*day, 20, 30, tzinfo=ZoneInfo("Europe/Amsterdam"))
        )
    ]
    for _ in range(12):
        times.append(job.trigger.get_next_fire_time(times[-1], times[-1]))
    assert {later.timestamp() - earlier.timestamp() for earlier, later in pairwise(times)} == {3600}


@pytest.mark.parametrize(("late_min", "wakes", "warnings"), [(5, 1, 0), (20, 0, 1)])
async def test_a_late_hour_still_runs_and_a_missed_one_is_reported(late_min, wakes, warnings):
    woken = []
    scheduler = hourly(lambda: woken.append(1))
    [job] = scheduler.get_jobs()
    with capture_logs() as logs:
        scheduler.start()
        then = datetime.now(UTC) - timedelta(minutes=late_min)
        job.modify(trigger=type(job.trigger)(minute=then.minute, timezone=UTC), next_run_time=then)
        assert await until(lambda: woken or logs)
        scheduler.shutdown(wait=False)
    assert (len(woken), len(logs)) == (wakes, warnings)


class Script:
    """A cycle, a PLC and a clock, for what the runner does between them."""

    speed, may_wait = 1, False

    def __init__(self, follow_s=0):
        self.owner, self.name, self.hour_in_force, self.standing_by, self.stopping = (
            7,
            "a",
            None,
            False,
            False,
        )
        self.status = {key: SimpleNamespace(value=7) for key in ("owner", "enable", "override")}
        self.time_s, self.events, self.vouched, self.may_finish = (
            3600 * 100.5,
            [],
            [],
            asyncio.Event(),
        )
        self.may_finish.set()
        self.follows, self.stale, self.gives_up = bool(follow_s), False, False
        timing = SimpleNamespace(heartbeat_s=0.001, retry_s=300)
        self.runner = Runner(self, self, self, timing, lambda _: None, follow_s=follow_s)

    def now(self):
        return self.time_s

    def is_stale(self):
        return self.stale

    async def follow(self):
        minute = self.time_s % 3600 / 60
        await self.may_finish.wait()
        self.events.append(f"step at {minute:g}")
        self.hour_in_force = None if self.gives_up else self.hour_in_force

    def kept_open(self, idle_s):
        return nullcontext()

    async def beat(self, owner):
        self.vouched.append(owner())

    async def run(self):
        hour = int(self.time_s // 3600)
        await self.may_finish.wait()
        self.events.append(hour)
        self.hour_in_force = hour
        return SimpleNamespace(mode="alone")

    async def hand_back(self, reason):
        self.events.append(reason)

    async def leave(self):
        await self.hand_back("the supervisor was stopped")

    async def go_to(self, *minutes):
        """Past hour 100."""
        for minute in minutes:
            self.time_s = 3600 * 100 + 60 * minute
            await self.settle()

    async def settle(self):
        beats = len(self.vouched)
        assert await until(lambda: len(self.vouched) > beats + 3)


async def test_each_hour_runs_once_without_the_scheduler_even_when_the_clock_steps():
    script = Script()
    serving = asyncio.create_task(script.runner.serve())
    for hours in (100.5, 100.9, 101.0, 104.2, 103.9):
        script.time_s = 3600 * hours
        await script.settle()
    script.runner.stop()
    await serving
    assert script.events == [100, 101, 104, 103, "the supervisor was stopped"]


async def test_the_heartbeat_stops_when_a_cycle_hangs_and_a_stop_waits_for_that_cycle():
    script = Script()
    serving = asyncio.create_task(script.runner.serve())
    await script.settle()
    script.may_finish.clear()
    for minutes, vouched in ((14, 7), (16, None)):
        script.time_s = 3600 * 101 + 60 * minutes
        await script.settle()
        assert script.vouched[-1] == vouched
        assert (script.runner.fault() is None) == bool(vouched)
    script.runner.stop()
    await script.settle()
    script.may_finish.set()
    await serving
    assert script.events == [100, 101, "the supervisor was stopped"]


async def test_each_period_has_one_step_and_none_runs_beside_a_cycle():
    script = Script(follow_s=180)
    serving = asyncio.create_task(script.runner.serve())
    await script.go_to(30, 32, 33, 35, 58)
    script.may_finish.clear()
    await script.go_to(60, 63, 66)
    script.may_finish.set()
    await script.go_to(66)
    script.runner.stop()
    await serving
    assert script.events[:-1] == [100, "step at 33", "step at 58", 101, "step at 6"]


async def test_the_heartbeat_stops_when_a_step_hangs_and_a_stop_waits_for_that_step():
    script = Script(follow_s=180)
    serving = asyncio.create_task(script.runner.serve())
    await script.settle()
    script.may_finish.clear()
    for script.stale, vouched in ((False, 7), (True, None)):
        await script.go_to(33)
        assert script.vouched[-1] == vouched
    script.runner.stop()
    await script.settle()
    script.may_finish.set()
    await serving
    assert script.events == [100, "step at 33", "the supervisor was stopped"]


async def test_after_the_steps_gave_up_a_cycle_takes_control_again_within_the_hour():
    script = Script(follow_s=180)
    script.runner._timing.retry_s, script.gives_up = 0.001, True
    serving = asyncio.create_task(script.runner.serve())
    await script.go_to(30, 33)
    assert await until(lambda: script.events == [100, "step at 33", 100])
    script.runner.stop()
    await serving
