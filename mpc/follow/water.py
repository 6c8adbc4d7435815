"""How much may be pumped in a step, and through which wells."""

from mpc.follow.merit_order import MeritOrder
from mpc.follow.types import FollowState, Schedule
from mpc.plant.sides import COLD
from mpc.plant.wells import WellField

AHEAD_STEPS = 2
"""Room must last this many steps, in case the next one comes late."""

Header = list[tuple[int, float, float]]
"""The wells that can be opened, the best first: each one's number, least flow and highest flow."""


class WellRoute:
    """The wells that one side can draw on and fill in this step, and the range of its flow."""

    def __init__(
        self, schedule: Schedule, state: FollowState, field: WellField, merit: MeritOrder, side: int
    ) -> None:
        self._count, self._headers = len(field.wells), list[Header]()
        self.least_m3h, most_m3h = max(field.pump.min_m3h, 0.1), field.pump.max_m3h
        for numbers, fills in ((merit.sources, False), (merit.sinks, True)):
            self._headers.append(header := _header(schedule, state, numbers, fills=fills))
            self.least_m3h = max(self.least_m3h, header[0][1] if header else 0.0)
            most_m3h = min(most_m3h, sum(high_m3h for _, _, high_m3h in header))
        most_m3h = min(most_m3h, _permitted_m3h(schedule, state, merit, side))
        self._limit_m3h = most_m3h * state.look.available[-1]
        self._ration_m3h = merit.rationed_m3h

    def most_m3h(self, held_m3h: float = 0.0) -> float:
        """The highest flow, or zero. A ration gives way to what a minimum time holds on."""
        most_m3h = min(self._limit_m3h, max(self._ration_m3h, held_m3h))
        return most_m3h if most_m3h >= self.least_m3h else 0.0

    def divided(self, flow_m3h: float) -> tuple[float, list[float]]:
        """The flow, lowered if it falls between two sets of wells, and each well's part of it."""
        while True:
            wanted_m3h, parts_m3h = flow_m3h, [0.0] * self._count
            for header in self._headers:
                flow_m3h = min(flow_m3h, _fill(header, flow_m3h, parts_m3h))
            if flow_m3h == wanted_m3h:
                return flow_m3h, parts_m3h


def _header(
    schedule: Schedule, state: FollowState, numbers: tuple[int, ...], *, fills: bool
) -> Header:
    site, header = schedule.site, []
    for n in numbers:
        well = site.model.wells[n]
        most_m3h = well.max_m3h * state.look.wells_available[n]
        if fills and site.limits_m3:
            room_m3 = site.limits_m3[n][0] - site.state.wells[n].volume_m3 - state.filled_m3[n]
            most_m3h = min(most_m3h, max(room_m3, 0.0) / (AHEAD_STEPS * schedule.step_h))
        if most_m3h and most_m3h >= well.min_m3h:
            header.append((n, well.min_m3h, most_m3h))
    return header


def _permitted_m3h(schedule: Schedule, state: FollowState, merit: MeritOrder, side: int) -> float:
    left_m3 = float("inf")
    for budget in schedule.site.outlook.budgets:
        if budget.kind == "volume":
            left_m3 = min(left_m3, budget.room[0] - sum(state.pumped_m3))
        elif side == COLD:
            left_m3 = min(left_m3, budget.room[0] / merit.kwh_m3 - state.pumped_m3[side])
    # A plan that is past the permit already has weighed that, so its flow stays allowed.
    planned_m3 = schedule.plan.circuits[side].flow_m3h[0] - state.pumped_m3[side]
    return max(left_m3, planned_m3, 0.0) / schedule.step_h


def _fill(header: Header, flow_m3h: float, parts_m3h: list[float]) -> float:
    """Open wells in order until they can pass the flow, and load the first ones most."""
    opened, low_m3h, high_m3h = [], 0.0, 0.0
    for n, least_m3h, most_m3h in header:
        if high_m3h < flow_m3h and low_m3h + least_m3h <= flow_m3h + 1e-9:
            opened.append((n, least_m3h, most_m3h))
            low_m3h, high_m3h = low_m3h + least_m3h, high_m3h + most_m3h
    left_m3h = flow_m3h - low_m3h
    for n, least_m3h, most_m3h in opened:
        parts_m3h[n] = min(least_m3h + max(left_m3h, 0.0), most_m3h)
        left_m3h -= parts_m3h[n] - least_m3h
    return high_m3h
