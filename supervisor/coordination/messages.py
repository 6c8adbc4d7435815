"""What sites tell each other through the store. Nothing read from it is trusted unvalidated."""

import hashlib
from collections.abc import Iterable, Mapping, Sized
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import from_json, to_json

from mpc.blocks import Blocks
from mpc.envelope import Millimetres, Share
from mpc.plant.equipment import SiteModel
from mpc.plant.state import SiteState
from mpc.plant.units import M3, Metres
from mpc.plant.wells import MOST_WELLS
from mpc.problem import Outlook, SitePlan
from mpc.solvers.outcome import Status
from mpc.year.types import Seasons, YearPlan
from supervisor.coordination import first_format
from supervisor.settings.base import Name

MOST_PAIRS = 256
MOST_FIRST_FORMAT_PAIRS = 64
MOST_REPORT_BYTES = 512 * 1024


class Message(BaseModel):
    # Unknown fields are ignored, so that owners need not upgrade on the same day.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PairClaim(Message):
    """A pair as one of its sites knows it."""

    warm: Name
    cold: Name
    key: Annotated[str, Field(max_length=300)]
    well: Annotated[int, Field(ge=0, lt=MOST_WELLS)]
    """The number of this site's well."""
    supervised: bool
    room_mm: Annotated[Millimetres, Field(le=10**7)]
    warm_start_mm: Millimetres
    error: tuple[Annotated[float, Field(ge=-1, le=1)], ...]
    envelope_m: tuple[Metres, ...]
    """The radius that this site's well may have at the end of each block."""

    @property
    def terms(self) -> tuple[object, ...]:
        """What both sites must agree on before they plan together."""
        return self.key, self.warm, self.cold, self.room_mm, self.warm_start_mm, self.supervised


class YearClaim(Message):
    """What a site brings to the year plan, and the one that it has."""

    seasons: Seasons
    made_hour: int | None = None
    made_by: int = 0
    """The number of sites in that plan."""
    crowding: tuple[Annotated[float, Field(ge=0, le=1)], ...] = ()
    """By well, if it matters which is filled."""


class Situation(Message):
    blocks: Blocks
    model: SiteModel
    state: SiteState
    outlook: Outlook
    expected_m3: tuple[tuple[M3, ...], ...] | None
    pairs: Annotated[tuple[PairClaim, ...], Field(max_length=MOST_PAIRS)]
    year: YearClaim | None = None
    """None without wells, or until the site knows all its seasons."""

    @model_validator(mode="after")
    def _has_a_state_for_all_its_equipment(self) -> Self:
        wells, machines = len(self.model.wells), len(self.model.machines)
        by_well: list[Sized] = [self.state.wells, self.outlook.waters]
        by_well.append(self.expected_m3 or self.state.wells)
        if self.year and self.year.crowding:
            by_well.append(self.year.crowding)
        if ending := self.outlook.ending:
            by_well += ending.volume_m3, ending.worth_eur_m3
        if any(len(each) != wells for each in by_well) or len(self.state.machines) != machines:
            raise ValueError("its state does not fit its equipment")
        if bool(self.model.connection) != bool(power := self.outlook.power):
            raise ValueError("its outlook does not fit its connection")
        if power and max(power.month, default=0) >= len(power.month_share):
            raise ValueError("a block lies in a month that has no price")
        return self

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        count, field, outlook = len(self.blocks), self.model.field, self.outlook
        series = [values for load in outlook.loads for values in vars(load).values()]
        series += [outlook.electricity_eur_kwh, *(self.expected_m3 or ())]
        series += [
            values for water in outlook.waters for values in (water.stored_c, water.beyond_c)
        ]
        series += [pair.envelope_m for pair in self.pairs]
        series += [budget.room for budget in outlook.budgets]
        series += [outlook.recovery_cap_kw] if self.model.recovery else []
        series += [outlook.shared_cap_kw] if self.model.shares_loop else []
        series += [outlook.cooler_cap_kw] if field and field.cooler else []
        series += (
            [outlook.warmer_cap_kw] if field and field.cooler and field.cooler.both_ways else []
        )
        series += filter(None, [outlook.outdoor_c, *(b.price_eur for b in outlook.budgets)])
        if power := outlook.power:
            series += [power.room_kw, power.other_kw, power.crest, power.month]
        if any(len(values) != count for values in series):
            raise ValueError("a series does not have one value per block")
        for reserve in outlook.reserves or ():
            if {len(reserve.level_kwh), len(reserve.price_eur_kwh)} != {self.blocks.hourly}:
                raise ValueError("a reserve does not have one value per hourly block")
        if any(len(pair.error) not in (1, count) for pair in self.pairs):
            raise ValueError("a pair's box does not fit the blocks")
        if (self.pairs or self.outlook.budgets or self.year) and field is None:
            raise ValueError("it has pairs, a permit or a year, but no wells")
        if len(self.outlook.budgets) > 2:
            raise ValueError("it has more budgets than a permit")
        for circuit, load in zip(self.model.circuits, self.outlook.loads, strict=True):
            if max(load.floor_kwh + load.ceiling_kwh) > circuit.tank.capacity_kwh:
                raise ValueError("a margin is larger than its tank")
            if (
                max(load.flow_cap_m3h + load.ambient_cap_m3h)
                > (field.pump.max_m3h if field else 0) + 1e-6
            ):
                raise ValueError("a flow cap is larger than the pump")
        return self


