"""Whether a machine or the pump gives anything when it is ordered to."""

from drivers.plc import name_of
from mpc.meter import LATEST_S
from supervisor.sensing.watch.levels import NOISE
from supervisor.sensing.watch.span import Span, WatchedSource
from supervisor.sensing.watch.state import LevelEvidence, Silence

START_H = 1 / 3
"""The longest that a machine takes from an order to its first heat."""
PATIENCE_H = 1.0
"""The same where the tank does not confirm that nothing comes."""
_ROUNDING_H = 0.02


def is_wanted(span: Span, source: WatchedSource, *, has_tank: bool) -> bool:
    """Whether the PLC has no reason to hold it off."""
    if source.is_outrun:
        return False
    if has_tank:
        return span.levels_kwh is not None and not span.may_be_full
    others = (e for e in span.sources if e is not source and (e.name != "pump" or e is span.pump))
    others_kw = span.other_kw + sum(each.told_kw for each in others)
    return span.demand_kw > 1.2 * others_kw + 0.1 * source.min_kw


def judge_silence(
    silence: Silence, doubts: LevelEvidence, span: Span, source: WatchedSource, title: str
) -> str | None:
    """What is wrong, once that is clear."""
    silence.hours, silence.looks = silence.hours + span.hours, silence.looks + 1
    silence.ordered_kwh += source.told_kw * span.hours
    waited_h = silence.hours - min(source.rest_h, PATIENCE_H / 2) * (not source.runs) + _ROUNDING_H
    if (count := source.count) and source.runs is not False:
        # Only the meter speaks, and it may be late and short of a step even at half the order.
        # Against a flag, it may also have become as late as any meter is.
        late_h = max(count.age_h, LATEST_S / 3600) if source.runs else count.age_h
        waited_h -= late_h + 2 * count.step_kwh * silence.hours / silence.ordered_kwh
    # A tank that serves the building without any supply is fuller than it shows.
    if waited_h < START_H or doubts.lost_kwh > NOISE * span.capacity_kwh:
        return None
    if silence.looks < 2 and not span.is_empty:
        return None
    what = "does not run" if source.runs is False else "delivers nothing by its meter"
    if source.name == "pump":
        what = "moves no water"
    sentence = f"{title} is ordered but {what}, and raises no flag"
    if source.is_fed and span.sources[-1].delivers is False:
        sentence += ", or else the pump does not"
    level_kwh, was_kwh = span.levels_kwh and span.levels_kwh[1], silence.level_kwh
    if span.is_empty or (level_kwh and was_kwh and was_kwh - level_kwh > NOISE * span.capacity_kwh):
        return sentence
    if waited_h < PATIENCE_H or source.runs:
        return None
    if span.levels_kwh:
        return f"{sentence}, unless the tank is full and {name_of.tank_kwh[span.side]} is wrong"
    return sentence if span.demand and span.demand.kw else None  # or the load may have ended
