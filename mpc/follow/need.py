"""What one side needs now: its load, and the levels at which its sources act."""

from dataclasses import dataclass

from mpc.follow.menu import TIE_EUR_KWH, Menu, Source
from mpc.follow.types import Brief, Track

RESPONSE_H = 0.1
"""From an order until a machine delivers: our guess, as no PLC reports it."""
BOTTOM, TOP = 0.08, 0.92
"""Shares of a tank. Beyond them a sensor's offset can hide that it is empty, or full."""
SETTLING_H = 0.2
"""The time in which a source aims to bring the tank to its target."""
BUFFER_H = 0.5
"""The load that the cheapest source keeps in the tank, unless its energy is dear in this hour."""
PIPES_SURPLUS = 1.1
"""Without a tank, a source is asked for this much of the load. The PLC turns it down to fit."""


@dataclass(slots=True)
class Need:
    capacity_kwh: float
    level_kwh: float
    has_tank: bool
    load_kw: float
    slow_kw: float
    """Like `load_kw`, less what heat recovery and a minimum import give."""
    coming_kw: list[float]
    """The next hours' forecast, less the same."""
    left_h: float
    lead_h: float
    """How long the tank has to last once it is decided to start a machine."""
    planned_kwh: float
    worth_eur_kwh: float

    @property
    def bottom_kwh(self) -> float:
        return BOTTOM * self.capacity_kwh

    @property
    def top_kwh(self) -> float:
        return TOP * self.capacity_kwh

    @property
    def hold_kwh(self) -> float:
        """The level that a source holds when the tank is not worth filling with it."""
        return min(2 * self.bottom_kwh + self.load_kw * self.lead_h / 2, 0.6 * self.capacity_kwh)

    def relieve(self, kw: float) -> None:
        """Another source has taken this part of the load."""
        self.load_kw, self.slow_kw = self.load_kw - kw, self.slow_kw - kw
        self.coming_kw = [each - kw for each in self.coming_kw]

    def wanted_kw(self, target_kwh: float) -> float:
        return self.load_kw + (target_kwh - self.level_kwh) / SETTLING_H

    def lasts_h(self, lacking_kw: float) -> float:
        """Until the tank is at its bottom, if the supply lacks so much."""
        return (self.level_kwh - self.bottom_kwh) / max(lacking_kw, 1e-6)

    def target_kwh(self, source: Source, *, first: bool) -> float:
        """Toward the plan's level, and to the top for a source that the plan finds cheap."""
        if source.price < self.worth_eur_kwh - TIE_EUR_KWH:
            return self.top_kwh
        level_kwh = self.level_kwh
        course_kwh = level_kwh + (self.planned_kwh - level_kwh) * min(SETTLING_H / self.left_h, 1)
        is_dear = source.price > 1.15 * self.worth_eur_kwh + TIE_EUR_KWH
        floor_kwh = self.hold_kwh
        if first:
            buffer_kwh = (
                self.bottom_kwh if is_dear else BUFFER_H * max(self.slow_kw, source.max_kw / 2)
            )
            floor_kwh += buffer_kwh
        return min(max(0.0 if is_dear else course_kwh, floor_kwh), self.top_kwh)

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


def need_of(brief: Brief, track: Track, menu: Menu, side: int) -> Need:
    circuit, load = brief.site.model.circuits[side], track.loads[side]
    level_kwh, capacity_kwh = track.look.tanks_kwh[side], circuit.tank.capacity_kwh
    surplus = PIPES_SURPLUS if level_kwh is None else 1.0
    need = Need(
        capacity_kwh=capacity_kwh,
        level_kwh=BOTTOM * capacity_kwh if level_kwh is None else level_kwh,
        has_tank=level_kwh is not None,
        load_kw=surplus * load.kw,
        slow_kw=load.slow_kw,
        coming_kw=list(brief.site.outlook.loads[side].demand_kw[1:7]),
        left_h=max((brief.ends_s - track.look.time_s) / 3600, brief.step_h),
        lead_h=RESPONSE_H + brief.step_h,
        planned_kwh=brief.prices.level_kwh[side],
        worth_eur_kwh=brief.prices.worth_eur_kwh[side],
    )
    need.relieve(circuit.imports.min_kw)
    return need