class Report(Message):
    version: Literal[2] = 2
    reads: int = 2
    """The newest version that its sender understands."""
    site: Name
    hour: int
    situation: Situation | None
    """None from a site that sits this hour out, so that nobody waits for it."""

    @property
    def fits_first_format(self) -> bool:
        if (situation := self.situation) is None:
            return True
        plain = all(pair.key == f"{pair.warm}/{pair.cold}" for pair in situation.pairs)
        few = len(situation.pairs) <= MOST_FIRST_FORMAT_PAIRS
        return plain and few and first_format.describes(situation.model)

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("version", 2) != 1:
            return data
        with first_format.reading():
            situation = data["situation"] and first_format.situation_up(
                data["situation"], data["site"]
            )
        return {"reads": 1} | data | {"version": 2, "situation": situation}

    @model_validator(mode="after")
    def _names_its_own_pairs(self) -> Self:
        pairs = self.situation.pairs if self.situation else ()
        if any((pair.warm, pair.cold).count(self.site) != 1 for pair in pairs):
            raise ValueError("it claims a pair that it is not one side of")
        wells = self.situation.model.wells if self.situation else ()
        for pair in pairs:
            if pair.well >= len(wells) or wells[pair.well].side != int(pair.cold == self.site):
                raise ValueError("it claims a pair for a well that it does not have")
        if len({pair.key for pair in pairs}) < len(pairs):
            raise ValueError("it claims a pair twice")
        return self

    def absurdity(self) -> str | None:
        """Why the others should not plan around this site's wells, if they should not."""
        if self.situation is None:
            return None
        for pair in self.situation.pairs:
            well, now = self.situation.model.wells[pair.well], self.situation.state.wells[pair.well]
            radius_m = well.radius_m(now.volume_m3)
            if pair.supervised and radius_m > pair.room_mm / 1000:
                return f"its well's radius of {radius_m:.0f} m reaches past its neighbour"
        return None


class Ledger(Message):
    """A site's running totals of room given and received, and its word on overlap."""

    version: Literal[1] = 1
    site: Name
    shares: Annotated[dict[str, Share], Field(max_length=MOST_PAIRS)]
    doubted: Annotated[tuple[str, ...], Field(max_length=MOST_PAIRS)] = ()
    """For the site's next daemon: the pairs in which it may have given more than is shown."""
    hour: int = 0
    reach_m: Annotated[dict[str, Metres], Field(max_length=MOST_PAIRS)] = Field(
        default_factory=dict
    )
    """By pair, as of that hour: its well's radius, or what its loans would let that become."""
    radii_m: Annotated[dict[str, Metres], Field(max_length=MOST_PAIRS)] = Field(
        default_factory=dict
    )
    """By pair, as of that hour: its well's radius itself."""
    allows: Annotated[tuple[Name, ...], Field(max_length=MOST_PAIRS)] | None = None
    """The neighbours with whom its settings allow overlap. None from the first two releases."""
    lifted: Annotated[tuple[Name, ...], Field(max_length=MOST_PAIRS)] = ()
    """The neighbours that allow it too, toward whom its PLC has no limit."""


