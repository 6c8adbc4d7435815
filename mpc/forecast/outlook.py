"""What a site expects over the horizon, block by block, with the margins that make it robust."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpc.blocks import Blocks
from mpc.follow.need import TOP
from mpc.forecast import supply
from mpc.forecast.followed import backup_gain_eur_kwh, callable_floor_kwh, reserve
from mpc.forecast.power import NO_LIMIT_KW, Network, power_outlook, usual_use_kw
from mpc.forecast.uncertainty import Box, Setting, error_scale_kw
from mpc.plant.conversions import Auxiliary
from mpc.plant.equipment import SiteModel, Tank
from mpc.plant.machines import RATED_AIR_C
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.state import SiteState
from mpc.plant.units import Vector, series
from mpc.plant.wells import WellField
from mpc.problem import Load, Outlook, Power, Water

COMFORT_LOOKAHEAD_H = 3


@dataclass(frozen=True)
class Forecast:
    """What a site expects hour by hour, for at least as long as the horizon."""

    demand_kw: Vector
    """The demand, by side and hour."""
    electricity_eur_kwh: Vector
    gas_eur_kwh: float
    cold_air: Vector | float = 0.0
    """The chance that the air is cold enough for a dry cooler."""
    outdoor_c: Vector | float = RATED_AIR_C
    network: Network | None = None
    """Without it, a connection has no other use, and its month is as long as the horizon."""
    warm_air: Vector | float = 0.0
    """The chance that the air is warm enough for a dry cooler to charge the warm wells."""
    quarters_eur_kwh: tuple[float, ...] = ()
    """By quarter of the first hour, how far electricity's price lies above the hour's."""

    def most_kw(self, row: Auxiliary) -> Vector:
        """An auxiliary's limit, by hour."""
        chance = (self.cold_air, self.warm_air)[row.side] if row.on_air else 1.0
        return row.max_kw * chance * np.ones(self.demand_kw.shape[1])


def build_outlook(
    model: SiteModel,
    state: SiteState,
    blocks: Blocks,
    forecast: Forecast,
    box: Box | None,
    setting: Setting = "step",
    room_m3: Sequence[float] | None = None,
    wells_c: Vector | None = None,
    *,
    followed: bool = False,
) -> Outlook:
    """`room_m3` is what each well may still take in during the coming hour.

    `wells_c` has the shape (wells, blocks). Without it, the wells stay as warm as they are now.
    If the load is `followed`, the margins are reserve that can be called in time.
    """
    field, hourly = model.field, blocks.hourly
    outdoor_c = forecast.outdoor_c * np.ones(forecast.demand_kw.shape[1])
    waters = _waters(field, state, blocks, wells_c) if field else []
    yields = _mean_yields_kwh_m3(model, state, waters, len(blocks))
    full_kw = supply.most_flow_m3h(model, state) * yields[:, 0, 0]
    full_kw[HEAT] = min(full_kw[HEAT], supply.heat_pumps_kw(model, state))
    power = _power(model, state, blocks, forecast, full_kw, yields[:, 0, 0])
    room_kw = np.array(power.room_kw[:hourly]) if power else np.full(hourly, NO_LIMIT_KW)
    firm_kw = supply.firm_kw(model, state, outdoor_c[:hourly], room_kw)
    spare_kw = supply.spare_aquifer_kw(full_kw, forecast.demand_kw[:, :hourly] - firm_kw)

    loads, reserves, coarse, soon = [], [], len(blocks) - hourly, slice(COMFORT_LOOKAHEAD_H)
    for side in SIDES:
        tank, demand_kw = model.circuits[side].tank, forecast.demand_kw[side]
        supply_kw = firm_kw[side] + spare_kw[side]
        unsure_kwh = supply.unsure_kwh(model, state, side) if setting == "horizon" else 0.0
        floor, ceiling = _band(tank, demand_kw[:hourly], supply_kw, box, side, setting, unsure_kwh)
        if followed:
            error_kw = _error_kw(tank, demand_kw[:hourly], box, side)
            gain = backup_gain_eur_kwh(
                model,
                side,
                forecast.electricity_eur_kwh[:hourly],
                forecast.gas_eur_kwh,
                outdoor_c[:hourly],
            )
            reserves.append(reserve(tank, error_kw, demand_kw[:hourly], full_kw[side], gain))
            if setting == "step":
                floor = callable_floor_kwh(tank, error_kw, demand_kw[:hourly], supply_kw)
                ceiling = np.full(hourly, TOP * tank.capacity_kwh)
        caps = _flow_caps(model, state, side, blocks, forecast, yields[side], waters)
        # Room gives way only to comfort.
        copes = np.all((demand_kw[:hourly] + floor)[soon] <= tank.retention * firm_kw[side, soon])
        if field and room_m3 is not None and copes:
            for n in field.by_side[1 - side]:
                intake_m3h = min(max(room_m3[n], 0.0), waters[n].intake_m3h)
                fits = intake_m3h >= field.wells[n].min_m3h
                waters[n] = replace(waters[n], intake_m3h=intake_m3h * fits)
            intake_m3h = sum(waters[n].intake_m3h for n in field.by_side[1 - side])
            caps[:, 0] = np.minimum(caps[:, 0], intake_m3h)
        loads.append(
            Load(
                demand_kw=series(blocks.means(demand_kw)),
                floor_kwh=series(floor) + (0.0,) * coarse,
                ceiling_kwh=series(ceiling) + (tank.capacity_kwh,) * coarse,
                flow_cap_m3h=series(caps[0]),
                ambient_cap_m3h=series(caps[1]),
            )
        )
    on_air = any(machine.minds_weather for machine in model.machines)
    caps_kw: dict[str, Any] = {
        f"{row.name}_cap_kw": series(_cap_kw(row, state, blocks, forecast))
        for row in model.auxiliaries
    }
    outlook = Outlook(
        loads=(loads[HEAT], loads[COLD]),
        electricity_eur_kwh=series(blocks.means(forecast.electricity_eur_kwh)),
        gas_eur_kwh=forecast.gas_eur_kwh,
        waters=tuple(waters),
        outdoor_c=series(blocks.means(outdoor_c)) if on_air else (),
        power=power,
        reserves=(reserves[HEAT], reserves[COLD]) if followed else None,
        shared_cap_kw=series(_shared_cap_kw(model, blocks, forecast)) if model.shares_loop else (),
        quarters_eur_kwh=forecast.quarters_eur_kwh,
        **caps_kw,
    )
    return replace(outlook, may_stop_pump=supply.pump_must_stop(model, state, outlook, hourly))


