"""The question put to a solver, and the plan that answers it. Plain data only.

Whatever comes by machine or by well is in the order of the site's model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, MaxLen

from mpc.blocks import Blocks
from mpc.plant.conversions import Auxiliary
from mpc.plant.equipment import SiteModel
from mpc.plant.state import SiteState
from mpc.plant.units import M3, AirCelsius, Celsius, EurKwh, Kw, Kwh, M3h, Vector

Series = tuple[float, ...]
LEAST_DAY_EUR = 50.0
MOST_EUR_M3 = 5.0
"""The highest price of water: half of what it saves where demand would else be unmet."""
EurM3 = Annotated[float, Interval(ge=-MOST_EUR_M3, le=MOST_EUR_M3)]
Total = Annotated[float, Interval(ge=-1e10, le=1e10)]


@dataclass(frozen=True)
class Load:
    """One side's demand and what follows from it, by block."""

    demand_kw: tuple[Kw, ...]
    floor_kwh: tuple[Kwh, ...]
    """With `ceiling_kwh`, the band in which the tank should end each block."""
    ceiling_kwh: tuple[Kwh, ...]
    flow_cap_m3h: tuple[M3h, ...]
    """The most stored water that the side can use, as a mean over each block."""
    ambient_cap_m3h: tuple[M3h, ...]
    """The same, were it all ambient water."""


@dataclass(frozen=True)
class Water:
    """What one well is expected to give, and may take."""

    stored_c: tuple[Celsius, ...]
    """By block, the temperature of its stored water."""
    beyond_c: tuple[Celsius, ...]
    """The same for the water after that."""
    intake_m3h: M3h = 1e4
    """The most that may go into it in the first hour."""


@dataclass(frozen=True)
class Power:
    """What the electricity connection leaves to the plant, by block."""

    room_kw: tuple[Kw, ...]
    """The most that the plant may use on average."""
    other_kw: tuple[Kw, ...]
    """What the rest of the building uses when the block's peak comes."""
    crest: tuple[Annotated[float, Interval(ge=1, le=100)], ...]
    """The plant's highest use in the block over its mean; 1 for an hour."""
    month: tuple[Annotated[int, Interval(ge=0, le=13)], ...]
    """The calendar month that the block counts toward; 0 is this one."""
    month_share: tuple[Annotated[float, Interval(ge=0, le=1)], ...]
    """By month: how much of what remains of it is in view, and so how much of its charge counts."""
    peak_kw: Kw = 0.0
    """This month's highest power so far, which is paid for already."""


@dataclass(frozen=True)
class Reserve:
    """The expected price of a side's unforeseen peaks, by hourly block."""

    level_kwh: tuple[Kwh, ...]
    price_eur_kwh: tuple[Annotated[float, Interval(ge=0, le=40)], ...]
    """The price of each kWh by which the tank ends the hour below that level."""


@dataclass(frozen=True)
class Budget:
    """A permit's limit on what adds up from now: water pumped, or heat less cold put in."""

    kind: Literal["volume", "balance"]
    room: tuple[Total, ...]
    """The most that may have added up by each block's end, in m³ or kWh."""
    price_eur: tuple[Annotated[float, Interval(ge=0, le=MOST_EUR_M3)], ...] = ()
    """If the room is the year plan's course: by block, the price of each unit beyond it."""


@dataclass(frozen=True)
class Ending:
    """By well, where the year plan has it at the horizon's end, and what water is worth there."""

    volume_m3: tuple[M3, ...]
    worth_eur_m3: tuple[EurM3, ...]


@dataclass(frozen=True)
class Outlook:
    """What a site expects over the horizon. A series is empty without the equipment it is for."""

    loads: tuple[Load, Load]
    electricity_eur_kwh: tuple[EurKwh, ...]
    gas_eur_kwh: EurKwh
    waters: tuple[Water, ...] = ()
    outdoor_c: tuple[AirCelsius, ...] = ()
    recovery_cap_kw: tuple[Kw, ...] = ()
    cooler_cap_kw: tuple[Kw, ...] = ()
    warmer_cap_kw: tuple[Kw, ...] = ()
    """Like `cooler_cap_kw`, for the dry cooler on the cooling flow, where it warms the water."""
    power: Power | None = None
    budgets: tuple[Budget, ...] = ()
    reserves: tuple[Reserve, Reserve] | None = None
    """Each side's reserve, if the load is followed between plans."""
    ending: Ending | None = None
    """The wells at the horizon's end, if there is a year plan."""
    may_stop_pump: bool = False
    """The pump and its heat pumps cannot go on as they are, so they may stop before their time."""
    shared_cap_kw: tuple[Kw, ...] = ()
    """The most that the heat pumps can take from the chilled water, on a shared loop."""
    quarters_eur_kwh: Annotated[tuple[EurKwh, ...], MaxLen(4)] = ()
    """For the follow steps: by quarter of the first hour, how far its price is above the hour's."""

    def cap_kw(self, row: Auxiliary) -> Series:
        """An auxiliary's limit, by block."""
        return tuple(getattr(self, f"{row.name}_cap_kw"))

    @property
    def air_c(self) -> Vector:
        """The outdoor temperature by block, also at a site to which it does not matter."""
        return np.array(self.outdoor_c or (0.0,) * len(self.electricity_eur_kwh))


