"""Run the real cycle against the simulated plant in one process, as fast as it will go."""

import asyncio
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from drivers.errors import OutsideError
from drivers.plc import name_of
from drivers.plc.contract import REFUSALS, Accepted, Commit, Setpoint
from drivers.plc.reading import Reading
from drivers.plc.rounding import aim
from drivers.plc.scaling import Scaling
from drivers.store.contract import Entry, MemoryStore, Store
from mpc.solvers.outcome import Limits
from simulator.hil.faults import Injector
from simulator.plant.district import District, HourlyRow
from simulator.plant.site import SimulatedSite
from simulator.plc.server import Shown, Stale
from simulator.studies.baselines import BASELINES
from simulator.studies.mishaps import Mishaps
from supervisor.calendar import hour_of
from supervisor.control.step_record import StepRecord
from supervisor.coordination.messages import Report, encode, key_of
from supervisor.coordination.planning import InlineSolver, Solver
from supervisor.cycle import Cycle
from supervisor.records.carryover import Carryover
from supervisor.records.cycle_record import CycleRecord
from supervisor.sensing.derived import QUARTERS, tank_content
from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import mapping_of, sources_of
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import Grid
from supervisor.settings.scaling import site_scalings
from supervisor.surroundings import Surroundings

PATIENCE_S = 3600.0
STUDY_LIMITS = Limits(nodes=200, thorough=False)
"""Work, not time, so that a seed repeats."""


class LocalPlant:
    """A simulated PLC without the network in between."""

    def __init__(self, site: SimulatedSite, injector: Injector | None = None) -> None:
        self._site, self._injector = site, injector
        self._points = site_scalings(_with_totals(site.scenario.grid, site.name), site.name)
        self._tanks = [
            (side, content, layers)
            for side, (content, layers) in enumerate(LAYERS.items())
            if site.settings.tanks[side] and layers in self._points
        ]
        self._chosen: dict[frozenset[str] | None, list[Scaling]] = {None: [*self._points.values()]}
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
        for side, content, layers in self._tanks:
            if isinstance(layers_c := values[layers], tuple):
                readings[content] = tank_content(self._site.settings, side, layers_c, readings)
        scenario = self._site.scenario
        if only is None and (quarters := scenario.quarters_at(self._site.name)) is not None:
            index = hour - scenario.first_hour
            prices = scenario.market_eur_mwh[self._site.name][index] + quarters[index]
            readings[QUARTERS] = Reading(tuple(prices.tolist()))
        if self._injector:
            for name in (
                self._injector.distorted(self._site.name) & readings.keys() & {*self._points}
            ):
                readings[name] = _reading(
                    self._points[name], self._injector.shown(self._site.name, name)
                )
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

    def _choice(self, only: frozenset[str] | None) -> list[Scaling]:
        if only not in self._chosen:
            names = {*(only or ()), *name_of.setpoint_c, *self._site.plc.contract.in_role("status")}
            self._chosen[only] = [point for point in self._points.values() if point.name in names]
        return self._chosen[only]


def _with_totals(grid: Grid, name: str) -> Grid:
    """A daemon adds up rates every few seconds. A study looks too seldom, so it gets the totals."""
    site, sources = grid.sites[name], sources_of(grid.sites[name])
    points = {
        key: PointSettings() if point.used and key not in sources[key] else point
        for key, point in mapping_of(site).items()
        if key in site.source.points
    }
    site = site.with_source(points=site.source.points | points)
    return grid.model_copy(update={"sites": {name: site}})


def _reading(point: Scaling, value: Shown) -> Reading:
    if value is None or isinstance(value, Stale):
        return Reading(None, "its status is bad" if value is None else "it is stale")
    if isinstance(value, tuple):
        return Reading(value)
    return Reading(None, fault) if (fault := point.fault(value)) else Reading(float(value))


class NoJournal:
    """Nothing restarts within a study, and its figures come from the plant."""

    def __init__(self, faults: Counter[str]) -> None:
        self.faults = faults

    async def recall(self) -> tuple[Carryover, list[str]]:
        return Carryover(), []

    async def history(self) -> list[Any]:
        return []

    def planned(self, schedule: object) -> None:
        pass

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
    mishaps: Mishaps | None = None,
) -> list[HourlyRow]:
    grid, mishaps = district.scenario.grid, mishaps or Mishaps()
    injector = Injector(district, mishaps.faults) if mishaps.faults else None
    store, cycles = _StudyStore(), []
    if district.scenario.keeps_shares == (controller == "plain"):
        raise ValueError(f"the district was not built from a scenario for {controller}")
    if controller not in BASELINES:
        cycles = _cycles(
            district, grid.with_control(controller=controller), solver, store, injector
        )
    step_s = grid.control.follow_s if any(cycle.follows for cycle in cycles) else 3600
    stop_s = district.time_s + 3600 * mishaps.stop_at_h

    def alive() -> list[Cycle]:
        if district.time_s >= stop_s:
            for cycle in [c for c in cycles if c.name in (mishaps.stopping or district.sites)]:
                cycles.remove(cycle)
                store.silent.add(cycle.name)
                district.abandon(cycle.name)
        store.hour = hour_of(district.time_s)
        return cycles

    def advance() -> list[HourlyRow]:
        return (injector or district).advance(step_s)

    async def run() -> list[HourlyRow]:
        rows = []
        while not district.finished:
            for record in await asyncio.gather(*(cycle.run() for cycle in alive())):
                if record:
                    district.hear(record)
            while not (finished := advance()):
                for cycle in alive():
                    await cycle.follow()
            rows += finished
            on_hour()
            await asyncio.sleep(0)  # where Ctrl-C gets in
        return rows

    return asyncio.run(run())


class _StudyStore(MemoryStore):
    """Sites here never time out, so one that has died has to be known to sit each hour out."""

    def __init__(self) -> None:
        super().__init__()
        self.silent: set[str] = set()
        self.hour = 0

    async def get(self, key: str) -> Entry | None:
        for name in self.silent:
            if key == key_of(name, "report"):
                return Entry(encode(Report(site=name, hour=self.hour, situation=None)), 0)
        return await super().get(key)


def _cycles(
    district: District, grid: Grid, solver: Solver | None, store: Store, injector: Injector | None
) -> list[Cycle]:
    # Sites in another owner's file never report here, so there is nothing to wait for.
    absent = {
        name: n.model_copy(update={"supervised": False}) for name, n in grid.neighbours.items()
    }
    # Sites take turns here, so a large district is slow to report and to plan, but never late.
    timing = grid.timing.model_copy(update={"gather_s": PATIENCE_S})
    control = grid.control.model_copy(update={"time_limit_s": PATIENCE_S})
    grid = grid.model_copy(update={"neighbours": absent, "timing": timing, "control": control})
    solver = solver or InlineSolver(grid.control.solver, STUDY_LIMITS)
    return [
        Cycle(
            grid,
            name,
            Surroundings(
                LocalPlant(site, injector), store, NoJournal(district.setbacks), district, solver
            ),
            owner=1,
        )
        for name, site in district.sites.items()
    ]
