"""Find this hour's group in the store, and get one plan for it from the holder of its lease."""

import asyncio
import time
import zlib
from collections.abc import AsyncIterator, Callable, Collection
from dataclasses import dataclass, field
from functools import lru_cache

from drivers.store.contract import MAX_VALUE_BYTES, Store
from supervisor.coordination.messages import (
    GroupPlan,
    MalformedError,
    Report,
    Situation,
    decode,
    decode_first_format,
    encode,
    encode_first_format,
    key_of,
    lease_name,
)
from supervisor.coordination.planning import Solver, agreed, plan_group

MOST_SITES = 100
"""In one group. Its plan must fit one message of the store."""


class NoGroupPlanError(Exception):
    pass


def _packed(plan: bytes) -> bytes:
    """Compressed only if it has to be, so that an operator can read the others."""
    return zlib.compress(plan) if len(plan) > MAX_VALUE_BYTES else plan


@lru_cache(maxsize=1)
def _unpacked(value: bytes) -> bytes:
    try:
        return zlib.decompressobj().decompress(value, 10 * MAX_VALUE_BYTES)
    except zlib.error:
        return value


@dataclass
class Group:
    """The sites that are linked to ours by pairs and have reported for this hour."""

    store: Store
    own: Report
    in_time: Callable[[], bool]
    reports: dict[str, Report] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)
    """Why each of the others takes no part."""
    leader: str | None = None
    _encoded: list[bytes] = field(default_factory=list)

    async def gather(self, wait_s: float) -> None:
        encoded = encode(self.own)
        await self.store.put(key_of(self.own.site, "report"), encoded)
        fetched = {self.own.site: (self.own, encoded)}
        async for _ in self._polls(wait_s):
            awaited = await self._follow_links(fetched)
            if not awaited:
                break
        self.absent |= dict.fromkeys(awaited, "it has not reported")
        self._part_from_first_release()
        self._encoded = [fetched[name][1] for name in self.reports]

    async def plan(self, solver: Solver, wait_s: float) -> GroupPlan:
        if len(self.reports) > MOST_SITES:
            raise NoGroupPlanError(f"the group has more than {MOST_SITES} sites")
        lease = lease_name(self.own.hour, self._encoded)
        self.leader = await self.store.claim(lease, self.own.site)
        if self.leader not in self.reports:
            raise NoGroupPlanError("the group's lease is held by a stranger")
        key = key_of(self.leader, "plan")
        if self.leader == self.own.site:
            plan = await plan_group(solver, list(self.reports.values()), lease)
            if len(encoded := _packed(self._encode(plan))) > MAX_VALUE_BYTES:
                detail = f"its {len(encoded)} bytes are more than the store's {MAX_VALUE_BYTES}"
                plan = GroupPlan(
                    lease=lease, solve=plan.solve.model_copy(update={"detail": detail}), parts={}
                )
                encoded = self._encode(plan)
            await self.store.put(key, encoded)
            return plan
        async for _ in self._polls(wait_s):
            entry = await self.store.get(key)
            if entry and lease.encode() in (value := _unpacked(entry.value)):
                try:
                    plan = self._decode(value)
                except MalformedError as error:
                    raise NoGroupPlanError(f"{self.leader}'s plan is refused: {error}") from None
                if plan.lease == lease:
                    return plan
        raise NoGroupPlanError(f"{self.leader}'s plan did not come in time")

    def _part_from_first_release(self) -> None:
        """A site on the first release plans with those that it can describe, and sees no others.

        All that it reaches through such sites are its group, and the rest form their own.
        """
        if not (oldest := [name for name, report in self.reports.items() if report.reads == 1]):
            return
        plain = {name for name, report in self.reports.items() if report.fits_first_format}
        with_them = self._reached(oldest, plain)
        others = self.reports.keys() - with_them
        ours = self._reached([self.own.site], with_them if self.own.site in with_them else others)
        for name in self._reached(ours, self.reports, steps=1) - ours:
            self.absent[name] = (
                "it plans with a first release, which cannot describe this site"
                if name in with_them
                else "the first release in this group cannot describe it"
            )
        self.reports = {name: report for name, report in self.reports.items() if name in ours}

    def _reached(
        self, start: Collection[str], among: Collection[str], steps: int = MOST_SITES
    ) -> set[str]:
        situations, reached, frontier = self._situations(), set(start), set(start)
        while frontier and steps:
            linked = {
                other
                for name in frontier
                for claim in situations[name].pairs
                for other in (claim.warm, claim.cold)
                if other in among and agreed(claim, situations[other])
            }
            frontier, steps = linked - reached, steps - 1
            reached |= frontier
        return reached

    def _situations(self) -> dict[str, Situation]:
        return {name: report.situation for name, report in self.reports.items() if report.situation}

    def _has_first_release(self) -> bool:
        return any(report.reads == 1 for report in self.reports.values())

    def _encode(self, plan: GroupPlan) -> bytes:
        return (
            encode_first_format(plan, self._situations())
            if self._has_first_release()
            else encode(plan)
        )

    def _decode(self, value: bytes) -> GroupPlan:
        if self._has_first_release():
            return decode_first_format(value, self._situations())
        return decode(GroupPlan, value)

    async def _follow_links(self, fetched: dict[str, tuple[Report, bytes]]) -> set[str]:
        """Walk outward from our site as far as reports go. Returns the sites still awaited."""
        self.reports, awaited, frontier = {self.own.site: self.own}, set(), [self.own]
        while frontier and len(self.reports) <= MOST_SITES:
            report = frontier.pop()
            for claim in report.situation.pairs if report.situation else ():
                other = claim.cold if claim.warm == report.site else claim.warm
                if not claim.supervised or other in self.reports or other in awaited:
                    continue
                if other not in fetched and other not in self.absent:
                    await self._fetch(other, fetched)
                if other not in fetched:
                    awaited |= {other} - self.absent.keys()
                elif agreed(claim, fetched[other][0].situation):
                    self.reports[other] = fetched[other][0]
                    self.absent.pop(other, None)
                    frontier.append(fetched[other][0])
                else:
                    self.absent[other] = f"its settings do not have {claim.key} on the same terms"
        return awaited

    async def _fetch(self, name: str, fetched: dict[str, tuple[Report, bytes]]) -> None:
        entry = await self.store.get(key_of(name, "report"))
        if entry is None:
            return
        try:
            report = decode(Report, entry.value)
        except MalformedError as error:
            self.absent[name] = f"its report is refused: {error}"
            return
        if report.hour != self.own.hour:
            return
        if cause := self._objection(name, report):
            self.absent[name] = cause
        else:
            fetched[name] = report, entry.value

    def _objection(self, name: str, report: Report) -> str | None:
        if report.site != name:
            return "its report bears another name"
        if report.situation is None or self.own.situation is None:
            return "it is under its PLC's own control"
        if report.situation.blocks != self.own.situation.blocks:
            return "it plans in other blocks"
        return (absurd := report.absurdity()) and f"its report is refused: {absurd}"

    async def _polls(self, wait_s: float) -> AsyncIterator[None]:
        """At once, then ever less often, until the time is up."""
        deadline, pause_s = time.monotonic() + wait_s, 0.0
        yield
        while time.monotonic() < deadline and self.in_time():
            await asyncio.sleep(pause_s)
            pause_s = min(1.3 * pause_s + 0.002, 0.5)
            yield
