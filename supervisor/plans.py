"""The last plans of a site, which stand in for a failed sensor or a failed solver."""

from typing import Literal

from pydantic import BaseModel

from mpc.blocks import Blocks
from mpc.plant.equipment import SiteModel
from mpc.plant.state import SiteState
from mpc.problem import SitePlan
from mpc.year.types import YearPlan
from supervisor.stored import Stored

Mode = Literal["coordinated", "alone", "held", "released"]
USABLE_YEAR_H = 168


class KeptPlan(BaseModel):
    hour: int
    blocks: Blocks
    model: SiteModel
    state: SiteState
    plan: SitePlan


class Plans(Stored):
    hour: int | None = None
    mode: Mode | None = None
    """With `hour`, of the last cycle."""
    plan: KeptPlan | None = None
    year: YearPlan | None = None

    def keep_year(self, hour: int, model: SiteModel, year: YearPlan | None) -> YearPlan | None:
        """A year plan may come from a neighbour, so it is kept and returned only if it fits."""
        if (
            year
            and year.hour == hour
            and len(year.volume_m3) == len(year.worth_eur_m3) == len(model.wells)
        ):
            self.year = year
            return year
        return None

    def year_in_force(self, hour: int) -> YearPlan | None:
        is_recent = self.year and 0 <= hour - self.year.hour <= USABLE_YEAR_H
        return self.year if is_recent else None

    def plan_in_force(self, hour: int) -> KeptPlan | None:
        """The last plan, if the plant has followed it up to this hour."""
        followed = self.mode != "released" and self.hour in (hour - 1, hour)
        if self.plan and followed and 0 <= hour - self.plan.hour < self.plan.blocks.hourly + 1:
            return self.plan
        return None
