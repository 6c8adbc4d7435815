"""Start, stop and turn one side's sources, the cheapest first."""

from collections.abc import Sequence
from dataclasses import dataclass

from mpc.follow.merit_order import FAR_DEARER, IMPORT, TIE_EUR_KWH, Source
from mpc.follow.need import BAND, Need

NEXT_STAGE = 0.5
"""A source with a far dearer one behind it starts at this level, to keep that one off."""
LEAST_RUN_H = 2.0
"""The shortest run at a machine's minimum that the plan's hours are fine enough to judge."""


@dataclass(slots=True)
class StagedSource:
    """A source as it stands now."""

    source: Source
    on: bool
    locked: bool
    """Whether a minimum time keeps it as it is."""
    kw: float = 0.0


@dataclass(slots=True)
class RemainingCapacity:
    """What the sources of a step share. Each takes its part."""

    ground_kw: float
    free_kw: float
    """Electricity up to the month's peak."""
    most_kw: float
    """Electricity up to the connection's limit."""

    def allows_kw(self, source: Source, *, urgent: bool) -> float:
        most_kw = source.max_kw
        if source.ground:
            most_kw = min(most_kw, self.ground_kw / source.ground)
        if source.electricity:
            most_kw = min(most_kw, (self.most_kw if urgent else self.free_kw) / source.electricity)
        return max(most_kw, 0.0)

    def take(self, source: Source, kw: float) -> None:
        self.ground_kw -= source.ground * kw
        self.free_kw -= source.electricity * kw
        self.most_kw -= source.electricity * kw


def hold_minimums(units: Sequence[StagedSource], capacity: RemainingCapacity) -> None:
    """What runs has its minimum before anything else takes a part of the capacity."""
    for unit in sorted(units, key=lambda unit: not unit.locked):
        if unit.on:
            unit.on = capacity.allows_kw(unit.source, urgent=True) >= unit.source.min_kw
            unit.kw = unit.source.min_kw * unit.on
            capacity.take(unit.source, unit.kw)


def stage(
    need: Need, units: Sequence[StagedSource], capacity: RemainingCapacity, fill_kwh: float
) -> None:
    """`fill_kwh` is the least level that the first source aims for."""
    covered_kw = 0.0
    for place, unit in enumerate(units):
        source, later = unit.source, units[place + 1 :]
        capacity.take(source, -unit.kw)
        most_kw = max(capacity.allows_kw(source, urgent=False), unit.kw)
        target_kwh = max(need.target_kwh(source, first=not covered_kw), 0 if place else fill_kwh)
        given_kw = sum(each.kw for each in units[:place]) + sum(
            each.kw for each in later if each.locked
        )
        wanted_kw = need.wanted_kw(target_kwh) - given_kw
        if most_kw < source.min_kw or not (most_kw or unit.locked):
            unit.on = False
        elif source.number == IMPORT:
            unit.on = wanted_kw > 0
        elif unit.on and not unit.locked:
            unit.on = _goes_on(need, source, covered_kw, target_kwh, wanted_kw)
        elif not unit.locked:
            unit.on = _starts(need, source, later, covered_kw, target_kwh, wanted_kw)
        unit.kw = min(max(wanted_kw, source.min_kw), most_kw) * unit.on
        capacity.take(source, unit.kw)
        # One that is off for want of load still is what the next has to wait for.
        covered_kw += most_kw * (unit.on or (not unit.locked and most_kw >= source.min_kw))
        _make_room(need, units[: place + 1], capacity)
    _keep_comfort(need, units, capacity)


