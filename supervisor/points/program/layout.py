"""What the program of one site needs from its settings."""

import math
from dataclasses import dataclass

from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Contract
from drivers.plc.rounding import outer_steps
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, SIDES
from mpc.plant.units import HOURS_A_YEAR
from supervisor.settings.contract import full_scales, site_contract
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import fixed_shares_m

WELL_SLACK = 0.05


@dataclass(frozen=True)
class ProgramMachine:
    name: str
    min_kw: float
    max_kw: float
    on_aquifer: bool


@dataclass(frozen=True)
class ProgramWell:
    name: str
    side: int
    is_one_of_several: bool
    totals: tuple[str, str]
    """The points that count what goes in, and what comes out."""
    max_m3h: float
    share_m3: float
    opening_m3: float
    loss_per_s: float


@dataclass(frozen=True)
class Side:
    name: str
    tank_kwh: float | None
    machines: list[ProgramMachine]
    import_kw: tuple[float, float] | None
    wells: list[ProgramWell]
    """Those that it draws on."""


@dataclass(frozen=True)
class ProgramLayout:
    site: str
    contract: Contract
    sides: list[Side]
    ranges: dict[str, tuple[float, float]]
    """Of each setpoint that is a number, while it is not off."""
    flow_m3h: tuple[float, float]
    slack_steps: int
    watchdog_s: int

    @property
    def machines(self) -> list[ProgramMachine]:
        return [machine for side in self.sides for machine in side.machines]

    @property
    def wells(self) -> list[ProgramWell]:
        return [well for side in self.sides for well in side.wells]

    @property
    def orders(self) -> list[str]:
        """The setpoints that reach a machine."""
        signals = self.contract.setpoints.items()
        return [name for name, signal in signals if signal.quantity not in ("volume", "span")]

    def steps(self, name: str) -> tuple[int, int]:
        low, high = outer_steps(*self.ranges[name], self.contract.setpoints[name].steps_per_unit)
        return int(low), int(high)


def layout_of(grid: Grid, name: str) -> ProgramLayout:
    site, contract = grid.sites[name], site_contract(grid.sites[name])
    sides = [_side(grid, name, side) for side in SIDES]
    lows = {f"{key}_kw": machine.min_kw for key, machine in site.every_machine.items()}
    lows |= {f"{key}_well_m3h": well.min_m3h for key, well in site.every_well.items()}
    lows |= {f"{side.name}_import_kw": side.import_kw[0] for side in sides if side.import_kw}
    tops, ranges = {"volume": NO_LIMIT_M3, "span": LONGEST_LAPSE_H}, {}
    for key, signal in contract.setpoints.items():
        if key in ("heat_flow_m3h", "cold_flow_m3h"):
            ranges[key] = site.flow_range_m3h
        elif signal.kind != "flag":
            low = lows.get(key, 0.0)
            ranges[key] = low, tops.get(signal.quantity) or max(full_scales(site)[key], low)
    slack_steps = math.floor(10 * WELL_SLACK * site.pump.max_m3h) if site.pump else 0
    watchdog_s = math.ceil(6 * grid.timing.heartbeat_s)
    return ProgramLayout(
        name, contract, sides, ranges, site.flow_range_m3h, slack_steps, watchdog_s
    )


def _side(grid: Grid, name: str, side: int) -> Side:
    site, shares_m = grid.sites[name], fixed_shares_m(grid, name)
    tank, bought, is_several = site.tanks[side], site.imports[side], len(site.wells_of(side)) > 1
    totals = f"{CIRCUIT_NAMES[1 - side]}_pumped_m3", f"{CIRCUIT_NAMES[side]}_pumped_m3"
    return Side(
        CIRCUIT_NAMES[side],
        tank.capacity_kwh if tank else None,
        [
            ProgramMachine(key, machine.min_kw, machine.max_kw, KINDS[machine.kind].on_aquifer)
            for key, machine in site.every_machine.items()
            if machine.side == side
        ],
        (bought.min_kw, bought.max_kw) if bought else None,
        [
            ProgramWell(
                well.name,
                side,
                is_several,
                (f"{well.name}_in_m3", f"{well.name}_out_m3") if is_several else totals,
                well.max_m3h,
                math.floor(min(well.volume_m3(shares_m[well.name]), NO_LIMIT_M3)),
                site.every_well[well.name].opening_m3 or 0.0,
                -math.log1p(-site.every_well[well.name].volume_loss_per_year) / HOURS_A_YEAR / 3600,
            )
            for well in site_model(grid, name).wells
            if well.side == side
        ],
    )
