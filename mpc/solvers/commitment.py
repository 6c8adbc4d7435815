"""Choose what runs in each hour of one site, by forward dynamic programming.

A path is one sequence of on/off choices. It fixes no outputs: for each tank it keeps the least
cost of every level that it can reach, which is a convex curve. So an hour can still draw on what
an earlier one could have made cheaply. Of the paths that leave the machines in the same state and
the tanks with about the same reach, only the cheapest goes on.

The loops are compiled by Numba, and kept in this one file because its cache goes by file.
"""

from typing import Any

import numpy as np

from mpc.compiled import compiled
from mpc.plant.units import Index
from mpc.solvers.records import IMPORT, PUMP, THROUGH
from mpc.solvers.stages import Stages

PIECES = 20
OFFERS = 28
"""How many pieces an hour can add before the dearest are merged."""
CHORDS = 6
CHORD_EUR = 0.02
"""Straight pieces stand in for a source's square: enough to come this close, if so many can."""
BINS = 10
PATHS = 64
"""The most that go on from one hour to the next, if reversals do not matter."""
CLASSES, CLASS_PATHS = 8, 24
"""If they do: by the pump's direction and the reversals left, so that the thrifty paths survive."""
LOCK_BITS = 5
DAY_BITS = 2**24 - 1

PATH_SIDE = np.dtype(
    [
        ("level_kwh", float),  # the lowest that the tank can be
        ("cost_eur", float),  # of that level
        ("pumped_m3", float),  # for that level, in all hours so far
        ("pieces", np.int64),  # of the curve above that level, cheapest first:
        ("length_kwh", float, PIECES + OFFERS),
        ("slope_eur_kwh", float, PIECES + OFFERS),
        ("m3_kwh", float, PIECES + OFFERS),
        ("on", np.int64),  # a bit for each switch
        ("locks", np.int64),  # for each switch, the hours that it must stay as it is
        ("least_kw", float),  # of electricity in this hour
        ("offered_kw", float),  # with all that is on offer
        ("score_eur", float),  # the cost less the tank's worth, at its best level
        ("bin", np.int64),
    ]
)
"""One side of a path."""
LINK = np.dtype(
    [
        *((name, np.int64) for name in ("parent", "heat_mode", "cold_mode", "heat_on", "cold_on")),
        ("facing", np.int64),
        ("turns", np.int64),  # a bit for each of the last 24 hours in which the pump reversed
        ("extra_eur", float),  # for slack on the wells and for reversals, so far
        ("score_eur", float),
        *((name, np.int64) for name in ("key", "group")),
    ]
)
"""What joins the two sides of a path in one hour."""


@compiled
def _lock_h(locks: int, switch: int) -> int:
    return (locks >> (LOCK_BITS * switch)) & ((1 << LOCK_BITS) - 1)


@compiled
def _runs(on: int, place: int) -> bool:
    """Whether the source at this place is on. What passes through goes with the pump."""
    return bool(on >> max(place - THROUGH, 0) & 1)


@compiled
def _insert(path: Any, length_kwh: float, slope_eur_kwh: float, m3_kwh: float) -> None:
    if length_kwh <= 1e-9:
        return
    if path.pieces == PIECES + OFFERS:
        path.pieces -= 1
        path.length_kwh[path.pieces - 1] += path.length_kwh[path.pieces]
    at = path.pieces
    while at > 0 and path.slope_eur_kwh[at - 1] > slope_eur_kwh:
        path.length_kwh[at] = path.length_kwh[at - 1]
        path.slope_eur_kwh[at] = path.slope_eur_kwh[at - 1]
        path.m3_kwh[at] = path.m3_kwh[at - 1]
        at -= 1
    path.length_kwh[at], path.slope_eur_kwh[at], path.m3_kwh[at] = length_kwh, slope_eur_kwh, m3_kwh
    path.pieces += 1