def _waters(
    field: WellField, state: SiteState, blocks: Blocks, wells_c: Vector | None
) -> list[Water]:
    waters = []
    for n, (well, now) in enumerate(zip(field.wells, state.wells, strict=True)):
        beyond_c = np.full(len(blocks), field.ambient_c)
        if now.beyond_c is not None:
            beyond_c[: blocks.hourly] = now.beyond_c
        stored_c = (now.temperature_c,) * len(blocks) if wells_c is None else series(wells_c[n])
        waters.append(Water(stored_c, series(beyond_c), well.max_m3h * now.available))
    return waters


def _mean_yields_kwh_m3(
    model: SiteModel, state: SiteState, waters: list[Water], count: int
) -> Vector:
    """What a cubic metre puts into the tank: by side, for stored and ambient water, by block."""
    yields = np.ones((len(SIDES), 2, count))
    for side, numbers in enumerate(model.field.by_side if model.field else ()):
        assert model.field
        stored_c, beyond_c = zip(
            *((waters[n].stored_c, waters[n].beyond_c) for n in numbers), strict=True
        )
        each = np.array(model.field.yields_kwh_m3(side, stored_c, beyond_c))
        held_m3 = np.array([state.wells[n].volume_m3 + 1 for n in numbers])
        yields[side] = model.lift(side) * (held_m3 / held_m3.sum()) @ each
    return yields


def _power(
    model: SiteModel,
    state: SiteState,
    blocks: Blocks,
    forecast: Forecast,
    aquifer_kw: Vector,
    kwh_m3: Vector,
) -> Power | None:
    if model.connection is None:
        return None
    hours = forecast.demand_kw.shape[1]
    outdoor_c = forecast.outdoor_c * np.ones(hours)
    alone = Network(np.zeros(hours), np.zeros(hours, np.intp), (blocks.horizon_h,))
    usual_kw = usual_use_kw(model, forecast.demand_kw, outdoor_c, aquifer_kw, kwh_m3)
    _, forced_kw = supply.forced_kw(model, state, outdoor_c[: blocks.hourly])
    return power_outlook(model.connection, blocks, forecast.network or alone, usual_kw, forced_kw)


