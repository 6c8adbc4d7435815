"""Get a site's follow steps into the journal, and say in the log when following fails."""

import asyncio
from collections import deque

import structlog

from drivers.errors import OutsideError
from drivers.journal import Journal
from supervisor.control.step_record import StepRecord
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.lines import step_line

KEPT_STEPS = 3360
"""Of a site in the journal: a week at the default period, and about 5 MB for a doublet."""
MOST_WAITING = 480
"""Steps held in memory while the journal cannot be written."""

log = structlog.get_logger()


class StepWriter:
    def __init__(self, site: str, journal: Journal, *, has_historian: bool) -> None:
        self._site, self._journal, self._has_historian = site, journal, has_historian
        self._waiting: deque[tuple[str, list[str]]] = deque(maxlen=MOST_WAITING)
        self._last: StepRecord | None = None

    async def write(self, step: StepRecord, cycle: CycleRecord | None) -> None:
        """`cycle` is the one that it follows."""
        last, self._last = self._last, step
        self._say(last.fault if last else None, step.fault)
        lines = [step_line(step, cycle)] if self._has_historian and cycle else []
        was_failing = bool(self._waiting)
        self._waiting.append((step.model_dump_json(), lines))
        try:
            await asyncio.to_thread(
                self._journal.add_steps, self._site, list(self._waiting), keep=KEPT_STEPS
            )
            self._waiting.clear()
        except OutsideError as error:
            if not was_failing:
                log.error("Follow steps cannot be journalled", site=self._site, cause=str(error))

    def _say(self, before: str | None, fault: str | None) -> None:
        if fault and _gist(fault) != _gist(before):
            log.warning("The load is not followed", site=self._site, cause=fault)
        elif before and not fault:
            log.info("The load is followed again", site=self._site)


def _gist(fault: str | None) -> str | None:
    """Without the details, which may hold a reading that changes at every step."""
    return fault and fault.partition("(")[0].partition(":")[0]
