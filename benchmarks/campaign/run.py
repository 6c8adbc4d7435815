"""Start the servers and the daemons, and strike them hour by hour."""

import asyncio
import math
import random
from collections import Counter, defaultdict
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from urllib.parse import urlsplit

import psutil

from benchmarks.campaign.faults import DAEMONS, FAULTS, LASTING_FAULTS, SITES, signalled
from benchmarks.campaign.judge import judge
from benchmarks.campaign.naming import Naming
from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from simulator.hil.faults import Injector
from simulator.plant.district import District
from supervisor.settings.layout import well_pairs
from tests.support.cable import Cable
from tests.support.influx_server import InfluxServer
from tests.support.nats_cluster import NatsCluster
from tests.support.processes import Process, ports, records, stepped_plant, steps, until
from tests.support.settings import grid_with, write_settings

CHANGES = {
    "simulation.conditions": "real",
    "timing.heartbeat_s": 0.5,
    "timing.gather_s": 1.5,
    "timing.retry_s": 3,
    "control.time_limit_s": 1.5,
    "sites.university.opcua.contract": 1,  # so that both versions of the contract suffer
}
FAULTY_HOUR_S, FAULTY_STEP_S = 5, 2
"""How long the plant waits for an hour's setpoints, and for a step, while faults are about."""


