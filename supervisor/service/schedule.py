"""A call on every hour of UTC, which has no daylight saving."""

from collections.abc import Callable
from datetime import UTC

import structlog
from apscheduler.events import EVENT_JOB_MAX_INSTANCES, EVENT_JOB_MISSED
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.cron import CronTrigger

from supervisor.settings.grid import GRACE_S

log = structlog.get_logger()


def hourly(wake: Callable[[], None]) -> AsyncIOScheduler:
    """The job only wakes the runners, so a scheduler that stalls or stops cancels no cycle."""

    async def job() -> None:  # a coroutine, or the scheduler would call it from a thread
        wake()

    scheduler = AsyncIOScheduler(timezone=UTC)
    trigger = CronTrigger(minute=0, timezone=UTC)  # it does not inherit the scheduler's zone
    scheduler.add_job(job, trigger, misfire_grace_time=GRACE_S, coalesce=True, max_instances=1)
    scheduler.add_listener(
        lambda _: log.warning("The top of the hour was missed; its cycle runs late"),
        EVENT_JOB_MISSED | EVENT_JOB_MAX_INSTANCES,
    )
    return scheduler
