"""A site's PLC as if it had every point, though some are worked out here."""

import asyncio
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager, suppress

import structlog
from pydantic import ValidationError

from drivers.errors import OutsideError
from drivers.journal import Journal
from drivers.plc.contract import Accepted, Commit, Survey
from drivers.plc.reading import MISSING_NODE, Reading
from supervisor.calendar import iso
from supervisor.sensing.derived import Deriver, Tallies
from supervisor.sensing.maintenance import Maintenance
from supervisor.settings.contract import dispensable_in_shadow, left_to_the_feed
from supervisor.settings.grid import Grid
from supervisor.settings.points import site_plc

NOTICE_S = 7 * 86_400

log = structlog.get_logger()


class DerivedPlc:
    def __init__(
        self, grid: Grid, name: str, journal: Journal | None = None, *, shadow: bool = False
    ) -> None:
        """In shadow, an optional point that is neither mapped nor there is left out."""
        site, self._name, self._journal = grid.sites[name], name, journal
        self._plc, self._deriver = site_plc(grid, name), Deriver(site)
        self._fed = left_to_the_feed(site) if grid.weather else frozenset()
        self._dispensable = dispensable_in_shadow(site) if shadow else self._fed
        self.contract, self.maintenance = self._plc.contract, Maintenance(grid, name)
        with suppress(OutsideError, ValidationError):  # totals that start anew count as a reset
            if journal and (text := journal.tallies(name)):
                self._deriver.tallies = Tallies.model_validate_json(text)

    @property
    def status(self) -> dict[str, Reading]:
        return self._plc.status

    @property
    def adds_up_rates(self) -> bool:
        return bool(self._deriver.sampled)

    def visit(self) -> AbstractAsyncContextManager[object]:
        return self._plc.visit()

    def kept_open(self, idle_s: float) -> AbstractAsyncContextManager[None]:
        return self._plc.kept_open(idle_s)

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        return await self._plc.commit(commit, in_time)

    async def release(self, owner: int) -> None:
        await self._plc.release(owner)

    async def read(self, hour: int, only: Collection[str] | None = None) -> dict[str, Reading]:
        wanted = None if only is None else self._deriver.with_sources(frozenset(only))
        async with self.visit():
            readings = self._derived(await self._plc.read(hour, wanted))
        if only is not None:
            readings = {n: each for n, each in readings.items() if n in only or n in self.status}
        else:
            await self.save()
        return self.maintenance.shown(readings)

    async def beat(self, owner: Callable[[], int | None]) -> None:
        async with self.visit():
            await self._plc.beat(owner)
            if self.adds_up_rates:
                self._derived(await self._plc.read(0, self._deriver.sampled))

    async def survey(self) -> Survey:
        """A derived point has a reading and no node."""
        found = await self._plc.survey()
        readings = self._deriver.derive(
            _present(found.readings, self._fed), clock_s(found.readings)
        )
        return Survey(readings, found.nodes, found.mismatch)

    def _derived(self, raw: Mapping[str, Reading]) -> dict[str, Reading]:
        return self._deriver.derive(_present(raw, self._dispensable), clock_s(raw))

    async def save(self) -> None:
        """Before a total gets into any books, so that none falls back after a restart."""
        if (journal := self._journal) is None or not self._deriver.tallies.by_point:
            return
        gaps, self._deriver.gaps = self._deriver.gaps, {}
        texts = [
            f"{self._name}'s {name} lacks what passed from {iso(start_s)} to {iso(end_s)}, "
            "when its rate was not read"
            for name, (start_s, end_s) in gaps.items()
        ]
        with suppress(OutsideError):  # the cycle's own write reports it
            kept = self._deriver.tallies.model_dump_json()
            await asyncio.to_thread(journal.keep_tallies, self._name, kept)
            if texts:
                log.warning("A total has a gap", site=self._name, gaps=texts)
                subject, until_s = f"gaps of {self._name}", time.time() + NOTICE_S
                await asyncio.to_thread(journal.post, subject, texts, until_s)


def _present(raw: Mapping[str, Reading], dispensable: Collection[str]) -> dict[str, Reading]:
    return {n: r for n, r in raw.items() if not (n in dispensable and r.fault == MISSING_NODE)}


def clock_s(readings: Mapping[str, Reading]) -> float:
    """The simulator's time if it is among them, and else this computer's."""
    simulated_s = readings.get("simulated_time", Reading(None)).value
    return simulated_s if isinstance(simulated_s, float) else time.time()
