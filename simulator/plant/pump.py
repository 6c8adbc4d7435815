"""The wear on a site's well pump: its runs, its rests and its reversals."""

import math
from collections import deque

from simulator.plant.machine import LONG_AGO_H
from supervisor.settings.wells import PumpSettings

DAY_H = 24.0
_ROUNDING_H = 1e-6


class TruePump:
    """A run is in one direction, so a reversal is also a stop and a start."""

    def __init__(self, settings: PumpSettings) -> None:
        self.settings = settings
        self.minds_reversals = bool(settings.reversals_per_day or settings.reversal_eur)
        self.wears = bool(self.minds_reversals or settings.min_on_h or settings.min_off_h)
        self.season: int | None = None
        """The only side that it serves, where a PLC changes over by the calendar."""
        self.side: int | None = None
        """The side that it serves, or served last."""
        self.running, self.unchanged_h = False, LONG_AGO_H
        self.starts = self.reversals = 0
        self._clock_h = 0.0
        self._reversed_at_h: deque[float] = deque()

    @property
    def wear_eur(self) -> float:
        return self.starts * self.settings.start_eur + self.reversals * self.settings.reversal_eur

    @property
    def must_run(self) -> bool:
        return self.running and self.unchanged_h < self.settings.min_on_h - _ROUNDING_H

    @property
    def reversals_left(self) -> float:
        """Of those that the last 24 hours allow."""
        return (self.settings.reversals_per_day or math.inf) - len(self._reversed_at_h)

    def reverses(self, side: int) -> bool:
        return self.side == 1 - side

    def allows(self, side: int) -> bool:
        """Whether serving this side now keeps every limit."""
        if self.season not in (None, side):
            return False
        if not self.wears or (self.running and side == self.side):
            return True
        rested_h = 0.0 if self.running else self.unchanged_h
        if self.must_run or rested_h < self.settings.min_off_h - _ROUNDING_H:
            return False
        return not self.reverses(side) or self.reversals_left > 0

    def run(self, side: int | None, hours: float) -> None:
        """None if it stands still."""
        if side is None:
            if self.running:
                self.running, self.unchanged_h = False, 0.0
        elif not self.running or side != self.side:
            if self.reverses(side):
                self.reversals += 1
                self._reversed_at_h.append(self._clock_h)
            self.side, self.running, self.unchanged_h = side, True, 0.0
            self.starts += 1
        self.unchanged_h += hours
        self._clock_h += hours
        past = self._reversed_at_h
        while past and self._clock_h - past[0] > DAY_H - _ROUNDING_H:
            past.popleft()