def _starts(
    need: Need,
    source: Source,
    later: Sequence[StagedSource],
    covered_kw: float,
    target_kwh: float,
    wanted_kw: float,
) -> bool:
    lacking_kw, capacity_kwh = need.load_kw - covered_kw, need.capacity_kwh
    if wanted_kw <= 0:
        return False
    if need.level_kwh < need.bottom_kwh / 2 or (
        lacking_kw > 0 and need.lasts_h(lacking_kw) < need.lead_h
    ):
        return True
    if lacking_kw >= source.min_kw and any(unit.on for unit in later):
        return True  # it relieves a dearer one
    if lacking_kw > 0 and any(
        unit.source.price > FAR_DEARER * source.price + TIE_EUR_KWH for unit in later
    ):
        # Each start should bring a long run, so a load below the minimum first empties the tank.
        is_free = not covered_kw and not source.start_eur
        level = target_kwh / capacity_kwh - BAND if is_free else NEXT_STAGE
        if need.level_kwh < capacity_kwh * min(level, target_kwh / capacity_kwh - BAND / 2):
            return True
    has_room = need.level_kwh < need.top_kwh - BAND * capacity_kwh
    if has_room and not covered_kw and need.fills_for_peak(source):
        return True
    if source.start_eur and need.capacity_kwh < source.min_kw * LEAST_RUN_H:
        return False  # what is left are starts to store, and this tank takes too little for one
    coming_kwh = need.level_kwh - need.is_limited * lacking_kw * need.left_h
    if source.planned[0] and lacking_kw > 0 and covered_kw and coming_kwh < need.planned_kwh:
        return True
    stores = target_kwh > max(need.hold_kwh, need.level_kwh) + BAND * capacity_kwh / 3
    is_cheap = source.price < need.worth_eur_kwh + TIE_EUR_KWH
    return (
        stores
        and is_cheap
        and wanted_kw >= source.min_kw
        and (source.planned[0] or not source.start_eur)
    )


def _goes_on(
    need: Need, source: Source, covered_kw: float, target_kwh: float, wanted_kw: float
) -> bool:
    if wanted_kw >= source.min_kw and wanted_kw > 0:
        return True
    if need.level_kwh >= need.top_kwh:
        # The PLC pulses a pump into full pipes, which is cheaper than finding them empty.
        return not (need.has_tank or covered_kw or source.start_eur)
    if not covered_kw and need.level_kwh < target_kwh + BAND * need.capacity_kwh:
        return True
    if not source.start_eur and not covered_kw:
        return False
    # Where the plan has it make the last kWh, what it stores now it need not make after a restart.
    is_marginal = source.price < need.worth_eur_kwh + (1 if covered_kw else 2) * TIE_EUR_KWH
    if is_marginal and not covered_kw:
        return need.level_kwh < need.batch_kwh(source)
    if is_marginal and source.start_eur and (source.planned[0] or need.slow_kw > covered_kw):
        return True
    # At its minimum it fills the tank. That is of use while the cheaper ones fall short.
    is_carried = need.level_kwh > need.hold_kwh + need.lacking_kwh(covered_kw)
    return not is_carried or (
        all(source.planned) and source.start_eur > 0 and need.slow_kw > 0.8 * covered_kw
    )


def _make_room(need: Need, units: Sequence[StagedSource], capacity: RemainingCapacity) -> None:
    """The cheaper ones give way to the last one's minimum, once the tank can take no more."""
    surplus_kw = sum(unit.kw for unit in units) - need.most_kw
    for unit in reversed(units[:-1]):
        if (cut_kw := min(surplus_kw, unit.kw - unit.source.min_kw)) > 0:
            unit.kw, surplus_kw = unit.kw - cut_kw, surplus_kw - cut_kw
            capacity.take(unit.source, -cut_kw)


def _keep_comfort(need: Need, units: Sequence[StagedSource], capacity: RemainingCapacity) -> None:
    """Before the tank runs dry, anything that may run does, and at any peak."""
    for running in (True, False):
        for unit in units:
            lacking_kw = need.load_kw - sum(each.kw for each in units)
            if lacking_kw <= 1e-6 or need.lasts_h(lacking_kw) > need.lead_h / 2:
                return
            if unit.on == running and (unit.on or not unit.locked):
                capacity.take(unit.source, -unit.kw)
                most_kw = max(capacity.allows_kw(unit.source, urgent=True), unit.kw)
                if most_kw and most_kw >= unit.source.min_kw:
                    unit.on = True
                    unit.kw = min(max(unit.kw + lacking_kw, unit.source.min_kw), most_kw)
                capacity.take(unit.source, unit.kw)
