"""Run the real cycle against the simulated plant in one process, as fast as it will go."""

import asyncio
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from drivers.errors import OutsideError
from drivers.opcua import Point
from drivers.plc.contract import REFUSALS, Accepted, Commit, Setpoint
from drivers.plc.reading import Reading
from drivers.plc.rounding import aim
from drivers.store.contract import MemoryStore
from mpc.solvers.outcome import Limits
from simulator.plant.district import District, HourlyRow
from simulator.plant.site import SimulatedSite, Value
from supervisor.control.carryover import Carryover
from supervisor.control.surroundings import Surroundings
from supervisor.coordination.planning import InlineSolver, Solver
from supervisor.cycle import Cycle
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.step_record import StepRecord
from supervisor.settings.grid import Grid
from supervisor.settings.points import site_points

PATIENCE_S = 3600.0
STUDY_LIMITS = Limits(nodes=200, thorough=False)
"""Work, not time, so that a seed repeats."""


class LocalPlant:
    """A simulated PLC without the network in between."""

    def __init__(self, site: SimulatedSite) -> None:
        self._site = site
        self._points = site_points(site.scenario.grid, site.name)
        self._chosen: dict[frozenset[str] | None, list[Point]] = {None: [*self._points.values()]}
        self._known: dict[str, tuple[object, Reading]] = {}
        self._aims: dict[str, tuple[Setpoint, float]] = {}
        """With `_known`: most points stay as they were, from one follow step to the next."""

    def visit(self) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def read(self, hour: int, only: Collection[str] | None = None) -> dict[str, Reading]:
        values, readings, plc, known = self._site.points(), {}, self._site.plc, self._known
        values["accepted_sequence"] = plc.contract.in_full(plc.accepted_sequence, hour)
        for point in self._choice(None if only is None else frozenset(only)):
            if (value := values.get(name := point.name)) is not None:
                if (last := known.get(name)) is None or last[0] != value:
                    last = known[name] = value, _reading(point, value)
                readings[name] = last[1]
        return readings

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        plc, contract = self._site.plc, self._site.plc.contract
        if contract.version == 1:
            values = {name: setpoint.value for name, setpoint in commit.setpoints.items()}
        else:
            values = dict.fromkeys(contract.setpoints, 0.0)
            for name, setpoint in commit.setpoints.items():
                if (last := self._aims.get(name)) is None or last[0] is not setpoint:
                    steps = contract.setpoints[name].steps_per_unit
                    last = self._aims[name] = setpoint, aim(setpoint, steps)
                values[name] = last[1]
        sequence = commit.sequence_after(contract.in_full(plc.refused_sequence, commit.hour))
        if in_time():
            plc.offer(commit.owner, sequence, values)
        if (plc.owner, plc.accepted_sequence) != (commit.owner, contract.on_wire(sequence)):
            cause = f": {REFUSALS[plc.refusal]}" if plc.refusal else ""
            raise OutsideError(f"the PLC refused the setpoints{cause}")
        return Accepted(sequence, values)

    async def release(self, owner: int) -> None:
        if self._site.plc.owner == owner:
            self._site.plc.drop_owner()

    def _choice(self, only: frozenset[str] | None) -> list[Point]:
        if only not in self._chosen:
            names = {*(only or ()), *self._site.plc.contract.in_role("status")}
            self._chosen[only] = [point for point in self._points.values() if point.name in names]
        return self._chosen[only]


def _reading(point: Point, value: Value) -> Reading:
    if isinstance(value, tuple):
        return Reading(value)
    return Reading(None, fault) if (fault := point.fault(value)) else Reading(float(value))


class NoJournal:
    """Nothing restarts within a study, and its figures come from the plant."""

    def __init__(self, faults: Counter[str]) -> None:
        self.faults = faults

    async def recall(self) -> Carryover:
        return Carryover()

    async def history(self) -> list[Any]:
        return []

    async def record(self, record: CycleRecord, *_: object) -> bool:
        return True

    async def step(self, record: StepRecord) -> None:
        if record.fault:
            self.faults[f"{record.site} did not follow the load, as {record.fault}"] += 1


def simulate(
    district: District,
    controller: str,
    on_hour: Callable[[], object] = lambda: None,
    solver: Solver | None = None,
) -> list[HourlyRow]:
    grid = district.scenario.grid
    cycles = (
        []
        if controller == "rules"
        else _cycles(district, grid.with_control(controller=controller), solver)
    )

    step_s = grid.control.follow_s if any(cycle.follows for cycle in cycles) else 3600

    async def run() -> list[HourlyRow]:
        rows = []
        while not district.finished:
            for record in await asyncio.gather(*(cycle.run() for cycle in cycles)):
                if record:
                    district.hear(record)
            while not (finished := district.advance(step_s)):
                for cycle in cycles:
                    await cycle.follow()
            rows += finished
            on_hour()
            await asyncio.sleep(0)  # where Ctrl-C gets in
        return rows

    return asyncio.run(run())


def _cycles(district: District, grid: Grid, solver: Solver | None) -> list[Cycle]:
    # Sites in another owner's file never report here, so there is nothing to wait for.
    absent = {
        name: n.model_copy(update={"supervised": False}) for name, n in grid.neighbours.items()
    }
    # Sites take turns here, so a large district is slow to report and to plan, but never late.
    timing = grid.timing.model_copy(update={"gather_s": PATIENCE_S})
    control = grid.control.model_copy(update={"time_limit_s": PATIENCE_S})
    grid = grid.model_copy(update={"neighbours": absent, "timing": timing, "control": control})
    store, solver = MemoryStore(), solver or InlineSolver(grid.control.solver, STUDY_LIMITS)
    return [
        Cycle(
            grid,
            name,
            Surroundings(LocalPlant(site), store, NoJournal(district.setbacks), district, solver),
            owner=1,
        )
        for name, site in district.sites.items()
    ]