def _error_kw(tank: Tank, demand_kw: Vector, box: Box | None, side: int) -> Vector:
    """By how much each hour's demand may pass its forecast."""
    error_kw: Vector = error_scale_kw(demand_kw, tank.capacity_kwh) * (
        np.maximum(box.high[side], 0) if box else 0
    )
    return error_kw


def _band(
    tank: Tank,
    demand_kw: Vector,
    supply_kw: Vector,
    box: Box | None,
    side: int,
    setting: Setting,
    unsure_kwh: float,
) -> tuple[Vector, Vector]:
    """The floor and the ceiling in the hourly blocks."""
    floor: Vector = np.zeros(len(demand_kw))
    headroom = floor
    if box is not None:
        scale_kw = error_scale_kw(demand_kw, tank.capacity_kwh)
        floor = _error_kw(tank, demand_kw, box, side)
        headroom = np.minimum(np.maximum(-box.low[side], 0) * scale_kw, demand_kw)
        if setting == "horizon":
            floor, headroom = (_open_loop(e, tank.retention) for e in (floor, headroom))
            floor += unsure_kwh
        else:
            floor = _with_reserve(floor, demand_kw, supply_kw, tank.retention)
    floor = np.minimum(floor, tank.capacity_kwh)
    # Where a small tank cannot hold both margins, running dry is the greater harm.
    return floor, np.maximum(tank.capacity_kwh - headroom, floor)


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


def _cap_kw(row: Auxiliary, state: SiteState, blocks: Blocks, forecast: Forecast) -> Vector:
    """An auxiliary's limit. In a coarse block no tank helps, so its demands must coincide."""
    if not (row.ground or state.pump.available):  # one on a flow stops with that flow
        return np.zeros(len(blocks))
    most_kw = forecast.most_kw(row)
    cap_kw = blocks.means(np.minimum(most_kw, row.useful_kw(forecast.demand_kw)))
    cap_kw[: blocks.hourly] = most_kw[: blocks.hourly]
    return cap_kw


def _shared_cap_kw(model: SiteModel, blocks: Blocks, forecast: Forecast) -> Vector:
    """In a coarse block no tank helps, so heating and cooling must coincide."""
    cap_kw = blocks.means(supply.shared_kw(model, forecast.demand_kw)[COLD])
    cap_kw[: blocks.hourly] = supply.heat_pumps_kw(model) / model.lift(HEAT)
    return cap_kw


def _flow_caps(
    model: SiteModel,
    state: SiteState,
    side: int,
    blocks: Blocks,
    forecast: Forecast,
    yields_kwh_m3: Vector,
    waters: list[Water],
) -> Vector:
    """Caps for stored and ambient water, shape (2, blocks).

    A block's mean hides the peaks that the pump or the heat pumps cannot follow, so a coarse block
    gets only the area under its load-duration curve up to their capacity.
    """
    caps = np.zeros((2, len(blocks)))
    if (field := model.field) is None:
        return caps
    tank, ahead = model.circuits[side].tank, slice(blocks.horizon_h)
    demand_kw, diverted_kw = forecast.demand_kw[side, ahead], np.zeros(blocks.horizon_h)
    supply_kw = (demand_kw + (1 - tank.retention) * tank.capacity_kwh) / tank.retention
    if side == HEAT:
        supply_kw = np.minimum(supply_kw, supply.heat_pumps_kw(model))
    supply_kw = np.maximum(supply_kw - supply.shared_kw(model, forecast.demand_kw)[side, ahead], 0)
    for row in model.diverting(side):
        diverted_kw += model.lift(side) * row.ground * forecast.most_kw(row)[ahead] / tank.retention
    numbers, hourly = field.by_side[side], slice(blocks.hourly)
    waters_c = np.average(
        [(waters[n].stored_c, waters[n].beyond_c) for n in numbers],
        axis=0,
        weights=[state.wells[n].volume_m3 + 1 for n in numbers],
    )
    for water, by_block in enumerate(zip(yields_kwh_m3, waters_c, strict=True)):
        kwh_m3, water_c = np.repeat(by_block, blocks.hours, axis=1)
        direct_kw = field.direct_kw(side, demand_kw, water_c)
        flow_m3h = (np.minimum(supply_kw, direct_kw) + diverted_kw) / kwh_m3
        caps[water] = blocks.means(np.minimum(flow_m3h, field.pump.max_m3h))
        # An hour can also fill the tank, unless the water is too warm for that.
        caps[water, hourly] = np.minimum(direct_kw / kwh_m3, supply.most_flow_m3h(model, state))[
            hourly
        ]
    return caps
