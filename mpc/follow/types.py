"""What a follow step is given, what it remembers, and what it orders. Plain data only."""

import math
from dataclasses import dataclass, replace

from mpc.problem import Prices, Site, SitePlan

Pair = tuple[float, float]


@dataclass(frozen=True)
class Schedule:
    """A plan's present hour."""

    site: Site
    """With its equipment's true minimums, and with the envelopes for this hour as its limits."""
    plan: SitePlan
    prices: Prices
    ends_s: float
    step_h: float
    times_h: tuple[Pair, ...]
    """The minimum times on and off, of each machine and then of the pump."""
    limits_kw: Pair = (math.inf, math.inf)
    """What a contract allows at the connection, in this hour and in the next."""

    def by_quarter(self) -> list["Schedule"]:
        """One with each quarter hour's price, or this one alone if they do not differ."""
        outlook, schedules = self.site.outlook, []
        now_eur_kwh, *later = outlook.electricity_eur_kwh
        for above_eur_kwh in outlook.quarters_eur_kwh:
            priced = replace(outlook, electricity_eur_kwh=(now_eur_kwh + above_eur_kwh, *later))
            schedules.append(replace(self, site=replace(self.site, outlook=priced)))
        return schedules or [self]


@dataclass(frozen=True)
class Look:
    """Fresh readings. None stands for a point that the site lacks, or that is optional and bad."""

    time_s: float
    tanks_kwh: tuple[float | None, float | None]
    demand_kw: tuple[float | None, float | None]
    """By the meters, from change to change, like `other_kw`."""
    running: tuple[bool, ...]
    available: tuple[bool, ...]
    """Of each machine and then of the pump."""
    wells_available: tuple[bool, ...] = ()
    pump_side: int | None = None
    """The side that the PLC says it served last."""
    other_kw: float | None = None
    held_kwh: tuple[float | None, float | None] = (None, None)
    """What each tank holds below its empty, which moves with the supply temperature."""


@dataclass(frozen=True)
class Order:
    on: tuple[bool, ...]
    output_kw: tuple[float, ...]
    """Like `on`, by machine."""
    import_kw: Pair
    flow_m3h: Pair
    wells_m3h: tuple[float, ...]
    """Through each well, in or out."""
    recovery_kw: float = 0.0
    cooler_kw: float = 0.0


@dataclass(frozen=True)
class LoadEstimate:
    metered_kw: float
    """Smoothed over a few steps. Without a meter it is the forecast."""
    slow_kw: float
    """All that the tank loses, smoothed over about half an hour."""
    level_kwh: float
    """The tank's, with most of the sensor's noise taken out. That of pipes is reckoned."""
    unexplained_kw: float = 0.0
    """What the tank loses beyond that: sources that give less than told, and meters that err."""
    supplied_kw: float = 0.0
    """As last ordered."""

    @property
    def kw(self) -> float:
        return max(self.metered_kw + self.unexplained_kw, 0.0)


@dataclass(frozen=True)
class FollowState:
    """What one step leaves for the next."""

    look: Look
    loads: tuple[LoadEstimate, LoadEstimate]
    on: tuple[bool, ...]
    since_s: tuple[float, ...]
    """Like `on`, of each machine and then of the pump: since when it has been on, or off."""
    side: int | None = None
    """The one that the pump serves, or served last."""
    reversed_s: tuple[float, ...] = ()
    """The reversals of the last day."""
    other_kw: float = 0.0
    order: Order | None = None
    ends_s: float = 0.0
    filled_m3: tuple[float, ...] = ()
    pumped_m3: Pair = (0.0, 0.0)
    """With `filled_m3`, by well, what was ordered so far in the hour that ends at `ends_s`."""
