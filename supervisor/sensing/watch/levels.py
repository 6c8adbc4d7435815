"""Whether a tank's level agrees with its energy balance, and with what the PLC does about it."""

import math
from typing import NamedTuple

from drivers.plc import name_of
from supervisor.sensing.watch.span import METERED, Span, WatchedSource
from supervisor.sensing.watch.state import LevelEvidence

NOISE = 0.045
"""Of a tank. A level that stays this close to one reading stands still."""
HELPED_WITHIN_H, HELPED_LOOKS = 2.2, 3
THROTTLED, THROTTLED_H = 0.7, 1.0
LEAK = 0.03
"""Of a tank an hour, which is more than any loses."""
CREEP = 0.01
"""Of its full output, which a source's meter may count at rest."""


class LevelFinding(NamedTuple):
    sentence: str
    source: WatchedSource | None = None
    """The likelier culprit, if that is not the sensor."""


def judge_level(
    doubts: LevelEvidence, span: Span, error: float, *, may_be_shed: bool
) -> LevelFinding | None:
    """It adds this span to the doubts. A sound sensor may be off by the share `error` of a tank."""
    if span.levels_kwh is None:
        doubts.still_kwh = None
        return None
    was_kwh, level_kwh = span.levels_kwh
    overdrawn = _note_backlogs(doubts, span)
    risen_kwh = _note_balance(doubts, span, level_kwh, error)
    falls = doubts.still_looks == 0 and level_kwh < was_kwh
    helped = _is_helped(doubts, span, level_kwh, error, overdrawn)
    throttled = _is_throttled(doubts, span, is_excused=may_be_shed or falls)
    beyond_kwh = (error / 3 if span.is_empty else error) * span.capacity_kwh
    is_still = doubts.still_looks >= 2 - span.is_empty
    gained_kwh = doubts.surplus_kwh - span.unseen_kwh
    drained = is_still and doubts.lost_kwh - max(-risen_kwh, 0.0) > beyond_kwh
    filled = is_still and gained_kwh - max(risen_kwh, 0.0) > beyond_kwh
    if not (helped or drained or filled or throttled):
        return None
    point, shown = name_of.tank_kwh[span.side], f"{level_kwh / span.capacity_kwh:.0%} of the tank"
    if helped:
        return LevelFinding(f"{point} shows {shown}, but the PLC acts as if it were empty")
    if drained:
        lost = f"the meters say that the tank has lost at least {doubts.lost_kwh:,.0f} kWh"
        return LevelFinding(f"{point} stands at {shown}, but {lost}")
    if filled:
        return _unfilled(span, gained_kwh, f"{point} stands at {shown}")
    return LevelFinding(
        f"the pump gives much less flow than ordered while {point} shows {shown}; "
        "the readings cannot tell whether the tank is really full or the pump is weak"
    )


def _unfilled(span: Span, gained_kwh: float, stands: str) -> LevelFinding:
    """Only a machine's own meter proves that it delivers."""
    running = [each for each in span.sources if each.is_active and each.told_kw]
    unproven = [each for each in running if each is span.pump or not each.count]
    gained = f"the tank should have gained at least {gained_kwh:,.0f} kWh"
    if not unproven:
        return LevelFinding(f"{stands}, but the meters say that {gained}")
    names = " or ".join(each.name for each in unproven)
    sentence = (
        f"{stands} though {gained}; the readings cannot tell "
        f"whether that sensor is wrong or {names} runs without delivering"
    )
    machines = [each for each in unproven if each is not span.pump] or unproven
    return LevelFinding(sentence, machines[0] if span.is_empty and len(machines) == 1 else None)


def note_emptiness(doubts: LevelEvidence, span: Span, aimed_kwh: float) -> None:
    """A tank may stand empty if nothing asks of it, or if the hour's setpoints aim for that."""
    is_low = span.is_empty and span.levels_kwh and span.levels_kwh[1] <= aimed_kwh / 2
    asked_kw = max([span.demand_kw, *(each.told_kw for each in span.sources)])
    if is_low and asked_kw > LEAK * span.capacity_kwh:
        doubts.emptied_s = span.time_s
        doubts.empty_since_s = doubts.empty_since_s or span.time_s
        doubts.unmetered = [each.name for each in span.sources if each.runs and not each.count]
    else:
        doubts.empty_since_s = None


