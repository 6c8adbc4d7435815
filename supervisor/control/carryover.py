"""What a site remembers from one cycle to the next. The journal keeps it across restarts."""

from typing import Literal

from pydantic import BaseModel, Field

from mpc.blocks import Blocks
from mpc.envelope import Share
from mpc.forecast.violations import Tracker
from mpc.forecast.wells import WellEstimate
from mpc.plant.state import SiteState
from mpc.problem import SitePlan

Mode = Literal["coordinated", "alone", "held", "released"]


class Sensor(BaseModel):
    value: float
    good_hour: int
    seen_hour: int
    repeats: int = 0
    """How many hours in a row it has shown exactly this value."""
    expected_move: float = 0.0
    """How far the plans expected it to move in those hours."""


class KeptForecast(BaseModel):
    first_hour: int
    values: tuple[float, ...]
    good_hour: int
    """The last hour in which it reached far enough ahead."""


class Switch(BaseModel):
    on: bool
    since_hour: int


class MeterMark(BaseModel):
    hour: int
    reading: float
    total: float
    """With all that it counted before any reset."""


class WellBooks(BaseModel):
    hour: int
    pumped_m3: list[float | None]
    """The flow meters' totals, by side."""
    estimates: list[WellEstimate]
    hidden_m3: list[float]
    """What each well holds beyond the PLC's figure, since that was reset."""


class PermitBooks(BaseModel):
    balanced_hour: int = 0
    """The last in which the ground held no more heat than cold."""
    winters_end: int = 0
    spring_kwh: float = 0.0
    """The balance when the winter before `winters_end` ended."""
    year_end: int = 0
    new_year_m3: float = 0.0


class KeptPlan(BaseModel):
    hour: int
    blocks: Blocks
    state: SiteState
    plan: SitePlan


class Carryover(BaseModel):
    version: Literal[1] = 1
    hour: int | None = None
    mode: Mode | None = None
    sequence: int | None = None
    """Of the last commit that the PLC accepted from us."""
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    forecasts: dict[str, KeptForecast] = Field(default_factory=dict)
    switches: dict[str, Switch] = Field(default_factory=dict)
    meters: dict[str, MeterMark] = Field(default_factory=dict)
    wells: WellBooks | None = None
    permit: PermitBooks | None = None
    tracker: Tracker = Tracker()
    tracked_hour: int | None = None
    plan: KeptPlan | None = None
    shares: dict[str, Share] = Field(default_factory=dict)
    doubted: list[str] = Field(default_factory=list)
    """Pairs in which we may have given more than we know."""

    def plan_in_force(self, hour: int) -> KeptPlan | None:
        """The last plan, if the plant has followed it up to this hour."""
        followed = self.mode != "released" and self.hour in (hour - 1, hour)
        if self.plan and followed and 0 <= hour - self.plan.hour < self.plan.blocks.hourly + 1:
            return self.plan
        return None
