"""A site's sections: its equipment, its wells and its season."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.plc.contract import Equipment
from mpc.plant.equipment import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import M3, Celsius, Eur, Hours, Kw, M3h, Metres, Weight
from supervisor.settings.base import (
    Confidence,
    Location,
    Probability,
    Ranged,
    Section,
    SettingError,
)
from supervisor.settings.connections import OpcUaSettings
from supervisor.settings.units import PERCENT

Months = Annotated[tuple[Kw, ...], Field(min_length=12, max_length=12)]
YearlyLoss = Annotated[float, Field(ge=0, le=0.9)]
Share = Annotated[float, Field(ge=0, le=1)]
COLD_HOURS = (0.47, 0.24, 0.23, 0.14, 0.02, 0.0, 0.0, 0.0, 0.01, 0.02, 0.17, 0.33)
"""The share of each month's hours at or below 4 °C at De Bilt, 2021 to 2024 (KNMI)."""
PriceEurMwh = Annotated[float, Field(ge=-5000, le=5000)]


class TankSettings(Section):
    capacity_kwh: Annotated[float, Field(ge=1, le=1e7)]
    loss_per_hour: Annotated[float, Field(ge=0, le=0.2)] = 0.005


class MachineSettings(Ranged):
    min_kw: Kw = 0.0
    max_kw: Annotated[Kw, Field(gt=0)]
    start_eur: Eur = 0.0
    min_on_h: Annotated[Hours, Field(le=24)] = 0
    min_off_h: Annotated[Hours, Field(le=24)] = 0


class BoilerSettings(MachineSettings):
    efficiency: Annotated[float, Field(ge=0.1, le=1.2)] = 0.9


class ChillerSettings(MachineSettings):
    cop: Annotated[float, Field(ge=0.5, le=20)] = 4.0


class ImportSettings(Ranged):
    min_kw: Kw = 0.0
    max_kw: Annotated[Kw, Field(gt=0)]
    price_eur_mwh: PriceEurMwh


class PumpSettings(Ranged):
    min_m3h: M3h = 0.0
    max_m3h: Annotated[M3h, Field(ge=0.1)]
    electricity_kwh_m3: Annotated[float, Field(ge=0, le=10)] = 0.24
    heat_pump_cop: Annotated[float, Field(ge=1.5, le=20)] = 4.0


class RecoverySettings(Section):
    max_kw: Annotated[Kw, Field(gt=0)]
    cop: Annotated[float, Field(ge=1.5, le=20)] = 4.0


class CoolerSettings(Section):
    max_kw: Annotated[Kw, Field(gt=0)]
    below_c: Annotated[float, Field(ge=-30, le=30)] = 4.0
    fan_kwh_kwh: Annotated[float, Field(ge=0, le=1)] = 0.03
    monthly_share: Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)] = COLD_HOURS


class PermitSettings(Section):
    """The defaults are the Dutch rules for open systems."""

    last_balanced: date
    opening_balance_kwh: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0
    balance_years: Annotated[int, Field(ge=1, le=30)] = 5
    max_injection_c: Celsius = 25.0
    max_flow_m3h: Annotated[M3h, Field(gt=0)] | None = None
    yearly_volume_m3: Annotated[float, Field(gt=0, le=1e8)] | None = None


class HistorySettings(Section):
    file: Location
    options: tuple[str, ...] = ()


