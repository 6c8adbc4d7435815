"""A seeded campaign of faults against real daemons, a NATS cluster and InfluxDB on loopback.

`python -m benchmarks.campaign HOURS SEED` runs a long one. The load is followed, and every write is
judged from the PLC's side.
"""

import asyncio
import json
import math
import random
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from drivers.journal import Journal
from drivers.plc.contract import REFUSALS, Refusal
from supervisor.service import logs
from supervisor.settings.layout import well_pairs
from tests.support.cable import Cable
from tests.support.influx_server import InfluxServer
from tests.support.nats_cluster import NatsCluster
from tests.support.processes import Process, ports, records, stepped_plant, steps, until
from tests.support.settings import grid_with, write_settings

SITES = ("office", "hospital", "university")
DAEMONS = {name: name for name in SITES} | {"standby": "hospital"}
CHANGES = {
    "control.follow_s": 300,
    "simulation.conditions": "real",
    "timing.heartbeat_s": 0.5,
    "timing.gather_s": 2,
    "timing.retry_s": 3,
    "control.time_limit_s": 1.5,
    "sites.university.opcua.contract": 1,  # so that both versions of the contract suffer
}
FAULTY_HOUR_S, FAULTY_STEP_S = 6, 2
"""How long the plant waits for an hour's setpoints, and for a step, while faults are about."""
STEPS_AN_HOUR = 3600 // CHANGES["control.follow_s"]
SENSORS = (
    "heat_tank_kwh",
    "cold_tank_kwh",
    "warm_volume_m3",
    "cold_temperature_c",
    "boiler_running",
)
SENSOR_FAULTS = (lambda _: None, lambda _: math.nan, lambda _: -1e9)