class Campaign:
    def __init__(self, directory, seed, follow_s=300):
        self.directory, self.seed, self.rng = directory, seed, random.Random(seed)
        self.follow_s, self._changes = follow_s, CHANGES | {"control.follow_s": follow_s}
        self.daemons, self.grids, self.cables = {}, {}, {}
        self.counts, self.breaches, self.hanging = Counter(), [], set()
        self.active, self.coming, self.writes = {}, [], defaultdict(list)
        self.records, self.steps, self.records_of, self.damaged = {}, {}, defaultdict(list), set()
        self.rows = [], []
        """Of the plant, and of its twin under `rules`."""

    async def run(self, hours, fault_chance=0.35):
        period_s = self.follow_s or 3600
        async with AsyncExitStack() as stack:
            await self._start(stack, hours)
            for _ in range(hours):
                self._advance(3600)
                for kind in [k for k, (end, _) in self.active.items() if end <= self.plant.hour]:
                    self.active.pop(kind)[1]()
                # Half of the faults strike the cycle, and half a follow step.
                at = self.rng.choice([0, self.rng.randrange(3600 // period_s)])
                await self._hour(period_s, at if self.rng.random() < fault_chance else None)
            for _, mend in self.active.values():
                mend()
            recovery = await self._recovery()
            await until(lambda: not any(self.queue(name)[0] for name in DAEMONS))
            for name in DAEMONS:
                self.keep_records(name)
            return judge(self, recovery)

    def keep_records(self, name):
        grid, site = self.grids[name], DAEMONS[name]
        with suppress(InputError, OutsideError):  # it is spoiled, and its daemon is down
            self.records_of[name] += (found := records(grid, site))
            self.records |= {(name, r.time_s, r.mode, r.reason, r.sequence): r for r in found}
            self.steps |= {(name, s.time_s, s.sequence): s for s in steps(grid, site)}

    def queue(self, name):
        with closing(Journal(self.grids[name].journal.path, read_only=True)) as journal:
            return journal.counts()

    def _advance(self, seconds):
        before_s = self.twin.time_s
        for rows, injector in zip(self.rows, self.injectors, strict=True):
            rows += injector.advance(seconds)
        self.naming.pass_time((self.twin.time_s - before_s) / 3600)

    async def _hour(self, period_s, fault_at):
        """Up to and with its last step."""
        for step in range(3600 // period_s):
            if step:
                self._advance(period_s)
            if step == fault_at:
                await asyncio.sleep(self.rng.uniform(0, 0.1 if step else 0.4))
                self._strike()
            if not step:
                await self._cycles()
            elif not await until(self.plant.has_stepped, FAULTY_STEP_S):
                for watch in (each for each in self.plant.live.steps.values() if each.is_due):
                    watch.follows = False

    async def _cycles(self):
        """Until each site has its setpoints, or has said that it leaves the hour to its PLC."""
        for _ in range(2 * FAULTY_HOUR_S):
            if await until(self.plant.is_written, 0.5):
                return
            released = {r.site for r in self._last_records() if r.mode == "released"}
            waiting = [name for name in SITES if not self.plant.is_written(name)]
            if set(waiting) <= released:
                return

    def _last_records(self):
        for name, site in DAEMONS.items():
            with suppress(InputError, OutsideError):
                yield from (
                    r for r in records(self.grids[name], site, 1) if r.hour == self.plant.hour
                )

    def _strike(self):
        """Every kind in turn."""
        self.coming = self.coming or self.rng.sample(FAULTS, len(FAULTS))
        if (fault := self.coming.pop()) not in self.active:
            self.counts[fault.__name__] += 1
            hours = self.rng.randint(*(6, 24) if fault in LASTING_FAULTS else (1, 4))
            self.active[fault] = self.plant.hour + hours, fault(self)

    async def _start(self, stack, hours):
        self.cluster = stack.enter_context(NatsCluster(self.directory / "nats", SITES))
        self.influx = stack.enter_context(InfluxServer(self.directory / "influx"))
        self.influx.create_database("ates")
        plc_ports, start = ports(), "2025-03-20" if self.seed % 2 else "2025-07-10"
        grid = grid_with(self._changes, ports=plc_ports)
        self.plant = await stack.enter_async_context(stepped_plant(grid, start, hours + 24))
        self.twin = stack.enter_context(District(self.plant.district.scenario))
        self.injectors = Injector(self.plant.district), Injector(self.twin)
        self.naming, self.plant.injector = Naming(self.plant), self.injectors[0]
        for site in self.plant.sites.values():
            site.plc.listeners.append(lambda _: self._check_limits(grid))
            site.plc.listeners.append(partial(self._note_write, site))
        for name, site in DAEMONS.items():
            targets = [
                plc_ports[SITES.index(site)],
                *(urlsplit(url).port for url in self.cluster.urls),
            ]
            plc, *store = self.cables[name] = [
                await stack.enter_async_context(Cable(p)) for p in targets
            ]
            folder = self.directory / name
            store = {"servers": [f"tls://127.0.0.1:{cable.port}" for cable in store], "replicas": 3}
            store |= {
                "ca_file": self.cluster.ca_file,
                "user": site,
                "password": {"file": "password"},
                "timeout_s": 2,
            }
            changes = self._changes | {f"sites.{site}.opcua.timeout_s": 1, "store": store}
            changes["historian"] = {"url": self.influx.url, "api": "v1", "timeout_s": 2}
            self.grids[name] = write_settings(folder / "grid.toml", changes, ports=[plc.port] * 3)
            (folder / "password").write_text(self.cluster.password(site))
            daemon = Process(folder / "log", "ates", "run", folder / "grid.toml", "--site", site)
            self.daemons[name] = stack.enter_context(daemon)
        stack.callback(asyncio.create_task(self._hang_solvers()).cancel)
        assert await until(self.plant.is_written)

    async def _hang_solvers(self):
        stopped = set()
        while True:
            wanted = {solver for name in self.hanging for solver in self.daemons[name].solvers()}
            # Not while it starts up, for which the daemon allows minutes.
            wanted = {s for s in wanted if signalled(s.status) == psutil.STATUS_SLEEPING} | (
                wanted & stopped
            )
            for solver in wanted ^ stopped:
                signalled(solver.suspend if solver in wanted else solver.resume)
            stopped = wanted
            await asyncio.sleep(0.02 if self.hanging else 0.2)

    def _note_write(self, site, verdict):
        if verdict.refusal is None:
            sequence = site.plc.contract.in_full(verdict.sequence, self.plant.hour)
            self.writes[site.name].append((site.time_s, sequence, verdict))

    def _check_limits(self, grid):
        for pair in well_pairs(grid):
            radii_m = 0.0
            for name, well_name in pair.ends:
                site = self.plant.sites[name]
                [well] = (well for well in site.equipment.wells if well.name == well_name)
                radii_m += math.sqrt(site.plc.limits_m3[well_name] / well.volume_within(1))
            if radii_m > pair.distance_m + 1e-6:
                self.breaches.append((self.plant.hour, pair.key))

    async def _recovery(self):
        """After how many cycles all are coordinated, but for those that still distrust a level.

        Servers first get time to start.
        """
        await asyncio.to_thread(self.cluster.wait_ready)
        await asyncio.sleep(8)
        for cycles in range(1, 6):
            self._advance(3600)
            await until(lambda: len(self._modes_now()) == len(SITES), 30)
            modes = list(self._modes_now().values())
            best = {"coordinated"} if "distrusts" not in modes else {"coordinated", "alone"}
            if len(modes) == len(SITES) and set(modes) <= {*best, "distrusts"}:
                return cycles
        return None

    def _modes_now(self):
        last = list(self._last_records())
        modes = {r.site: "distrusts" for r in last if "of the tank" in r.reason}
        return modes | {r.site: r.mode for r in last if r.mode != "released"}
