"""Keep judging a shared store, whose buckets another site may make or remake at any time.

A flaw stops nothing: what the store loses can only understate an envelope.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

import structlog

from drivers.errors import OutsideError
from drivers.journal import Journal
from drivers.store.nats_store import NatsStore
from supervisor.coordination.messages import keys_of

FIRST_PAUSE_S = 5
"""The pause doubles. It starts short, as the first cycle may be about to make the buckets."""
LONGEST_PAUSE_S = 3600

log = structlog.get_logger()


async def watch_store(store: NatsStore, journal: Journal, names: Sequence[str]) -> None:
    """Judge the store until cancelled. `names` are the sites whose keys the daemon writes."""
    pause_s, subject = FIRST_PAUSE_S, " ".join(["store", *names])
    known: list[str] | None = None
    while True:
        with suppress(OutsideError):  # the cycles report a store or a journal that is down
            texts = [flaw.text for flaw in await store.flaws(keys_of(names))]
            for text in (text for text in texts if text not in (known or ())):
                log.warning("The store is not set up as it should be", cause=text)
            was, known = known, texts
            if texts or was != texts:
                until_s = time.time() + 3 * LONGEST_PAUSE_S
                await asyncio.to_thread(journal.post, subject, texts, until_s)
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
