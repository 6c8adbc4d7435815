"""The first minutes of a run, in which a machine's output goes into the machine itself."""

import math

COOLING_H = 0.5
"""Our guess of the time in which a machine that stands still loses 63% of its readiness."""


class WarmUp:
    """The share that it delivers nears 1 exponentially, so a step can be cut anywhere."""

    def __init__(self, warming_h: float) -> None:
        self.warming_h = warming_h
        self._lacking = 1.0

    @property
    def most_lost_h(self) -> float:
        """Of full output in one hour, however often it starts."""
        return self.warming_h * (1 + 1 / COOLING_H)

    def lost_share(self, on_h: float, off_h: float) -> float:
        """Run and then rest. Returns the share of the run's output that does not arrive."""
        share = 0.0
        if on_h > 0:
            gained = -self._lacking * math.expm1(-on_h / self.warming_h)
            share, self._lacking = gained * self.warming_h / on_h, self._lacking - gained
        if off_h > 0:
            self._lacking = 1 - (1 - self._lacking) * math.exp(-off_h / COOLING_H)
        return share
