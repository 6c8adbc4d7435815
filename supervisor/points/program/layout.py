"""What the program of one site needs from its settings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from drivers.plc import name_of
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3
from drivers.plc.rounding import outer_steps
from mpc.forecast.power import NO_LIMIT_KW
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR, WATER_KWH_M3K
from supervisor.settings.contract import full_scales, site_contract
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import fixed_shares_m
from supervisor.settings.machines import ConnectionSettings, MachineSettings

WELL_SLACK = 0.05
TRICKLE = 0.1
"""The least flow or power that counts as running: one step of a set."""


class _Named:
    name: str

    def __str__(self) -> str:
        """The backticks mark a name that may not be fit for an identifier yet."""
        return f"`{self.name}`"


class ProgramMachine(_Named):
    def __init__(self, name: str, settings: MachineSettings) -> None:
        self.name, self.min_kw, self.max_kw = name, settings.min_kw, settings.max_kw
        self.min_on_s, self.min_off_s = 3600.0 * settings.min_on_h, 3600.0 * settings.min_off_h
        kind = KINDS[settings.kind]
        self.electricity = 0.0 if kind.burns_gas else 1 / settings.output_per_input
        self.ground = 1 - self.electricity if kind.on_aquifer else 0.0
        """With `electricity`, in kWh for each kWh delivered."""


@dataclass(frozen=True)
class ProgramWell(_Named):
    name: str
    side: int
    is_one_of_several: bool
    totals: tuple[str, str]
    """The points that count what goes in, and what comes out."""
    min_m3h: float
    max_m3h: float
    share_m3: float
    loss_per_s: float


class ProgramSide:
    def __init__(self, grid: Grid, name: str, side: int) -> None:
        site, shares_m = grid.sites[name], fixed_shares_m(grid, name)
        self.name, tank, bought = CIRCUIT_NAMES[side], site.tanks[side], site.imports[side]
        self.supply = site.supplies[side]
        self.tank_kwh = tank.capacity_kwh if tank else 0.0
        self.share_per_s = max(2 * site.supply_kw(side) / site.stores[side].capacity_kwh, 1) / 3600
        """A level that moves faster than this is a failed sensor."""
        self.import_kw = (bought.min_kw, bought.max_kw) if bought else None
        self.machines = [
            ProgramMachine(*each) for each in site.every_machine.items() if each[1].side == side
        ]
        self.lifts = [machine for machine in self.machines if machine.ground]
        self.backups = [machine for machine in self.machines if not machine.ground]
        self.orders = [f(m.name) for m in self.machines for f in (name_of.on, name_of.kw)]
        self.orders += [name_of.import_kw[side]] * bool(bought)
        self.orders += [name_of.flow_m3h[side]] * bool(site.pump)
        stated = site.wells_of(side)
        self.wells = [
            ProgramWell(
                well.name,
                side,
                len(stated) > 1,
                name_of.well_totals_m3(well.name, side, shares_header=len(stated) > 1),
                max(stated[well.name].min_m3h, TRICKLE),
                well.max_m3h,
                float(math.floor(min(well.volume_m3(shares_m[well.name]), NO_LIMIT_M3))),
                -math.log1p(-stated[well.name].volume_loss_per_year) / HOURS_A_YEAR / 3600,
            )
            for well in site_model(grid, name).wells
            if well.side == side
        ]


@dataclass(frozen=True)
class ElectricLoad:
    order: str
    lowest: float
    kw_each: float
    """Of electricity for each unit of the order, like `gains`, which is what each side gets."""
    gains: dict[str, float]


class ProgramLayout:
    def __init__(self, grid: Grid, name: str) -> None:
        site = self.settings = grid.sites[name]
        self.name, self.contract = name, site_contract(site)
        self.sides = [ProgramSide(grid, name, side) for side in SIDES]
        self.machines = [machine for side in self.sides for machine in side.machines]
        self.wells = [well for side in self.sides for well in side.wells]
        self.trimmed = [side for side in self.sides if side.supply and side.supply.trim_k]
        self.totals = {well.totals[0]: (well, 1 - well.side) for well in self.wells}
        """Each flow meter, with its well and the side whose flow it counts."""
        self.totals |= {well.totals[1]: (well, well.side) for well in self.wells}
        signals = self.contract.setpoints.items()
        self.orders = [key for key, s in signals if s.quantity not in ("volume", "span", "shift")]
        """The setpoints that reach a machine."""
        self.flow_m3h = max(site.flow_range_m3h[0], TRICKLE), site.flow_range_m3h[1]
        drop_k = site.injection_c[HEAT] - site.injection_c[COLD] if site.pump else 0.0
        self.kwh_m3 = WATER_KWH_M3K * drop_k
        self.slack_steps = math.floor(10 * WELL_SLACK * site.pump.max_m3h) if site.pump else 0
        self.watchdog_s = float(math.ceil(6 * grid.timing.heartbeat_s))
        connection = site.connection or ConnectionSettings()
        self.limits = connection.limits
        self.connection_kw = connection.max_kw or (NO_LIMIT_KW if self.limits else 0.0)
        self.loads = sorted(self._loads(), key=lambda e: -sum(e.gains.values()) / e.kw_each)

    def steps(self, name: str) -> tuple[int, int]:
        """The range of a setpoint that is a number, while it is not off."""
        signal, site = self.contract.setpoints[name], self.settings
        lows = {name_of.kw(machine.name): machine.min_kw for machine in self.machines}
        lows |= {name_of.well_m3h(key): well.min_m3h for key, well in site.every_well.items()}
        lows |= {name_of.import_kw[n]: each.min_kw for n, each in enumerate(site.imports) if each}
        top = {"volume": NO_LIMIT_M3, "span": LONGEST_LAPSE_H}.get(signal.quantity)
        ends = (low := lows.get(name, 0.0)), top or max(full_scales(site)[name], low)
        ends = site.flow_range_m3h if name in name_of.flow_m3h else ends
        first, last = outer_steps(*ends, signal.steps_per_unit)
        return int(first), int(last)

    def _loads(self) -> Iterator[ElectricLoad]:
        pump, recovery = self.settings.pump, self.settings.heat_recovery
        for side, flow in zip(self.sides, name_of.flow_m3h, strict=True):
            for m in (machine for machine in side.machines if machine.electricity):
                yield ElectricLoad(name_of.kw(m.name), m.min_kw, m.electricity, {side.name: 1.0})
            is_lifted = side is self.sides[HEAT] and not side.lifts
            lift_kwh = self.kwh_m3 / (pump.heat_pump_cop - 1) if pump and is_lifted else 0.0
            if pump and (used_kwh := pump.electricity_kwh_m3 + lift_kwh):
                gains = {side.name: self.kwh_m3 + lift_kwh}
                yield ElectricLoad(flow, self.flow_m3h[0], used_kwh, gains)
        if recovery:
            work = 1 / (recovery.cop - 1)
            yield ElectricLoad("recovery_kw", 0.0, work, {"heat": 1 + work, "cold": 1.0})
