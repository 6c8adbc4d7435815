"""One site as the sum of its components: the paper's single-agent problem, in blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpc.blocks import Blocks
from mpc.model.accounts import NOTHING, Accounts, Term
from mpc.model.connection import NO_CONNECTION, ConnectionVariables, write_connection
from mpc.model.conversions import ground_balance, write_auxiliary, write_shared_loop
from mpc.model.machine import MachineVariables, write_machine
from mpc.model.program import Builder
from mpc.model.pump import PumpVariables, write_pump
from mpc.model.tank import TankVariables, write_tank
from mpc.model.wells import WellVariables
from mpc.plant.conversions import Auxiliary
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import Index, Vector, series
from mpc.problem import CircuitPlan, MachinePlan, Site, SitePlan, WellPlan


@dataclass(frozen=True)
class SiteVariables:
    """Where a site sits in the program. An index is empty without the equipment."""

    accounts: Accounts
    machines: list[MachineVariables]
    pump: PumpVariables | None
    tanks: list[TankVariables]
    auxiliaries: dict[Auxiliary, Index]
    shared: Index
    """What the heat pumps take from the chilled water."""
    ground_rows: Index
    connection: ConnectionVariables
    money: list[Term]
    """What the inputs cost in each block."""

    @property
    def site(self) -> Site:
        return self.accounts.site

    @property
    def wells(self) -> list[WellVariables]:
        return self.pump.headers.wells if self.pump else []

    def first_day_eur(self, x: Vector) -> float:
        blocks = self.accounts.blocks
        share = np.clip((24 - blocks.edges[:-1]) / blocks.lengths, 0, 1)
        return float(sum((price * x[index]) @ share[: len(index)] for price, index in self.money))

    def flow_m3h(self, x: Vector, side: int) -> Vector:
        return self._total(
            x, [(1.0, i) for i in self.pump.headers.flows[side]] if self.pump else []
        )

    def electricity_kw(self, x: Vector, side: int) -> Vector:
        return self._total(x, self.accounts.electricity[side])

    def plan(self, x: Vector, overshoot: dict[int, Index], excess: list[Index]) -> SitePlan:
        """`overshoot` is the slack on each well that has a limit, and `excess` the permit's."""
        heat, cold = (
            CircuitPlan(
                series(x[tank.imports]),
                series(self.flow_m3h(x, side)),
                series(x[tank.level[1:]]),
                series(x[tank.shortfall]),
            )
            for side, tank in enumerate(self.tanks)
        )
        used_kw = NOTHING * 1.0
        if self.site.model.connection:
            used_kw = np.maximum(self.electricity_kw(x, HEAT) + self.electricity_kw(x, COLD), 0)
        outputs: dict[str, Any] = {
            f"{row.name}_kw": series(x[output]) for row, output in self.auxiliaries.items()
        }
        return SitePlan(
            circuits=(heat, cold),
            machines=tuple(
                MachinePlan(tuple((x[machine.on[1:]] > 0.5).tolist()), series(x[machine.output]))
                for machine in self.machines
            ),
            wells=tuple(_well_plan(x, well, overshoot.get(n)) for n, well in enumerate(self.wells)),
            first_day_eur=self.first_day_eur(x),
            electricity_kw=series(used_kw),
            excess=tuple(series(x[slack]) for slack in excess),
            **outputs,
        )

    def _total(self, x: Vector, terms: list[Term]) -> Vector:
        return sum((size * x[index] for size, index in terms), np.zeros(len(self.accounts.blocks)))


def write_site(builder: Builder, site: Site, blocks: Blocks) -> SiteVariables:
    """Sources first, then the balances that close over them."""
    model, accounts = site.model, Accounts(builder, site, blocks)
    machines = [
        write_machine(accounts, *each)
        for each in zip(model.machines, site.state.machines, strict=True)
    ]
    outputs = {row: write_auxiliary(accounts, row) for row in model.auxiliaries if not row.ground}
    pump, ground_rows = None, NOTHING
    shared = write_shared_loop(accounts) if model.shares_loop else NOTHING
    if field := model.field:
        pump = write_pump(accounts, field)
        outputs |= {row: write_auxiliary(accounts, row) for row in model.auxiliaries if row.ground}
        ground_rows = np.concatenate([ground_balance(accounts, field, s) for s in (COLD, HEAT)])
    tanks = [write_tank(accounts, side) for side in SIDES]
    connection = NO_CONNECTION
    if model.connection and site.outlook.power:
        connection = write_connection(accounts, model.connection, site.outlook.power)
    price = blocks.lengths * site.outlook.electricity_eur_kwh
    money = accounts.money + [(price * kw, i) for side in accounts.electricity for kw, i in side]
    builder.charge(money)
    return SiteVariables(
        accounts, machines, pump, tanks, outputs, shared, ground_rows, connection, money
    )


def _well_plan(x: Vector, well: WellVariables, overshoot: Index | None) -> WellPlan:
    ambient_m3h = x[well.draw.ambient]
    return WellPlan(
        drawn_m3h=series(x[well.draw.stored] + ambient_m3h),
        ambient_m3h=series(ambient_m3h),
        injected_m3h=series(sum(x[index] for index in well.injected)),
        volume_m3=series(x[well.volume[1:]]),
        energy_kwh=series(x[well.energy[1:]]),
        overshoot_m3=series(0 * ambient_m3h if overshoot is None else x[overshoot]),
    )
