"""The sections for tanks, machines, imports and the electricity connection."""

import calendar
from itertools import combinations
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from mpc.plant.machines import KINDS, Kind
from mpc.plant.units import WATER_KWH_M3K, AirCelsius, Celsius, Cop, Eur, Index, Kw, Vector
from supervisor.settings.base import Ranged, Section, SettingError

PriceEurMwh = Annotated[float, Field(ge=-5000, le=5000)]
MostKw = Annotated[Kw, Field(gt=0)]
MinimumHours = Annotated[float, Field(ge=0, le=24)]
Share = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]
HourOfDay = Annotated[int, Field(ge=0, le=23)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
MonthlyShares = Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)]
COLD_HOURS = (0.47, 0.24, 0.23, 0.14, 0.02, 0.0, 0.0, 0.0, 0.01, 0.02, 0.17, 0.33)
"""The share of each month's hours at or below 4 °C at De Bilt, 2021 to 2024 (KNMI)."""
Efficiency = Annotated[float, Field(ge=0.1, le=1.2)]
AnyCop = Annotated[float, Field(ge=0.5, le=20)]
HotCelsius = Annotated[float, Field(ge=21, le=110)]
OWN_KEYS: dict[Kind, dict[str, float]] = {
    "boiler": {"efficiency": 0.9},
    "chiller": {"cop": 4.0},
    "heat_pump": {"cop": 4.0},
    "air_heat_pump": {"cop": 3.0, "min_outdoor_c": -20.0},
}
"""The keys that only some kinds take, with their defaults. The first is the kind's yield."""
_WATER_KEYS = ("volume_m3", "empty_c", "full_c")


def _water_kwh(tank: dict[str, Any]) -> float:
    volume_m3, empty_c, full_c = (float(tank.get(key) or 0) for key in _WATER_KEYS)
    return WATER_KWH_M3K * volume_m3 * abs(full_c - empty_c)


class TankSettings(Section):
    """A buffer tank. Give its usable content, or else its volume and two temperatures. Without a
    tank, the pipes are taken to hold three minutes of the side's full supply."""

    volume_m3: Annotated[float, Field(gt=0, le=1e5)] | None = None
    """The water in it."""
    empty_c: Celsius | None = None
    """Its temperature when it is empty."""
    full_c: Celsius | None = None
    """Its temperature when it is full."""
    capacity_kwh: Annotated[float, Field(ge=1, le=1e7)] = Field(default_factory=_water_kwh)
    """Its usable content."""
    loss_per_hour: Annotated[float, Field(ge=0, le=0.2)] = 0.005
    """The share of its content that it loses in an hour."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        given = [key for key in _WATER_KEYS if getattr(self, key) is not None]
        if "capacity_kwh" in self.model_fields_set:
            if self.volume_m3 is not None:
                raise SettingError("give either this or capacity_kwh", "volume_m3")
            if len(given) == 1:
                raise ValueError("empty_c and full_c go together")
        elif len(given) < len(_WATER_KEYS):
            cause = "this setting is required, unless volume_m3, empty_c and full_c are all given"
            raise SettingError(cause, "capacity_kwh")
        elif not 1 <= self.capacity_kwh <= 1e7:
            raise ValueError(f"it would hold {self.capacity_kwh:g} kWh, not 1 to 10,000,000")
        return self


class RunSettings(Ranged):
    min_kw: Kw = 0.0
    """The least that it delivers while it runs."""
    max_kw: MostKw
    """The most that it delivers."""
    start_eur: Eur = 0.0
    """The cost of a start."""
    min_on_h: MinimumHours = 0
    """Its shortest run. The hourly plan rounds fractions up."""
    min_off_h: MinimumHours = 0
    """Its shortest rest."""


class BoilerSettings(RunSettings):
    """The short form for one machine of the kind `boiler`, with that name."""

    efficiency: Efficiency = OWN_KEYS["boiler"]["efficiency"]
    """The heat that it makes of a kWh of gas."""


class ChillerSettings(RunSettings):
    """The short form for one machine of the kind `chiller`, with that name."""

    cop: AnyCop = OWN_KEYS["chiller"]["cop"]
    """The cold that it makes of a kWh of electricity."""


class MachineSettings(RunSettings):
    """A machine, by its name. A site may have 11 that heat and 11 that cool."""

    kind: Kind
    """A `heat_pump` lifts the heat of the warm wells. An `air_heat_pump` heats from outdoor air,
    needs a weather forecast, and is rated at 7 °C."""
    efficiency: Efficiency | None = None
    """A boiler's efficiency: 0.9 unless given."""
    cop: AnyCop | None = None
    """Another machine's COP: 4 unless given, or 3 for an air heat pump."""
    min_outdoor_c: AirCelsius | None = None
    """An air heat pump is off below this: −20 unless given."""
    max_supply_c: HotCelsius | None = None
    """The hottest water that a heat pump makes. Above that, a boiler or an import in series tops
    up, so the site needs one if this is below `design_supply_c`."""

    @property
    def side(self) -> int:
        return KINDS[self.kind].side

    @property
    def output_per_input(self) -> float:
        """A boiler's efficiency, or another machine's COP."""
        return self.efficiency or self.cop or next(iter(OWN_KEYS[self.kind].values()))

    @property
    def coldest_c(self) -> float:
        """The outdoor temperature below which it does not run."""
        default = OWN_KEYS[self.kind].get("min_outdoor_c", -70.0)
        return default if self.min_outdoor_c is None else self.min_outdoor_c

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        own = OWN_KEYS[self.kind]
        for key in sorted({key for keys in OWN_KEYS.values() for key in keys} - own.keys()):
            if getattr(self, key) is not None:
                raise SettingError(f"the kind {self.kind!r} takes {', '.join(own)}, not this", key)
        if self.kind.endswith("heat_pump") and self.output_per_input < 1.5:
            raise SettingError("a heat pump's COP should be at least 1.5", "cop")
        if self.max_supply_c and not self.kind.endswith("heat_pump"):
            raise SettingError("only a heat pump can have this", "max_supply_c")
        return self