@compiled
def _offer(
    path: Any, stage: Any, length_kwh: float, slope: float, weight: float, m3_kwh: float, use: float
) -> None:
    """Add supply that the path may take or leave. A kWh of it needs `use` of electricity."""
    free_kwh = length_kwh
    if use > 0:
        length_kwh = min(length_kwh, max(stage.most_kw - path.offered_kw, 0.0) / use)
        free_kwh = min(length_kwh, max(stage.free_kw - path.offered_kw, 0.0) / use)
        path.offered_kw += use * length_kwh
        dear = slope + weight * (free_kwh + length_kwh) + use * stage.excess_eur_kwh
        _insert(path, length_kwh - free_kwh, dear, m3_kwh)
    count = min(int(free_kwh * np.sqrt(weight / (4 * CHORD_EUR))) + 1, CHORDS)
    length = free_kwh / count
    for chord in range(count):
        _insert(path, length, slope + weight * (2 * chord + 1) * length, m3_kwh)


@compiled
def _force(path: Any, stage: Any, sources: Any, places: int, made_kw: Any) -> float:
    """Run every source that is on at its least. Returns the ground's kW, or −1 if it cannot be."""
    pump, ground_kw = sources[PUMP], 0.0
    for place in range(IMPORT, places):
        runs = place == IMPORT or (_runs(path.on, place) and sources[place].high_kw >= 0)
        made_kw[place] = sources[place].low_kw if runs else -1.0
        ground_kw += runs * sources[place].low_kw * sources[place].ground
    if ground_kw > (stage.sure_kw if path.on & 1 else 0.0):
        return -1.0
    path.least_kw = 0.0
    for place in range(IMPORT, places):
        source = sources[place]
        if made_kw[place] < 0:
            continue
        if path.on & 1 and source.ground > 0 and ground_kw < pump.low_kw:
            more_kw = min((pump.low_kw - ground_kw) / source.ground, source.high_kw - source.low_kw)
            made_kw[place], ground_kw = (
                made_kw[place] + more_kw,
                ground_kw + more_kw * source.ground,
            )
        path.level_kwh += made_kw[place]
        path.cost_eur += (source.price + source.weight * made_kw[place]) * made_kw[place]
        path.least_kw += source.electricity * made_kw[place]
    if path.on & 1:
        if ground_kw < pump.low_kw - 1e-6:
            return -1.0
        path.cost_eur += (pump.price + pump.weight * ground_kw) * ground_kw + stage.pumping_eur
        path.pumped_m3 += stage.m3_kwh * ground_kw + stage.cooler_m3
        path.least_kw += pump.electricity * ground_kw
    path.cost_eur += stage.excess_eur_kwh * max(path.least_kw - max(stage.free_kw, 0.0), 0.0)
    path.offered_kw = path.least_kw
    return ground_kw


@compiled
def _supply(path: Any, stage: Any, sources: Any, side: Any, room_m3: float, made_kw: Any) -> bool:
    """Run the sources that are on: their least for certain, and the rest on offer."""
    pump, places = sources[PUMP], THROUGH + side.switches
    ground_kw = _force(path, stage, sources, places, made_kw)
    if ground_kw < 0:
        return False
    within_kw = (room_m3 - stage.cooler_m3) / stage.m3_kwh if path.on & 1 else 0.0
    for place in range(IMPORT, places):
        source, made = sources[place], made_kw[place]
        if made < 0:
            continue
        length, slope = source.high_kw - made, source.price + 2 * source.weight * made
        share = source.ground
        if share == 0:
            _offer(path, stage, length, slope, source.weight, 0.0, source.electricity)
        elif path.on & 1:
            length = min(length, max(pump.high_kw - ground_kw, 0.0) / share)
            within = min(length, max(within_kw - ground_kw, 0.0) / share)
            slope += share * (pump.price + 2 * pump.weight * ground_kw)
            m3_kwh, use = share * stage.m3_kwh, source.electricity + share * pump.electricity
            _offer(path, stage, within, slope, source.weight + pump.weight * share**2, m3_kwh, use)
            _offer(
                path, stage, length - within, slope + side.overlap_eur_m3 * m3_kwh, 0.0, m3_kwh, use
            )
            ground_kw += length * share
    return True


