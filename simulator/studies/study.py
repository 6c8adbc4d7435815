"""Run several controllers on one scenario, each in a process of its own."""

import asyncio
import hashlib
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drivers import children
from drivers.errors import InputError, OutsideError
from drivers.files.output import write_file
from simulator.inputs.scenario import Scenario
from simulator.plant.district import District
from simulator.studies.baselines import studied
from simulator.studies.bound import bound_fits, lower_bound_eur
from simulator.studies.offline import simulate
from simulator.studies.results import Summary, summarise, write_results
from supervisor.commands.console import version
from supervisor.service import logs
from supervisor.settings.layout import well_pairs

CLEAN_UP_S = 5
FORM = 2
"""Raise it when a comparison needs more of a summary, so that older runs are made again."""
BOUND = "bound"
"""A job like the controllers', with a folder of its own."""


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    directory: Path

    @property
    def has_neighbours(self) -> bool:
        return bool(well_pairs(self.scenario.grid))

    def runs(self, controllers: Sequence[str]) -> list[str]:
        """A saving over fixed shares is never shown without that over a PLC that has none."""
        saves = "rules" in controllers and len(controllers) > 1 and self.has_neighbours
        return ["plain", *controllers] if saves and "plain" not in controllers else [*controllers]

    def jobs(self, controllers: Sequence[str]) -> list[str]:
        return [*self.runs(controllers), *[BOUND] * bound_fits(self.scenario)]

    def finished(self, job: str) -> Summary | None:
        """The job's summary, if an earlier run of this very study has left one."""
        with suppress(OSError, ValueError, AttributeError):
            summary: Summary = json.loads(
                (self.directory / job / "summary.json").read_text("utf-8")
            )
            if summary.get("fingerprint") == self.fingerprint():
                return summary
        return None

    def fingerprint(self) -> str:
        scenario = self.scenario
        settings = scenario.grid.model_dump_json(exclude={"journal"})
        digest = hashlib.sha256(
            f"{version()} {FORM} {scenario.first_hour} {scenario.aquifer} {settings}".encode()
        )
        series = [next(iter(scenario.market_eur_mwh.values())), scenario.outdoor_forecast_c]
        series += [] if scenario.quarters_eur_mwh is None else [scenario.quarters_eur_mwh]
        for values in (*series, *scenario.demand_kw.values(), *scenario.forecast_kw.values()):
            digest.update(np.ascontiguousarray(values).tobytes())
        return digest.hexdigest()[:16]

    def run(self, jobs: Sequence[str], on_hours: Callable[[int], object]) -> None:
        """Jobs that have finished keep their results, whatever happens to the others."""

        async def run_all() -> None:
            cores = asyncio.Semaphore(_cores())
            async with asyncio.TaskGroup() as tasks:
                for job in reversed(jobs):  # the slowest first
                    tasks.create_task(self._watch(job, cores, on_hours))

        try:
            asyncio.run(run_all())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None

    async def _watch(
        self, job: str, cores: asyncio.Semaphore, on_hours: Callable[[int], object]
    ) -> None:
        # Not a pool: its workers could not be stopped mid-job, nor would they notice our death.
        async with cores:
            child = await children.start(sys.executable, "-P", "-m", __name__)
            try:
                children.ask(child, (self, job))
                with suppress(EOFError):
                    while isinstance(message := await children.answer(child), int):
                        on_hours(message)
                    assert isinstance(message, Exception)
                    raise message
                if status := await child.wait():
                    raise OutsideError(f"The run of {job} ended with status {status}.")
            finally:
                await _stop(child)

    def work(self, job: str, on_hours: Callable[[int], object]) -> None:
        mark, scenario = {"fingerprint": self.fingerprint()}, studied(self.scenario, job)
        if job == BOUND:
            unstepped = District(replace(scenario, aquifer="builtin", modflow=None))
            summary = {"net_cost_eur": lower_bound_eur(unstepped)} | mark
            write_file(self.directory / job / "summary.json", json.dumps(summary, indent=2))
            on_hours(self.scenario.hours)
            return
        with District(scenario) as district:
            rows = simulate(district, job, lambda: on_hours(1))
            summary = summarise(district, rows, job) | mark
            write_results(self.directory / job, summary, rows, district.ground())


async def _stop(child: asyncio.subprocess.Process) -> None:
    """First by asking, so that it can remove MODFLOW's files."""
    for end in (child.terminate, child.kill):
        with suppress(ProcessLookupError, TimeoutError):
            end()
            await asyncio.wait_for(child.communicate(), CLEAN_UP_S)


def _serve() -> None:
    parent, stopped = children.Parent(), threading.Event()

    def on_hours(hours: int) -> None:
        if stopped.is_set():
            raise EOFError
        parent.tell(hours)

    logs.configure(logging.ERROR)
    with suppress(EOFError):  # the study was killed or stopped
        study, job = parent.request()
        if job != BOUND:  # which has no files, and no pause at which to stop
            signal.signal(signal.SIGTERM, lambda *_: stopped.set())
        try:
            study.work(job, on_hours)
        except (InputError, OutsideError) as error:
            parent.tell(error)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


if __name__ == "__main__":
    _serve()
