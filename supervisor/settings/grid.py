"""The settings file as a whole, and the sections that hold for all its sites."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from mpc.blocks import SEASON, Blocks
from mpc.forecast.uncertainty import Setting
from mpc.names import ControllerName, SolverName
from mpc.planner import CONTROLLERS
from mpc.plant.equipment import COLD, WARM, WELL_NAMES
from mpc.plant.units import Celsius, Hours, Metres
from supervisor.settings.base import Confidence, Location, Name, Probability, Section, SettingError
from supervisor.settings.connections import HistorianSettings, StoreSettings
from supervisor.settings.site import NeighbourSettings, PlacedWell, PriceEurMwh, SiteSettings
from supervisor.settings.suggest import unknown

VERSION = 1
GRACE_S = 900
"""How long after their hour setpoints stay in force while the next cycle is at work."""

Seconds = Annotated[float, Field(gt=0, le=GRACE_S)]
Count = Annotated[int, Field(ge=1, le=10_000)]


class BlockRun(Section):
    hours: Count
    count: Annotated[int, Field(ge=1, le=400)]


class ControlSettings(Section):
    controller: ControllerName = "mcs"
    solver: SolverName = "builtin"
    time_limit_s: Seconds = 30.0
    blocks: tuple[BlockRun, ...] | None = None
    stored_value_eur_mwh: Annotated[float, Field(ge=0, le=1000)] = 3.0

    @cached_property
    def horizon(self) -> Blocks:
        season = SEASON
        if self.blocks is not None:
            season = Blocks(tuple(run.hours for run in self.blocks for _ in range(run.count)))
        return CONTROLLERS[self.controller].blocks(season)

    @property
    def deadline_s(self) -> float:
        """When the solver's process is killed: its limit, and time to build and check."""
        return 1.5 * self.time_limit_s

    @model_validator(mode="after")
    def _has_a_horizon(self) -> Self:
        try:
            _ = self.horizon
        except ValueError as error:
            raise SettingError(str(error), "blocks") from None
        return self


class UncertaintySettings(Section):
    setting: Setting = "step"
    epsilon: Probability = 0.05
    beta: Confidence = 0.001
    pair_epsilon: Probability = 0.05
    pair_beta: Confidence = 0.001
    model_error: Annotated[float, Field(ge=0, le=1)] = 0.1
    seed: Annotated[int, Field(ge=0)] = 0


class AquiferSettings(Section):
    ambient_c: Celsius = 12.0
    heat_capacity_mj_m3k: Annotated[float, Field(ge=1, le=4.2)] = 2.57
    clearance: Annotated[float, Field(ge=0.5, le=5)] = 1.0
    pair_within_m: Metres = 250.0
    flow_m_year: Annotated[float, Field(ge=0, le=1000)] = 0.0
    flow_direction_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0


class PriceSettings(Section):
    gas_eur_mwh: PriceEurMwh
    electricity_eur_mwh: tuple[PriceEurMwh, ...]
    surcharge_eur_mwh: PriceEurMwh = 0.0
    file: Location | None = None
    co2_eur_t: Annotated[float, Field(ge=0, le=2000)] = 0.0
    gas_co2_kg_kwh: Annotated[float, Field(ge=0, le=2)] = 0.2
    electricity_co2_kg_kwh: Annotated[float, Field(ge=0, le=2)] = 0.27

    @field_validator("electricity_eur_mwh", mode="before")
    @classmethod
    def _for_each_hour(cls, tariff: Any) -> Any:
        if not isinstance(tariff, list | tuple):
            return (tariff,) * 24
        if len(tariff) != 24:
            raise ValueError(
                f"expected one price or 24, one per hour of the day, not {len(tariff)}"
            )
        return tariff


class TimingSettings(Section):
    clock: Literal["system", "simulator"] = "system"
    heartbeat_s: Seconds = 10.0
    gather_s: Seconds = 60.0
    retry_s: Seconds = 300.0