def _note_balance(doubts: LevelEvidence, span: Span, level_kwh: float, error: float) -> float:
    """Returns by how much the level has risen while it stood still.

    Each sum forgets what speaks for the sensor, as a cumulative sum test does. It begins as far
    below zero as the meters were behind, since what they catch up on did not pass in its time.
    """
    surplus_kwh = deficit_kwh = -math.inf
    if doubts.still_kwh is None or abs(level_kwh - doubts.still_kwh) > NOISE * span.capacity_kwh:
        doubts.still_kwh, doubts.still_looks = level_kwh, 0
    elif span.demand and span.is_told:
        doubts.still_looks += 1
        if level_kwh <= (1 - error) * span.capacity_kwh:
            surplus_kw = span.least_kw - (1 + METERED) * span.demand.kw - LEAK * level_kwh
            surplus_kwh = doubts.surplus_kwh + surplus_kw * span.hours
        deficit_kw = (1 - METERED) * span.demand.kw - span.most_kw
        deficit_kwh = doubts.deficit_kwh + deficit_kw * span.hours
    doubts.surplus_kwh = max(surplus_kwh, -sum(doubts.backlog_kwh.values()))
    doubts.deficit_kwh = max(deficit_kwh, -span.unseen_kwh)
    return level_kwh - doubts.still_kwh


def _note_backlogs(doubts: LevelEvidence, span: Span) -> list[str]:
    """Returns the sources whose meters show more than was allowed. None shows anything early."""
    before, doubts.backlog_kwh, overdrawn = doubts.backlog_kwh, {}, []
    for each, count in span.metered:
        if each.rests and not (count.kw or each.name in before):
            continue
        backlog_kwh = before.get(each.name, count.unseen_kwh(each.max_kw))
        if span.is_hourly:  # renewals divide the hour, so it counts this order or the one before
            backlog_kwh = max(backlog_kwh, count.step_kwh + each.most_kw * span.hours)
        else:
            backlog_kwh += each.most_kw * span.hours
        left_kwh = backlog_kwh - (count.kw - CREEP * each.max_kw) * span.hours
        if left_kwh < 0 and each.name in before:
            overdrawn.append(each.name)
        if count.kw:
            backlog_kwh = count.unseen_kwh(each.most_kw)
            if not span.is_hourly:
                backlog_kwh = min(backlog_kwh, max(left_kwh, count.step_kwh))
        elif each.runs is None:  # a flag would tell whether it is only the meter that has stopped
            backlog_kwh = min(backlog_kwh, count.unseen_kwh(each.max_kw))
        doubts.backlog_kwh[each.name] = backlog_kwh
    return overdrawn


def _is_helped(
    doubts: LevelEvidence, span: Span, level_kwh: float, error: float, overdrawn: list[str]
) -> bool:
    """The PLC protects a tank by its own thermostats, so what it does is a second opinion."""
    doubts.helped_s = [s for s in doubts.helped_s if span.time_s - s < 3600 * HELPED_WITHIN_H]
    if not span.is_told:
        return False
    helped, refill_kwh = False, span.stray_kwh
    for each in span.sources:
        is_started = each.ran is False and each.runs and not each.allowed_kw
        if each.name in overdrawn or (is_started and each.name != "pump"):
            helped = True
            refill_kwh += span.hours * each.min_kw * (not each.allowed_kw)
    if helped and level_kwh - refill_kwh > error * span.capacity_kwh:
        is_plain = span.is_hourly and level_kwh - refill_kwh > 2 * error * span.capacity_kwh
        doubts.helped_s += [span.time_s] * (1 + is_plain)
    elif span.is_empty:
        doubts.helped_s.clear()
    return len(doubts.helped_s) >= (2 if span.is_hourly else HELPED_LOOKS)


def _is_throttled(doubts: LevelEvidence, span: Span, *, is_excused: bool) -> bool:
    """Whether the pump has long given much less than ordered, as it does for a full tank."""
    pump = span.pump
    if not (pump and pump.count and span.is_told) or span.may_be_full:
        doubts.lacking_kwh = doubts.throttled_h = 0.0
        return False
    is_alone = not any(each.is_active for each in span.sources if each is not pump)
    counts = is_alone and not is_excused and pump.runs is not False and pump.count.rate_kw > 0
    lacking_kw = THROTTLED * pump.told_kw * counts - pump.count.kw
    doubts.lacking_kwh = max(doubts.lacking_kwh + lacking_kw * span.hours, 0.0)
    doubts.throttled_h = doubts.throttled_h + span.hours * counts if doubts.lacking_kwh else 0.0
    is_sure = bool(pump.delivers) and doubts.lacking_kwh > pump.count.unseen_kwh(pump.allowed_kw)
    return is_sure and doubts.throttled_h >= THROTTLED_H
