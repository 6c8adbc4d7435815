"""A site's section: its list of equipment, and what follows from that list."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import InputError
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import M3, WATER_KWH_M3K, Kw, Weight
from mpc.plant.wells import Exchanger
from supervisor.settings.bacnet import BacnetSettings
from supervisor.settings.base import (
    Confidence,
    FileOptions,
    Location,
    Name,
    Probability,
    Section,
    SettingError,
)
from supervisor.settings.connections import LogSettings, OpcUaSettings, SourceSettings
from supervisor.settings.machines import (
    BoilerSettings,
    ChillerSettings,
    ConnectionSettings,
    CoolerSettings,
    ImportSettings,
    MachineSettings,
    RecoverySettings,
    TankSettings,
)
from supervisor.settings.rules import RulesSettings
from supervisor.settings.supply import CoolingSettings, HeatingSettings
from supervisor.settings.tariff import SitePrices
from supervisor.settings.wells import (
    DoubletWell,
    PermitSettings,
    PumpSettings,
    WellSettings,
    every_well,
)

Months = Annotated[tuple[Kw, ...], Field(min_length=12, max_length=12)]
_NO_SOURCE = LogSettings(contract=None)
PIPES_H, PIPES_K = 0.05, 4.0
"""What the pipes hold, in hours of a side's full supply: our guess of 10 litres a kW, over 4 K."""


class HistorySettings(Section):
    """Measured loads as a running start for the forecast. The last 400 days count."""

    file: Location
    """The file of loads."""
    options: FileOptions = ()
    """How to read it, as a list like `["zone=UTC"]`."""


class SeasonSettings(Section):
    """Each month's load, for the time beyond the forecast. A month that has been metered replaces
    its value. Without either, it is taken to be like the forecast."""

    heat_mean_kw: Months
    """The mean heat load."""
    cold_mean_kw: Months
    """The mean cold load."""
    heat_peak_kw: Months | None = None
    """The peak heat load: 2.5 times the mean unless given."""
    cold_peak_kw: Months | None = None
    """The peak cold load, likewise."""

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
    """The paper's quadratic costs, in EUR an hour for each squared unit."""

    tank: Weight = 1e-7
    """The weight of a tank's level."""
    machine: Weight = 1e-6
    """The weight of a machine's output."""
    imports: Weight = 1e-6
    """The weight of an import."""
    pump: Weight = 1e-5
    """The weight of the wells' flow."""


class SimulationSettings(Section):
    """The building as the simulator plays it. The daemon ignores this."""

    building: Literal["office", "hospital", "university"]
    """The kind of building."""
    floor_area_m2: Annotated[float, Field(gt=0, le=1e7)]
    """Its floor area."""
    stored_m3: M3 = 0.0
    """The water in its wells at the start."""
    difference_k: Annotated[float, Field(ge=1, le=20)] | None = None
    """What lies between the two injection temperatures, if the plant misses the stated ones."""


