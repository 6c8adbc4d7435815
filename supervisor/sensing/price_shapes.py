"""How the market's price varies within a day, in each month, as far as the site has seen it."""

import numpy as np
from pydantic import Field

from mpc.plant.units import series
from mpc.problem import Series
from supervisor.stored import Stored

MOST_DAYS = 30
"""After so many, older days fade, so that a month is mostly like last year's."""


class PriceShapes(Stored):
    seen: dict[int, tuple[int, float]] = Field(default_factory=dict)
    """By 24 × month + hour of the day: the number of days, and their mean price in EUR/kWh."""

    def note(self, month: int, hour_of_day: int, eur_kwh: float) -> None:
        days, mean = self.seen.get(slot := 24 * month + hour_of_day, (0, 0.0))
        days = min(days + 1, MOST_DAYS)
        self.seen[slot] = days, round(mean + (eur_kwh - mean) / days, 5)

    def above_mean_eur_kwh(self) -> tuple[Series, ...]:
        """By month and hour of the day. A month is flat until all its hours have been seen."""
        if not self.seen:
            return ()
        table = np.array([self.seen.get(slot, (0, np.nan))[1] for slot in range(12 * 24)])
        days = table.reshape(12, 24)
        return tuple(map(series, np.nan_to_num(days - days.mean(axis=1, keepdims=True)).round(4)))
