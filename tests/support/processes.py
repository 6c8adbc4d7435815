"""The product's commands as real processes, and a simulated plant whose clock a test turns."""

import asyncio
import json
import signal
import subprocess
import sys
import time
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

import psutil

from drivers.journal import Journal
from drivers.plc.contract import SEQUENCES_AN_HOUR
from simulator.hil.live import LivePlant
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.plc.server import serve
from supervisor.calendar import hour_of, parse_hour
from supervisor.control.step_record import StepRecord
from supervisor.records.cycle_record import CycleRecord
from supervisor.service.clocks import MOST_STEPS_A_SECOND, until_next_s
from tests.support.ports import free_port

BIN = Path(sys.executable).parent
PATIENCE_S = 120


def run(program, *arguments, **options):
    command = [BIN / program, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in result.stderr, result.stderr
    return result


async def run_beside(program, *arguments):
    """While the event loop goes on serving the plant."""
    return await asyncio.to_thread(run, program, *arguments)


def ports():
    return [free_port() for _ in range(3)]


def _hear_ctrl_c():
    """A shell that runs the tests in the background has it ignored, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Process:
    """Its output goes to a file. It is killed when the `with` ends."""

    def __init__(self, log, program, *arguments, env=None):
        self._env = env
        self.log_file, self._command, self.popen = log, [BIN / program, *map(str, arguments)], None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        if self.popen is None or self.popen.poll() is not None:
            with self.log_file.open("ab") as log:
                self.popen = psutil.Popen(
                    self._command,
                    env=self._env,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    preexec_fn=_hear_ctrl_c,
                )
        return self

    def kill(self):
        self.popen.kill() if self.popen.poll() is None else None
        self.popen.wait()

    @property
    def log(self):
        return self.log_file.read_text()

    def events(self):
        return [json.loads(line) for line in self.log.splitlines()]

    def solvers(self):
        found = []
        with suppress(psutil.Error):
            found += [
                c
                for c in self.popen.children()
                if "supervisor.control.solver_process" in c.cmdline()
            ]
        return found

    def memory_mb(self):
        """With its children."""
        return sum(p.memory_info().rss for p in (self.popen, *self.popen.children())) / 2**20


async def until(condition, timeout_s=PATIENCE_S):
    """Returns whether it came true."""
    deadline = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
    return bool(condition())


def records(grid, site, count=10**6):
    """Oldest first. The first release begins its journal as an empty file."""
    if not (grid.journal.path.exists() and grid.journal.path.stat().st_size):
        return []
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        return [CycleRecord.model_validate_json(row.record) for row in journal.latest(site, count)][
            ::-1
        ]


def steps(grid, site, count=10**6):
    """Oldest first."""
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        return [StepRecord.model_validate_json(text) for text in journal.steps(site, count)][::-1]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class SteppedPlant:
    """`faults[site, point]` maps a true value to what is shown; None is bad quality."""

    def __init__(self, district, speed=None):
        self.district, self.sites, self.faults = district, district.sites, {}
        control = district.scenario.grid.control
        fastest = MOST_STEPS_A_SECOND * control.follow_s if control.follows else 36_000
        self.live = LivePlant(district, speed or fastest)
        self.verdicts, self.injector = [], None
        for name, site in self.sites.items():
            site.plc.listeners.append(
                lambda verdict, name=name: self.verdicts.append((name, self.hour, verdict))
            )

    @property
    def hour(self):
        return hour_of(self.district.time_s)

    def sense(self, site, point):
        value = self.live.sense(site, point)
        if self.injector and point in self.injector.distorted(site.name):
            value = self.injector.shown(site.name, point)
        return self.faults[site.name, point](value) if (site.name, point) in self.faults else value

    def is_written(self, *names):
        plcs = [self.sites[name].plc for name in names or self.sites]
        return all(plc.owner and self.hour_written(plc) == self.hour for plc in plcs)

    def hour_written(self, plc):
        return plc.contract.in_full(plc.accepted_sequence, self.hour) // SEQUENCES_AN_HOUR

    def has_stepped(self):
        return not any(watch.is_due for watch in self.live.steps.values())

    def next_period(self):
        """Returns whether a new hour has begun."""
        return bool(self.district.advance(until_next_s(self.district.time_s, self.live.period_s)))

    async def step(self, count=1):
        for _ in range(count):
            assert not self.next_period()
            assert await until(self.has_stepped)

    async def hours(self, count, *names):
        for _ in range(count):
            while not self.next_period():
                assert await until(self.has_stepped)
            assert await until(lambda: self.is_written(*names))


@asynccontextmanager
async def stepped_plant(grid, start="2025-01-15", hours=240, speed=None):
    scenario = build_scenario(grid, Inputs(parse_hour("", start)), hours)
    plant = SteppedPlant(District(scenario), speed)

    async def watchdogs():
        while True:
            plant.live.watch()
            await asyncio.sleep(0.05)

    async with serve(plant.district, plant.sense):
        task = asyncio.create_task(watchdogs())
        try:
            yield plant
        finally:
            task.cancel()
