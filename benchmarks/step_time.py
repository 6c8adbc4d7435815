"""A follow step's time as a share of a plan's: `python -m benchmarks.step_time [HOURS [SITES]]`.

Both run in one process, on the example's settings, and are timed by the processor time that they
use. So the share says little about the computer, and leaves out the network.
"""

import asyncio
import statistics
import sys
import time

from supervisor.service import logs
from tests.support.rig import Rig

FOLLOWED = {"control.follow_s": 180, "simulation.conditions": "real", "timing.gather_s": 600}


async def timed(work):
    began = time.process_time()
    await work
    return time.process_time() - began


async def main(hours=24, sites=1):
    rig, cycles_s, steps_s = Rig(FOLLOWED, sites, days=hours // 24 + 2), [], []
    await rig.hours()  # which loads the solver
    for _ in range(hours):
        cycles_s.append(await timed(rig.cycle()) / sites)
        while not rig.district.advance(rig.grid.control.follow_s):
            steps_s += [await timed(cycle.follow()) for cycle in rig.cycles.values()]
    cycle_s, step_s = statistics.mean(cycles_s), statistics.mean(steps_s)
    print(f"A site's plan takes {1000 * cycle_s:.1f} ms, as the mean of {len(cycles_s)} hours.")
    print(f"A follow step takes {1000 * step_s:.2f} ms, as the mean of {len(steps_s)} steps.")
    print(f"A step is {step_s / cycle_s:.1%} of a plan. Both read, check, write and journal.")


if __name__ == "__main__":
    logs.configure(40)
    asyncio.run(main(*map(int, sys.argv[1:])))
