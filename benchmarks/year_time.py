"""A year plan's time beside an hourly plan's: `python -m benchmarks.year_time [SITES [START]]`.

Both are of one group of the example's sites, in one process, and are timed by processor time.
"""

import statistics
import sys
import time

from mpc.planner import warm_up
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import STUDY_LIMITS, simulate
from supervisor.calendar import parse_hour
from supervisor.coordination.planning import InlineSolver
from supervisor.service import logs
from tests.support.settings import grid_with

HOURS = 3


class Timed(InlineSolver):
    def __init__(self):
        super().__init__("builtin", STUDY_LIMITS)
        self.hours_s, self.years_s = [], []

    async def solve(self, problem):
        return await _timed(super().solve(problem), self.hours_s)

    async def plan_year(self, problem):
        plans = await _timed(super().plan_year(problem), self.years_s)
        assert not isinstance(plans, str), plans
        return plans


async def _timed(work, times_s):
    began = time.process_time()
    result = await work
    times_s.append(time.process_time() - began)
    return result


def main(sites="100", start="2025-01-15"):
    warm_up("builtin")
    grid, solver = grid_with({"control.follow_s": 300}, int(sites)), Timed()
    scenario = build_scenario(grid, Inputs(parse_hour("START", start)), HOURS)
    simulate(District(scenario), "mcs", solver=solver)
    hour_s, year_s = statistics.median(solver.hours_s), max(solver.years_s)
    print(
        f"The year takes {year_s:.2f} s, or {year_s / hour_s:.1f} times an hour's {hour_s:.2f} s."
    )


if __name__ == "__main__":
    logs.configure(40)
    main(*sys.argv[1:])
