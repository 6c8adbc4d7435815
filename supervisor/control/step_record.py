"""What a follow step leaves in the journal."""

from typing import Annotated

from pydantic import BaseModel

from mpc.follow.types import FollowState
from supervisor.stored import OrderRecord, Stored, stored_as


class LookRecord(BaseModel):
    time_s: float
    tanks_kwh: tuple[float | None, float | None]
    demand_kw: tuple[float | None, float | None] = (None, None)
    running: tuple[bool, ...]
    available: tuple[bool, ...]
    wells_available: tuple[bool, ...]
    pump_side: int | None
    other_kw: float | None = None
    held_kwh: tuple[float | None, float | None] = (None, None)


class LoadRecord(BaseModel):
    metered_kw: float
    slow_kw: float
    level_kwh: float
    unexplained_kw: float
    supplied_kw: float


class TrackRecord(BaseModel):
    look: LookRecord
    loads: tuple[LoadRecord, LoadRecord]
    on: tuple[bool, ...]
    since_s: tuple[float, ...]
    side: int | None
    reversed_s: tuple[float, ...]
    other_kw: float
    order: OrderRecord | None
    ends_s: float
    filled_m3: tuple[float, ...]
    pumped_m3: tuple[float, float]


StoredTrack = Annotated[FollowState, stored_as(TrackRecord)]


class StepRecord(Stored):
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
    metered_kw: tuple[float | None, float | None] = (None, None)
    """The demand by its meters, from change to change."""
    track: StoredTrack | None
    fault: str | None = None
    """Why the step's own setpoints are not in force."""
    step_s: float = 0.0
