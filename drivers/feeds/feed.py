"""Keep a service's last good answer on disk, and renew it within the service's rate limit."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from drivers.errors import InputError, OutsideError
from drivers.feeds.client import RateLimitError, Request, fetch
from drivers.feeds.services import Answer
from drivers.files.output import write_file

PERIOD_S = 1800
RETRY_S = 300
LONGEST_BAN_S = 6 * 3600


class FeedState(BaseModel):
    """The file of one feed. Daemons and `ates check` share it, and so share the rate limit."""

    version: Literal[1] = 1
    subject: str
    answer: str = ""
    answered_s: float | None = None
    end_hour: int | None = None
    asked_s: tuple[float, ...] = ()
    """The latest calls, as many as a minute allows."""
    banned_s: float = 0.0
    """How long after the last call the service wants to be left alone."""
    fault: str | None = None
    """Why the last call gave no answer."""


def read_state(path: Path, subject: str) -> FeedState:
    with suppress(OSError, ValueError):  # all that a damaged file costs is one call
        if (state := FeedState.model_validate_json(path.read_bytes())).subject == subject:
            return state
    return FeedState(subject=subject)


class ServiceFeed:
    def __init__(self, request: Request, path: Path) -> None:
        self.request, self._path = request, path
        self.state = FeedState(subject=request.subject)
        self.answer: Answer | None = None

    async def recall(self) -> None:
        """Take up what an earlier run or another process has kept."""
        kept = await asyncio.to_thread(read_state, self._path, self.request.subject)
        if kept.asked_s[-1:] <= self.state.asked_s[-1:]:
            return
        if kept.answer and kept.answer != self.state.answer:
            try:
                self.answer = await asyncio.to_thread(self.request.service.read, kept.answer)
            except InputError:
                return
        self.state = kept

    def banned_s(self) -> float:
        """For how much longer the service has asked to be left alone."""
        return _left_s(self.state.asked_s[-1:], self.state.banned_s)

    def due_in_s(self, time_s: float) -> float:
        is_good = self.state.fault is None and self.covers(time_s)
        pause_s = max(PERIOD_S if is_good else RETRY_S, self.state.banned_s)
        return _left_s(self.state.asked_s[-1:], pause_s)

    def covers(self, time_s: float) -> bool:
        return _covers(self.answer, time_s)

    async def renew(self, time_s: float) -> Answer | None:
        """Ask about `time_s`, the plant's time. Without an answer, the state has the cause."""
        state, service = self.state, self.request.service
        if len(state.asked_s) >= service.calls_a_minute:
            await asyncio.sleep(_left_s(state.asked_s[:1], 61))
        state.asked_s = (*state.asked_s, time.time())[-service.calls_a_minute :]
        state.banned_s, answer = 0.0, None
        await self._save()  # first, so that a daemon that keeps crashing keeps the limit too
        try:
            text = await fetch(self.request, time_s)
            answer, state.fault = await asyncio.to_thread(service.read, text), None
        except RateLimitError as error:
            state.fault, state.banned_s = str(error), min(error.wait_s, LONGEST_BAN_S)
        except OutsideError as error:
            state.fault = str(error)
        except InputError as error:
            state.fault = f"its answer cannot be used: {error}"
        if state.fault and self.request.secret:
            state.fault = state.fault.replace(self.request.secret, "…")
        if answer and (_covers(answer, time_s) or not self.covers(time_s)):
            self.answer, state.answer = answer, text
            state.answered_s, state.end_hour = time.time(), answer.end_hour
        await self._save()
        return answer

    async def _save(self) -> None:
        # Only a daemon makes the folder, which has to be its own user's.
        if self._path.parent.is_dir():
            with suppress(InputError):  # the journal reports a full disk
                await asyncio.to_thread(write_file, self._path, self.state.model_dump_json())


def _covers(answer: Answer | None, time_s: float) -> bool:
    return answer is not None and answer.first_hour <= time_s / 3600 < answer.end_hour


def _left_s(since_s: tuple[float, ...], pause_s: float) -> float:
    """What is left of a pause, if it has begun. A clock that is set back ends it."""
    passed_s = time.time() - since_s[0] if since_s else pause_s
    return pause_s - passed_s if 0 <= passed_s < pause_s else 0.0