class FallbackSettings(Section):
    hold_h: Annotated[Hours, Field(le=12)] = 3
    tank_h: Annotated[Hours, Field(le=12)] = 2
    machine_h: Hours = 2
    well_h: Hours = 24
    forecast_h: Hours = 6
    least_forecast_h: Annotated[Hours, Field(ge=1)] = 12


class JournalSettings(Section):
    directory: Location = Field(Path("state"), validate_default=True)
    retention_days: Count = 400
    replay_days: Count = 35

    @property
    def path(self) -> Path:
        return self.directory / "journal.sqlite"


class HealthSettings(Section):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65_535)]


class PairSettings(Section):
    warm: str
    cold: str
    distance_m: Annotated[Metres, Field(ge=1)] | None = None
    epsilon: Probability | None = None
    beta: Confidence | None = None


class Grid(Section):
    version: int
    timezone: str = "Europe/Amsterdam"
    control: ControlSettings = ControlSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    aquifer: AquiferSettings = AquiferSettings()
    prices: PriceSettings
    timing: TimingSettings = TimingSettings()
    fallback: FallbackSettings = FallbackSettings()
    journal: JournalSettings = Field(default_factory=dict, validate_default=True)
    health: HealthSettings | None = None
    store: StoreSettings | None = None
    historian: HistorianSettings | None = None
    sites: Annotated[dict[Name, SiteSettings], Field(min_length=1)]
    neighbours: dict[Name, NeighbourSettings] = Field(default_factory=dict)
    pairs: tuple[PairSettings, ...] = ()

    def well(self, name: str, side: int) -> PlacedWell | None:
        return (self.sites.get(name) or self.neighbours[name]).wells[side]

    def with_control(self, **changes: object) -> "Grid":
        control = ControlSettings.model_validate(self.control.model_dump() | changes)
        return self.model_copy(update={"control": control})

    @field_validator("version")
    @classmethod
    def _is_ours(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this release reads settings of version {VERSION}, not {version}")
        return version

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f'unknown time zone {name!r}; expected one like "Europe/Amsterdam"'
            ) from None
        return name

    @model_validator(mode="after")
    def _fits_in_the_hour(self) -> Self:
        # A follower waits for its neighbours, then for the group's plan, then solves alone.
        worst_s = self.timing.gather_s + 3 * self.control.deadline_s
        if worst_s > GRACE_S:
            cause = (
                f"with timing.gather_s a cycle could take {worst_s:g} s, and {GRACE_S} is the most"
            )
            raise SettingError(cause, "control", "time_limit_s")
        return self

    @model_validator(mode="after")
    def _sites_make_sense(self) -> Self:
        for name, site in self.sites.items():
            if name in self.neighbours:
                raise SettingError("this name is also a site", "neighbours", name)
            for side, sign, word in ((WARM, 1, "above"), (COLD, -1, "below")):
                well, ambient_c = site.wells[side], self.aquifer.ambient_c
                if well and sign * (well.injection_c - ambient_c) <= 0:
                    cause = f"must be {word} the aquifer's {ambient_c:g} °C"
                    raise SettingError(
                        cause, "sites", name, f"{WELL_NAMES[side]}_well", "injection_c"
                    )
        return self

    @model_validator(mode="after")
    def _pairs_name_wells(self) -> Self:
        known, seen = [*self.sites, *self.neighbours], set()
        for number, pair in enumerate(self.pairs):
            for key, name, side in (("warm", pair.warm, WARM), ("cold", pair.cold, COLD)):
                if name not in known:
                    raise SettingError(unknown("neighbour", name, known), "pairs", number, key)
                well = self.well(name, side)
                if well is None:
                    raise SettingError(f"{name} has no {key} well", "pairs", number, key)
                if pair.distance_m is None and well.x_m is None:
                    cause = f"needs distance_m, since {name}'s {key} well has no coordinates"
                    raise SettingError(cause, "pairs", number)
            if pair.warm == pair.cold:
                raise SettingError("a site's own two wells are not a pair", "pairs", number)
            if (pair.warm, pair.cold) in seen:
                raise SettingError("this pair is listed twice", "pairs", number)
            seen.add((pair.warm, pair.cold))
        return self
