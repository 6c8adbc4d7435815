"""What the readers give: one value an hour from `first_hour` on."""

from dataclasses import dataclass, field

import numpy as np

from drivers.files.series import Floats, Layout

MARKET_EUR_MWH = (-10_000.0, 20_000.0)
"""Far wider than the day-ahead market's limits, which move when prices come near them."""


@dataclass(frozen=True)
class PriceSeries:
    first_hour: int
    eur_mwh: Floats
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)
    quarters_eur_mwh: Floats | None = None
    """By hour and quarter of it, if any hour has more than one price."""


@dataclass(frozen=True)
class Weather:
    """`sun_w_m2` is global horizontal radiation."""

    first_hour: int
    temperature_c: Floats
    sun_w_m2: Floats
    wind_m_s: Floats
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)


@dataclass(frozen=True)
class Loads:
    """NaN in a long gap. `first_hour` is None for a file without times."""

    first_hour: int | None
    heat_kw: Floats | None
    cold_kw: Floats | None
    temperature_c: Floats | None
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)

    @property
    def demand_kw(self) -> Floats:
        """Heat and cold, shape (2, hours). A side that the file lacks has no demand."""
        sides = self.heat_kw, self.cold_kw
        hours = max(len(kw) for kw in sides if kw is not None)
        return np.array([np.zeros(hours) if kw is None else kw for kw in sides])
