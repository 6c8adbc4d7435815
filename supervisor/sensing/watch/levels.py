"""Whether a tank's level agrees with its energy balance, and with what the PLC does about it."""

from dataclasses import dataclass

from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.sensing.watch.span import METERED, Span, WatchedSource
from supervisor.sensing.watch.state import LevelEvidence

NOISE = 0.045
"""Of a tank. A level that stays this close to one reading stands still."""
METER_LAG_H = 0.25
"""A meter may count this much of its rate late, or early."""
HELPED_WITHIN_H, HELPED_LOOKS = 2.2, 3
THROTTLED, THROTTLED_H = 0.7, 1.0
LEAK = 0.03
"""Of a tank an hour, which is more than any loses."""


@dataclass(frozen=True)
class LevelFinding:
    sentence: str
    source: WatchedSource | None = None
    """The likelier culprit, if that is not the sensor."""


def judge_level(
    doubts: LevelEvidence, span: Span, error: float, *, may_be_shed: bool
) -> LevelFinding | None:
    """It adds this span to the doubts. A sound sensor may be off by the share `error` of a tank."""
    if span.levels_kwh is None:
        doubts.still_kwh, doubts.empty_since_s = None, None
        return None
    level_kwh = span.levels_kwh[1]
    _note_emptiness(doubts, span)
    _note_balance(doubts, span, level_kwh, error)
    _note_plc(doubts, span, level_kwh, error, may_be_shed=may_be_shed)
    rate_kw = max(span.demand_kw or 0.0, span.least_kw)
    beyond_kwh = (error / 3 if span.is_empty else error) * span.capacity_kwh + METER_LAG_H * rate_kw
    helped = len(doubts.helped_s) >= (HELPED_LOOKS if span.hours < 0.5 else 2)
    is_still = doubts.still_looks >= 2 - span.is_empty
    risen_kwh = level_kwh - (level_kwh if doubts.still_kwh is None else doubts.still_kwh)
    drained = is_still and doubts.deficit_kwh - max(-risen_kwh, 0.0) > beyond_kwh
    filled = is_still and doubts.surplus_kwh - max(risen_kwh, 0.0) > beyond_kwh
    if not (helped or drained or filled or doubts.throttled_h >= THROTTLED_H):
        return None
    circuit = CIRCUIT_NAMES[span.side]
    point, shown = f"{circuit}_tank_kwh", f"{level_kwh / span.capacity_kwh:.0%}"
    if helped:
        return LevelFinding(
            f"{point} shows {shown} of the tank, but the PLC acts as if it were empty"
        )
    if drained:
        lost = f"the meters say that the tank has lost at least {doubts.deficit_kwh:,.0f} kWh"
        return LevelFinding(f"{point} stands at {shown} of the tank, but {lost}")
    if filled:
        return _unfilled(doubts, span, point, shown)
    return LevelFinding(
        f"the pump gives much less flow than ordered while {point} shows {shown} of the tank; "
        "the readings cannot tell whether the tank is really full or the pump is weak"
    )


def _unfilled(doubts: LevelEvidence, span: Span, point: str, shown: str) -> LevelFinding:
    """Only a machine's own meter proves that it delivers."""
    unproven = [
        each
        for each in span.sources
        if each.is_active and each.told_kw and (each.given_kw is None or each is span.pump)
    ]
    gained = f"the tank should have gained at least {doubts.surplus_kwh:,.0f} kWh"
    if not unproven:
        return LevelFinding(
            f"{point} stands at {shown} of the tank, but the meters say that {gained}"
        )
    names = " or ".join(each.name for each in unproven)
    sentence = (
        f"{point} stands at {shown} of the tank though {gained}; the readings cannot tell "
        f"whether that sensor is wrong or {names} runs without delivering"
    )
    machines = [each for each in unproven if each is not span.pump] or unproven
    return LevelFinding(sentence, machines[0] if span.is_empty and len(machines) == 1 else None)