@dataclass(frozen=True)
class Site:
    name: str
    model: SiteModel
    state: SiteState
    outlook: Outlook
    limits_m3: tuple[Series, ...] | None = None
    """The most that each well should hold at each block's end; infinite where it is free."""
    expected_m3: tuple[Series, ...] | None = None
    """Each well's volume at each block's end according to the previous plan."""


@dataclass(frozen=True)
class Pair:
    """One site's warm well and another's cold well, whose radii must stay within a distance."""

    warm: str
    cold: str
    distance_m: float
    """The distance between the wells over the clearance."""
    error: Series = (0.0,)
    """The box's largest δ/δ̄ − 1: one value, or one per block."""
    wells: tuple[int, int] = (0, 1)
    """The numbers of the two wells at their sites."""
    theta: Series = ()
    """The warm well's share of the distance in each block, set by `mpc.model.separation`."""
    margin_m2: Series = ()
    key: str = ""
    """What its sites call it."""

    @property
    def ends(self) -> tuple[tuple[str, int], tuple[str, int]]:
        """The site and the number of the warm well, and of the cold one."""
        return (self.warm, self.wells[0]), (self.cold, self.wells[1])


@dataclass(frozen=True)
class Problem:
    blocks: Blocks
    sites: tuple[Site, ...]
    pairs: tuple[Pair, ...] = ()

    def site(self, name: str) -> Site:
        return next(site for site in self.sites if site.name == name)

    @cached_property
    def nearest_m(self) -> dict[tuple[str, int], float]:
        """By site and well, the least distance of its pairs."""
        by_distance = sorted(self.pairs, key=lambda pair: -pair.distance_m)
        return {end: pair.distance_m for pair in by_distance for end in pair.ends}


@dataclass(frozen=True)
class CircuitPlan:
    """Here and below, inputs hold through each block and states are those at its end."""

    import_kw: Series
    flow_m3h: Series
    """All that this side draws from its wells."""
    tank_kwh: Series
    shortfall_kw: Series
    """Slack: the supply that is lacking to keep the tank at its floor."""


@dataclass(frozen=True)
class MachinePlan:
    on: tuple[bool, ...]
    """Whether it runs, in the hourly blocks only."""
    output_kw: Series


@dataclass(frozen=True)
class WellPlan:
    drawn_m3h: Series
    ambient_m3h: Series
    """The part of `drawn_m3h` that is drawn past the end of the stored water."""
    injected_m3h: Series
    volume_m3: Series
    energy_kwh: Series
    overshoot_m3: Series
    """Slack: the volume above the well's limit."""


@dataclass(frozen=True)
class Prices:
    """What the follow steps of a plan's first hour steer by."""

    worth_eur_kwh: tuple[float, float]
    """The worth of heat and of cold in the tanks."""
    drawn_eur_m3: Series
    injected_eur_m3: Series
    """With `drawn_eur_m3`, by well: what a cubic metre out of it, or into it, costs later on."""
    peak_kw: float = 0.0
    """The month's peak at the connection that is worth its price."""


@dataclass(frozen=True)
class SitePlan:
    circuits: tuple[CircuitPlan, CircuitPlan]
    machines: tuple[MachinePlan, ...]
    wells: tuple[WellPlan, ...]
    first_day_eur: float
    recovery_kw: Series = ()
    cooler_kw: Series = ()
    electricity_kw: Series = ()
    """What the plant uses, at a site with a connection."""
    excess: tuple[Series, ...] = ()
    """Slack: for each budget and block, by how much it is passed."""
    prices: Prices | None = None
    """The prices to steer by, if the load is followed between plans."""
    warmer_kw: Series = ()
    """Like `cooler_kw`, for a dry cooler that also works on the cooling flow."""

    def output_kw(self, row: Auxiliary) -> Series:
        """An auxiliary's output, by block."""
        return tuple(getattr(self, f"{row.name}_kw"))


@dataclass(frozen=True)
class Plan:
    sites: dict[str, SitePlan]
    overlap_m3: tuple[Series, ...] = ()
    """Slack: for each pair and block, the volume that would have to go to keep them apart."""

    @property
    def first_day_eur(self) -> float:
        """The yardstick for gaps: at least 50 EUR a site, since prices can be negative."""
        return max(
            sum(site.first_day_eur for site in self.sites.values()), LEAST_DAY_EUR * len(self.sites)
        )
