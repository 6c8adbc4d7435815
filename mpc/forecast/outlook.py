"""What a site expects over the horizon, block by block, with the margins that make it robust."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval

from mpc.blocks import Blocks
from mpc.forecast.uncertainty import Box, Setting, error_scale_kw
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.state import SiteState, locked_hours
from mpc.plant.units import Celsius, EurKwh, Kw, Kwh, M3h, Vector, series

COMFORT_LOOKAHEAD_H = 3


@dataclass(frozen=True)
class Load:
    """One side's demand and what follows from it."""

    demand_kw: tuple[Kw, ...]
    floor_kwh: tuple[Kwh, ...]
    """With `ceiling_kwh`, the band in which the tank should end each block."""
    ceiling_kwh: tuple[Kwh, ...]
    flow_cap_m3h: tuple[M3h, ...]
    """The most stored water that the side can use, as a mean over each block."""
    ambient_cap_m3h: tuple[M3h, ...]
    """The same, were it all ambient water."""
    well_c: tuple[Celsius, ...]
    """The temperature at which the side's well is expected to give its stored water."""
    beyond_c: tuple[Celsius, ...]
    """The same for the water after that."""


@dataclass(frozen=True)
class Budget:
    """A permit's limit on what adds up from now: water pumped, or heat less cold put in."""

    kind: Literal["volume", "balance"]
    room: tuple[Annotated[float, Interval(ge=-1e10, le=1e10)], ...]
    """At each block's end, in m³ or kWh."""


@dataclass(frozen=True)
class Outlook:
    loads: tuple[Load, Load]
    electricity_eur_kwh: tuple[EurKwh, ...]
    gas_eur_kwh: EurKwh
    recovery_cap_kw: tuple[Kw, ...] = ()
    cooler_cap_kw: tuple[Kw, ...] = ()
    """Both are empty for a site without that equipment."""
    budgets: tuple[Budget, ...] = ()


@dataclass(frozen=True)
class Forecast:
    """Hour by hour, at least as long as the horizon."""

    demand_kw: Vector
    """Shape (2, hours)."""
    electricity_eur_kwh: Vector
    gas_eur_kwh: float
    cold_air: Vector | float = 0.0
    """The chance that the air is cold enough for a dry cooler."""


def build_outlook(
    model: SiteModel,
    state: SiteState,
    blocks: Blocks,
    forecast: Forecast,
    box: Box | None,
    setting: Setting = "step",
    room_m3: tuple[float, float] = (np.inf, np.inf),
    wells_c: Vector | None = None,
) -> Outlook:
    """`room_m3` is what each well may still take in during the coming hour.

    `wells_c` has the shape (2, blocks). Without it, the wells stay as warm as they are now.
    """
    if wells_c is None:
        wells_c = np.outer([well.temperature_c for well in state.wells], np.ones(len(blocks)))
    cooler = model.doublet.cooler if model.doublet else None
    cooler_kw = (
        (cooler.max_kw if cooler else 0.0)
        * forecast.cold_air
        * np.ones(forecast.demand_kw.shape[1])
    )
    recovery_kw = _recovery_kw(model, state, forecast.demand_kw)
    hourly, coarse = blocks.hourly, len(blocks) - blocks.hourly
    firm_kw = np.array([_firm_kw(model, state, side, hourly) for side in SIDES])
    aquifer_kw = _spare_aquifer_kw(model, state, forecast.demand_kw[:, :hourly] - firm_kw)
    loads = []
    for side in SIDES:
        tank = model.circuits[side].tank
        demand_kw = forecast.demand_kw[side, :hourly]
        floor: Vector = np.zeros(hourly)
        headroom = floor
        if box is not None:
            scale_kw = error_scale_kw(demand_kw, tank.capacity_kwh)
            floor = np.maximum(box.high[side], 0) * scale_kw
            headroom = np.minimum(np.maximum(-box.low[side], 0) * scale_kw, demand_kw)
            if setting == "horizon":
                floor, headroom = (_open_loop(e, tank.retention) for e in (floor, headroom))
            else:
                supply_kw = firm_kw[side] + aquifer_kw[side]
                floor = _with_reserve(floor, demand_kw, supply_kw, tank.retention)
        floor = np.minimum(floor, tank.capacity_kwh)
        # Where a small tank cannot hold both margins, running dry is the greater harm.
        ceiling = np.maximum(tank.capacity_kwh - headroom, floor)
        taken_kw = forecast.demand_kw[side]
        if model.doublet and cooler and side == HEAT:
            taken_kw = taken_kw + model.doublet.lift(HEAT) * cooler_kw
        beyond_c = np.full(len(blocks), model.doublet.ambient_c if model.doublet else 0.0)
        if (lately_c := state.wells[side].beyond_c) is not None:
            beyond_c[:hourly] = lately_c
        caps = _flow_caps(model, state, side, blocks, taken_kw, (wells_c[side], beyond_c))
        soon = slice(COMFORT_LOOKAHEAD_H)
        if np.all(demand_kw[soon] + floor[soon] <= tank.retention * firm_kw[side, soon]):
            caps[:, 0] = np.clip(room_m3[1 - side], 0, caps[:, 0])
        loads.append(
            Load(
                demand_kw=series(blocks.means(forecast.demand_kw[side])),
                floor_kwh=series(floor) + (0.0,) * coarse,
                ceiling_kwh=series(ceiling) + (tank.capacity_kwh,) * coarse,
                flow_cap_m3h=series(caps[0]),
                ambient_cap_m3h=series(caps[1]),
                well_c=series(wells_c[side]),
                beyond_c=series(beyond_c),
            )
        )
    recovery_cap_kw = blocks.means(recovery_kw)
    if model.recovery and state.pump_available:
        recovery_cap_kw[:hourly] = model.recovery.max_kw
    return Outlook(
        (loads[HEAT], loads[COLD]),
        series(blocks.means(forecast.electricity_eur_kwh)),
        forecast.gas_eur_kwh,
        series(recovery_cap_kw) if model.recovery else (),
        series(blocks.means(cooler_kw)) if cooler else (),
    )