class Campaign:
    def __init__(self, directory, seed):
        self.directory, self.rng = directory, random.Random(seed)
        self.daemons, self.grids, self.cables = {}, {}, {}
        self.counts, self.breaches, self.hanging = Counter(), [], set()
        self.active, self.coming, self.writes = {}, [], defaultdict(list)

    async def run(self, hours, fault_chance=0.35):
        async with AsyncExitStack() as stack:
            await self._start(stack, hours)
            for _ in range(hours):
                self.plant.district.advance()
                for kind in [k for k, (end, _) in self.active.items() if end <= self.plant.hour]:
                    self.active.pop(kind)[1]()
                # Half of the faults strike the cycle, and half a follow step.
                at = self.rng.choice([0, self.rng.randrange(1, STEPS_AN_HOUR)])
                await self._hour(at if self.rng.random() < fault_chance else None)
            for _, mend in self.active.values():
                mend()
            return await self._judge(await self._recovery())

    async def _hour(self, fault_at):
        """Up to and with its last step."""
        for step in range(STEPS_AN_HOUR):
            if step:
                self.plant.next_period()
            if step == fault_at:
                await asyncio.sleep(self.rng.uniform(0, 0.1 if step else 0.6))
                self._strike()
            if not step:
                await until(self.plant.is_written, FAULTY_HOUR_S)
            elif not await until(self.plant.has_stepped, FAULTY_STEP_S):
                for watch in (each for each in self.plant.live.steps.values() if each.is_due):
                    watch.follows = False

    def _strike(self):
        """Every kind in turn."""
        self.coming = self.coming or self.rng.sample(FAULTS, len(FAULTS))
        if (fault := self.coming.pop()) not in self.active:
            self.counts[fault.__name__] += 1
            self.active[fault] = self.plant.hour + self.rng.randint(1, 4), fault(self)

    async def _start(self, stack, hours):
        self.cluster = stack.enter_context(NatsCluster(self.directory / "nats", SITES))
        self.influx = stack.enter_context(InfluxServer(self.directory / "influx"))
        self.influx.create_database("ates")
        plc_ports = ports()
        grid = grid_with(CHANGES, ports=plc_ports)
        self.plant = await stack.enter_async_context(stepped_plant(grid, "2025-03-20", hours + 24))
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
            changes = CHANGES | {f"sites.{site}.opcua.timeout_s": 1, "store": store}
            changes["historian"] = {"url": self.influx.url, "api": "v1", "timeout_s": 2}
            self.grids[name] = write_settings(folder / "grid.toml", changes, ports=[plc.port] * 3)
            (folder / "password").write_text(self.cluster.password(site))
            daemon = Process(folder / "log", "ates", "run", folder / "grid.toml", "--site", site)
            self.daemons[name] = stack.enter_context(daemon)
        stack.callback(asyncio.create_task(self._hang_solvers()).cancel)
        assert await until(self.plant.is_written)

    def kill_daemon(self):
        daemon = self.daemons[self.rng.choice(list(DAEMONS))]
        daemon.kill()
        return daemon.start

    def freeze_daemon(self):
        process = self.daemons[self.rng.choice(list(DAEMONS))].popen
        _signal(process.suspend)
        return lambda: _signal(process.resume)

    def hang_solvers(self):
        self.hanging = set(self.rng.choice([DAEMONS, ["office"], ["hospital", "standby"]]))
        return self.hanging.clear

    def kill_store_nodes(self):
        nodes = self.rng.sample(range(3), self.rng.choice([1, 1, 2, 3]))
        for node in nodes:
            self.cluster.kill(node)
        return lambda: [self.cluster.start(node) for node in nodes]

    def freeze_store_node(self):
        node = self.rng.randrange(3)
        with suppress(KeyError):  # it has been killed
            self.cluster.freeze(node)
        return lambda: node in self.cluster._frozen and self.cluster.thaw(node)

    def cut_store_link(self):
        return _cut(self.cables[self.rng.choice(list(DAEMONS))][1:])

    def cut_plc_link(self):
        return _cut(self.cables[self.rng.choice(list(DAEMONS))][:1])

    def break_sensor(self):
        key = self.rng.choice(SITES), self.rng.choice(SENSORS)
        self.plant.faults[key] = self.rng.choice(SENSOR_FAULTS)
        return lambda: self.plant.faults.pop(key)

    def cut_forecast(self):
        key, length = (self.rng.choice(SITES), "heat_forecast_kw"), self.rng.choice([0, 2])
        self.plant.faults[key] = lambda values: values[:length]
        return lambda: self.plant.faults.pop(key)

    def flip_switch(self):
        plc = self.plant.sites[self.rng.choice(SITES)].plc
        switch = self.rng.choice(["override", "pump_fault", "boiler_manual"])
        plc.write(switch, 1)
        return lambda: plc.write(switch, 0)

    def kill_historian(self):
        self.influx.stop()
        return self.influx.start

    async def _hang_solvers(self):
        stopped = set()
        while True:
            wanted = {solver for name in self.hanging for solver in self.daemons[name].solvers()}
            # Not while it starts up, for which the daemon allows minutes.
            wanted = {s for s in wanted if _signal(s.status) == psutil.STATUS_SLEEPING} | (
                wanted & stopped
            )
            for solver in wanted ^ stopped:
                _signal(solver.suspend if solver in wanted else solver.resume)
            stopped = wanted
            await asyncio.sleep(0.02 if self.hanging else 0.2)

    def _note_write(self, site, verdict):
        if verdict.refusal is None:
            sequence = site.plc.contract.in_full(verdict.sequence, self.plant.hour)
            self.writes[site.name].append((site.time_s, sequence, verdict))

    def _early_starts(self, site):
        """Within one supervisor's run of sets, as the next cannot know what went before."""
        count, stopped_s, period_s = 0, {}, CHANGES["control.follow_s"]
        for (then_s, _, before), (now_s, _, now) in pairwise(self.writes[site.name]):
            if before.owner != now.owner or now_s - then_s > 3600:
                stopped_s = {}
            for name, machine in site.settings.every_machine.items():
                change = now.setpoints[f"{name}_on"] - before.setpoints[f"{name}_on"]
                if change < 0:
                    stopped_s[name] = now_s
                # A step that is slowed by a fault is written a period after it has read.
                rested_s = now_s - stopped_s.get(name, -math.inf) + period_s
                count += change > 0 and rested_s < 3600 * machine.min_off_h
        return count

    def _unlike_the_journal(self, taken):
        """Steps that say other setpoints are in force than the PLC took under their number."""
        written = {
            (site, sequence): verdict
            for site, writes in self.writes.items()
            for _, sequence, verdict in writes
        }
        return sum(
            (verdict := written.get((step.site, step.sequence))) is None
            or verdict.owner != step.owner
            or any(abs(verdict.setpoints[k] - v) > 1e-6 for k, v in step.setpoints.items())
            for step in taken
            if not step.fault
        )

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
        """After how many cycles all are coordinated. Servers first get time to start."""
        await asyncio.to_thread(self.cluster.wait_ready)
        await asyncio.sleep(8)
        for cycles in range(1, 6):
            self.plant.district.advance()
            await until(lambda: len(self._modes_now()) == len(SITES), 30)
            if list(self._modes_now().values()) == ["coordinated"] * len(SITES):
                return cycles
        return None

    def _modes_now(self):
        last = (
            record
            for name, site in DAEMONS.items()
            for record in records(self.grids[name], site, 1)
        )
        return {r.site: r.mode for r in last if r.hour == self.plant.hour and r.mode != "released"}

    async def _judge(self, recovery):
        await until(lambda: not any(self._queue(name)[0] for name in DAEMONS))
        journalled = [r for name, site in DAEMONS.items() for r in records(self.grids[name], site)]
        taken = [s for name, site in DAEMONS.items() for s in steps(self.grids[name], site)]
        writers, envelopes = defaultdict(set), defaultdict(dict)
        for site, hour, verdict in self.plant.verdicts:
            writers[site, hour] |= set() if verdict.refusal else {verdict.owner}
        for record in journalled:
            for pair in record.pairs:
                envelopes[record.hour, pair.warm, pair.cold, pair.room_m][record.site] = (
                    pair.envelope_m
                )
        refusals = Counter(verdict.refusal for *_, verdict in self.plant.verdicts)
        logged = "".join(daemon.log for daemon in self.daemons.values())
        meters = [c.meters for site in self.plant.sites.values() for c in site.equipment.circuits]
        return {
            "cycles": len(journalled),
            "modes": Counter(record.mode for record in journalled),
            "steps": Counter((step.fault or "followed").split(" (")[0][:60] for step in taken),
            "faults": self.counts,
            "verdicts": {cause or "accepted": count for cause, count in refusals.items()},
            "unmet_kwh": round(sum(each.unmet_kwh for each in meters)),
            "cycles_to_recover": recovery,
            "violations": {
                "setpoints outside limits": refusals["a setpoint outside its limits"]
                + refusals[REFUSALS[Refusal.OUTSIDE_LIMITS]],
                "starts within a rest": sum(map(self._early_starts, self.plant.sites.values())),
                "steps unlike the PLC's set": self._unlike_the_journal(taken),
                "orders refused by the check": sum("is refused" in (s.fault or "") for s in taken),
                "steps that crashed": sum("it failed with" in (s.fault or "") for s in taken),
                "hours with two writers": sum(len(owners) > 1 for owners in writers.values()),
                "PLC limits over a distance": len(self.breaches),
                "envelopes over a distance": sum(
                    sum(e.values()) > k[-1] + 1e-6 for k, e in envelopes.items()
                ),
                "points missing": self._missing(journalled)
                + self._missing_steps(taken)
                + sum(sum(self._queue(n)) for n in DAEMONS),
                "tracebacks": logged.count("Traceback"),
                "secrets logged": sum(self.cluster.password(site) in logged for site in SITES),
            },
        }

    def _queue(self, name):
        with closing(Journal(self.grids[name].journal.path, read_only=True)) as journal:
            return journal.counts()

    def _missing_steps(self, taken):
        rows = self.influx.query("ates", "SELECT site, daemon, followed FROM step")
        stored = {(row["site"], int(row["daemon"]), row["time"]) for row in rows}
        return sum((step.site, step.owner, int(step.time_s)) not in stored for step in taken)

    def _missing(self, journalled):
        def stored(query):
            rows = self.influx.query("ates", query)
            return Counter(
                (r["site"], int(r["daemon"]), r["time"] // 3600 - int(r.get("lead_h", 0)))
                for r in rows
            )

        missing = 0
        for query, count in (
            ("SELECT site, daemon, level FROM cycle", lambda record: record.is_cycle),
            ("SELECT site, daemon, envelope_m FROM pair", lambda record: len(record.pairs)),
            (
                "SELECT site, daemon, lead_h, boiler_kw FROM plan",
                lambda record: 35 * bool(record.solve),
            ),
        ):
            found = stored(query)
            missing += sum(max(count(r) - found[r.site, r.owner, r.hour], 0) for r in journalled)
        return missing


FAULTS = [
    *(Campaign.kill_daemon, Campaign.freeze_daemon, Campaign.hang_solvers, Campaign.kill_historian),
    *(Campaign.kill_store_nodes, Campaign.freeze_store_node, Campaign.cut_store_link),
    *(Campaign.cut_plc_link, Campaign.break_sensor, Campaign.cut_forecast, Campaign.flip_switch),
]


def _cut(cables):
    for cable in cables:
        cable.cut = True
    return lambda: [setattr(cable, "cut", False) for cable in cables]


def _signal(call):
    with suppress(psutil.NoSuchProcess):
        return call()


if __name__ == "__main__":
    logs.configure(40)
    folder = Path(tempfile.mkdtemp(prefix="ates-campaign-"))
    print(f"Logs and journals are in {folder}", file=sys.stderr)
    result = asyncio.run(Campaign(folder, int(sys.argv[2])).run(int(sys.argv[1])))
    print(json.dumps(result, indent=2))
    sys.exit(any(result["violations"].values()) or result["cycles_to_recover"] not in (1, 2))
