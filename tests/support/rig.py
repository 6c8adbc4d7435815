"""The real cycle and journal against the simulated plant, in one process, with faults to hand."""

import asyncio

from drivers.errors import OutsideError
from drivers.journal import Journal
from drivers.plc.reading import Reading
from drivers.store.contract import MemoryStore
from mpc.solvers.outcome import Outcome, Status
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import STUDY_LIMITS, LocalPlant
from supervisor.calendar import parse_hour
from supervisor.coordination.planning import InlineSolver
from supervisor.cycle import Cycle
from supervisor.records.journal_writer import JournalWriter
from supervisor.surroundings import Surroundings
from tests.support.settings import grid_with

BAD = Reading(None, "bad quality (BadSensorFailure)")
QUICK = {"timing.gather_s": 0.05}


class Plant(LocalPlant):
    """`shown` replaces readings. A function there gets the true reading."""

    def __init__(self, site):
        super().__init__(site)
        self.shown = {}

    async def read(self, hour, only=None):
        readings = await super().read(hour, only)
        for name, shown in self.shown.items():
            if only is None or name in readings:
                readings[name] = shown(readings[name]) if callable(shown) else shown
        return readings


class Link:
    """One site's way to the store. `forge` may change what it reads."""

    def __init__(self, store, unreported):
        self._store, self.up, self.forge = store, True, lambda key, entry: entry
        self._unreported = unreported

    def __getattr__(self, method):
        async def call(key, *arguments):
            if not self.up:
                raise OutsideError("the store is unreachable")
            result = await getattr(self._store, method)(key, *arguments)
            if method == "put" and key.endswith(".report"):
                # The short wait for neighbours begins when all have reported, on any machine.
                self._unreported.discard(key.split(".")[1])
                while self._unreported:
                    await asyncio.sleep(0.002)
            return self.forge(key, result) if method == "get" and result else result

        return call


class Solver(InlineSolver):
    def __init__(self):
        super().__init__("builtin", STUDY_LIMITS)
        self.works, self.before = True, lambda: None

    async def solve(self, problem):
        self.before()
        if not self.works:
            return Outcome(Status.TIME_LIMIT, "it was killed")
        return await super().solve(problem)


class Rig:
    def __init__(
        self, changes=None, sites=3, start="2025-01-15", days=10, directory=None, **inputs
    ):
        where = {"directory": directory} if directory else {}
        grid = grid_with(QUICK | (changes or {}), sites, **where)
        scenario = build_scenario(grid, Inputs(parse_hour("", start), **inputs), 24 * days)
        self.grid, self.district = scenario.grid, District(scenario)
        self.sites, self.store, self.solver = self.district.sites, MemoryStore(), Solver()
        self.journal = Journal(self.grid.journal.path if directory else None)
        self.plants = {name: Plant(site) for name, site in self.sites.items()}
        self._unreported = set()
        self.links = {name: Link(self.store, self._unreported) for name in self.sites}
        self.cycles = {name: self.daemon(name) for name in self.sites}
        self.rows = []

    def daemon(self, name, owner=1, journal=None, shadow=False):
        """A cycle that knows only what the journal holds, as after a restart."""
        writer = JournalWriter(self.grid, name, journal or self.journal, shadow=shadow)
        world = Surroundings(
            self.plants[name], self.links[name], writer, self.district, self.solver
        )
        return Cycle(self.grid, name, world, owner, shadow=shadow)

    async def cycle(self):
        self._unreported.update(self.cycles)
        records = await asyncio.gather(*map(self._run, self.cycles))
        return dict(zip(self.cycles, records, strict=True))

    async def _run(self, name):
        try:
            return await self.cycles[name].run()
        finally:
            self._unreported.discard(name)

    async def hours(self, count=1):
        """Returns the last hour's records."""
        for _ in range(count):
            records = await self.cycle()
            for record in filter(None, records.values()):
                self.district.hear(record)
            while not (rows := await self.step()):
                pass
            self.rows += rows
        return records

    async def step(self):
        """On to the next follow step, which is taken, or to the hour's end, which gives rows."""
        control = self.grid.control
        rows = self.district.advance(control.follow_s if control.follows else 3600)
        for cycle in () if rows else self.cycles.values():
            await cycle.follow()
        return rows

    async def modes(self, count, name="office"):
        return [(await self.hours())[name].mode for _ in range(count)]