class SiteSettings(Section):
    """A building with its plant, by its name. A daemon needs its `opcua`, or in shadow
    its `bacnet`.

    `supervisor.settings.possible` judges whether the equipment can work together.
    The cached properties go along with a `model_copy`, so copy only to change other keys.
    """

    opcua: OpcUaSettings | None = None
    bacnet: BacnetSettings | None = None
    log: LogSettings | None = None
    heat_tank: TankSettings | None = None
    cold_tank: TankSettings | None = None
    boiler: BoilerSettings | None = None
    chiller: ChillerSettings | None = None
    machines: dict[Name, MachineSettings] = Field(default_factory=dict)
    heat_import: ImportSettings | None = None
    cold_import: ImportSettings | None = None
    pump: PumpSettings | None = None
    warm_well: DoubletWell | None = None
    cold_well: DoubletWell | None = None
    wells: dict[Name, WellSettings] = Field(default_factory=dict)
    heat_recovery: RecoverySettings | None = None
    dry_cooler: CoolerSettings | None = None
    heating: HeatingSettings | None = None
    cooling: CoolingSettings | None = None
    connection: ConnectionSettings | None = None
    prices: SitePrices | None = None
    permit: PermitSettings | None = None
    forecast: Literal["plant", "weather", "history"] = "plant"
    """Demand comes from the PLC's forecast with `plant`. Or it is learned from the meters, with the
    `weather` forecast or from `history` alone."""
    history: HistorySettings | None = None
    season: SeasonSettings | None = None
    weights: Weights = Weights()
    epsilon: Probability | None = None
    """The site's own `uncertainty.epsilon`."""
    beta: Confidence | None = None
    """The site's own `uncertainty.beta`."""
    simulation: SimulationSettings | None = None
    rules: RulesSettings = RulesSettings()

    @model_validator(mode="after")
    def _has_one_live_source(self) -> Self:
        if self.opcua and self.bacnet:
            raise SettingError("give either this or opcua", "bacnet")
        return self

    @property
    def source(self) -> SourceSettings:
        """Where the site's readings come from. A study needs no source."""
        return self.opcua or self.bacnet or self.log or _NO_SOURCE

    def server(self, name: str) -> OpcUaSettings:
        """The `opcua` table of the site with this name, for a job that cannot do without."""
        if self.bacnet:
            raise InputError(
                f"sites.{name}.bacnet: this job is for a plant under control, which needs an opcua "
                f"table in its place. BACnet is only read, as {self.bacnet.read_only}."
            )
        if self.opcua is None:
            raise InputError(
                f"sites.{name}.opcua: this table is required to reach or to serve the plant's "
                "points. Only a study, and a backtest or a filing with --log, do without it."
            )
        return self.opcua

    def from_log(self) -> Self:
        return self.model_copy(update={"opcua": None, "bacnet": None})

    def with_source(self, **changes: object) -> Self:
        return self.model_copy(update={self.source.key: self.source.model_copy(update=changes)})

    @cached_property
    def every_machine(self) -> dict[str, MachineSettings]:
        """All machines, those that heat first. `boiler` and `chiller` go by those names."""
        machines: dict[str, MachineSettings] = {
            kind: MachineSettings(kind=kind, **dict(machine))
            for kind in KINDS
            if (machine := getattr(self, kind, None))
        }
        is_listed = any(KINDS[each.kind].on_aquifer for each in self.machines.values())
        if self.pump and self.pump.shared_loop and not is_listed and all(map(self.wells_of, SIDES)):
            # It also runs while the wells rest, so it needs setpoints of its own.
            cop, max_kw = self.pump.heat_pump_cop, min(max(round(self._direct_kw(HEAT)), 1), 1e6)
            lifted = MachineSettings(kind="heat_pump", max_kw=max_kw, cop=cop)
            machines = {"heat_pump": lifted} | machines
        for name in machines.keys() & self.machines.keys():
            raise SettingError(f"this name is used twice: {name} has it too", "machines", name)
        return dict(sorted((machines | self.machines).items(), key=lambda item: item[1].side))

    @cached_property
    def every_well(self) -> dict[str, WellSettings]:
        return every_well(WellSettings, (self.warm_well, self.cold_well), self.wells)

    def wells_of(self, side: int) -> dict[str, WellSettings]:
        return {name: well for name, well in self.every_well.items() if well.side == side}

    @property
    def tanks(self) -> tuple[TankSettings | None, TankSettings | None]:
        return self.heat_tank, self.cold_tank

    @cached_property
    def stores(self) -> tuple[TankSettings, TankSettings]:
        """Each side's tank, or else the water in its pipes."""
        heat, cold = (
            tank or TankSettings(capacity_kwh=max(PIPES_H * self.supply_kw(side), 1))
            for side, tank in enumerate(self.tanks)
        )
        return heat, cold

    @property
    def imports(self) -> tuple[ImportSettings | None, ImportSettings | None]:
        return self.heat_import, self.cold_import

    @property
    def supplies(self) -> tuple[HeatingSettings | None, CoolingSettings | None]:
        return self.heating, self.cooling

    @cached_property
    def hottest_supply_c(self) -> float:
        """What the hottest source reaches. Heat recovery does not count, as it needs cooling."""
        machines = [each for each in self.every_machine.values() if each.side == HEAT]
        is_built_in = self.pump and not any(KINDS[each.kind].on_aquifer for each in machines)
        if self.heat_import or is_built_in:
            return math.inf
        return max((each.max_supply_c or math.inf for each in machines), default=math.inf)

    @cached_property
    def flow_range_m3h(self) -> tuple[float, float]:
        """The least and the most that the pump and both headers' wells can pass together."""
        if self.pump is None:
            return 0.0, 0.0
        low, high = self.pump.min_m3h, self.pump.max_m3h
        for wells in (self.wells_of(side).values() for side in SIDES):
            low = max(low, min(well.min_m3h for well in wells))
            high = min(high, sum(well.max_m3h or self.pump.max_m3h for well in wells))
        return low, high

    @cached_property
    def injection_c(self) -> tuple[float, float]:
        """Each header's injection temperature: the mean, if its wells state several."""
        warm, cold = (
            sum(well.injection_c for well in wells.values()) / len(wells)
            for wells in map(self.wells_of, SIDES)
        )
        if (exchanger := self.exchanger) is not None:
            warm = min(warm, exchanger.return_c - exchanger.approach_k)
        return warm, cold

    @property
    def exchanger(self) -> Exchanger | None:
        """The limit on direct cooling. Without `cooling`, the cold tank has the temperatures."""
        if self.pump is None or (approach_k := self.pump.approach_k) is None:
            return None
        if cooling := self.cooling:
            return Exchanger(cooling.design_supply_c, cooling.design_return_c, approach_k)
        if (tank := self.cold_tank) is None or tank.full_c is None or tank.empty_c is None:
            return None
        return Exchanger(tank.full_c, tank.empty_c, approach_k)

    @property
    def needs_weather(self) -> bool:
        on_air = any(KINDS[machine.kind].on_air for machine in self.every_machine.values())
        return self.forecast == "weather" or self.dry_cooler is not None or on_air

    @property
    def most_demand_kw(self) -> float:
        """The demand above which a forecast or a meter is taken to be broken."""
        stored_kwh = sum(store.capacity_kwh for store in self.stores)
        options_kw = sum(each.max_kw for each in (self.heat_recovery, self.dry_cooler) if each)
        return min(2 * (sum(map(self.supply_kw, SIDES)) + stored_kwh + options_kw), 1e6)

    def span_k(self, side: int) -> float:
        """Between a store's empty and full, on a side that states its supply."""
        tank, supply = self.tanks[side], self.supplies[side]
        if tank is None or supply is None:
            return PIPES_K
        if tank.full_c is None or tank.empty_c is None:
            return abs(supply.design_supply_c - supply.design_return_c)
        return abs(tank.full_c - tank.empty_c)

    def supply_kw(self, side: int) -> float:
        """All that can serve this side at once, with the wells at their injection temperatures."""
        machines = [machine for machine in self.every_machine.values() if machine.side == side]
        total_kw = sum(source.max_kw for source in (*machines, self.imports[side]) if source)
        if self.pump and not any(KINDS[machine.kind].on_aquifer for machine in machines):
            total_kw += self._direct_kw(side)
        return total_kw

    def _direct_kw(self, side: int) -> float:
        """What the highest flow gives a side, for heat through a heat pump without limits."""
        assert self.pump
        cop, drop_k = self.pump.heat_pump_cop, self.injection_c[HEAT] - self.injection_c[COLD]
        lift = cop / (cop - 1) if side == HEAT else 1.0
        return self.flow_range_m3h[1] * WATER_KWH_M3K * drop_k * lift
