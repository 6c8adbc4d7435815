"""The time that a site lives by."""

import time

from drivers.plc.contract import Plc

LEAST_PAUSE_S = 0.02
MOST_STEPS_A_SECOND = 20
"""On a simulated clock that would ask for more, the load is not followed."""


def step_start_s(time_s: float, period_s: float) -> float:
    """When the present period began. Periods count from the hour, which also ends the last one."""
    return time_s - time_s % 3600 % period_s


def until_next_s(time_s: float, period_s: float) -> float:
    return min(period_s - time_s % 3600 % period_s, 3600 - time_s % 3600)


def can_follow(speed: float, follow_s: float) -> bool:
    return speed <= MOST_STEPS_A_SECOND * follow_s


class SystemClock:
    speed, may_wait = 1.0, False

    def now(self) -> float:
        return time.time()

    def offset_s(self) -> float:
        return time.time() - time.monotonic()


class SimulatorClock:
    """A simulated plant's time as last read. It is never extrapolated, as the plant may wait."""

    may_wait = True

    def __init__(self, plc: Plc) -> None:
        self._plc = plc

    def now(self) -> float:
        return self._status("simulated_time") or time.time()

    def offset_s(self) -> float:
        return 0.0

    @property
    def speed(self) -> float:
        return self._status("simulated_speed") or 1.0

    def _status(self, name: str) -> float | None:
        value = self._plc.status[name].value if name in self._plc.status else None
        return value if isinstance(value, float) else None
