"""Sample a site's meters for its permit, more often than the quarter of an hour that it asks."""

import asyncio
import json
from collections import deque

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from drivers.plc.contract import Plant
from supervisor.calendar import hour_of

PERIOD_S = 600
METERS = (
    *("heat_added_kwh", "cold_added_kwh", "heat_pumped_m3", "cold_pumped_m3"),
    *("heat_meter_kwh", "cold_meter_kwh", "electricity_meter_kwh", "gas_meter_kwh"),
)
COLUMNS = (*METERS, "warm_injection_c", "cold_injection_c")
"""Of a sample in the journal. New ones go at the end."""


class Sampler:
    def __init__(self, site: str, plant: Plant, journal: Journal) -> None:
        self._site, self._plant, self._journal = site, plant, journal
        self._period: float | None = None
        self._waiting: deque[tuple[int, str]] = deque(maxlen=60 * 86_400 // PERIOD_S)

    async def sample_if_due(self, time_s: float) -> None:
        """A failure leaves a gap, which the filing lists."""
        if self._period == time_s // PERIOD_S:
            return
        try:
            readings = await self._plant.read(hour_of(time_s))
            self._period = time_s // PERIOD_S
            values = (readings[name].value if name in readings else None for name in COLUMNS)
            rounded = [round(value, 2) if isinstance(value, float) else None for value in values]
            self._waiting.append((int(time_s), json.dumps(rounded, separators=(",", ":"))))
            await asyncio.to_thread(self._journal.add_samples, self._site, list(self._waiting))
            self._waiting.clear()
        except (OutsideError, InputError):
            return
