"""Give each cycle's record its reasons, and an account of the hour before it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import structlog

from drivers.plc import name_of
from mpc.follow.types import Schedule
from supervisor.control.step_record import StepRecord
from supervisor.records.carryover import Carryover
from supervisor.records.cycle_record import CycleRecord, PastHour
from supervisor.records.performance import amounts, performance
from supervisor.records.reasons import HourReasons, Orders
from supervisor.sensing.demand_history import Column, HistoryHour
from supervisor.sensing.maintenance import Maintenance
from supervisor.sensing.meters import MeterMarks
from supervisor.settings.grid import Grid

log = structlog.get_logger()


class HourAccount:
    def __init__(self, grid: Grid, maintenance: Maintenance) -> None:
        self._grid, self._maintenance = grid, maintenance
        self._schedule: Schedule | None = None
        self._reasons: HourReasons | None = None
        self._first: CycleRecord | None = None
        self._marks, self._orders = MeterMarks(), Orders()
        """With `_first`, the hour's first cycle: the meters then, and all orders since."""

    def resume(self, marks: MeterMarks) -> None:
        self._marks = self._marks if self._first else marks

    def planned(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def fill_in(
        self, record: CycleRecord, carryover: Carryover, history: Sequence[HistoryHour]
    ) -> None:
        schedule, self._schedule, self._reasons = self._schedule, None, None
        with _harmless(record.site):
            if (noted := dict(history).get(record.hour)) and noted[Column.OUTDOOR] is not None:
                record.measures["outdoor_c"] = noted[Column.OUTDOOR] or 0.0
            if record.is_cycle and (self._first is None or self._first.hour != record.hour):
                self._begin(record, carryover.meters)
            elif record.is_cycle and self._first:  # its point replaces the first one's
                record.past = self._first.past
                record.measures |= self._metered
            if schedule and record.mode != "released":
                parts = frozenset(outage.part for outage in self._maintenance.outages)
                self._reasons = HourReasons(schedule, parts)
                state = carryover.last_set.track if record.source == "step" else None
                record.sources = self._reasons.of(record.setpoints, state)
            self._orders.add(record.time_s, record.sources)

    def stepped(self, step: StepRecord) -> None:
        with _harmless(step.site):
            if self._reasons and step.setpoints:
                state = None if step.fault else step.track
                self._orders.add(step.time_s, self._reasons.of(step.setpoints, state))

    def _begin(self, record: CycleRecord, marks: MeterMarks) -> None:
        first, self._first = self._first, record
        counted, self._marks = amounts(self._marks, marks, record.hour), marks
        orders, self._orders, self._metered = self._orders, Orders(), dict[str, float]()
        heat_kwh, cold_kwh = map(counted.get, name_of.demand_kwh)
        record.past = PastHour(hour=record.hour - 1, demand_kwh=(heat_kwh, cold_kwh))
        if first and first.hour == record.hour - 1:
            record.past.sources = orders.means(3600 * record.hour)
            self._metered = performance(self._grid, first, counted)
            record.measures |= self._metered


@contextmanager
def _harmless(site: str) -> Iterator[None]:
    """An explanation that fails must not cost the record, or control."""
    try:
        yield
    except Exception as error:
        log.error("An hour cannot be explained", site=site, exc_info=error)
