"""One site's variables, constraints and costs: the paper's single-agent problem, in blocks."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mpc.blocks import Blocks
from mpc.model.options import Options, cooler_limit, write_options
from mpc.model.program import Builder, Terms
from mpc.plant.equipment import Doublet
from mpc.plant.machines import Machine
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.state import locked_hours
from mpc.plant.units import Index, Vector
from mpc.problem import Site

NO_MACHINE = Machine(0.0, 0.0)


@dataclass(frozen=True)
class Variables:
    """Where one side's variables sit in the program. States and `on` start with the present."""

    on: Index
    start: Index
    pumping: Index
    machine: Index
    imports: Index
    stored: Index
    ambient: Index
    shortfall: Index
    tank: Index
    volume: Index
    energy: Index


@dataclass(frozen=True)
class Side:
    """One side of a site as written into the program."""

    at: Variables
    money: Terms
    """What the inputs cost in each block."""
    tank_rows: Index
    yields_kwh_m3: tuple[Vector, Vector]
    options: Options
    """The same for both sides."""


def write_site(builder: Builder, site: Site, blocks: Blocks) -> tuple[Side, Side]:
    doublet = site.model.doublet
    variables = [_variables(builder, site, side, blocks) for side in SIDES]
    options, sides = write_options(builder, site, blocks), []
    for side, at in enumerate(variables):
        yields: tuple[Vector, Vector] = (np.ones(len(blocks)), np.ones(len(blocks)))
        if doublet:
            load = site.outlook.loads[side]
            yields = doublet.yields_kwh_m3(side, load.well_c, load.beyond_c)
            pump_limits(builder, site, side, blocks, doublet, at)
            well_balance(builder, site, side, blocks, doublet, at, variables[1 - side])
            builder.charge([(-doublet.stored_eur_kwh, at.energy[-1:])])
        if machine := site.model.circuits[side].machine:
            machine_limits(builder, machine, at)
            start_ups(builder, machine, at)
        aquifer: Terms = [(yields[0], at.stored), (yields[1], at.ambient)]
        money = money_cost(site, side, blocks, yields, at)
        if side == HEAT:
            cooler_limit(builder, options, aquifer)
            money = [*money, *options.money]
        rows = tank_balance(builder, site, side, blocks, at, [*aquifer, *options.supply(side)])
        builder.charge(money)
        quadratic_cost(builder, site, side, blocks, at)
        sides.append(Side(at, money, rows, yields, options))
    if doublet:
        one_direction(builder, doublet, variables[HEAT], variables[COLD])
    return sides[HEAT], sides[COLD]


def tank_balance(
    builder: Builder, site: Site, side: int, blocks: Blocks, at: Variables, pumped: Terms
) -> Index:
    """x⁺ = η (x + machine + import + α u) − demand, summed exactly over each block."""
    eta = site.model.circuits[side].tank.retention
    kept, gain = blocks.decay(eta)
    supply = [(1.0, at.machine), (1.0, at.imports), (1.0, at.shortfall), *pumped]
    terms: Terms = [(1.0, at.tank[1:]), (-kept, at.tank[:-1])]
    terms = [*terms, *((-eta * gain * size, index) for size, index in supply)]
    return builder.equate(terms, -gain * site.outlook.loads[side].demand_kw)


def well_balance(
    builder: Builder,
    site: Site,
    side: int,
    blocks: Blocks,
    doublet: Doublet,
    at: Variables,
    other: Variables,
) -> None:
    """V⁺ = ρ V − drawn + injected, and the same for the energy S that the water holds."""
    well = doublet.wells[side]
    drawn_kwh_m3 = doublet.charge_kwh_m3(side, site.outlook.loads[side].well_c)
    injected_kwh_m3 = doublet.charge_kwh_m3(side, well.injection_c)
    for state, retention, out, into in (
        (at.volume, well.volume_retention, 1.0, 1.0),
        (at.energy, well.energy_retention, drawn_kwh_m3, injected_kwh_m3),
    ):
        kept, gain = blocks.decay(retention)
        change: Terms = [(1.0, state[1:]), (-kept, state[:-1]), (gain * out, at.stored)]
        builder.equate([*change, (-gain * into, other.stored), (-gain * into, other.ambient)])


def machine_limits(builder: Builder, machine: Machine, at: Variables) -> None:
    """v · min ≤ output ≤ v · max in the hourly blocks."""
    output = at.machine[: len(at.start)]
    builder.require([(1.0, output), (-machine.min_kw, at.on[1:])], low=0.0)
    builder.require([(1.0, output), (-machine.max_kw, at.on[1:])], high=0.0)


