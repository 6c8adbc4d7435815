"""A simulated hour's cost beside the first release's: `python -m benchmarks.speed [DAYS [START]]`.

Each release runs the three sites of its own `ates init`, timed by the processor time that it uses.
The runs take turns, so that other work on the computer slows them alike. A first day, with the
imports and the aquifer's grid, is not counted.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.support.releases import COMMIT, NEW, first_release, write_toml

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
    old = first_release()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        old.example(folder / "old")
        tables = NEW.example(folder / "new")
        tables.setdefault("control", {})["follow_s"] = 0
        cases = {
            f"Release {COMMIT[:7]}": (old, folder / "old" / "grid.toml"),
            "Today": (NEW, folder / "new" / "grid.toml"),
            "Today, follow_s = 0": (NEW, write_toml(folder / "new" / "hourly.toml", tables)),
        }
        runs = [stack.enter_context(started(*c, int(days) + 1, start)) for c in cases.values()]
        times_ms = hours_ms(runs, int(days))
    for case, ms in zip(cases, times_ms, strict=True):
        print(f"{case:<20}{ms:6.1f} ms an hour, {ms / times_ms[0]:.2f} of the release's time")


if __name__ == "__main__":
    main(*sys.argv[1:])
