"""How much may be pumped in a step, and through which wells."""

from collections.abc import Sequence

from mpc.follow.merit_order import MeritOrder
from mpc.follow.types import FollowState, Schedule
from mpc.plant.sides import COLD
from mpc.plant.wells import WellField

AHEAD_STEPS = 2
"""Room must last this many steps, in case the next one comes late."""


def most_flow_m3h(
    schedule: Schedule, track: FollowState, field: WellField, menu: MeritOrder, side: int
) -> float:
    """Within the pump, the wells, their envelopes and the permit. Zero if below the minimum."""
    if not track.look.available[-1]:
        return 0.0
    most_m3h = min(
        field.pump.max_m3h,
        sum(_passes_m3h(schedule, track, field, menu.sources, fills=False)),
        sum(_passes_m3h(schedule, track, field, menu.sinks, fills=True)),
        menu.rationed_m3h,
    )
    for budget in schedule.site.outlook.budgets:
        # A plan that is past the permit already has weighed that, so its flow stays allowed.
        planned_m3 = schedule.plan.circuits[side].flow_m3h[0] - track.pumped_m3[side]
        if budget.kind == "volume":
            left_m3 = budget.room[0] - sum(track.pumped_m3)
        elif side == COLD:
            left_m3 = budget.room[0] / menu.kwh_m3 - track.pumped_m3[side]
        else:
            continue
        most_m3h = min(most_m3h, max(left_m3, planned_m3, 0.0) / schedule.step_h)
    return most_m3h if most_m3h >= least_flow_m3h(schedule, track, field, menu) else 0.0


def least_flow_m3h(
    schedule: Schedule, track: FollowState, field: WellField, menu: MeritOrder
) -> float:
    least_m3h = max(field.pump.min_m3h, 0.1)
    for numbers, fills in ((menu.sources, False), (menu.sinks, True)):
        if any(field.wells[n].min_m3h for n in numbers):
            passes = zip(
                numbers, _passes_m3h(schedule, track, field, numbers, fills=fills), strict=True
            )
            least_m3h = max(
                least_m3h, next((field.wells[n].min_m3h for n, m3h in passes if m3h), 0)
            )
    return least_m3h


def divided(
    schedule: Schedule, track: FollowState, field: WellField, menu: MeritOrder, flow_m3h: float
) -> tuple[float, list[float]]:
    """The flow, lowered if it falls between two sets of wells, and each well's part of it."""
    headers = [
        list(zip(numbers, _passes_m3h(schedule, track, field, numbers, fills=fills), strict=True))
        for numbers, fills in ((menu.sources, False), (menu.sinks, True))
    ]
    parts_m3h, passed_m3h = [0.0] * len(field.wells), None
    while passed_m3h != flow_m3h:
        passed_m3h, parts_m3h = flow_m3h, [0.0] * len(field.wells)
        for header in headers:
            flow_m3h = min(flow_m3h, _fill(field, header, flow_m3h, parts_m3h))
    return flow_m3h, parts_m3h


def _fill(
    field: WellField, header: Sequence[tuple[int, float]], flow_m3h: float, parts_m3h: list[float]
) -> float:
    """Open wells in order until they can pass the flow, and load the first ones most."""
    opened, low_m3h, high_m3h = [], 0.0, 0.0
    for n, most_m3h in header:
        least_m3h = field.wells[n].min_m3h
        if most_m3h and high_m3h < flow_m3h and low_m3h + least_m3h <= flow_m3h + 1e-9:
            opened.append((n, least_m3h, most_m3h))
            low_m3h, high_m3h = low_m3h + least_m3h, high_m3h + most_m3h
    left_m3h = flow_m3h - low_m3h
    for n, least_m3h, most_m3h in opened:
        parts_m3h[n] = min(least_m3h + max(left_m3h, 0.0), most_m3h)
        left_m3h -= parts_m3h[n] - least_m3h
    return high_m3h


def _passes_m3h(
    schedule: Schedule, track: FollowState, field: WellField, numbers: Sequence[int], *, fills: bool
) -> list[float]:
    site, passes = schedule.site, []
    for n in numbers:
        well = field.wells[n]
        most_m3h = well.max_m3h * track.look.wells_available[n]
        if fills and site.limits_m3:
            room_m3 = site.limits_m3[n][0] - site.state.wells[n].volume_m3 - track.filled_m3[n]
            most_m3h = min(most_m3h, max(room_m3, 0.0) / (AHEAD_STEPS * schedule.step_h))
        passes.append(most_m3h if most_m3h >= well.min_m3h else 0.0)
    return passes
