"""What a site remembers from one cycle to the next. The journal keeps it across restarts."""

from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, Field, model_validator

from mpc.blocks import Blocks
from mpc.envelope import Share
from mpc.follow.types import FollowState, Order
from mpc.forecast.violations import Tracker
from mpc.forecast.wells import WellEstimate
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS
from mpc.plant.state import SiteState
from mpc.problem import SitePlan
from mpc.year.types import YearPlan
from supervisor.control.restoring import Lent
from supervisor.coordination import first_format
from supervisor.sensing.watch.state import Health

Mode = Literal["coordinated", "alone", "held", "released"]
USABLE_YEAR_H = 168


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
    names: list[str]
    """Of the wells that `estimates` and `hidden_m3` are about."""
    estimates: list[WellEstimate] = Field(default_factory=list)
    hidden_m3: list[float] = Field(default_factory=list)
    """What each well holds beyond the PLC's figure, since that was reset."""
    totals_m3: dict[str, float] = Field(default_factory=dict)
    """Of the flow meters."""
    openings_m3: dict[str, float] = Field(default_factory=dict)
    """The settings' figures from which volumes are kept. A new figure starts a well anew."""


class PumpBooks(BaseModel):
    hour: int
    side: int | None = None
    """The one that it served last."""
    ordered_side: int | None = None
    """The one that it was told to serve since then."""
    reversed_hours: list[int] = Field(default_factory=list)
    totals: dict[str, float] = Field(default_factory=dict)


class NetworkBooks(BaseModel):
    month_ends: int = 0
    peak_kw: float = 0.0
    """Of the month that ends at that hour."""
    other_kw: dict[int, float] = Field(default_factory=dict)
    """The rest of the building's use by hour of the day, from 24 on for the weekend."""


class PermitBooks(BaseModel):
    balanced_hour: int = 0
    """The last in which the ground held no more heat than cold."""
    winters_end: int = 0
    spring_kwh: float = 0.0
    """The balance when the winter before `winters_end` ended."""
    year_end: int = 0
    new_year_m3: float = 0.0
    """What the flow totals added up to when the year before `year_end` began."""
    is_guessed: bool = False
    pumped_m3: float = 0.0
    pumped_hour: int = 0
    """With `pumped_m3`, their last sum."""


class KeptPlan(BaseModel):
    hour: int
    blocks: Blocks
    model: SiteModel
    state: SiteState
    plan: SitePlan


class Borrowed(BaseModel):
    """Water that a neighbour keeps in our share. It is still there when the loan has lapsed."""

    hour: int
    reach_m: float
    """The largest radius that the neighbour's well can have, as known in that hour."""
    first_day: int
    left_m: tuple[float, ...]
    """By day, what the last joint plan left to our well. After that the neighbour counts as out."""


class Carryover(BaseModel):
    version: Literal[2] = 2
    hour: int | None = None
    mode: Mode | None = None
    sequence: int | None = None
    """Of the last commit that the PLC accepted from us."""
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    forecasts: dict[str, KeptForecast] = Field(default_factory=dict)
    switches: dict[str, Switch] = Field(default_factory=dict)
    meters: dict[str, MeterMark] = Field(default_factory=dict)
    wells: WellBooks | None = None
    pump: PumpBooks | None = None
    network: NetworkBooks | None = None
    permit: PermitBooks | None = None
    tracker: Tracker = Tracker()
    tracked_hour: int | None = None
    plan: KeptPlan | None = None
    year: YearPlan | None = None
    track: FollowState | None = None
    """What the last follow step left."""
    first_format_plan: dict[str, Any] | None = None
    """A plan of version 1, which does not say what equipment it is for, until `adopt` is told."""
    shares: dict[str, Share] = Field(default_factory=dict)
    doubted: list[str] = Field(default_factory=list)
    """Pairs in which we may have given more than we know."""
    borrowed: dict[str, Borrowed] = Field(default_factory=dict)
    lent: list[Lent] = Field(default_factory=list)
    health: Health = Field(default_factory=Health)
    books_before: int | None = None
    """While another daemon's books are awaited from the store: the last hour of our own."""
    books_lost_hour: int | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("version") != 1:
            return data
        with first_format.reading():
            if wells := data.get("wells"):
                totals = zip(CIRCUIT_NAMES, wells["pumped_m3"], strict=True)
                totals_m3 = {f"{name}_pumped_m3": m3 for name, m3 in totals if m3 is not None}
                wells = wells | {"names": WELL_KINDS, "totals_m3": totals_m3}
        return data | {
            "version": 2,
            "wells": wells,
            "plan": None,
            "first_format_plan": data.get("plan"),
        }

    def adopt(self, model: SiteModel) -> None:
        """The settings may have changed since this was kept. A plan for other equipment goes."""
        if (old := self.first_format_plan) and first_format.describes(model):
            kinds: list[str] = [machine.kind for machine in model.machines]
            with suppress(ValueError), first_format.reading():
                state = first_format.state_up(old["state"], kinds, has_wells=bool(model.field))
                plan = first_format.plan_up(old["plan"], model)
                self.plan = KeptPlan.model_validate(
                    old | {"model": model, "state": state, "plan": plan}
                )
        self.first_format_plan = None
        if self.plan and _parts(self.plan.model) != _parts(model):
            self.plan = self.track = self.year = None

    def note_order(self, hour: int, model: SiteModel, order: Order) -> None:
        """What the plant has been told, for the PLCs that do not report it back."""
        sides = [side for side, flow_m3h in enumerate(order.flow_m3h) if flow_m3h > 0.01]
        ordered = {machine.name: on for machine, on in zip(model.machines, order.on, strict=True)}
        if self.pump and sides:
            self.pump.ordered_side = sides[0]
        for name, on in (ordered | {"pump": bool(sides)}).items():
            turns = name == "pump" and self.pump and sides not in ([], [self.pump.side])
            if name in self.switches and (self.switches[name].on != on or turns):
                self.switches[name] = Switch(on=on, since_hour=hour)

    def keep(
        self, hour: int, blocks: Blocks, model: SiteModel, state: SiteState, plan: SitePlan
    ) -> None:
        self.plan = KeptPlan(hour=hour, blocks=blocks, model=model, state=state, plan=plan)

    def keep_year(self, hour: int, model: SiteModel, year: YearPlan | None) -> YearPlan | None:
        """It may come from a neighbour, so it is kept and returned only if it fits."""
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


def _parts(model: SiteModel) -> list[object]:
    options = (
        bool(model.recovery),
        model.field and model.field.cooler and [model.field.cooler.both_ways],
    )
    return [
        options,
        *((m.name, m.kind) for m in model.machines),
        *((w.name, w.side) for w in model.wells),
    ]
