"""The sections for wells, their pump and their permit, and for neighbours' wells."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from mpc.plant.sides import WELL_KINDS
from mpc.plant.units import M3, Celsius, Cop, Eur, M3h, Metres
from supervisor.settings.base import Name, Ranged, Section, SettingError
from supervisor.settings.machines import MinimumHours

WellKind = Literal["warm", "cold"]
Overlap = Literal["forbidden", "allowed"]
YearlyLoss = Annotated[float, Field(ge=0, le=0.9)]
Screen = Annotated[float, Field(ge=2, le=300)]
Year = Annotated[int, Field(ge=1971, le=2200)]
MostM3h = Annotated[M3h, Field(ge=0.1)]


class PumpSettings(Ranged):
    """All the site's well pumps as one. It goes with at least one warm and one cold well."""

    min_m3h: M3h = 0.0
    """The least flow while it runs."""
    max_m3h: MostM3h
    """The highest flow."""
    electricity_kwh_m3: Annotated[float, Field(ge=0, le=10)] = 0.24
    """The electricity for pumping."""
    heat_pump_cop: Cop = 4.0
    """The COP of a heat pump without limits, which a site has unless it lists a `heat_pump`."""
    start_eur: Eur = 0.0
    """The cost of a start."""
    min_on_h: MinimumHours = 0
    """Its shortest run."""
    min_off_h: MinimumHours = 0
    """Its shortest rest. A reversal is also a stop and a start, so this parts the
    two directions."""
    reversal_eur: Eur = 0.0
    """The cost of a reversal."""
    reversals_per_day: Annotated[int, Field(ge=1, le=1000)] | None = None
    """The most reversals in any 24 hours."""
    shared_loop: bool = False
    """Whether the heat pump's cold side is joined to the chilled water."""
    approach_k: Annotated[float, Field(ge=0, le=10)] | None = None
    """The smallest temperature difference across the exchanger through which the wells cool."""


class PermitSettings(Section):
    """The defaults are the Dutch rules for open systems."""

    last_balanced: date
    """The commissioning date, or the last date with a balance at or below zero."""
    opening_balance_kwh: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0
    """Heat less cold that was added to the ground before its meters stood at zero."""
    balance_years: Annotated[int, Field(ge=1, le=30)] = 5
    """The balance has to reach zero once in so many years."""
    max_injection_c: Celsius = 25.0
    """The highest injection temperature."""
    max_flow_m3h: Annotated[M3h, Field(gt=0)] | None = None
    """The highest flow."""
    yearly_volume_m3: Annotated[float, Field(gt=0, le=1e8)] | None = None
    """The most water in a calendar year of UTC, in both directions together."""
    new_year_m3: dict[Year, Annotated[float, Field(ge=-1e10, le=1e10)]] = Field(
        default_factory=dict
    )
    """By year, what the two flow totals added up to on 1 January."""


class PlacedWell(Ranged):
    """What a neighbour needs to know of a well."""

    x_m: float | None = None
    """Its place along x."""
    y_m: float | None = None
    """Its place along y."""
    radius_m: Annotated[Metres, Field(gt=0)] | None = None
    """A pair's distance is divided in proportion to this, or else in halves. A well without a
    supervisor keeps this radius."""
    top_m: Annotated[float, Field(ge=0, le=1000)] | None = None
    """The depth of its screen's top. Two wells form a pair only if their screens overlap in depth,
    and a well without a depth overlaps every other."""
    screen_m: Screen | None = None
    """The length of its screen."""

    def meets(self, other: "PlacedWell") -> bool:
        """Whether the two screens overlap in depth. A well without a depth overlaps every other."""
        if self.top_m is None or other.top_m is None:
            return True
        bottom_m = min(self.top_m + (self.screen_m or 0), other.top_m + (other.screen_m or 0))
        return max(self.top_m, other.top_m) < bottom_m

    @model_validator(mode="after")
    def _has_a_whole_place(self) -> Self:
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("x_m and y_m go together")
        if self.top_m is not None and self.screen_m is None:
            raise SettingError("this needs screen_m, which gives the screen's bottom", "top_m")
        return self


class NeighbourWell(PlacedWell):
    """A neighbour's well, by its name in its owner's file. List all within `pair_within_m`
    of yours."""

    kind: WellKind
    """Whether it stores heat or cold."""

    @property
    def side(self) -> int:
        return WELL_KINDS.index(self.kind)


class DoubletWell(PlacedWell):
    """The short form for one well of each kind, with the names `warm` and `cold`."""

    injection_c: Celsius
    """The temperature of the water that goes into it."""
    screen_m: Screen
    min_m3h: M3h = 0.0
    """The least flow while it is open, in both directions."""
    max_m3h: MostM3h | None = None
    """The highest flow, in both directions."""
    opening_m3: M3 | None = None
    """The water that it holds today, if the PLC does not show its volume."""
    volume_loss_per_year: YearlyLoss = 0.03
    """The share of its effective volume that fades in a year."""
    energy_loss_per_year: YearlyLoss = 0.25
    """The share of its energy that is lost in a year: a first guess, which is refined."""

    @model_validator(mode="after")
    def _loses_energy_with_its_water(self) -> Self:
        if self.energy_loss_per_year < self.volume_loss_per_year:
            cause = "lost water takes its energy along, so this cannot exceed energy_loss_per_year"
            raise SettingError(cause, "volume_loss_per_year")
        return self


class WellSettings(DoubletWell, NeighbourWell):
    """A well, by its name. A site may have 64."""

    screen_m: Screen


W = TypeVar("W", bound=NeighbourWell)


def every_well(
    section: type[W], doublet: tuple[PlacedWell | None, ...], listed: Mapping[str, W]
) -> dict[str, W]:
    """The warm ones first. `warm_well` and `cold_well` go by the names warm and cold."""
    wells: dict[str, W] = {
        kind: section.model_validate({"kind": kind, **dict(well)})
        for kind, well in zip(WELL_KINDS, doublet, strict=True)
        if well
    }
    for name in wells.keys() & listed.keys():
        raise SettingError(f"this name is used twice: {name}_well has it too", "wells", name)
    return dict(sorted((wells | dict(listed)).items(), key=lambda item: item[1].side))


def well_key(name: str, listed: Mapping[str, object]) -> tuple[str, ...]:
    """Where a well stands in its owner's table."""
    return ("wells", name) if name in listed else (f"{name}_well",)


class NeighbourSettings(Section):
    """A site in another owner's file, or one that runs no supervisor."""

    supervised: bool = True
    """Whether it runs a supervisor. If not, its wells keep their `radius_m`."""
    overlap: Overlap = "forbidden"
    """Whether its owner has agreed to overlap. One with a supervisor says that by itself."""
    warm_well: PlacedWell | None = None
    cold_well: PlacedWell | None = None
    wells: dict[Name, NeighbourWell] = Field(default_factory=dict)

    @property
    def every_well(self) -> dict[str, NeighbourWell]:
        return every_well(NeighbourWell, (self.warm_well, self.cold_well), self.wells)

    @model_validator(mode="after")
    def _has_fixed_radii(self) -> Self:
        if not self.every_well:
            raise ValueError("a neighbour needs a warm_well, a cold_well or wells")
        if self.supervised and self.overlap == "allowed":
            cause = "a neighbour with a supervisor allows overlap in its own settings, not here"
            raise SettingError(cause, "overlap")
        for name, well in self.every_well.items():
            if not self.supervised and well.radius_m is None:
                cause = "a neighbour without a supervisor needs radius_m"
                raise SettingError(cause, *well_key(name, self.wells))
        return self
