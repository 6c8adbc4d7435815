"""Solve in a child process, so that a solver that hangs or crashes can be killed."""

import asyncio
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from drivers import children
from mpc import planner
from mpc.names import SolverName
from mpc.problem import Problem
from mpc.solvers.outcome import Limits, Outcome, Status
from mpc.year.planner import plan_year
from mpc.year.types import YearPlan, YearProblem

T = TypeVar("T")
START_TIMEOUT_S = 120
"""The first start after an install compiles the search."""


class SolverProcess:
    """One solve at a time. The child is started when needed, and again after it is killed."""

    def __init__(self, name: SolverName, time_limit_s: float, deadline_s: float) -> None:
        self._name, self._limits, self._deadline_s = name, Limits(time_limit_s), deadline_s
        self._child: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    async def solve(self, problem: Problem) -> Outcome:
        outcome = await self._ask(planner.solve, problem, self._name, self._limits)
        assert isinstance(outcome, Outcome)
        return outcome

    async def plan_year(self, problem: YearProblem) -> dict[str, YearPlan] | str:
        answer = await self._ask(plan_year, problem)
        return answer.detail if isinstance(answer, Outcome) else answer

    async def _ask(self, work: Callable[..., T], *arguments: object) -> T | Outcome:
        """An outcome without a plan says why there is no answer."""
        async with self._turn:
            answer: T | Outcome | None = None
            try:
                async with asyncio.timeout(START_TIMEOUT_S):
                    child = await self._started()
                async with asyncio.timeout(self._deadline_s):
                    children.ask(child, (work, arguments))
                    answer = cast("T | Outcome", await children.answer(child))
                return answer
            except TimeoutError:
                return Outcome(Status.TIME_LIMIT, f"it was killed after {self._deadline_s:g} s")
            except (OSError, EOFError):
                return Outcome(Status.FAILED, "its process ended without an answer")
            finally:
                if answer is None:
                    await self.close()

    async def start(self) -> None:
        """Ahead of the first solve, for which neighbours wait. A failure shows at that solve."""
        try:
            async with self._turn, asyncio.timeout(START_TIMEOUT_S):
                await self._started()
        except (OSError, EOFError):
            await self.close()

    async def close(self) -> None:
        child, self._child = self._child, None
        if child:
            with suppress(ProcessLookupError):
                child.kill()
            await child.communicate()

    async def _started(self) -> asyncio.subprocess.Process:
        if self._child is None or self._child.returncode is not None:
            command = children.tied(sys.executable, "-P", "-m", __name__, self._name)
            self._child = await children.start(*command)
            await children.answer(self._child)  # so that imports do not count against the deadline
        return self._child


def _serve(name: SolverName) -> None:
    parent = children.Parent()
    planner.warm_up(name)
    outcome = None
    with suppress(EOFError):
        while True:
            parent.tell(outcome)
            work, arguments = parent.request()
            try:
                outcome = work(*arguments)
            except Exception as error:
                outcome = Outcome(Status.FAILED, f"{type(error).__name__}: {str(error)[:200]}")


if __name__ == "__main__":
    _serve(cast(SolverName, sys.argv[1]))
