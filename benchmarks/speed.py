"""A simulated hour's cost beside the last release's: `python -m benchmarks.speed [DAYS [START]]`.

Each release runs the three sites of its own `ates init`, timed by the processor time that it uses.
The runs take turns, so that other work on the computer slows them alike. A first day, with the
imports and the aquifer's grid, is not counted.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.support.releases import COMMITS, NEW, earlier_release, write_toml

# In both releases, `api.run` calls `simulate`, which can report each hour.
RUN = """
import functools, itertools, sys, time
from simulator import api

def take_turns(hours=itertools.count(1)):
    if next(hours) % 6 == 0:
        print(time.process_time(), flush=True)
        input()

api.simulate = functools.partial(api.simulate, on_hour=take_turns)
api.run(sys.argv[1], days=int(sys.argv[2]), start=sys.argv[3])
"""
TURNS_A_DAY = 4
CASES = {"The example": {}, "follow_s = 0": {"follow_s": 0}}
"""Changes to the example's `control` table."""


def examples(release, folder):
    tables = release.example(folder)
    for number, changes in enumerate(CASES.values()):
        control = tables["control"] | changes
        yield write_toml(folder / f"{number}.toml", tables | {"control": control})


def started(release, settings, days, start):
    command = [release.bin / "python", "-P", "-c", RUN, settings, str(days), start]
    env = release.env | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=env, text=True, **pipes)


def turn(run):
    """Let it go on. Returns the processor time that it has used by the turn's end."""
    print(file=run.stdin, flush=True)
    return float(run.stdout.readline())


def hours_ms(runs, days):
    for run in runs:
        run.stdout.readline()
    used_s = [[turn(run) for run in runs] for _ in range(TURNS_A_DAY * (days + 1) - 1)]
    for run in runs:
        run.communicate("\n")
    spans_s = zip(used_s[TURNS_A_DAY - 2], used_s[-1], strict=True)
    return [1000 * (end - begin) / (24 * days) for begin, end in spans_s]


def main(days="7", start="2025-03-27"):
    old = earlier_release(list(COMMITS)[-1])
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        runs = [
            stack.enter_context(started(release, settings, int(days) + 1, start))
            for release in (old, NEW)
            for settings in examples(release, folder / release.name)
        ]
        times_ms = hours_ms(runs, int(days))
    for case, before_ms, now_ms in zip(CASES, times_ms, times_ms[len(CASES) :], strict=False):
        both = f"{now_ms:.1f} ms an hour, and {before_ms:.1f} in release {old.commit[:7]}"
        print(f"{case:<14}{now_ms / before_ms:.2f} of the release's time: {both}")


if __name__ == "__main__":
    main(*sys.argv[1:])
