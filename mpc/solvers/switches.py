"""The switches of a path's side, and the minimum times that lock them."""

from typing import Any

from mpc.compiled import compiled
from mpc.solvers.records import IMPORT, PUMP, SWITCHES, THROUGH

LOCK_BITS = 5


@compiled
def locked_h(locks: int, switch: int) -> int:
    return (locks >> (LOCK_BITS * switch)) & ((1 << LOCK_BITS) - 1)


@compiled
def set_switches(new: Any, old: Any, sources: Any, side: Any, hour: int, mode: int) -> bool:
    """Set the switches as in `mode`, but for those that are locked. False if that cannot be."""
    new.on = new.locks = 0
    new.loop = mode >> SWITCHES
    for switch in range(side.switches):
        was, lock_h = old.on >> switch & 1, locked_h(old.locks, switch)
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
def overfills(path: Any, stages: Any, sources: Any, side: Any, hour: int) -> bool:
    """Whether the tank overfills now, or later through a minimum time or an import's minimum."""
    level_kwh = path.level_kwh
    for later in range(hour, len(stages)):
        stage = stages[later]
        if later > hour:
            forced_kw, pumped_kw, least_kw = sources[later, IMPORT].low_kw, 0.0, 0.0
            for switch in range(side.switches if path.locks else 0):
                if path.on >> switch & 1 and later - hour <= locked_h(path.locks, switch):
                    source = sources[later, THROUGH + switch if switch else PUMP]
                    if switch == 0:
                        least_kw = source.low_kw
                    elif source.ground > 0:
                        pumped_kw += source.low_kw
                    else:
                        forced_kw += source.low_kw
            forced_kw += max(pumped_kw, least_kw)
            if forced_kw == 0 and level_kwh <= max(stage.floor_kwh, stages[later - 1].safe_kwh):
                break
            level_kwh = max(
                side.retention * (level_kwh + forced_kw) - stage.demand_kw, stage.floor_kwh
            )
        if level_kwh > stage.ceiling_kwh + 1e-6:
            return True
    return False