def start_ups(builder: Builder, machine: Machine, at: Variables) -> None:
    """start ≥ v_t − v_{t−1} and, apart from that, start ≥ 0; then the minimum times."""
    builder.require([(1.0, at.start), (-1.0, at.on[1:]), (1.0, at.on[:-1])], low=0.0)
    hour = np.arange(len(at.start))

    def starts_within(hours: int) -> Terms:
        return [(1.0 * (hour >= ago), at.start[np.maximum(hour - ago, 0)]) for ago in range(hours)]

    if machine.min_on_h > 1:
        builder.require([*starts_within(machine.min_on_h), (-1.0, at.on[1:])], high=0.0)
    if machine.min_off_h > 1:
        on_before = at.on[np.maximum(hour + 1 - machine.min_off_h, 0)]
        builder.require([*starts_within(machine.min_off_h), (1.0, on_before)], high=1.0)


def pump_limits(
    builder: Builder, site: Site, side: int, blocks: Blocks, doublet: Doublet, at: Variables
) -> None:
    """Off or between minimum and cap each hour; under the load-duration cap in coarse blocks."""
    load, hourly = site.outlook.loads[side], blocks.hourly
    cap = np.array(load.flow_cap_m3h)
    flow = [(1.0, at.stored[:hourly]), (1.0, at.ambient[:hourly])]
    builder.require([*flow, (-doublet.min_m3h, at.pumping)], low=0.0)
    builder.require([*flow, (-cap[:hourly], at.pumping)], high=0.0)
    as_stored = cap / np.maximum(load.ambient_cap_m3h, 1e-9)
    builder.require([(1.0, at.stored), (as_stored, at.ambient)], high=cap)


def one_direction(builder: Builder, doublet: Doublet, heat: Variables, cold: Variables) -> None:
    """u_h · u_c = 0 each hour. A coarse block shares its time between the directions."""
    builder.require([(1.0, heat.pumping), (1.0, cold.pumping)], high=1.0)
    flows = (heat.stored, heat.ambient, cold.stored, cold.ambient)
    builder.require([(1.0, flow) for flow in flows], high=doublet.max_m3h)


def money_cost(
    site: Site, side: int, blocks: Blocks, yields: tuple[Vector, Vector], at: Variables
) -> Terms:
    """Gas, imports, start-ups, and electricity for the chiller, the compressor and the pump."""
    circuit, doublet = site.model.circuits[side], site.model.doublet
    machine = circuit.machine or NO_MACHINE
    electricity = blocks.lengths * site.outlook.electricity_eur_kwh
    fuel = blocks.lengths * site.outlook.gas_eur_kwh if side == HEAT else electricity
    terms = [
        (fuel / machine.efficiency, at.machine),
        (np.full(blocks.hourly, machine.start_eur), at.start),
        (blocks.lengths * circuit.imports.price_eur_kwh, at.imports),
    ]
    if doublet:
        for kwh_m3, flow in zip(yields, (at.stored, at.ambient), strict=True):
            compressor_kwh_m3 = kwh_m3 / doublet.cop if side == HEAT else 0.0
            terms.append((electricity * (doublet.pump_kwh_m3 + compressor_kwh_m3), flow))
    return terms


def quadratic_cost(builder: Builder, site: Site, side: int, blocks: Blocks, at: Variables) -> None:
    """The paper's xᵀQx + uᵀRu, summed exactly over each block."""
    circuit, doublet = site.model.circuits[side], site.model.doublet
    root = np.sqrt(blocks.lengths)
    builder.charge_squares([(root * (circuit.machine or NO_MACHINE).weight ** 0.5, at.machine)])
    builder.charge_squares([(root * circuit.imports.weight**0.5, at.imports)])
    if doublet:
        size = root * doublet.weight**0.5
        builder.charge_squares([(size, at.stored), (size, at.ambient)])
    end, mixed, start = circuit.tank.weight**0.5 * _level_factors(blocks, circuit.tank.retention)
    builder.charge_squares([(end, at.tank[1:]), (mixed, at.tank[:-1])])
    builder.charge_squares([(start, at.tank[:-1])])


def block_progress(hours: int, retention: float) -> Vector:
    """How far a state has come from a block's start to its end value after each hour."""
    gains = np.cumsum(retention ** np.arange(hours))
    progress: Vector = gains / gains[-1]
    return progress


