"""The settings file as a whole, and the sections that hold for all its sites."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from mpc.blocks import SEASON, Blocks
from mpc.controllers import CONTROLLERS
from mpc.forecast.uncertainty import Setting
from mpc.names import ControllerName, SolverName
from mpc.plant.sides import COLD, WARM
from mpc.plant.units import AirCelsius, Celsius, Hours, Metres
from supervisor.settings.base import (
    Confidence,
    FileOptions,
    Location,
    Name,
    Probability,
    Section,
    SettingError,
)
from supervisor.settings.connections import HistorianSettings, StoreSettings
from supervisor.settings.contract import require_mappable, require_weather
from supervisor.settings.feeds import FeedSettings, PriceFeedSettings, WeatherSettings
from supervisor.settings.machines import PriceEurMwh
from supervisor.settings.possible import require_possible
from supervisor.settings.site import SiteSettings
from supervisor.settings.suggest import unknown
from supervisor.settings.tariff import DayPrices
from supervisor.settings.wells import NeighbourSettings, Overlap, PlacedWell

VERSION = 1
GRACE_S = 900
"""How long after their hour setpoints stay in force while the next cycle is at work."""

Seconds = Annotated[float, Field(gt=0, le=GRACE_S)]
DE_BILT_C = (3.6, 3.9, 6.5, 9.8, 13.4, 16.2, 18.3, 17.9, 14.7, 10.9, 7.0, 4.2)
"""Monthly means of the outdoor temperature, 1991 to 2020 (KNMI)."""
Count = Annotated[int, Field(ge=1, le=10_000)]


class BlockRun(Section):
    """A run of equally long time steps in the plan."""

    hours: Count
    """The length of each block."""
    count: Annotated[int, Field(ge=1, le=400)]
    """The number of such blocks."""


class ControlSettings(Section):
    """How the plan is made and followed."""

    controller: ControllerName = "mcs"
    """The controller. The other three serve to compare with the paper."""
    solver: SolverName = "builtin"
    """The solver. `gurobi` needs a licence."""
    time_limit_s: Seconds = 30.0
    """The solver's time limit. Its process is killed at 1.5 times this."""
    blocks: tuple[BlockRun, ...] | None = None
    """The horizon of `mcs`, up to a year. It starts with single hours. A group's sites need
    the same."""
    stored_value_eur_mwh: Annotated[float, Field(ge=0, le=1000)] = 3.0
    """The worth of energy left in the wells after the year plan's last year, or without a year plan
    at the horizon's end."""
    follow_s: Annotated[int, Field(ge=0, le=300)] = 180
    """The time between follow steps, from 60 up. With 0 the plan's setpoints hold for the hour,
    which needs large tanks."""
    plan_year: bool = True
    """Whether `mcs` makes a year plan."""

    @property
    def plans_year(self) -> bool:
        """The paper's other controllers do not look beyond their day."""
        return self.plan_year and CONTROLLERS[self.controller].seasonal

    @property
    def follows(self) -> bool:
        """Whether the load is followed between plans. The paper's other controllers stay hourly."""
        return self.controller == "mcs" and self.follow_s > 0

    @field_validator("follow_s")
    @classmethod
    def _leaves_sequence_numbers(cls, follow_s: int) -> int:
        if 0 < follow_s < 60:
            raise ValueError("expected 60 to 300 seconds, or 0 for setpoints that hold an hour")
        return follow_s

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
    """The margins against errors of the forecast."""

    setting: Setting = "step"
    """Whether the guarantee covers the coming hour or, as in the paper, a whole day."""
    epsilon: Probability = 0.05
    """The accepted risk of a shortfall."""
    beta: Confidence = 0.001
    """The accepted chance that the samples mislead."""
    pair_epsilon: Probability = 0.05
    """The accepted risk for the margin between a pair of wells."""
    pair_beta: Confidence = 0.001
    """The accepted chance that a pair's samples mislead."""
    model_error: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The error model's spread, where recorded errors do not serve."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the error model's samples."""


class AquiferSettings(Section):
    """The ground, and the distance between neighbours' wells."""

    ambient_c: Celsius = 12.0
    """The undisturbed temperature."""
    heat_capacity_mj_m3k: Annotated[float, Field(ge=1, le=4.2)] = 2.57
    """The heat capacity of water and solids together."""
    clearance: Annotated[float, Field(ge=0.5, le=5)] = 1.0
    """Neighbouring radii, times this, must fit in their distance. We recommend 1.2."""
    pair_within_m: Metres = 250.0
    """Wells with coordinates form pairs up to this distance."""
    overlap: Overlap = "forbidden"
    """With `allowed`, a well has no limit toward a neighbour who allows it too."""
    flow_m_year: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """Ambient groundwater's speed in the pores, for the simulator."""
    flow_direction_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Where that water flows to: 0 along x, 90 along y."""


class PriceSettings(PriceFeedSettings):
    """What energy costs. Market prices may come in quarter hours: the plan takes each hour's mean,
    and a follow step the price of its own quarter."""

    gas_eur_mwh: PriceEurMwh | None = None
    """The price of gas. It is required if a site has a boiler."""
    electricity_eur_mwh: DayPrices
    """The tariff: one price, or 24 by local hour. It serves where no market price is known."""
    weekend_electricity_eur_mwh: DayPrices | None = None
    """The tariff for Saturdays and Sundays, if they differ."""
    surcharge_eur_mwh: PriceEurMwh = 0.0
    """Tax and network charges, added to the market's price."""
    market: bool = True
    """With `false` the tariff always holds, whatever market prices are known."""
    file: Location | None = None
    """A file of market prices, read again when it changes. The PLC's and the feed's go first."""
    options: FileOptions = ()
    """How to read that file, as a list like `["where=Area=NL"]`."""
    co2_eur_t: Annotated[float, Field(ge=0, le=2000)] = 0.0
    """A price on emissions."""
    gas_co2_kg_kwh: Annotated[float, Field(ge=0, le=2)] = 0.2
    """The emissions of gas."""
    electricity_co2_kg_kwh: Annotated[float, Field(ge=0, le=2)] = 0.27
    """The emissions of electricity."""


