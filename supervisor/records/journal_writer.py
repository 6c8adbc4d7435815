"""Get a site's records into the log and the journal, and keep them while the disk is full."""

import asyncio
import json
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

import structlog
from pydantic import ValidationError

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal, JournalEntry, RenewedError
from mpc.follow.types import Schedule
from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.calendar import hour_of, iso
from supervisor.control.step_record import StepRecord
from supervisor.coordination.messages import Report, Reports, encode
from supervisor.records.carryover import Carryover, as_text, from_text
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.describe import describe_meters
from supervisor.records.hour_account import HourAccount
from supervisor.records.lines import cycle_lines, event_line
from supervisor.records.step_writer import StepWriter
from supervisor.sensing.demand_history import KEPT_H, HistoryHour
from supervisor.sensing.maintenance import Maintenance
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid

MOST_WAITING = 24 * 60
"""Cycles held in memory while the journal cannot be written: two months, 25 MB for a doublet."""

log = structlog.get_logger()


@dataclass
class _Entry:
    row: JournalEntry
    problem: bytes | None
    lines: list[str]
    history: list[tuple[int, str]]


class JournalWriter:
    def __init__(
        self,
        grid: Grid,
        site: str,
        journal: Journal,
        *,
        shadow: bool = False,
        maintenance: Maintenance | None = None,
    ) -> None:
        self._maintenance = maintenance or Maintenance(grid, site)
        self._account = HourAccount(grid, self._maintenance)
        self._grid, self._site, self._journal, self._shadow = grid, site, journal, shadow
        self._waiting: deque[_Entry] = deque(maxlen=MOST_WAITING)
        self._last: CycleRecord | None = None
        self._steps = StepWriter(site, journal, has_historian=grid.historian is not None)

    async def recall(self) -> tuple[Carryover, list[str]]:
        """An empty memory is safe to start from, so an unreadable one does not stop control."""
        try:
            text = await asyncio.to_thread(self._journal.carryover, self._site, self._shadow)
        except OutsideError as error:
            return Carryover(), [f"the last cycle's carryover cannot be read ({error})"]
        if text is None:
            return Carryover(), []
        carryover, lost = from_text(text, site_model(self._grid, self._site))
        self._account.resume(carryover.meters)
        if lost:
            return carryover, [
                f"the journal's record of {', '.join(lost)} was damaged and starts anew, or from "
                "the store's copy; check the disk"
            ]
        # Without its last step, a daemon only doubts that the PLC's last set was its own.
        with suppress(OutsideError, ValidationError):
            for text in await asyncio.to_thread(self._journal.steps, self._site):
                _catch_up(carryover, StepRecord.model_validate_json(text))
        return carryover, []

    async def history(self) -> list[HistoryHour]:
        try:
            rows = await asyncio.to_thread(self._journal.history, self._site)
            return [(slot // 3600, tuple(json.loads(content))) for slot, content in rows]
        except (OutsideError, ValueError) as error:
            log.error(
                "The journal's history is unreadable", site=self._site, cause=str(error)[:200]
            )
            return []

    def planned(self, schedule: Schedule) -> None:
        self._account.planned(schedule)

    async def record(
        self,
        record: CycleRecord,
        carryover: Carryover,
        reports: tuple[Report, ...],
        history: list[HistoryHour],
    ) -> bool:
        last, self._last = self._last, record
        self._note_maintenance(record)
        self._account.fill_in(record, carryover, history)
        changed = last is None or last.mode != record.mode
        again = last and _gist(last) == _gist(record)
        if again and not changed and record.mode == "released":
            return False  # a retry that failed as before must not crowd out the history
        with suppress(InputError):  # the connection fails too, and says why
            if days := self._grid.sites[self._site].source.certificate_days():
                record.measures["certificate_days"] = min(days.values())
        tanks = zip(CIRCUIT_NAMES, self._grid.sites[self._site].tanks, strict=True)
        record.tankless = [circuit for circuit, tank in tanks if tank is None]
        context = {"site": self._site, "mode": record.mode, "hour": iso(3600 * record.hour)}
        if changed:
            say = log.info if record.mode == "coordinated" or record.is_out else log.warning
            say("The mode changed", was=last and last.mode, reason=record.reason, **context)
        log.info(record.sentence, **context)
        lines: list[str] = []
        if self._grid.historian:
            describe_meters(record, carryover.meters, history)
            record.measures |= await self._backlog()
            lines += cycle_lines(record, carryover.plans.plan) if record.is_cycle else []
            lines += [event_line(record)] if changed else []
        row = JournalEntry(self._site, 3600 * record.hour, self._shadow, record.model_dump_json())
        hours = [(3600 * hour, json.dumps(values)) for hour, values in history]
        entry = _Entry(row, encode(Reports(reports=reports)) if reports else None, lines, hours)
        self._waiting.append(entry)
        try:
            await asyncio.to_thread(self._write, as_text(carryover))
        except OutsideError as error:
            # The problem is the bulk of an entry, and only a replay needs it.
            entry.problem = None
            log.error("The journal cannot be written", cause=str(error), waiting=len(self._waiting))
            return False
        return True

    async def step(self, record: StepRecord) -> None:
        self._account.stepped(record)
        await self._steps.write(record, self._last)

    def _note_maintenance(self, record: CycleRecord) -> None:
        outages = self._maintenance.outages
        record.notes += [outage.sentence for outage in outages]
        record.is_out = self._maintenance.is_whole
        if record.is_out:  # whoever works on the plant knows of its dead sensors
            record.warnings = []

    async def _backlog(self) -> dict[str, float]:
        """What still waits from before this cycle."""
        backlog: dict[str, float] = {"waiting_cycles": len(self._waiting)}
        with suppress(OutsideError):  # the write that follows reports it
            queued, rejected = await asyncio.to_thread(self._journal.counts)
            backlog |= {"queued_points": queued, "rejected_points": rejected}
        return backlog

    def _write(self, carryover: str) -> None:
        try:
            self._flush(carryover)
        except RenewedError:
            self._flush(carryover)

    def _flush(self, carryover: str) -> None:
        while self._waiting:
            entry = self._waiting[0]
            self._journal.append(
                entry.row,
                carryover=carryover,
                problem=entry.problem,
                lines=entry.lines,
                history=entry.history,
            )
            self._waiting.popleft()
        settings = self._grid.journal
        self._journal.prune(
            self._site,
            keep_cycles=24 * settings.retention_days,
            keep_problems=24 * settings.replay_days,
            keep_history=KEPT_H,
        )


def _gist(record: CycleRecord) -> tuple[object, ...]:
    return record.hour, record.reason, record.is_out


def _catch_up(carryover: Carryover, step: StepRecord) -> None:
    """Only a step of the stored cycle counts: one that was never stored may have given room."""
    if step.cycle_sequence == carryover.last_set.sequence:
        carryover.last_set.sequence, carryover.last_set.track = step.sequence, step.track
        if carryover.plans.plan and step.track and step.track.order:
            carryover.note_order(hour_of(step.time_s), carryover.plans.plan.model, step.track.order)