class PlacedWell(Section):
    x_m: float | None = None
    y_m: float | None = None
    radius_m: Annotated[Metres, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> Self:
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("x_m and y_m go together")
        return self


class WellSettings(PlacedWell):
    injection_c: Celsius
    screen_m: Annotated[float, Field(ge=2, le=300)]
    volume_loss_per_year: YearlyLoss = 0.03
    energy_loss_per_year: YearlyLoss = 0.25

    @model_validator(mode="after")
    def _loses_energy_with_its_water(self) -> Self:
        if self.energy_loss_per_year < self.volume_loss_per_year:
            cause = "lost water takes its energy along, so this cannot exceed energy_loss_per_year"
            raise SettingError(cause, "volume_loss_per_year")
        return self


class SeasonSettings(Section):
    heat_mean_kw: Months
    cold_mean_kw: Months
    heat_peak_kw: Months | None = None
    cold_peak_kw: Months | None = None

    @model_validator(mode="after")
    def _peaks_above_means(self) -> Self:
        for side in SIDES:
            for month, (mean, peak) in enumerate(zip(*self.profile_kw(side), strict=True), 1):
                if mean > peak:
                    cause = f"month {month}'s peak ({peak:g}) is below its mean ({mean:g})"
                    raise SettingError(cause, f"{CIRCUIT_NAMES[side]}_peak_kw")
        return self

    def profile_kw(self, side: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        means = (self.heat_mean_kw, self.cold_mean_kw)[side]
        peaks = (self.heat_peak_kw, self.cold_peak_kw)[side]
        return means, peaks or tuple(2.5 * mean for mean in means)


class Weights(Section):
    tank: Weight = 1e-7
    machine: Weight = 1e-6
    imports: Weight = 1e-6
    pump: Weight = 1e-5


class SimulationSettings(Section):
    """The building as the simulator plays it. The daemon ignores this."""

    building: Literal["office", "hospital", "university"]
    floor_area_m2: Annotated[float, Field(gt=0, le=1e7)]
    stored_m3: M3 = 0.0


class SiteSettings(Section):
    opcua: OpcUaSettings
    heat_tank: TankSettings
    cold_tank: TankSettings
    boiler: BoilerSettings | None = None
    chiller: ChillerSettings | None = None
    heat_import: ImportSettings | None = None
    cold_import: ImportSettings | None = None
    pump: PumpSettings | None = None
    warm_well: WellSettings | None = None
    cold_well: WellSettings | None = None
    heat_recovery: RecoverySettings | None = None
    dry_cooler: CoolerSettings | None = None
    permit: PermitSettings | None = None
    forecast: Literal["plant", "weather", "history"] = "plant"
    history: HistorySettings | None = None
    season: SeasonSettings | None = None
    weights: Weights = Weights()
    epsilon: Probability | None = None
    beta: Confidence | None = None
    simulation: SimulationSettings | None = None

    @property
    def tanks(self) -> tuple[TankSettings, TankSettings]:
        return self.heat_tank, self.cold_tank

    @property
    def machines(self) -> tuple[MachineSettings | None, MachineSettings | None]:
        return self.boiler, self.chiller

    @property
    def imports(self) -> tuple[ImportSettings | None, ImportSettings | None]:
        return self.heat_import, self.cold_import

    @property
    def wells(self) -> tuple[WellSettings | None, WellSettings | None]:
        return self.warm_well, self.cold_well

    def has(self, equipment: Equipment) -> bool:
        if equipment == "demand_forecast":
            return self.forecast == "plant"
        if equipment == "weather_forecast":
            return self.forecast == "weather" or self.dry_cooler is not None
        return getattr(self, "pump" if equipment == "aquifer" else equipment, None) is not None

    def full_scales(self) -> dict[str, float]:
        """The top of each point that has one, which is also its 100%."""
        scales = {}
        for side, machine in ((HEAT, "boiler"), (COLD, "chiller")):
            circuit = CIRCUIT_NAMES[side]
            scales[f"{circuit}_tank_kwh"] = self.tanks[side].capacity_kwh
            for name, source in (
                (machine, self.machines[side]),
                (f"{circuit}_import", self.imports[side]),
            ):
                if source:
                    scales[f"{name}_kw"] = source.max_kw
            if self.pump:
                scales[f"{circuit}_flow_m3h"] = self.pump.max_m3h
        for name, option in (("recovery_kw", self.heat_recovery), ("cooler_kw", self.dry_cooler)):
            if option:
                scales[name] = option.max_kw
        return scales

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if len({part is None for part in (self.pump, *self.wells)}) > 1:
            raise ValueError("pump, warm_well and cold_well go together")
        for name, point in self.opcua.points.items():
            if point.unit == PERCENT and name not in self.full_scales():
                raise SettingError("this point has no 100%", "opcua", "points", name, "unit")
            is_demand = name in ("heat_meter_kwh", "cold_meter_kwh")
            by_permit = self.permit and (is_demand or name.endswith("_pumped_m3"))
            by_learning = self.forecast != "plant" and is_demand
            if not point.used and (by_permit or by_learning):
                needs = "the permit" if by_permit else "a learned forecast"
                raise SettingError(f"{needs} needs this point", "opcua", "points", name)
        for key in ("dry_cooler", "permit"):
            if getattr(self, key) and self.pump is None:
                raise SettingError("this needs a pump and wells", key)
        return self

    @model_validator(mode="after")
    def _is_permitted(self) -> Self:
        if self.permit and self.pump and self.warm_well:
            if self.pump.max_m3h > (self.permit.max_flow_m3h or self.pump.max_m3h):
                raise SettingError("this is above the permit's max_flow_m3h", "pump", "max_m3h")
            if self.warm_well.injection_c > self.permit.max_injection_c:
                raise SettingError(
                    "this is above the permit's max_injection_c", "warm_well", "injection_c"
                )
        return self


class NeighbourSettings(Section):
    """A site in another owner's file, or one that runs no supervisor."""

    supervised: bool = True
    warm_well: PlacedWell | None = None
    cold_well: PlacedWell | None = None

    @property
    def wells(self) -> tuple[PlacedWell | None, PlacedWell | None]:
        return self.warm_well, self.cold_well

    @model_validator(mode="after")
    def _has_fixed_radii(self) -> Self:
        if not any(self.wells):
            raise ValueError("a neighbour needs a warm_well, a cold_well or both")
        for key, well in zip(("warm_well", "cold_well"), self.wells, strict=True):
            if well and not self.supervised and well.radius_m is None:
                raise SettingError("a neighbour without a supervisor needs radius_m", key)
        return self