def _recovery_kw(model: SiteModel, state: SiteState, demand_kw: Vector) -> Vector:
    """Without the tanks' help, it needs both demands in the same hour."""
    if model.recovery is None or not state.pump_available:
        return np.zeros(demand_kw.shape[1])
    both_kw = np.minimum(demand_kw[HEAT] / model.recovery.gains[HEAT], demand_kw[COLD])
    recovery_kw: Vector = np.minimum(both_kw, model.recovery.max_kw)
    return recovery_kw


def _open_loop(error_kwh: Vector, retention: float) -> Vector:
    """The `horizon` margin: every hour's worst error, added up with no correction between."""
    margin = error_kwh.copy()
    for hour in range(1, len(margin)):
        margin[hour] += retention * margin[hour - 1]
    return margin


def _with_reserve(error_kwh: Vector, demand_kw: Vector, supply_kw: Vector, eta: float) -> Vector:
    """The `step` margin: one hour's error, plus what the next hour lacks in reserve to undo it."""
    floor = error_kwh.copy()
    for hour in range(len(floor) - 1, 0, -1):
        floor[hour - 1] += max((demand_kw[hour] + floor[hour]) / eta - supply_kw[hour], 0)
    return floor


def _firm_kw(model: SiteModel, state: SiteState, side: int, hours: int) -> Vector:
    """What the side can supply without the aquifer."""
    circuit, now = model.circuits[side], state.circuits[side]
    firm_kw = np.full(hours, float(circuit.imports.max_kw))
    if circuit.machine and now.machine_available:
        resting_h = 0 if now.machine_on else locked_hours(circuit.machine, now)
        firm_kw[resting_h:] += circuit.machine.max_kw
    return firm_kw


def _spare_aquifer_kw(model: SiteModel, state: SiteState, lacking_kw: Vector) -> Vector:
    """What the aquifer can give each side in the time that the other side can do without it."""
    doublet = model.doublet
    if doublet is None or not state.pump_available:
        return np.zeros_like(lacking_kw)
    yields = [[doublet.yield_kwh_m3(side, state.wells[side].temperature_c)] for side in SIDES]
    full_kw = doublet.max_m3h * np.array(yields)
    spare_kw: Vector = full_kw * (1 - np.clip(lacking_kw / full_kw, 0, 1))[::-1]
    return spare_kw


def _flow_caps(
    model: SiteModel,
    state: SiteState,
    side: int,
    blocks: Blocks,
    demand_kw: Vector,
    waters_c: tuple[Vector, Vector],
) -> Vector:
    """Caps for stored and ambient water, shape (2, blocks).

    A block's mean hides the peaks that the pump cannot follow, so a coarse block gets only the
    area under its load-duration curve up to the pump's capacity.
    """
    caps = np.zeros((2, len(blocks)))
    if doublet := model.doublet:
        tank = model.circuits[side].tank
        supply_kw = (demand_kw + (1 - tank.retention) * tank.capacity_kwh) / tank.retention
        for water, kwh_m3 in enumerate(doublet.yields_kwh_m3(side, *waters_c)):
            flow_m3h = supply_kw[: blocks.horizon_h] / np.repeat(kwh_m3, blocks.hours)
            caps[water] = blocks.means(np.minimum(flow_m3h, doublet.max_m3h))
        caps[:, : blocks.hourly] = doublet.max_m3h if state.pump_available else 0
    return caps
