"""How a solve can be limited, and how it can end."""

from dataclasses import dataclass
from enum import StrEnum

from mpc.problem import Plan


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Proved to be within the requested gap."""
    FEASIBLE = "feasible"
    """A plan without that proof."""
    TIME_LIMIT = "time_limit"
    """Stopped by the limit on time or work, with or without a plan."""
    INFEASIBLE = "infeasible"
    LICENCE = "licence"
    """The solver is not installed, or its licence does not cover the model."""
    REJECTED = "rejected"
    """The solver gave a plan, and the independent check found a fault in it."""
    FAILED = "failed"


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    nodes: int | None = None
    """A limit on work for the exact solvers. Unlike one on time, it repeats from run to run."""
    gap_share: float = 0.001
    """Stop within this share of the first day's cost. The season's cost would dwarf it."""
    thorough: bool = True
    """Whether `builtin` keeps more paths, and searches again where a well or a connection binds."""


@dataclass(frozen=True)
class Outcome:
    """A plan is usable exactly when it is present."""

    status: Status
    detail: str = ""
    plan: Plan | None = None
    objective_eur: float | None = None
    bound_eur: float | None = None
    """No plan for this linearisation costs less."""
    incumbents: tuple[tuple[float, float], ...] = ()
    """For each plan that SCIP found: the seconds before its end, and the EUR above its best."""

    @property
    def gap_eur(self) -> float | None:
        if self.objective_eur is None or self.bound_eur is None:
            return None
        return max(self.objective_eur - self.bound_eur, 0.0)