def _note_emptiness(doubts: LevelEvidence, span: Span) -> None:
    """A tank that nothing asks of may stand empty."""
    asked_kw = max([span.demand_kw or 0.0, *(each.told_kw for each in span.sources)])
    if (
        span.levels_kwh
        and span.levels_kwh[1] <= span.empty_kwh
        and asked_kw > LEAK * span.capacity_kwh
    ):
        doubts.emptied_s = span.time_s
        doubts.empty_since_s = doubts.empty_since_s or span.time_s
        doubts.unmetered = [e.name for e in span.sources if e.runs and e.given_kw is None]
    else:
        doubts.empty_since_s = None


def _note_balance(doubts: LevelEvidence, span: Span, level_kwh: float, error: float) -> None:
    """Each sum forgets what speaks for the sensor, as a cumulative sum test does."""
    still_kwh = doubts.still_kwh
    if still_kwh is None or abs(level_kwh - still_kwh) > NOISE * span.capacity_kwh:
        doubts.still_kwh, doubts.still_looks = level_kwh, 0
        doubts.surplus_kwh = doubts.deficit_kwh = 0.0
    elif span.demand_kw is not None and span.is_told:
        doubts.still_looks += 1
        surplus_kw = span.least_kw - (1 + METERED) * span.demand_kw - LEAK * level_kwh
        deficit_kw = (1 - METERED) * span.demand_kw - span.most_kw
        is_full = level_kwh > (1 - error) * span.capacity_kwh
        doubts.surplus_kwh = max(doubts.surplus_kwh + surplus_kw * span.hours, 0.0) * (not is_full)
        doubts.deficit_kwh = max(doubts.deficit_kwh + deficit_kw * span.hours, 0.0)


def _note_plc(
    doubts: LevelEvidence, span: Span, level_kwh: float, error: float, *, may_be_shed: bool
) -> None:
    """The PLC protects a tank by its own thermostats, so what it does is a second opinion."""
    if doubts.helped_s:
        doubts.helped_s = [s for s in doubts.helped_s if span.time_s - s < 3600 * HELPED_WITHIN_H]
    if not span.is_told:
        doubts.throttled_h = 0.0
        return
    pump, helped, refill_kwh = span.pump, False, span.stray_kwh
    for each in span.sources:
        if each.name != "pump" and _is_beyond_its_order(each):
            helped = True
            refill_kwh += span.hours * each.min_kw * (not each.allowed_kw)
    if pump and pump.given_kw is not None:
        helped |= pump.given_kw > 1.1 * pump.allowed_kw + 0.01 * pump.max_kw
        refill_kwh += span.hours * pump.min_kw * (not pump.allowed_kw)
        is_alone = not any(each.is_active for each in span.sources if each is not pump)
        falls = doubts.still_looks == 0 and span.levels_kwh and level_kwh < span.levels_kwh[0]
        if not pump.is_silent and pump.given_kw < THROTTLED * pump.told_kw and is_alone:
            doubts.throttled_h += span.hours * (not (span.may_be_full or may_be_shed or falls))
        elif pump.is_active:
            doubts.throttled_h = 0.0
    if span.may_be_full:
        doubts.throttled_h = 0.0
    if helped and level_kwh - refill_kwh > error * span.capacity_kwh:
        is_plain = span.hours >= 0.5 and level_kwh - refill_kwh > 2 * error * span.capacity_kwh
        doubts.helped_s += [span.time_s] * (1 + is_plain)
    elif span.is_empty:
        doubts.helped_s.clear()


def _is_beyond_its_order(machine: WatchedSource) -> bool:
    """One that merely runs on may be finishing its minimum time."""
    if not machine.allowed_kw:
        return machine.ran is False and machine.is_active
    return not machine.is_fed and (machine.given_kw or 0.0) > 1.35 * machine.allowed_kw
