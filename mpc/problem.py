"""The question put to a solver, and the plan that answers it. Plain data only."""

from dataclasses import dataclass

from mpc.blocks import Blocks
from mpc.forecast.outlook import Outlook
from mpc.plant.equipment import SiteModel, SiteState

Series = tuple[float, ...]

LEAST_DAY_EUR = 50.0


@dataclass(frozen=True)
class Site:
    name: str
    model: SiteModel
    state: SiteState
    outlook: Outlook
    limits_m3: tuple[Series, Series] | None = None
    """The most that each well should hold at each block's end; infinite where it is free."""
    expected_m3: tuple[Series, Series] | None = None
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
    theta: Series = ()
    """The warm well's share of the distance in each block, set by `mpc.model.separation`."""
    margin_m2: Series = ()


@dataclass(frozen=True)
class Problem:
    blocks: Blocks
    sites: tuple[Site, ...]
    pairs: tuple[Pair, ...] = ()


@dataclass(frozen=True)
class CircuitPlan:
    """One side's inputs in each block, and its states at each block's end."""

    machine_on: tuple[bool, ...]
    """For the hourly blocks only."""
    machine_kw: Series
    import_kw: Series
    flow_m3h: Series
    ambient_m3h: Series
    """The part of the flow that is drawn past the end of the stored water."""
    tank_kwh: Series
    volume_m3: Series
    """With `energy_kwh` and `overshoot_m3`, of the well that this side draws from."""
    energy_kwh: Series
    shortfall_kw: Series
    """Slack: the supply that is lacking to keep the tank at its floor."""
    overshoot_m3: Series
    """Slack: the volume above the well's limit."""


@dataclass(frozen=True)
class SitePlan:
    circuits: tuple[CircuitPlan, CircuitPlan]
    first_day_eur: float
    recovery_kw: Series = ()
    cooler_kw: Series = ()
    excess: tuple[Series, ...] = ()
    """Slack: for each budget and block, by how much it is passed."""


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
