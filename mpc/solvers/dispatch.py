"""What the sources that a path has switched on must give in an hour, and what more they can."""

from typing import Any

from mpc.compiled import compiled
from mpc.solvers.curves import offer
from mpc.solvers.records import IMPORT, PUMP, THROUGH


@compiled
def _runs(on: int, place: int) -> bool:
    """Whether the source at this place is on. What passes through goes with the pump."""
    return bool(on >> max(place - THROUGH, 0) & 1)


@compiled
def _force(path: Any, stage: Any, sources: Any, side: Any, made_kw: Any) -> float:
    """Run every source that is on at its least. Returns the ground's kW, or −1 if it cannot be."""
    pump, places, loop_kw = sources[PUMP], THROUGH + side.switches, stage.loop_kw[path.loop]
    if loop_kw < 0:
        return -1.0
    path.level_kwh += loop_kw * side.is_cold
    ground_kw, least_kw = loop_kw * (side.is_cold - 1), pump.low_kw * (path.on & 1)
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
        if source.ground > 0 and ground_kw < least_kw:
            more_kw = min((least_kw - ground_kw) / source.ground, source.high_kw - source.low_kw)
            made_kw[place] += more_kw
            ground_kw += more_kw * source.ground
        path.level_kwh += made_kw[place]
        path.cost_eur += (source.price + source.weight * made_kw[place]) * made_kw[place]
        path.least_kw += source.electricity * made_kw[place]
    if ground_kw < least_kw - 1e-6:
        return -1.0
    if path.on & 1:
        path.cost_eur += (pump.price + pump.weight * ground_kw) * ground_kw + stage.pumping_eur
        path.pumped_m3 += stage.m3_kwh * ground_kw + stage.diverted_m3
        path.least_kw += pump.electricity * ground_kw
    path.cost_eur += stage.excess_eur_kwh * max(path.least_kw - max(stage.free_kw, 0.0), 0.0)
    path.offered_kw = path.least_kw
    return ground_kw if ground_kw > 0 else 0.0


@compiled
def supply(path: Any, stage: Any, sources: Any, side: Any, within_kw: float, made_kw: Any) -> bool:
    """Run the sources that are on: their least for certain, and the rest on offer.

    The wells have room for `within_kw` from the ground.
    """
    pump, places = sources[PUMP], THROUGH + side.switches
    ground_kw = _force(path, stage, sources, side, made_kw)
    if ground_kw < 0:
        return False
    extra_kw = stage.extra_kw
    for place in range(IMPORT, places):
        source, made = sources[place], made_kw[place]
        if made < 0:
            continue
        length, slope = source.high_kw - made, source.price + 2 * source.weight * made
        share = source.ground
        if share == 0:
            offer(path, stage, length, slope, source.weight, 0.0, source.electricity)
        elif path.on & 1:
            length = min(length, max(pump.high_kw - ground_kw, 0.0) / share)
            within = min(length, max(within_kw - ground_kw, 0.0) / share)
            slope += share * (pump.price + 2 * pump.weight * ground_kw)
            m3_kwh, use = share * stage.m3_kwh, source.electricity + share * pump.electricity
            offer(path, stage, within, slope, source.weight + pump.weight * share**2, m3_kwh, use)
            offer(
                path, stage, length - within, slope + side.overlap_eur_m3 * m3_kwh, 0.0, m3_kwh, use
            )
            ground_kw += length * share
            more = min(source.high_kw - made - length, extra_kw / share)
            extra_kw -= more * share
            if more > 0:
                dearer = 2 * (source.weight + pump.weight * share**2) * length
                dearer += share * stage.extra_eur_kwh
                offer(path, stage, more, slope + dearer, 0.0, 0.0, source.electricity)
    return True
