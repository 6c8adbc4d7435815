"""What a plan may count on when the load is followed between plans."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from mpc.follow.need import BOTTOM, RESPONSE_H, TOP
from mpc.plant.equipment import SiteModel, Tank
from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import Vector, series
from mpc.problem import Reserve

RUN_SHARE = 0.5
"""The share of a tank that a source may put into it in its shortest run, when it is cycled."""
ERRORS_IN_MARGIN = 1.3
"""The standard deviations of a load within the hour that make up its hourly margin.

An hour's 95% margin is 1.65 of the hour's own, and the load swings within the hour too.
"""


def as_followed(model: SiteModel) -> SiteModel:
    """The model with each minimum as a mean over an hour of cycling, as a small tank needs."""
    room_kwh = [RUN_SHARE * circuit.tank.capacity_kwh for circuit in model.circuits]
    machines = tuple(
        replace(
            machine, min_kw=min(machine.min_kw, room_kwh[machine.side] / max(machine.min_on_h, 1))
        )
        for machine in model.machines
    )
    if field := model.field:
        kwh_m3 = [
            model.lift(s) * float(field.yield_kwh_m3(s, field.injection_c[s])) for s in (HEAT, COLD)
        ]
        fits_m3h = min(room / each for room, each in zip(room_kwh, kwh_m3, strict=True))
        field = replace(field, pump=replace(field.pump, min_m3h=min(field.pump.min_m3h, fits_m3h)))
    return replace(model, machines=machines, field=field)


def callable_floor_kwh(
    tank: Tank, error_kw: Vector, demand_kw: Vector, supply_kw: Vector
) -> Vector:
    """The error until a source has answered it, and whatever of it no source can answer."""
    floor_kwh = BOTTOM * tank.capacity_kwh + RESPONSE_H * error_kw
    lacking_kw = np.maximum(demand_kw + error_kw - supply_kw, 0)
    foreseen_kw = np.maximum(demand_kw - supply_kw, 0)  # which the plan's own balance covers
    floor_kwh += np.maximum(lacking_kw - foreseen_kw, np.append((lacking_kw - foreseen_kw)[1:], 0))
    capped: Vector = np.minimum(floor_kwh, TOP * tank.capacity_kwh)
    return capped


def reserve(
    tank: Tank, error_kw: Vector, demand_kw: Vector, cheap_kw: float, gain_eur_kwh: Vector
) -> Reserve:
    """The level that would carry the next hour's unforeseen peak past the cheap source.

    Each kWh below it costs the chance of such a peak, times what a backup costs more. Where the
    forecast itself passes the cheap source, the plan sees that without help.
    """
    error_kw, demand_kw = (np.append(each[1:], each[-1]) for each in (error_kw, demand_kw))
    spread_kw = np.maximum(error_kw / ERRORS_IN_MARGIN, 1e-6)
    chance = ndtr((demand_kw - cheap_kw) / spread_kw) * (demand_kw < cheap_kw)
    level_kwh = np.minimum(2 * BOTTOM * tank.capacity_kwh + error_kw, TOP * tank.capacity_kwh)
    return Reserve(series(level_kwh), series(np.round(chance * np.maximum(gain_eur_kwh, 0), 4)))


def backup_gain_eur_kwh(
    model: SiteModel, side: int, electricity: Vector, gas: float, outdoor_c: Vector
) -> Vector:
    """By hour, what the cheapest backup costs more than the aquifer, the water's worth aside."""
    prices: list[Vector] = [np.ones(len(electricity))]
    if (bought := model.circuits[side].imports).max_kw:
        prices.append(bought.price_eur_kwh * prices[0])
    prices += [m.rating(outdoor_c).price_eur_kwh(gas, electricity) for m in model.backups(side)]
    gain: Vector = np.min(prices, axis=0) - electricity * model.aquifer(side).electricity
    return gain
