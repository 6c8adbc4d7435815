"""What one side needs now: its load, and the levels at which its sources act."""

import math
from dataclasses import dataclass

from mpc.follow.merit_order import TIE_EUR_KWH, Source
from mpc.follow.types import FollowState, Schedule

RESPONSE_H = 0.1
"""The time from an order until a machine delivers: our guess, as no PLC reports it."""
BOTTOM, TOP = 0.08, 0.92
"""Shares of a tank. Beyond them a sensor's offset can hide that it is empty, or full."""
BAND = 0.15
"""The share of a tank by which it falls below a source's target before that starts."""
SETTLING_H = 0.2
"""The time in which a source aims to bring the tank to its target."""
BUFFER_H = 0.5
"""The load that the cheapest source keeps in the tank, unless its energy is dear in this hour."""


@dataclass(slots=True)
class Need:
    capacity_kwh: float
    level_kwh: float
    has_tank: bool
    has_load: bool
    """Without a load the tank only leaks, for which nothing need be started."""
    is_limited: bool
    """Whether the connection has a limit, so that a late start cannot be made up for."""
    loss_per_hour: float
    load_kw: float
    slow_kw: float
    """Like `load_kw`, less what auxiliaries and a minimum import give."""
    forecast_kw: float
    coming_kw: list[float]
    """The forecast for this hour and for the next ones, less the same."""
    left_h: float
    lead_h: float
    """How long the tank has to last once it is decided to start a machine."""
    planned_kwh: float
    worth_eur_kwh: float
    ceiling_kwh: float = math.inf
    """No source aims higher, where room has to be left for a shared loop's cold."""

    @property
    def bottom_kwh(self) -> float:
        return BOTTOM * self.capacity_kwh

    @property
    def top_kwh(self) -> float:
        return TOP * self.capacity_kwh

    @property
    def low_kwh(self) -> float:
        """The level of pipes is reckoned and not read, so it needs a wider berth."""
        return (2 if self.has_tank else 3) * self.bottom_kwh

    @property
    def hold_kwh(self) -> float:
        """The level that a source holds when the tank is not worth filling with it."""
        return min(2 * self.bottom_kwh + self.load_kw * self.lead_h / 2, 0.6 * self.capacity_kwh)

    @property
    def expected_kw(self) -> float:
        """The load over about the coming hour."""
        next_kw = self.coming_kw[0] if self.coming_kw else self.forecast_kw
        ahead_kw = self.left_h * self.forecast_kw + (1 - self.left_h) * next_kw
        return (self.load_kw + self.slow_kw + ahead_kw) / 3

    @property
    def most_kw(self) -> float:
        """The most supply that the load and the tank can take."""
        return self.wanted_kw(self.top_kwh + self.bottom_kwh / 2)

    def relieve(self, kw: float) -> None:
        """Another source has taken this part of the load."""
        self.load_kw, self.slow_kw = self.load_kw - kw, self.slow_kw - kw
        self.forecast_kw -= kw
        self.coming_kw = [each - kw for each in self.coming_kw]

    def wanted_kw(self, target_kwh: float) -> float:
        return self.load_kw + (target_kwh - self.level_kwh) / SETTLING_H

    def lasts_h(self, lacking_kw: float) -> float:
        """The time until the tank is at its bottom, if the supply lacks so much."""
        return (self.level_kwh - self.bottom_kwh) / max(lacking_kw, 1e-6)

    def fills_for_peak(self, source: Source) -> bool:
        """Whether it is time to fill the tank for a next hour that this source cannot carry.

        The plan's hours are too coarse to see that a run can begin minutes early, at no new start.
        """
        if source.planned[1:2] != (True,) or self.coming_kw[0] <= source.max_kw:
            return False
        return self.left_h < self.lead_h + self.capacity_kwh / source.max_kw < 1

    def target_kwh(self, source: Source, *, first: bool) -> float:
        """The level that a source aims for: the plan's, or the top if the plan finds it cheap."""
        return min(self._aim_kwh(source, first=first), self.ceiling_kwh)

    def _aim_kwh(self, source: Source, *, first: bool) -> float:
        if first and not self.has_tank and not source.start_eur:
            return (1 + BAND) * self.capacity_kwh  # so that they are full, whatever is reckoned
        is_cheap = source.price < self.worth_eur_kwh - TIE_EUR_KWH
        if is_cheap or (first and self.fills_for_peak(source)):
            return self.top_kwh
        level_kwh = self.level_kwh
        course_kwh = level_kwh + (self.planned_kwh - level_kwh) * min(SETTLING_H / self.left_h, 1)
        # Worth is negative where using a side makes room in its well.
        is_dear = source.price - self.worth_eur_kwh > 0.15 * abs(self.worth_eur_kwh) + TIE_EUR_KWH
        floor_kwh = self.hold_kwh
        if first:
            buffer_kwh = (
                self.bottom_kwh if is_dear else BUFFER_H * max(self.slow_kw, source.max_kw / 2)
            )
            floor_kwh += buffer_kwh
            if not is_dear and self.load_kw > source.max_kw / 2:
                # Running the tank down gains nothing now, and the peak may outlast its forecast.
                floor_kwh = max(floor_kwh, level_kwh)
        elif self.has_tank:
            # It runs, so it answers at the next step. More would take the cheaper ones' room.
            floor_kwh = min(floor_kwh, self.low_kwh + self.load_kw * (self.lead_h - RESPONSE_H) / 2)
        return min(max(0.0 if is_dear else course_kwh, floor_kwh), self.top_kwh)

    def batch_kwh(self, source: Source) -> float:
        """The level up to which a longer run saves more in starts than the tank then loses."""
        holding_eur_kwh = max(self.loss_per_hour * source.price, 1e-9)
        batch_kwh: float = (2 * source.start_eur * max(self.slow_kw, 0.0) / holding_eur_kwh) ** 0.5
        return self.hold_kwh + batch_kwh

    def lacking_kwh(self, covered_kw: float) -> float:
        """What the tank must give until sources of this size are enough again."""
        if (lacking_kw := min(self.load_kw, self.slow_kw) - covered_kw) <= 0:
            return max(self.load_kw - covered_kw, 0.0) * self.lead_h
        total_kwh = lacking_kw * (self.left_h + self.lead_h)
        for kw in self.coming_kw:
            if kw <= covered_kw:
                break
            total_kwh += kw - covered_kw
        return total_kwh


