"""Tell from a PLC's side when its supervisor has taken a follow step, so that a clock can wait.

A step that changes nothing writes nothing. So it is known by what it reads, and it is over at the
next sign of life, as a supervisor has one session at a time.
"""

import math

from simulator.plant.site import SimulatedSite
from simulator.plc.handshake import Verdict
from supervisor.sensing.look import step_points
from supervisor.service.clocks import step_start_s
from supervisor.settings.derive import site_model


class StepWatch:
    def __init__(self, site: SimulatedSite, period_s: int) -> None:
        self._site, self._period_s = site, period_s
        self._needed = step_points(site_model(site.scenario.grid, site.name))
        self._measurements = site.plc.contract.in_role("measurement")
        self._read: set[str] = set()
        self._look = -math.inf, 0
        """The start of the period in which a step last read, and the signs of life until then."""
        self._written_s = -math.inf
        self.follows: bool | None = None
        """None while only the settings say so. The supervisor's own may differ."""
        site.plc.listeners.append(self._judged)

    def note(self, point: str) -> None:
        """A point that is read. The clock's speed is in the status, which comes last."""
        if point in self._measurements:
            self._read.add(point)
        elif point == "simulated_speed" and self._read:
            if self._read <= self._needed:
                self._look, self.follows = (self._start_s, self._site.plc.signs_of_life), True
            self._read = set()

    @property
    def is_due(self) -> bool:
        """Whether this period's step is still to come. The hour's first is the cycle's."""
        plc, start_s = self._site.plc, self._start_s
        if self.follows is False or not plc.owner or start_s % 3600 == 0:
            return False
        is_over = self._look[0] == start_s and plc.signs_of_life > self._look[1]
        return not is_over and self._written_s != start_s

    @property
    def _start_s(self) -> float:
        return step_start_s(self._site.time_s, self._period_s)

    def _judged(self, verdict: Verdict) -> None:
        if verdict.refusal is None:
            self._written_s = self._start_s
