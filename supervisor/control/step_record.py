"""What a follow step leaves in the journal."""

from typing import Literal

from pydantic import BaseModel

from mpc.follow.types import FollowState


class StepRecord(BaseModel):
    version: Literal[1] = 1
    site: str
    time_s: float
    owner: int
    cycle_sequence: int
    """Of the first set of the cycle whose plan this step follows."""
    sequence: int
    """Of the set that is in force after this step."""
    setpoints: dict[str, float]
    readings: dict[str, float]
    """The tank levels and the demand meters that it could read."""
    track: FollowState | None
    fault: str | None = None
    """Why the step's own setpoints are not in force."""
    step_s: float = 0.0