class Solve(Message):
    """How a solve went, for the whole group that it covered."""

    status: Status
    detail: str
    seconds: float
    objective_eur: float | None = None
    bound_eur: float | None = None
    first_day_eur: float | None = None

    @property
    def gap_eur(self) -> float | None:
        if self.objective_eur is None or self.bound_eur is None:
            return None
        return max(self.objective_eur - self.bound_eur, 0.0)


class Part(Message):
    """One site's part of a plan."""

    plan: SitePlan
    envelopes_m: dict[str, Annotated[tuple[Metres, ...], Field(min_length=1, max_length=400)]]
    """By pair, the radius to keep on each day from today."""
    overlap_m3: dict[str, float]
    """By pair, the largest slack in the plan."""
    year: YearPlan | None = None
    """In the hours in which the group makes a new one."""


class GroupPlan(Message):
    version: Literal[2] = 2
    lease: str
    """Names the hour and the exact reports that the plan answers."""
    solve: Solve
    parts: dict[str, Part]
    """Empty if the solve failed, so that nobody waits for it."""
    year_fault: str = ""
    """Why a year plan that was due could not be made."""


class Reports(Message):
    """All that a solve was given, as the journal keeps it."""

    version: Literal[1, 2] = 2
    reports: tuple[Report, ...]


M = TypeVar("M", bound=Message)


class MalformedError(Exception):
    pass


KeyKind = Literal["report", "ledger", "plan", "books"]


def key_of(site: str, kind: KeyKind) -> str:
    return f"site.{site}.{kind}"


def keys_of(sites: Iterable[str]) -> list[str]:
    """Every key that these sites write."""
    return [key_of(site, kind) for site in sites for kind in get_args(KeyKind)]


def encode(message: Message) -> bytes:
    """A report goes in version 1 if it fits, since a neighbour may run the first release."""
    if isinstance(message, Report) and message.fits_first_format:
        data = message.model_dump()
        situation = data["situation"] and first_format.situation_down(data["situation"])
        return to_json(data | {"version": 1, "situation": situation})
    return message.model_dump_json().encode()


def encode_first_format(plan: GroupPlan, situations: Mapping[str, Situation]) -> bytes:
    """For a group with a site on the first release."""
    data = plan.model_dump()
    for name, part in data["parts"].items():
        model, blocks = situations[name].model, situations[name].blocks
        part["plan"] = first_format.plan_down(part["plan"], model, blocks.hourly)
    return to_json(data | {"version": 1})


def decode_first_format(value: bytes, situations: Mapping[str, Situation]) -> GroupPlan:
    """A plan of version 1 does not say what equipment it is for, so the reports have to."""
    try:
        with first_format.reading():
            data = from_json(value)
            for name, part in data["parts"].items():
                part["plan"] = first_format.plan_up(part["plan"], situations[name].model)
            upgraded = to_json(data | {"version": 2 if data["version"] == 1 else None})
    except ValueError as error:
        raise MalformedError(str(error)[:200]) from None
    return decode(GroupPlan, upgraded)


def decode(kind: type[M], data: bytes) -> M:
    message = _decode(kind, data)
    assert isinstance(message, kind)
    return message


@lru_cache(maxsize=128)
def _decode(kind: type[Message], data: bytes) -> Message:
    """Cached, because the sites of one daemon all read the same messages."""
    if kind in (Report, Ledger) and len(data) > MOST_REPORT_BYTES:
        raise MalformedError(f"it is larger than {MOST_REPORT_BYTES} bytes")
    try:
        return kind.model_validate_json(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part)[:40] for part in first["loc"])
        raise MalformedError(f"{place}: {first['msg']}".removeprefix(": ")[:200]) from None


def lease_name(hour: int, reports: Iterable[bytes]) -> str:
    """The same for all sites that see the same reports, and for no others."""
    digest = hashlib.sha256(b"\n".join(sorted(reports))).hexdigest()
    return f"{hour}.{digest[:24]}"