class TimingSettings(Section):
    """The daemon's clock and its waits."""

    clock: Literal["system", "simulator"] = "system"
    """With `simulator`, the daemon follows a simulated plant's clock."""
    heartbeat_s: Seconds = 10.0
    """The time between heartbeats: a sixth of the PLC's watchdog."""
    gather_s: Seconds = 60.0
    """How long to wait for neighbours' reports. With three solves, it must fit in 15 minutes."""
    retry_s: Seconds = 300.0
    """The time between tries while a site is released."""


class FallbackSettings(Section):
    """How long control goes on through a fault."""

    hold_h: Annotated[Hours, Field(le=12)] = 3
    """How long the last plan may be held."""
    tank_h: Annotated[Hours, Field(le=12)] = 2
    """How long a faulty tank level is bridged."""
    machine_h: Hours = 2
    """How long a machine's faulty flags are bridged."""
    well_h: Hours = 24
    """How long a well's faulty readings are bridged."""
    forecast_h: Hours = 6
    """How long a faulty demand forecast, or the meter of a learned one, is bridged."""
    least_forecast_h: Annotated[Hours, Field(ge=1)] = 12
    """A forecast shorter than this is faulty."""
    watch_plant: bool = True
    """Whether machines and levels are blamed when the readings contradict the orders."""
    level_error: Annotated[float, Field(ge=0.1, le=0.6)] = 0.12
    """The share of a tank by which a sound level can be off."""


class JournalSettings(Section):
    """The supervisor's own database."""

    directory: Location = Field(Path("state"), validate_default=True)
    """Its folder, on a local disk."""
    retention_days: Count = 400
    """How long cycles and their queued points are kept."""
    replay_days: Count = 35
    """How long the reports that `ates replay` needs are kept."""

    @property
    def path(self) -> Path:
        return self.directory / "journal.sqlite"


class HealthSettings(Section):
    """With this table, the daemon serves `/healthz`."""

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Annotated[int, Field(ge=1, le=65_535)]
    """The port to listen on."""


class SimulatorSettings(Section):
    """The daemon ignores this."""

    conditions: Literal["real", "ideal"] = "real"
    """Whether the simulated plant has a building's flaws, or is ideal as in the paper."""


class PairSettings(Section):
    """A pair of wells that have no coordinates, or a risk of their own."""

    warm: str
    """The site that the warm well belongs to."""
    cold: str
    """The site that the cold well belongs to."""
    warm_well: str | None = None
    """The warm well's name, if its site has several."""
    cold_well: str | None = None
    """The cold well's name, if its site has several."""
    distance_m: Annotated[Metres, Field(ge=1)] | None = None
    """The distance, in place of that between the coordinates."""
    epsilon: Probability | None = None
    """The pair's own `pair_epsilon`."""
    beta: Confidence | None = None
    """The pair's own `pair_beta`."""

    def is_about(self, warm_well: str, cold_well: str) -> bool:
        """A well needs no name if it is its site's only one of that kind."""
        return self.warm_well in (None, warm_well) and self.cold_well in (None, cold_well)