def need_of(schedule: Schedule, state: FollowState, side: int) -> Need:
    circuit, load = schedule.site.model.circuits[side], state.loads[side]
    connection, demand_kw = (
        schedule.site.model.connection,
        schedule.site.outlook.loads[side].demand_kw,
    )
    need = Need(
        capacity_kwh=circuit.tank.capacity_kwh,
        level_kwh=load.level_kwh,
        has_tank=state.look.tanks_kwh[side] is not None,
        has_load=max(load.metered_kw, *demand_kw[:2])
        > (1 - circuit.tank.retention) * circuit.tank.capacity_kwh / 4,
        is_limited=bool(connection and (connection.max_kw or min(schedule.limits_kw) < math.inf)),
        loss_per_hour=1 - circuit.tank.retention,
        load_kw=load.kw,
        slow_kw=load.slow_kw,
        forecast_kw=demand_kw[0],
        coming_kw=list(demand_kw[1:7]),
        left_h=max((schedule.ends_s - state.look.time_s) / 3600, schedule.step_h),
        lead_h=RESPONSE_H + schedule.step_h,
        planned_kwh=schedule.plan.circuits[side].tank_kwh[0],
        worth_eur_kwh=schedule.prices.worth_eur_kwh[side],
    )
    need.relieve(circuit.imports.min_kw)
    return need
