"""Feed InfluxDB from the journal's queue, apart from the cycles so that it never delays one."""

import asyncio
from contextlib import suppress

import structlog

from drivers.errors import OutsideError
from drivers.influx import Influx
from drivers.journal import Journal

BATCH_LINES = 2000
RETRY_S = 30.0

log = structlog.get_logger()


class InfluxFeed:
    def __init__(self, journal: Journal, influx: Influx) -> None:
        self._journal, self._influx = journal, influx
        self._wake = asyncio.Event()
        self._stopping = self._failing = False

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        """Have `serve` send one more batch and return. What is left waits in the journal."""
        self._stopping = True
        self.wake()

    async def serve(self) -> None:
        while True:
            last = self._stopping
            self._wake.clear()
            more = await asyncio.to_thread(self._send)
            if last:
                return
            if not more:
                with suppress(TimeoutError):
                    async with asyncio.timeout(RETRY_S):
                        await self._wake.wait()

    def _send(self) -> bool:
        """Returns whether more is waiting that can be sent now."""
        try:
            if not (queued := self._journal.queued(BATCH_LINES)):
                return False
            ids, lines = zip(*queued, strict=True)
            rejected = self._influx.write(lines)
            self._journal.settle(ids, {ids[index]: why for index, why in rejected.items()})
        except Exception as error:  # whatever it is, control must go on
            if not self._failing:
                trace = None if isinstance(error, OutsideError) else error
                log.warning("Points wait in the journal", cause=str(error), exc_info=trace)
            self._failing = True
            return False
        if self._failing:
            log.info("The historian takes points again")
        if rejected:
            cause, remedy = next(iter(rejected.values())), "mend the cause, and run `ates resend`"
            log.warning(
                "Rejected points were set aside", count=len(rejected), cause=cause, remedy=remedy
            )
        self._failing = False
        return len(queued) == BATCH_LINES


def resend_rejected(journal: Journal, influx: Influx, *, discard: bool) -> tuple[int, list[str]]:
    """Returns how many points were stored, and why each of the others was rejected again."""
    stored, reasons, last = 0, list[str](), 0
    while batch := journal.rejected(BATCH_LINES, after=last):
        ids, lines, _ = zip(*batch, strict=True)
        again = {ids[index]: why for index, why in influx.write(lines).items()}
        journal.settle_rejected(ids, {} if discard else again)
        stored, last = stored + len(ids) - len(again), ids[-1]
        reasons += again.values()
    return stored, reasons