@compiled
def _settle(path: Any, stage: Any, side: Any) -> None:
    """Pass the hour: take the demand, and cut the curve to the levels that are allowed."""
    eta, kept = side.retention, 0
    path.level_kwh = top_kwh = eta * path.level_kwh - stage.demand_kw
    gain_eur = 0.0
    for piece in range(path.pieces):
        length = min(eta * path.length_kwh[piece], stage.ceiling_kwh - top_kwh)
        if length <= 0:
            break
        slope, m3_kwh = path.slope_eur_kwh[piece] / eta, path.m3_kwh[piece] / eta
        needed = min(max(stage.floor_kwh - top_kwh, 0.0), length)
        path.level_kwh += needed
        path.cost_eur += slope * needed
        path.pumped_m3 += m3_kwh * needed
        top_kwh, length = top_kwh + length, length - needed
        if length > 1e-9:
            slope += side.tank_weight * (2 * top_kwh - length)
            slope -= stage.reserve_eur_kwh * min(
                max((stage.reserve_kwh - top_kwh) / length + 1, 0.0), 1.0
            )
            gain_eur += max(stage.worth_eur_kwh - slope, 0.0) * length
            if kept == PIECES:  # the dearest pieces become one
                kept -= 1
                slope += (path.slope_eur_kwh[kept] - slope) / (1 + length / path.length_kwh[kept])
                length, m3_kwh = length + path.length_kwh[kept], max(m3_kwh, path.m3_kwh[kept])
            path.length_kwh[kept], path.slope_eur_kwh[kept] = length, slope
            path.m3_kwh[kept] = m3_kwh
            kept += 1
    lacking_kwh = max(stage.floor_kwh - path.level_kwh, 0.0)
    path.pieces = kept
    path.level_kwh += lacking_kwh
    path.cost_eur += side.shortfall_eur_kwh * lacking_kwh + side.tank_weight * path.level_kwh**2
    path.cost_eur += stage.reserve_eur_kwh * max(stage.reserve_kwh - path.level_kwh, 0.0)
    path.score_eur = path.cost_eur - stage.worth_eur_kwh * path.level_kwh - gain_eur
    band_kwh = max(stage.ceiling_kwh - stage.floor_kwh, 1e-6)
    reach = min(max(int(BINS * (top_kwh - stage.floor_kwh) / band_kwh), 0), BINS - 1)
    is_high = path.level_kwh - stage.floor_kwh > band_kwh / 3
    on = path.on if side.minds_pump else path.on & ~1
    path.bin = ((2 * on + (path.locks > 0)) * 2 + is_high) * BINS + reach


@compiled
def _overfills(path: Any, stages: Any, sources: Any, side: Any, hour: int) -> bool:
    """Now, or later through a minimum time or an import's minimum."""
    level_kwh = path.level_kwh
    for later in range(hour, len(stages)):
        stage = stages[later]
        if later > hour:
            forced_kw, pumped_kw, least_kw = sources[later, IMPORT].low_kw, 0.0, 0.0
            for switch in range(side.switches if path.locks else 0):
                if path.on >> switch & 1 and later - hour <= _lock_h(path.locks, switch):
                    source = sources[later, THROUGH + switch if switch else PUMP]
                    if switch == 0:
                        least_kw = source.low_kw
                    elif source.ground > 0:
                        pumped_kw += source.low_kw
                    else:
                        forced_kw += source.low_kw
            forced_kw += max(pumped_kw, least_kw)
            if forced_kw == 0 and level_kwh <= stage.floor_kwh:
                break
            level_kwh = max(
                side.retention * (level_kwh + forced_kw) - stage.demand_kw, stage.floor_kwh
            )
        if level_kwh > stage.ceiling_kwh + 1e-6:
            return True
    return False


@compiled
def _room_m3(path: Any, other: Any, stage: Any, side: Any) -> float:
    """What the side may still pump. The other side makes room only with water that was there."""
    room_m3: float = (
        stage.room_m3 - path.pumped_m3 + min(other.pumped_m3, side.sink_m3 + path.pumped_m3)
    )
    return room_m3


