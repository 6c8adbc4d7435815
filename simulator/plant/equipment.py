"""A site's tanks, machines and pump as they really behave, whoever tells them what to do."""

from dataclasses import dataclass, field

from simulator.plant.wells import WATER_KWH_M3K, Well
from supervisor.settings.grid import AquiferSettings
from supervisor.settings.machines import ImportSettings, MachineSettings, TankSettings
from supervisor.settings.site import SiteSettings

HEAT, COLD = 0, 1
LIFT_K = 39.0
"""Between the heat pump's evaporator and condenser, when the warm well gives what went in."""
CHILLER_RATED_C = 25.0
START_LEVEL = 0.5


@dataclass(slots=True)
class Output:
    """What one side's sources give, or are told to give."""

    machine_kw: float = 0.0
    import_kw: float = 0.0
    flow_m3h: float = 0.0
    machine_on: bool = False
    recovered_kw: float = 0.0
    cooler_m3h: float = 0.0
    """Heating flow that goes to the dry cooler, beside `flow_m3h`."""


@dataclass(slots=True)
class Meters:
    """One side's totals since the start."""

    demand_kwh: float = 0.0
    unmet_kwh: float = 0.0
    machine_kwh: float = 0.0
    import_kwh: float = 0.0
    aquifer_kwh: float = 0.0
    recovered_kwh: float = 0.0
    loss_kwh: float = 0.0
    flow_m3: float = 0.0
    ground_kwh: float = 0.0
    """What this side's pumping put into the ground: cold for heating, heat for cooling."""
    stored_kwh: float = 0.0
    """The part of that which came from the well's excess over ambient."""
    electricity_kwh: float = 0.0
    gas_kwh: float = 0.0
    starts: int = 0


@dataclass
class Circuit:
    tank: TankSettings
    machine: MachineSettings | None
    imports: ImportSettings | None
    level_kwh: float
    running: bool = False
    unchanged_h: float = 168.0
    """For how long the machine has been on, or off."""
    meters: Meters = field(default_factory=Meters)

    def loss_kwh(self, hours: float) -> float:
        return float(self.level_kwh * (1 - (1 - self.tank.loss_per_hour) ** hours))


def chiller_cop(rated: float, outdoor_c: float) -> float:
    return rated * min(max(1 + 0.02 * (CHILLER_RATED_C - outdoor_c), 0.7), 1.3)


def heat_pump_cop(rated: float, lost_k: float) -> float:
    """With water that has lost so much since it was injected."""
    return max(rated * LIFT_K / (LIFT_K + lost_k), 1.2)


class Equipment:
    def __init__(self, site: SiteSettings, aquifer: AquiferSettings) -> None:
        self.site, self._ambient_c = site, aquifer.ambient_c
        parts = zip(site.tanks, site.machines, site.imports, strict=True)
        self.circuits = [
            Circuit(t, machine, bought, t.capacity_kwh * START_LEVEL)
            for t, machine, bought in parts
        ]
        self.wells = [Well(well, aquifer) for well in site.wells if well]
        """The warm and the cold one, or none. Each side draws from the well with its index."""
        cop = site.heat_recovery.cop if site.heat_recovery else 2.0
        self.recovery_gains = cop / (cop - 1), 1.0

    def ground_kwh_m3(self, side: int) -> float:
        if not self.wells:
            return 0.0
        drop_k = self.wells[side].temperature_c - self.wells[1 - side].injection_c
        return WATER_KWH_M3K * max(drop_k if side == HEAT else -drop_k, 0.01)

    def aquifer_kwh_m3(self, side: int) -> float:
        """What a cubic metre adds to the tank: for heat, with the compressor's work."""
        if side == COLD or self.site.pump is None:
            return self.ground_kwh_m3(side)
        lost_k = self.wells[HEAT].injection_c - self.wells[HEAT].temperature_c
        cop = heat_pump_cop(self.site.pump.heat_pump_cop, lost_k)
        return self.ground_kwh_m3(side) * cop / (cop - 1)

    def run(
        self, side: int, output: Output, demand_kw: float, outdoor_c: float, hours: float
    ) -> None:
        circuit = self.circuits[side]
        meters, made_kwh, recovered_kwh = (
            circuit.meters,
            output.machine_kw * hours,
            output.recovered_kw * hours,
        )
        aquifer_kwh = self._pump(side, output.flow_m3h * hours, output.cooler_m3h * hours)
        if side == HEAT:
            meters.gas_kwh += made_kwh / self.site.boiler.efficiency if self.site.boiler else 0
            meters.electricity_kwh += recovered_kwh * (1 - 1 / self.recovery_gains[HEAT])
        elif self.site.chiller and made_kwh:
            meters.electricity_kwh += made_kwh / chiller_cop(self.site.chiller.cop, outdoor_c)
        if output.machine_on != circuit.running:
            circuit.running, circuit.unchanged_h = output.machine_on, 0.0
            meters.starts += output.machine_on
        circuit.unchanged_h += hours

        loss_kwh, bought_kwh = circuit.loss_kwh(hours), output.import_kw * hours
        level_kwh = circuit.level_kwh - loss_kwh - demand_kw * hours
        level_kwh += made_kwh + bought_kwh + aquifer_kwh + recovered_kwh
        circuit.level_kwh = min(max(level_kwh, 0.0), circuit.tank.capacity_kwh)
        meters.demand_kwh += demand_kw * hours
        meters.unmet_kwh += max(-level_kwh, 0.0)
        meters.machine_kwh += made_kwh
        meters.import_kwh += bought_kwh
        meters.aquifer_kwh += aquifer_kwh
        meters.recovered_kwh += recovered_kwh
        meters.loss_kwh += loss_kwh + max(level_kwh - circuit.level_kwh, 0.0)

    def _pump(self, side: int, useful_m3: float, cooled_m3: float) -> float:
        """Returns what reaches the tank."""
        volume_m3, meters = useful_m3 + cooled_m3, self.circuits[side].meters
        if volume_m3 <= 0 or self.site.pump is None:
            return 0.0
        ground_kwh_m3, tank_kwh = self.ground_kwh_m3(side), self.aquifer_kwh_m3(side) * useful_m3
        meters.electricity_kwh += self.site.pump.electricity_kwh_m3 * volume_m3
        meters.electricity_kwh += tank_kwh - ground_kwh_m3 * useful_m3
        if self.site.dry_cooler:
            meters.electricity_kwh += self.site.dry_cooler.fan_kwh_kwh * ground_kwh_m3 * cooled_m3
        excess_k = (self.wells[side].temperature_c - self._ambient_c) * (1 if side == HEAT else -1)
        meters.flow_m3 += volume_m3
        meters.ground_kwh += ground_kwh_m3 * volume_m3
        meters.stored_kwh += WATER_KWH_M3K * excess_k * volume_m3
        self.wells[side].extract(volume_m3)
        self.wells[1 - side].inject(volume_m3)
        return tank_kwh
