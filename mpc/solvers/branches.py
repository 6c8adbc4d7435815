"""Take one side of every path an hour further, in each of its modes."""

from typing import Any

import numpy as np

from mpc.compiled import compiled
from mpc.solvers.curves import settle
from mpc.solvers.dispatch import supply
from mpc.solvers.records import PUMP
from mpc.solvers.switches import overfills, set_switches


@compiled
def room_left_m3(path: Any, other: Any, stage: Any, side: Any) -> float:
    """What the side may still pump. The other side makes room only with water that was there."""
    room_m3: float = (
        stage.room_m3 - path.pumped_m3 + min(other.pumped_m3, side.sink_m3 + path.pumped_m3)
    )
    return room_m3


@compiled
def _within_kw(old: Any, other: Any, stage: Any, side: Any, pump: Any) -> float:
    """How much of what the pump can take from the ground in this hour the wells have room for."""
    if pump.high_kw <= 0:
        return 0.0
    room_m3 = room_left_m3(old, other, stage, side) - stage.diverted_m3
    for piece in range(old.pieces):
        room_m3 -= old.length_kwh[piece] * old.m3_kwh[piece]
    within_kw: float = min(max(room_m3 / stage.m3_kwh, 0.0), pump.high_kw)
    return within_kw


@compiled
def _copy_curve(new: Any, old: Any) -> None:
    new.level_kwh, new.pumped_m3, new.pieces = old.level_kwh, old.pumped_m3, old.pieces
    for piece in range(old.pieces):
        new.length_kwh[piece] = old.length_kwh[piece]
        new.slope_eur_kwh[piece] = old.slope_eur_kwh[piece]
        new.m3_kwh[piece] = old.m3_kwh[piece]


@compiled
def _differ(one: Any, other: Any) -> bool:
    return bool(one.on != other.on or one.loop != other.loop)


@compiled
def branch(
    links: Any,
    olds: Any,
    news: Any,
    branches: Any,
    s: int,
    stages: Any,
    sources: Any,
    side: Any,
    modes: Any,
    hour: int,
) -> None:
    """Note in `branches`, by link and mode, where side `s` is in `news` after the hour, or −1.

    Most paths differ from some other on one side only, so what they share is worked out once.
    """
    stage, now, made_kw, count = stages[hour], sources[hour], np.empty(sources.shape[1]), 0
    last_path, withins_kw = np.full(olds.shape[1], -1), np.empty(len(links))
    for path in range(len(links)):
        ends = links[path].ends
        old, kin, last_path[ends[s]] = olds[s, ends[s]], last_path[ends[s]], path
        withins_kw[path] = _within_kw(old, olds[1 - s, ends[1 - s]], stage, side, now[PUMP])
        for mode in range(side.modes):
            if kin >= 0:
                found = branches[path, mode] = branches[kin, mode]
                if found < 0 or withins_kw[kin] == withins_kw[path] or not news[found].on & 1:
                    continue
            new, branches[path, mode] = news[count], -1
            new.cost_eur = old.cost_eur
            is_new = set_switches(new, old, sources, side, hour, modes[mode])
            for before in range(mode if old.locks else 0):  # locks make modes alike
                is_new &= branches[path, before] < 0 or _differ(news[branches[path, before]], new)
            if not is_new:
                continue
            _copy_curve(new, old)
            if supply(new, stage, now, side, withins_kw[path], made_kw):
                settle(new, stage, side)
                if not overfills(new, stages, sources, side, hour):
                    branches[path, mode], count = count, count + 1