class ImportSettings(Ranged):
    """Heat or cold that is bought from a district network."""

    min_kw: Kw = 0.0
    """What must always be taken."""
    max_kw: MostKw
    """The most that can be taken."""
    price_eur_mwh: PriceEurMwh
    """Its price."""


class RecoverySettings(Section):
    """A separate machine that cools the cold tank and heats the heat tank with that."""

    max_kw: MostKw
    """The most that its cold side delivers."""
    cop: Cop = 4.0
    """Its COP."""


class CoolerSettings(Section):
    """A dry cooler, which charges the wells from outdoor air."""

    max_kw: MostKw
    """The most that it exchanges."""
    below_c: Annotated[float, Field(ge=-30, le=30)] = 4.0
    """It charges the cold wells in air up to this temperature."""
    above_c: Annotated[float, Field(ge=0, le=50)] = 20.0
    """If it works `both_ways`, it charges the warm wells from this temperature on."""
    both_ways: bool | None = None
    """Whether the cooler charges both kinds of well. By default it does under contract 2."""
    fan_kwh_kwh: Share = 0.03
    """Its fans' electricity for each kWh that it exchanges."""
    monthly_share: MonthlyShares = COLD_HOURS
    """The share of each month's hours with air below `below_c`. It follows from `monthly_outdoor_c`
    if only that is given. The default is De Bilt's for 4 °C."""
    monthly_warm_share: MonthlyShares | None = None
    """The same for air above `above_c`. It follows from `monthly_outdoor_c` unless given."""

    @model_validator(mode="after")
    def _needs_other_air_for_each_way(self) -> Self:
        if "above_c" in self.model_fields_set and self.above_c <= self.below_c:
            raise SettingError(f"this must be above below_c ({self.below_c:g})", "above_c")
        return self


class LimitSettings(Section):
    """A lower limit on the connection, in each local hour that all three lists name."""

    max_kw: MostKw
    """The limit in those hours."""
    months: Annotated[tuple[Month, ...], Field(min_length=1)] = tuple(range(1, 13))
    """The months, all unless given."""
    weekdays: Annotated[tuple[Weekday, ...], Field(min_length=1)] = WEEKDAYS
    """The days, all unless given."""
    hours: Annotated[tuple[HourOfDay, ...], Field(min_length=1)] = tuple(range(24))
    """The hours by their start, all unless given."""

    @property
    def times(self) -> tuple[set[int], set[int], set[int]]:
        """Its months, weekdays and hours, each counted from 0."""
        weekdays = set(map(WEEKDAYS.index, self.weekdays))
        return {month - 1 for month in self.months}, weekdays, set(self.hours)


class ConnectionSettings(Section):
    """The electricity connection. Its limits and its peak count the rest of the building too."""

    max_kw: MostKw | None = None
    """The connection's limit."""
    limits: tuple[LimitSettings, ...] = ()
    peak_eur_kw_month: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """The price of each month's highest quarter hour."""
    other_kw: Kw = 0.0
    """The most that the rest of the building uses. It counts in every hour that is not metered."""

    def limit_kw(self, times: Index) -> Vector:
        """The limit in each hour of a `local_calendar`; infinite where there is none."""
        table_kw = np.full((12, 7, 24), self.max_kw or np.inf)
        for limit in self.limits:
            table_kw[np.ix_(*map(list, limit.times))] = limit.max_kw
        limit_kw: Vector = table_kw[*times]
        return limit_kw

    @model_validator(mode="after")
    def _has_one_limit_an_hour(self) -> Self:
        for n, limit in enumerate(self.limits):
            if limit.max_kw > (self.max_kw or np.inf):
                cause = f"this is above the connection's own max_kw ({self.max_kw:g})"
                raise SettingError(cause, "limits", n, "max_kw")
        for (_, one), (n, other) in combinations(enumerate(self.limits), 2):
            if all(both := [a & b for a, b in zip(one.times, other.times, strict=True)]):
                month, weekday, hour = map(min, both)
                when = f"{calendar.day_name[weekday]}s in {calendar.month_name[month + 1]}"
                cause = f"this limit overlaps that of {one.max_kw:g} kW, as on {when} at {hour}:00"
                raise SettingError(f"{cause}; give each hour one limit", "limits", n)
        return self
