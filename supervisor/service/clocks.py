"""The time that a site lives by."""

import time

from drivers.plc.contract import Plc

LEAST_PAUSE_S = 0.05


class SystemClock:
    def now(self) -> float:
        return time.time()

    def pause_s(self, most_s: float, period_s: float) -> float:
        """How long the PLC may go unwatched. The scheduler keeps the hour."""
        return most_s


class SimulatorClock:
    """A simulated plant's time as last read. It is never extrapolated, as the plant may wait."""

    def __init__(self, plc: Plc) -> None:
        self._plc = plc

    def now(self) -> float:
        return self._status("simulated_time") or time.time()

    def pause_s(self, most_s: float, period_s: float) -> float:
        to_next_s = (period_s - self.now() % period_s) / (self._status("simulated_speed") or 1)
        return min(max(to_next_s, LEAST_PAUSE_S), most_s)

    def _status(self, name: str) -> float | None:
        value = self._plc.status[name].value if name in self._plc.status else None
        return value if isinstance(value, float) else None
