"""The question put to the year plan, and its answer. Plain data only."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, Len, MaxLen

from mpc.plant.equipment import SiteModel
from mpc.plant.units import M3, AirCelsius, Kw
from mpc.plant.wells import MOST_WELLS
from mpc.problem import EurM3, Pair, Series, Total

WEEK_H, WEEKS = 168, 52

MonthsKw = Annotated[tuple[Kw, ...], Len(12, 12)]
DayEurKwh = Annotated[tuple[Annotated[float, Interval(ge=-40, le=40)], ...], Len(24, 24)]
EpochHour = Annotated[int, Interval(ge=0, le=10**8)]
_BY_WEEK = Len(WEEKS + 1, WEEKS + 1)
WeeksM3 = Annotated[tuple[M3, ...], _BY_WEEK]
WeeksEurM3 = Annotated[tuple[EurM3, ...], _BY_WEEK]


@dataclass(frozen=True)
class Target:
    """The highest balance that is on course at the end of one winter."""

    hour: EpochHour
    most_kwh: Total
    is_due: bool
    """It has to be met in a mild winter too, and not only on average."""


@dataclass(frozen=True)
class Obligations:
    """What a permit asks of the coming years."""

    balance_kwh: Total
    """Heat less cold added to the ground so far."""
    targets: Annotated[tuple[Target, ...], MaxLen(8)]
    pumped_m3: Total
    """Since the meters began."""
    yearly_m3: Total | None = None
    left_m3: Total = 0.0
    """What is left of this calendar year's volume."""
    year_ends: EpochHour = 0


@dataclass(frozen=True)
class Seasons:
    """A site's usual year, by calendar month. What comes in twos is by side."""

    mean_kw: tuple[MonthsKw, MonthsKw]
    peak_kw: tuple[MonthsKw, MonthsKw]
    cooler_kw: tuple[MonthsKw, MonthsKw]
    """What the dry cooler can take from this side's flow, on average."""
    outdoor_c: Annotated[tuple[AirCelsius, ...], Len(12, 12)]
    permit: Obligations | None = None
    above_mean_eur_kwh: Annotated[tuple[DayEurKwh, ...], MaxLen(12)] = ()
    """By month and hour of the day, how electricity's price varies. Empty if that is not known."""


@dataclass(frozen=True)
class YearSite:
    name: str
    model: SiteModel
    seasons: Seasons
    electricity_eur_kwh: float
    gas_eur_kwh: float
    volumes_m3: Series
    limits_m3: Series
    """Like `volumes_m3`, by well. Infinite where no neighbour outside the plan is near."""
    waters_c: Series = ()
    """By well, the water that it holds now, as it will be at the hourly plan's horizon."""
    crowding: Series = ()
    """By well, from 0 to 1: how much more it overlaps with neighbours than its header's best."""


@dataclass(frozen=True)
class YearProblem:
    hour: int
    horizon_h: int
    """The hourly plan's horizon. Until then, all years look alike."""
    sites: tuple[YearSite, ...]
    pairs: tuple[Pair, ...] = ()


@dataclass(frozen=True)
class Course:
    """The course of a total that a permit limits: now, and then at each week's end."""

    total: Annotated[tuple[Total, ...], _BY_WEEK]
    price_eur: WeeksEurM3
    """What one more kWh, or cubic metre, costs from then on."""


@dataclass(frozen=True)
class YearPlan:
    """One site's part. A series has the present and each week's end, as a mean of both years."""

    hour: EpochHour
    sites: int
    """The number that were planned together."""
    volume_m3: Annotated[tuple[WeeksM3, ...], MaxLen(MOST_WELLS)]
    worth_eur_m3: Annotated[tuple[WeeksEurM3, ...], MaxLen(MOST_WELLS)]
    """Like `volume_m3`, by well. Negative where the room that water takes is worth more than it."""
    balance: Course | None = None
    pumped: Course | None = None
    lacking_kwh: Total = 0.0
    """By how much the balance stays above zero when it is due, in whole MWh."""

    def at(self, weekly: Series, hour: int) -> float:
        """One of its series at any hour. The last value holds."""
        week = min(max((hour - self.hour) / WEEK_H, 0), WEEKS - 1e-9)
        before, after = weekly[int(week) : int(week) + 2]
        return before + (after - before) * (week % 1)
