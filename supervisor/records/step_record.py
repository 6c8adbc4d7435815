"""What a follow step leaves in the journal."""

from typing import Literal

from pydantic import BaseModel

from mpc.follow.types import Track


class StepRecord(BaseModel):
    version: Literal[1] = 1
    site: str
    time_s: float
    owner: int
    sequence: int
    """Of the set that is in force after this step."""
    setpoints: dict[str, float]
    track: Track | None
    """None if the step failed."""
    fault: str | None = None
    """Why the plan's setpoints stand in place of the step's own."""
    step_s: float = 0.0
