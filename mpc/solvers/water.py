"""A side's wells as one source for the search, mixed as the relaxation mixes them."""

import numpy as np

from mpc.model.site import SiteVariables
from mpc.plant.sides import HEAT
from mpc.plant.units import Vector
from mpc.solvers.guide import Guide, Stance
from mpc.solvers.records import PUMP

TIE_EUR_KWH = 1e-3
"""At its own prices, what the relaxation does breaks even. This tips the search to follow it."""
TRACE_M3H = 0.1


def fill_pump(
    stages: np.ndarray,
    sources: np.ndarray,
    guide: Guide,
    site: SiteVariables,
    side: int,
    stance: Stance,
) -> None:
    field, count, source = site.site.model.field, len(stages), sources[:, PUMP]
    assert field
    assert site.pump
    least_m3h, cap = site.pump.least_m3h[side], np.array(site.site.outlook.loads[side].flow_cap_m3h)
    cap, may_pump = cap[:count], guide.program.high[site.pump.pumping[side][1:]] > 0
    if stance == "wary" and site.site.outlook.budgets:
        must = guide.program.low[site.pump.pumping[side][1:]] > 0
        cap = np.where(must, cap, np.minimum(cap, site.flow_m3h(guide.x, side)[:count] + 1e-3))
        may_pump &= cap >= least_m3h
    kwh_m3, eur_m3, least_kwh_m3 = _drawn(guide, site, field.by_side[side], count, stance)
    if len(field.by_side[side]) > 1:  # the header's totals bear the pump's electricity
        eur_m3 += guide.prices[site.pump.headers.flows[side][0][:count]]
    eur_m3 += _injected_eur_m3(guide, site, field.by_side[1 - side], count)

    low_kw, high_kw = least_m3h * kwh_m3, cap * kwh_m3
    source["price"], source["weight"] = eur_m3 / kwh_m3, field.pump.weight / kwh_m3**2
    source["electricity"] = field.pump.electricity_kwh_m3 / kwh_m3
    stages["m3_kwh"], stages["sure_kw"] = 1 / kwh_m3, cap * least_kwh_m3
    stages["room_m3"] = _room_m3(guide, site, field.by_side[1 - side], count)
    if side == HEAT and len(cooler := site.cooler[:count]):
        # The dry cooler has no on/off choice, so it stays as in the relaxation.
        diverted_kw = guide.x[cooler] * (guide.x[cooler] > 1)
        low_kw = np.maximum(low_kw - diverted_kw, 0)
        high_kw = np.maximum(high_kw - diverted_kw, low_kw)
        net_eur_kwh = (
            source["price"] + guide.prices[cooler] - TIE_EUR_KWH * site.site.model.lift(HEAT)
        )
        stages["pumping_eur"], stages["cooler_m3"] = diverted_kw * net_eur_kwh, diverted_kw / kwh_m3
    source["low_kw"], source["high_kw"] = low_kw, np.where(may_pump, high_kw, -1.0)


def _drawn(
    guide: Guide, site: SiteVariables, numbers: list[int], count: int, stance: Stance
) -> tuple[Vector, Vector, Vector]:
    """By hour: the yield and the price of a cubic metre, and the least that it can yield."""
    wells = [site.wells[n] for n in numbers]
    stored, ambient, volume, cap = (
        np.array(rows)[:, :count]
        for rows in zip(
            *((w.draw.stored, w.draw.ambient, w.volume, w.draw.cap_m3h) for w in wells), strict=True
        )
    )
    yields = np.array([well.draw.yields_kwh_m3 for well in wells])[:, :, :count]
    flow, may_empty = guide.x[stored] + guide.x[ambient], guide.program.high[ambient] > 0
    nearly_empty = (guide.x[volume] < cap) | (guide.x[ambient] > 0.5 * cap)
    share = 1.0 * ((nearly_empty | (stance == "wary")) & may_empty)
    if stance == "mixed" or (len(wells) > 1 and stance != "wary"):  # another can take over
        np.divide(guide.x[ambient], flow, out=share, where=flow > TRACE_M3H)

    def mixed(of_stored: Vector, of_ambient: Vector) -> Vector:
        mixture: Vector = (1 - share) * of_stored + share * of_ambient
        return mixture

    weights = _weights(flow, mixed(guide.reduced[stored], guide.reduced[ambient]), cap > 0)
    least = np.where(may_empty, yields[:, 1], yields[:, 0])
    return (
        (weights * mixed(yields[:, 0], yields[:, 1])).sum(axis=0),
        (weights * mixed(guide.prices[stored], guide.prices[ambient])).sum(axis=0),
        np.where(cap > 0, least, least.max()).min(axis=0),
    )


def _injected_eur_m3(guide: Guide, site: SiteVariables, numbers: list[int], count: int) -> Vector:
    """A header's only well is priced with what the other side draws."""
    if len(numbers) == 1:
        return np.zeros(count)
    into = np.array([site.wells[n].injected[0][:count] for n in numbers])
    weights = _weights(guide.x[into], guide.reduced[into], guide.program.high[into] > 0)
    price: Vector = (weights * guide.prices[into]).sum(axis=0)
    return price


def _weights(flow_m3h: Vector, reduced: Vector, usable: np.ndarray) -> Vector:
    """Each well's part of the flow. In an hour without any, the best well has it all."""
    total = flow_m3h.sum(axis=0)
    best = np.where(usable, reduced, np.inf).argmin(axis=0)
    weights: Vector = 1.0 * np.equal.outer(np.arange(len(flow_m3h)), best)
    np.divide(flow_m3h, total, out=weights, where=total > TRACE_M3H)
    return weights


def _room_m3(guide: Guide, site: SiteVariables, numbers: list[int], count: int) -> Vector:
    """How much these wells can have taken in by each hour's end."""
    hours, rooms = np.arange(1, count + 1), []
    for n in numbers:
        well, now = site.site.model.wells[n], site.site.state.wells[n]
        left_m3 = well.volume_retention**hours * now.volume_m3
        room_m3 = guide.room[site.wells[n].volume[1 : count + 1]] - left_m3
        rooms.append(np.clip(room_m3, 0, well.max_m3h * hours * now.available))
    return room_m3 if len(rooms) == 1 else np.sum(rooms, axis=0)
