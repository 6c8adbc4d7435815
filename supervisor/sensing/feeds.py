"""Renew the weather and the prices beside the cycles, so that a slow service delays none."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from drivers.feeds.feed import RETRY_S, FeedState, ServiceFeed, read_state
from drivers.feeds.services import Answer
from supervisor.calendar import iso
from supervisor.settings.grid import Grid

SILENT_H = 6
"""After this long without an answer, a feed gets a warning, even if its last one still holds."""

log = structlog.get_logger()


def feed_path(grid: Grid, name: str) -> Path:
    return grid.journal.directory / f"feed-{name}.json"


class Feeds:
    def __init__(self, grid: Grid) -> None:
        """Raises InputError if a token cannot be read."""
        self._feeds = {
            n: ServiceFeed(s.request(), feed_path(grid, n)) for n, s in grid.feeds.items()
        }
        self._is_simulated = grid.timing.clock == "simulator"
        self._tried = {name: asyncio.Event() for name in self._feeds}
        self._tasks: list[asyncio.Task[None]] = []
        self._cycle_s = self._patient_until = 0.0

    async def answers(self, time_s: float, warnings: list[str]) -> dict[str, Answer]:
        """The latest of each feed. The first cycle starts the feeds, and only it waits for them."""
        self._cycle_s = time_s
        if self._feeds and not self._tasks:
            self._tasks = [asyncio.create_task(self._keep(name)) for name in self._feeds]
            longest_s = max(feed.request.timeout_s for feed in self._feeds.values())
            self._patient_until = time.monotonic() + longest_s
        for name, feed in self._feeds.items():
            with suppress(TimeoutError):
                async with asyncio.timeout(self._patient_until - time.monotonic()):
                    await self._tried[name].wait()
            title = feed.request.service.title
            warnings += _warnings(name, title, feed.state, covers=feed.covers(time_s))
        return {name: feed.answer for name, feed in self._feeds.items() if feed.answer}

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _keep(self, name: str) -> None:
        feed = self._feeds[name]
        while True:
            time_s = self._cycle_s if self._is_simulated else time.time()
            try:
                await feed.recall()
                if not feed.due_in_s(time_s):
                    await feed.renew(time_s)
            except Exception as error:  # whatever a service sends, the next answer may be sound
                feed.state.fault = f"its answer caused a {type(error).__name__}"
                log.error("A feed failed unexpectedly", feed=name, cause=feed.state.fault)
            self._tried[name].set()
            await asyncio.sleep(feed.due_in_s(time_s) or RETRY_S)


def _warnings(name: str, title: str, state: FeedState, *, covers: bool) -> Iterator[str]:
    cause = state.fault or ("its answer ends too soon" if state.answer else "it has not answered")
    if not covers:
        yield f"{title} has given no {name} for this hour ({cause})"
    elif state.fault and time.time() - (state.answered_s or 0) > 3600 * SILENT_H:
        yield f"{title} has not renewed the {name} for over {SILENT_H} hours ({cause})"


def feed_status(grid: Grid, now_s: float) -> Iterator[dict[str, Any]]:
    for name, settings in grid.feeds.items():
        request = settings.request(with_secret=False)
        state = read_state(feed_path(grid, name), request.subject)
        yield {
            "name": name,
            "source": settings.source,
            "title": request.service.title,
            "age_s": None if state.answered_s is None else max(now_s - state.answered_s, 0.0),
            "until": None if state.end_hour is None else iso(3600 * state.end_hour),
            "fault": state.fault,
            "credit": request.service.credit,
        }


def feed_sentence(feed: dict[str, Any]) -> str:
    text = f"The {feed['name']} feed has no answer from {feed['title']} yet."
    if (age_s := feed["age_s"]) is not None:
        age = f"{age_s / 60:.0f} minutes" if age_s < 7200 else f"{age_s / 3600:.0f} hours"
        text = f"The {feed['name']} feed is {age} old, and reaches to {feed['until']}."
    failed = f" Its last call failed: {feed['fault']}." if feed["fault"] else ""
    return f"{text}{failed} {feed['credit']}."
