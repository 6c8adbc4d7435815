"""All that differs between a live plant and a study."""

from dataclasses import dataclass
from typing import Protocol

from drivers.plc.contract import Plant
from drivers.store.contract import Store
from mpc.follow.types import Schedule
from supervisor.calendar import Clock
from supervisor.control.step_record import StepRecord
from supervisor.coordination.messages import Report
from supervisor.coordination.planning import Solver
from supervisor.records.carryover import Carryover
from supervisor.records.cycle_record import CycleRecord
from supervisor.sensing.demand_history import HistoryHour
from supervisor.sensing.feeds import Feeds


class RecordWriter(Protocol):
    """None of its methods raises."""

    async def recall(self) -> tuple[Carryover, list[str]]:
        """With a warning for what could not be read."""

    async def history(self) -> list[HistoryHour]: ...

    def planned(self, schedule: Schedule) -> None:
        """The plan that the coming record and its steps follow."""

    async def record(
        self,
        record: CycleRecord,
        carryover: Carryover,
        reports: tuple[Report, ...],
        history: list[HistoryHour],
    ) -> bool:
        """Returns whether the memory is now safely stored."""

    async def step(self, record: StepRecord) -> None:
        """A later `recall` has its sequence number and its track."""


@dataclass(frozen=True)
class Surroundings:
    plant: Plant
    store: Store
    writer: RecordWriter
    clock: Clock
    solver: Solver
    feeds: Feeds | None = None