@compiled
def _switch(new: Any, old: Any, sources: Any, side: Any, hour: int, mode: int) -> bool:
    """Set the switches as in `mode`, but for those that are locked. False if that cannot be."""
    new.on = new.locks = 0
    for switch in range(side.switches):
        was, lock_h = old.on >> switch & 1, _lock_h(old.locks, switch)
        on, place = was if lock_h else mode >> switch & 1, THROUGH + switch if switch else PUMP
        if on != was:
            lock_h = side.min_on_h[switch] if on else side.min_off_h[switch]
            new.cost_eur += side.start_eur[switch] * on
        for later in range(hour, min(hour + max(lock_h, 1), len(sources)) if on else 0):
            if sources[later, place].high_kw < 0:
                return False
        new.on |= on << switch
        new.locks |= max(lock_h - 1, 0) << (LOCK_BITS * switch)
    return True


@compiled
def _extend(
    news: Any, old: Any, other: Any, stages: Any, sources: Any, side: Any, modes: Any, hour: int
) -> None:
    """One side of a path, one hour on in each mode. A score is infinite if that is not possible."""
    stage, made_kw = stages[hour], np.empty(sources.shape[1])
    room_m3 = _room_m3(old, other, stage, side)
    for piece in range(old.pieces):
        room_m3 -= old.length_kwh[piece] * old.m3_kwh[piece]
    for number in range(side.modes):
        new = news[number]
        new.level_kwh, new.cost_eur, new.pumped_m3 = old.level_kwh, old.cost_eur, old.pumped_m3
        new.score_eur, new.pieces = np.inf, old.pieces
        is_new = _switch(new, old, sources, side, hour, modes[number])
        for before in range(number if old.locks else 0):  # locks make modes alike
            is_new &= news[before].on != new.on or news[before].score_eur == np.inf
        if not is_new:
            continue
        for piece in range(old.pieces):
            new.length_kwh[piece] = old.length_kwh[piece]
            new.slope_eur_kwh[piece] = old.slope_eur_kwh[piece]
            new.m3_kwh[piece] = old.m3_kwh[piece]
        if _supply(new, stage, sources[hour], side, room_m3, made_kw):
            _settle(new, stage, side)
            if _overfills(new, stages, sources, side, hour):
                new.score_eur = np.inf


