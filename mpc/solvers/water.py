"""A side's wells as one source for the search, mixed as the relaxation mixes them."""

import numpy as np

from mpc.model.site import SiteVariables
from mpc.model.wells import WellVariables
from mpc.plant.units import Vector
from mpc.solvers.guide import Guide, Stance
from mpc.solvers.records import PUMP, TIE_EUR_KWH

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
    wells = [site.wells[n] for n in field.by_side[side]]
    ambient_share = _ambient_share(guide, wells, count, stance)
    kwh_m3, eur_m3, least_kwh_m3 = _drawn(guide, wells, ambient_share)
    if field.exchanger:  # ambient water may be too warm to fill the tank
        ambient_cap = np.minimum(cap, site.site.outlook.loads[side].ambient_cap_m3h[:count])
        cap = np.where(ambient_share.any(axis=0), ambient_cap, cap)
        may_pump &= cap >= least_m3h
    if stance == "choosing":
        stored_kwh_m3, stored_eur_m3, _ = _drawn(guide, wells, 0 * ambient_share)
        stages["extra_kw"] = cap * (stored_kwh_m3 - kwh_m3)
        stages["extra_eur_kwh"] = (stored_eur_m3 - eur_m3) / np.maximum(
            stored_kwh_m3 - kwh_m3, 1e-6
        )
    if len(wells) > 1:  # the header's totals bear the pump's electricity
        eur_m3 += guide.prices[site.pump.headers.flows[side][0][:count]]
    eur_m3 += _injected_eur_m3(guide, site, field.by_side[1 - side], count)

    low_kw, high_kw = least_m3h * kwh_m3, cap * kwh_m3
    source["price"], source["weight"] = eur_m3 / kwh_m3, field.pump.weight / kwh_m3**2
    stages["extra_eur_kwh"] = np.maximum(stages["extra_eur_kwh"] - source["price"], 0)
    source["electricity"] = field.pump.electricity_kwh_m3 / kwh_m3
    stages["m3_kwh"], stages["sure_kw"] = 1 / kwh_m3, cap * least_kwh_m3
    stages["room_m3"] = _room_m3(guide, site, field.by_side[1 - side], count)
    for row in site.site.model.diverting(side):  # no on/off choice, so as in the relaxation
        output = site.auxiliaries[row][:count]
        diverted_kw = row.ground * guide.x[output] * (guide.x[output] > 1)
        low_kw = np.maximum(low_kw - diverted_kw, 0)
        high_kw = np.maximum(high_kw - diverted_kw, low_kw)
        own_eur_kwh = guide.prices[output] / row.ground
        net_eur_kwh = source["price"] + own_eur_kwh - TIE_EUR_KWH * site.site.model.lift(side)
        stages["pumping_eur"] += diverted_kw * net_eur_kwh
        stages["diverted_m3"] += diverted_kw / kwh_m3
    source["low_kw"], source["high_kw"] = low_kw, np.where(may_pump, high_kw, -1.0)


def _ambient_share(guide: Guide, wells: list[WellVariables], count: int, stance: Stance) -> Vector:
    """By well and hour, the share of its flow that is taken to be ambient water."""
    places = np.array([(w.draw.stored, w.draw.ambient, w.volume[:-1]) for w in wells])[:, :, :count]
    stored, ambient, volume = guide.x[places].swapaxes(0, 1)
    share: Vector = 1.0 * (guide.program.high[places[:, 1]] > 0)
    if stance == "likely":
        cap = np.array([well.draw.cap_m3h[:count] for well in wells])
        share *= (volume < cap) | (ambient > 0.5 * cap)
        if len(wells) > 1:  # another can take over
            np.divide(ambient, stored + ambient, out=share, where=stored + ambient > TRACE_M3H)
    return share


def _drawn(
    guide: Guide, wells: list[WellVariables], share: Vector
) -> tuple[Vector, Vector, Vector]:
    """By hour: the yield and the price of a cubic metre, and the least that it can yield."""
    count = share.shape[1]
    flows = np.array([(well.draw.stored, well.draw.ambient) for well in wells])[:, :, :count]
    cap = np.array([well.draw.cap_m3h[:count] for well in wells])
    yields = np.array([well.draw.yields_kwh_m3 for well in wells])[:, :, :count]
    flow, may_empty = guide.x[flows].sum(axis=1), guide.program.high[flows[:, 1]] > 0
    # By quantity, well, kind of water and hour.
    both = np.array([yields, guide.prices[flows], guide.reduced[flows]])
    mixed = (1 - share) * both[:, :, 0] + share * both[:, :, 1]
    least = np.where(may_empty, yields[:, 1], yields[:, 0])
    if len(wells) == 1:
        return mixed[0, 0], mixed[1, 0], np.where(cap[0] > 0, least[0], least.max())
    kwh_m3, eur_m3 = (_weights(flow, mixed[2], cap > 0) * mixed[:2]).sum(axis=1)
    return kwh_m3, eur_m3, np.where(cap > 0, least, least.max()).min(axis=0)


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
        rooms.append(np.minimum(np.maximum(room_m3, 0), well.max_m3h * now.available * hours))
    return room_m3 if len(rooms) == 1 else np.sum(rooms, axis=0)
