"""What each side of a site asks in each block of the year, and what its sources could give it."""

from dataclasses import dataclass

import numpy as np

from mpc.forecast.season import seasonal_demand_kw
from mpc.forecast.supply import heat_pumps_kw, shared_kw
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR, Vector
from mpc.plant.wells import WellField
from mpc.year.tree import DEMAND_SHARES, USUAL, Tree
from mpc.year.types import WEEK_H, YearSite

UNMET_EUR_KWH = 1.0
CHEAP_H = 6
"""The hours of a day in which a tank is filled."""


@dataclass(frozen=True)
class Backup:
    most_kw: Vector
    price_eur_kwh: Vector | float


@dataclass(frozen=True)
class SideLoad:
    """What comes in twos is for stored water, and for the ambient water beyond it."""

    demand_kw: Vector
    backups: list[Backup]
    ground_kwh_m3: tuple[Vector, Vector]
    most_m3h: tuple[Vector, ...]
    """The mean flow that the load can use, since its peaks pass what the pump can give."""
    diverted_kw: Vector
    """The most that auxiliaries can take from the flow."""
    electricity_eur_kwh: Vector | float
    """The price in the hours in which this side buys it."""


def side_loads(site: YearSite, field: WellField, tree: Tree) -> list[SideLoad]:
    days_kw = _days_kw(site)
    loop_kw = shared_kw(site.model, days_kw.swapaxes(0, 1))
    return [_side_load(site, field, tree, s, days_kw[:, s] - loop_kw[s], loop_kw[s]) for s in SIDES]


def stored_c(field: WellField, side: int) -> float:
    """Water comes back after half a year on average, less what its well loses in that time."""
    kept = np.mean([field.wells[n].energy_retention for n in field.by_side[side]])
    excess_k = field.injection_c[side] - field.ambient_c
    return field.ambient_c + excess_k * float(kept ** (HOURS_A_YEAR / 2))


def _days_kw(site: YearSite) -> Vector:
    """The demand by kind of year, side, month and hour of the day, less what auxiliaries serve."""
    month, hour = np.indices((12, 24))
    profiles = zip(site.seasons.mean_kw, site.seasons.peak_kw, strict=True)
    usual_kw = np.array([seasonal_demand_kw(*profile, month, hour) for profile in profiles])
    days_kw: Vector = DEMAND_SHARES[:, :, None, None] * usual_kw
    for row in site.model.auxiliaries:
        days_kw -= np.reshape(row.gives, (2, 1, 1)) * row.useful_kw(days_kw.swapaxes(0, 1))[:, None]
    for side, circuit in enumerate(site.model.circuits):
        days_kw[:, side] = np.maximum(days_kw[:, side] - circuit.imports.min_kw, 0)
    return days_kw


def _side_load(
    site: YearSite, field: WellField, tree: Tree, side: int, days_kw: Vector, loop_kw: Vector
) -> SideLoad:
    """`days_kw` is what is left after `loop_kw`, which a shared loop serves."""

    def up_to(kw: Vector | float) -> Vector:
        """The area under the load-duration curve, below a power that may differ by hour."""
        return tree.by_block(np.minimum(days_kw, kw).mean(axis=2))

    model, outdoor_c = site.model, np.array(site.seasons.outdoor_c)
    bought, paid = model.circuits[side].imports, _paid_eur_kwh(site, side, days_kw[USUAL])
    backups = [Backup(up_to(np.inf), UNMET_EUR_KWH)]
    if bought.max_kw:
        backups.append(Backup(up_to(bought.max_kw - bought.min_kw), bought.price_eur_kwh))
    for machine in model.backups(side):
        rating = machine.rating(outdoor_c)
        price = rating.price_eur_kwh(site.gas_eur_kwh, paid)
        backups.append(Backup(up_to(rating.max_kw[:, None]), tree.by_block(price * np.ones(12))))
    waters_c = stored_c(field, side), field.ambient_c
    grounds = tuple(float(field.yield_kwh_m3(side, each)) for each in waters_c)
    most_m3h = []
    for ground, water_c in zip(grounds, waters_c, strict=True):
        kwh_m3, largest_kw = model.lift(side) * ground, heat_pumps_kw(model) - loop_kw
        if side != HEAT:
            largest_kw = np.asarray(field.direct_kw(side, days_kw + loop_kw, water_c))
        most_m3h.append(up_to(np.minimum(field.pump.max_m3h * kwh_m3, largest_kw)) / kwh_m3)
    diverted_kw = tree.by_block(np.array(site.seasons.cooler_kw[side]))
    stored = _stored_kwh_m3(site, field, tree, side, grounds[0], most_m3h[0])
    yields = stored, np.full(len(tree), grounds[1])
    by_block = tree.by_block(paid) if isinstance(paid, np.ndarray) else paid
    return SideLoad(up_to(np.inf), backups, yields, tuple(most_m3h), diverted_kw, by_block)


def _paid_eur_kwh(site: YearSite, side: int, days_kw: Vector) -> Vector | float:
    """By month. A tankful a day is bought in the cheapest hours, and the rest as it is needed."""
    if len(site.seasons.above_mean_eur_kwh) < len(days_kw):
        return site.electricity_eur_kwh
    above, day_kwh = np.array(site.seasons.above_mean_eur_kwh), days_kw.sum(axis=1) + 1e-6
    as_needed, cheap = (above * days_kw).sum(axis=1) / day_kwh, np.sort(above)[:, :CHEAP_H].mean(1)
    stored = np.minimum(site.model.circuits[side].tank.capacity_kwh / day_kwh, 1)
    paid: Vector = site.electricity_eur_kwh + as_needed + stored * np.minimum(cheap - as_needed, 0)
    return paid


def _stored_kwh_m3(
    site: YearSite, field: WellField, tree: Tree, side: int, usual: float, most_m3h: Vector
) -> Vector:
    """A season's last water is lukewarm. Valued like the rest, it would never be used."""
    numbers = field.by_side[side]
    held_m3 = np.array([site.volumes_m3[n] for n in numbers])
    if not (site.waters_c and held_m3.sum()):
        return np.full(len(tree), usual)
    now_c = np.average([site.waters_c[n] for n in numbers], weights=held_m3)
    now = np.clip(
        field.yield_kwh_m3(side, float(now_c)), field.yield_kwh_m3(side, field.ambient_c), usual
    )
    drawn_m3 = np.bincount(tree.lead_h // WEEK_H, tree.chance * most_m3h * tree.hours).cumsum()
    lasts_h = WEEK_H * np.searchsorted(drawn_m3, held_m3.sum())
    return np.where(tree.lead_h <= lasts_h, now, usual)