@cache
def _level_factors(blocks: Blocks, retention: float) -> Vector:
    """(e, m, s) per block, such that Σ x_t² = (e x_end + m x_start)² + (s x_start)²."""
    factors = []
    for hours in blocks.hours:
        late = block_progress(hours, retention)
        early, end = 1 - late, np.sqrt(late @ late)
        mixed = early @ late / end
        factors.append((end, mixed, np.sqrt(np.maximum(early @ early - mixed**2, 0.0))))
    return np.array(factors).T


def _variables(builder: Builder, site: Site, side: int, blocks: Blocks) -> Variables:
    circuit, now, load = (
        site.model.circuits[side],
        site.state.circuits[side],
        site.outlook.loads[side],
    )
    machine, doublet, well = (
        circuit.machine or NO_MACHINE,
        site.model.doublet,
        site.state.wells[side],
    )
    count, hourly = len(blocks), blocks.hourly
    is_hourly = np.arange(count) < hourly

    on_low, on_high = np.zeros(hourly), np.zeros(hourly)
    if circuit.machine and now.machine_available:
        on_high[:] = 1
        locked = locked_hours(machine, now)
        on_low[:locked] = on_high[:locked] = now.machine_on
    must_take_kw = circuit.imports.min_kw * is_hourly
    forced_kw = must_take_kw + machine.min_kw * np.append(on_low, np.zeros(count - hourly))
    floor = np.array(load.floor_kwh)
    ceiling = np.maximum(load.ceiling_kwh, _idle_levels(site, side, blocks, forced_kw))

    cap, ambient_cap = np.array(load.flow_cap_m3h), np.zeros(count)
    may_pump: Vector = np.zeros(hourly)
    energy_kwh = 0.0
    if doublet:
        may_pump = 1.0 * (cap[:hourly] >= max(doublet.min_m3h, 1e-6))
        charges = doublet.charge_kwh_m3(side, load.well_c)
        energy_kwh = well.volume_m3 * charges[0] if well.energy_kwh is None else well.energy_kwh
        stored_m3 = min(well.volume_m3, energy_kwh / charges.max() if charges.any() else np.inf)
        # Ambient water comes only after the stored water, so not before that can have run out.
        least = min(doublet.wells[side].volume_retention, doublet.wells[side].energy_retention)
        left_m3 = stored_m3 * least ** blocks.edges[1:] - np.cumsum(cap * blocks.lengths)
        ambient_cap = np.where(left_m3 < 0, load.ambient_cap_m3h, 0.0)
    most_m3h = doublet.max_m3h if doublet else 0.0
    # A bound that can never bind, from which a limit that is out of reach can be recognised.
    most_m3 = well.volume_m3 + (most_m3h + 1) * blocks.edges[1:] if doublet else 0.0
    kw, m3h = max(circuit.tank.capacity_kwh / 4, 1.0), max(most_m3h / 2, 1.0)
    coarse = np.ones(count - hourly)
    return Variables(
        on=builder.states(float(now.machine_on), hourly, on_low, on_high, binary=True),
        start=builder.variables(hourly, 0.0, on_high),
        pumping=builder.variables(hourly, 0.0, may_pump, binary=True),
        machine=builder.variables(
            count, forced_kw - must_take_kw, machine.max_kw * np.append(on_high, coarse), kw
        ),
        imports=builder.variables(count, must_take_kw, circuit.imports.max_kw, kw),
        stored=builder.variables(count, 0.0, cap * np.append(may_pump, coarse), m3h),
        ambient=builder.variables(count, 0.0, ambient_cap * np.append(may_pump, coarse), m3h),
        shortfall=builder.variables(count, 0.0, np.inf, unlikely=True),
        tank=builder.states(now.tank_kwh, count, floor, ceiling, kw),
        volume=builder.states(well.volume_m3, count, 0.0, most_m3, 200 * m3h),
        energy=builder.states(energy_kwh, count, 0.0, np.inf if doublet else 0.0, 1000 * m3h),
    )


def _idle_levels(site: Site, side: int, blocks: Blocks, forced_kw: Vector) -> Vector:
    """The lowest that the tank can be. Only this may pass the ceiling, so a plan always exists."""
    eta, load = site.model.circuits[side].tank.retention, site.outlook.loads[side]
    kept, gain = blocks.decay(eta)
    changes = (gain * (eta * forced_kw - load.demand_kw)).tolist()
    levels = [site.state.circuits[side].tank_kwh]
    for share, change, floor in zip(kept.tolist(), changes, load.floor_kwh, strict=True):
        levels.append(max(share * levels[-1] + change, floor))
    return np.array(levels[1:])