@compiled
def _turn(link: Any, before: Any, olds: Any, wear: Any, left: int) -> bool:
    """Follow the pump's direction from the link before. False if it may not run like this."""
    link.facing, link.turns = before.facing, (before.turns << 1) & DAY_BITS
    if (link.heat_on | link.cold_on) & 1:
        link.facing = link.cold_on & 1
        other = olds[1 - link.facing]
        if wear.rests and (other.on & 1 or _lock_h(other.locks, 0)):
            return False
        if before.facing == 1 - link.facing:
            link.turns, link.extra_eur = link.turns | 1, link.extra_eur + wear.reversal_eur
    link.group = 0
    if wear.minds_reversals:
        turns = link.turns if wear.limited else 0
        while turns:
            turns, left = turns & (turns - 1), left - 1
        link.group = 2 * min(left, CLASSES // 2 - 1) + max(link.facing, 0)
    return left >= 0


@compiled
def _keep(kept: Any, counts: Any, link: Any) -> None:
    """Each group holds its cheapest links in order, and only the cheapest of each key."""
    links, count = kept[link.group], counts[link.group]
    at = count if count < len(links) else count - 1
    for place in range(count):
        if links[place].key == link.key:
            at = place
            break
    if at < count and links[at].score_eur <= link.score_eur:
        return
    counts[link.group] += at == count
    while at > 0 and links[at - 1].score_eur > link.score_eur:
        links[at] = links[at - 1]
        at -= 1
    links[at] = link


@compiled
def _join(
    kept: Any,
    counts: Any,
    link: Any,
    before: Any,
    olds: Any,
    news: Any,
    stages: Any,
    sides: Any,
    wear: Any,
) -> None:
    """Offer every pair of a heat mode and a cold mode that can go together."""
    worst = np.inf
    if counts.min() == kept.shape[1]:
        worst = kept[0, -1].score_eur
        for group in range(1, len(kept)):
            worst = max(worst, kept[group, -1].score_eur)
    for heat_mode in range(sides[0].modes):
        for cold_mode in range(sides[1].modes):
            heat, cold = news[0, heat_mode], news[1, cold_mode]
            score_eur = heat.score_eur + cold.score_eur
            if score_eur + before.extra_eur >= worst or heat.on & cold.on & 1:
                continue
            if heat.least_kw + cold.least_kw > stages[0].most_kw + 1e-6:
                continue
            over_m3 = max(-_room_m3(heat, cold, stages[0], sides[0]) - 0.01, 0.0)
            over_m3 += max(-_room_m3(cold, heat, stages[1], sides[1]) - 0.01, 0.0)
            link.extra_eur = before.extra_eur + sides[0].overlap_eur_m3 * over_m3
            link.heat_mode, link.cold_mode = heat_mode, cold_mode
            link.heat_on, link.cold_on = heat.on, cold.on
            if _turn(link, before, olds, wear, stages[0].reversals_left):
                link.score_eur, link.key = score_eur + link.extra_eur, heat.bin << 32 | cold.bin
                if (
                    counts[link.group] < kept.shape[1]
                    or link.score_eur < kept[link.group, -1].score_eur
                ):
                    _keep(kept, counts, link)


@compiled
def _search(
    stages: Any, sources: Any, sides: Any, modes: Any, wear: Any, pool: Any, trail: Any, kept: Any
) -> int:
    """Returns the last hour's cheapest path, or −1 if none came through."""
    olds, scratch, count = np.empty(2, pool.dtype), np.empty(1, trail.dtype), 1
    counts = np.empty(len(kept), np.int64)
    for hour in range(stages.shape[1]):
        before, now = pool[hour % 2], pool[1 - hour % 2]
        counts[:] = 0
        for path in range(count):
            link = trail[hour, path]
            olds[0], olds[1] = (
                before[link.parent, 0, link.heat_mode],
                before[link.parent, 1, link.cold_mode],
            )
            for s in range(2):
                _extend(
                    now[path, s],
                    olds[s],
                    olds[1 - s],
                    stages[s],
                    sources[s],
                    sides[s],
                    modes[s],
                    hour,
                )
            scratch[0].parent = path
            _join(kept, counts, scratch[0], link, olds, now[path], stages[:, hour], sides, wear[0])
        count = 0
        for group in range(len(kept)):
            for place in range(counts[group]):
                trail[hour + 1, count] = kept[group, place]
                count += 1
    best = 0 if count else -1
    for path in range(1, count):
        best = path if trail[-1, path].score_eur < trail[-1, best].score_eur else best
    return best


def commit(site: Stages) -> Index | None:
    """By side and hour, a bit for each switch that is on. None if it found no feasible choice."""
    hours, minds_reversals = site.stages.shape[1], site.wear["minds_reversals"][0]
    kept = np.empty((CLASSES, CLASS_PATHS) if minds_reversals else (1, PATHS), LINK)
    pool = np.empty((2, kept.size, *site.modes.shape), PATH_SIDE)
    trail = np.zeros((hours + 1, kept.size), LINK)
    start, switch = pool[0, 0, :, 0], np.arange(site.sides["on"].shape[1])
    start["cost_eur"] = start["pumped_m3"] = start["pieces"] = 0
    start["level_kwh"], start["on"] = site.sides["tank_kwh"], site.sides["on"] @ (1 << switch)
    start["locks"] = site.sides["locked_h"] @ (1 << (LOCK_BITS * switch))
    trail[0, 0]["facing"] = site.wear["facing"][0]
    path = _search(site.stages, site.sources, site.sides, site.modes, site.wear, pool, trail, kept)
    if path < 0:
        return None
    on = np.zeros((2, hours), np.intp)
    for hour in range(hours, 0, -1):
        path, _, _, *on[:, hour - 1] = trail[hour, path].item()[:5]
    return on