class Grid(Section):
    """The settings of ates-supervisor, for one or more sites."""

    version: int
    """The version of this format: 1."""
    timezone: str = "Europe/Amsterdam"
    """The zone of the tariff, the week and the season. Schedules run in UTC."""
    monthly_outdoor_c: Annotated[tuple[AirCelsius, ...], Field(min_length=12, max_length=12)] = (
        DE_BILT_C
    )
    """Twelve mean temperatures, for the seasons and for the time beyond the weather forecast. The
    default is De Bilt's."""
    control: ControlSettings = ControlSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    aquifer: AquiferSettings = AquiferSettings()
    prices: PriceSettings
    weather: WeatherSettings | None = None
    timing: TimingSettings = TimingSettings()
    fallback: FallbackSettings = FallbackSettings()
    journal: JournalSettings = Field(default_factory=dict, validate_default=True)
    simulation: SimulatorSettings = SimulatorSettings()
    health: HealthSettings | None = None
    store: StoreSettings | None = None
    historian: HistorianSettings | None = None
    sites: Annotated[dict[Name, SiteSettings], Field(min_length=1)]
    neighbours: dict[Name, NeighbourSettings] = Field(default_factory=dict)
    pairs: tuple[PairSettings, ...] = ()

    @property
    def feeds(self) -> dict[str, FeedSettings]:
        sections = {"weather": self.weather, "prices": self.prices}
        return {name: section for name, section in sections.items() if section and section.source}

    def well(self, site: str, name: str) -> PlacedWell:
        return (self.sites.get(site) or self.neighbours[site]).every_well[name]

    def wells_of(self, site: str, side: int) -> dict[str, PlacedWell]:
        """One side's wells of a site or a neighbour."""
        wells = (self.sites.get(site) or self.neighbours[site]).every_well
        return {name: well for name, well in wells.items() if well.side == side}

    def prices_of(self, site: str) -> PriceSettings:
        own = self.sites[site].prices
        return self.prices.model_copy(update=own.stated()) if own else self.prices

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
            try:
                require_possible(site, self.aquifer.ambient_c)
                require_mappable(site)
                require_weather(site, has_feed=bool(self.weather))
            except SettingError as error:
                raise SettingError(str(error), "sites", name, *error.key) from None
            burns_gas = any(machine.kind == "boiler" for machine in site.every_machine.values())
            if burns_gas and self.prices_of(name).gas_eur_mwh is None:
                cause = f"this setting is required, since {name} has a boiler"
                raise SettingError(cause, "prices", "gas_eur_mwh")
        return self

    @model_validator(mode="after")
    def _pairs_name_wells(self) -> Self:
        listed = set()
        for number, pair in enumerate(self.pairs):
            try:
                ends = self._end(pair, WARM), self._end(pair, COLD)
            except SettingError as error:
                raise SettingError(str(error), "pairs", number, *error.key) from None
            if pair.warm == pair.cold:
                raise SettingError("a site's own two wells are not a pair", "pairs", number)
            if ends in listed:
                raise SettingError("this pair is listed twice", "pairs", number)
            listed.add(ends)
        return self

    def _end(self, pair: PairSettings, side: int) -> tuple[str, str]:
        """The site and the well that a stated pair means."""
        kind, site, name = (
            ("warm", pair.warm, pair.warm_well),
            ("cold", pair.cold, pair.cold_well),
        )[side]
        if site not in (known := [*self.sites, *self.neighbours]):
            raise SettingError(unknown("neighbour", site, known), kind)
        if not (wells := self.wells_of(site, side)):
            raise SettingError(f"{site} has no {kind} well", kind)
        if name is None and len(wells) > 1:
            raise SettingError(f"needs {kind}_well, since {site} has {', '.join(wells)}")
        if (name := name or next(iter(wells))) not in wells:
            raise SettingError(unknown(f"{kind} well", name, wells), f"{kind}_well")
        if pair.distance_m is None and wells[name].x_m is None:
            raise SettingError(f"needs distance_m, since {site}'s {kind} well has no coordinates")
        return site, name
