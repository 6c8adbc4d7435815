"""What gas and electricity cost the owner, hour by hour."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import MARKET_EUR_MWH, PriceSeries
from mpc.plant.units import Vector
from supervisor.calendar import local_calendar
from supervisor.settings.grid import Grid


def gas_eur_kwh(grid: Grid, site: str) -> float:
    prices = grid.prices_of(site)
    return ((prices.gas_eur_mwh or 0.0) + prices.co2_eur_t * prices.gas_co2_kg_kwh) / 1000


def tariff_eur_mwh(grid: Grid, site: str, first_hour: int, hours: int) -> Vector:
    prices, (_, weekday, hour) = (
        grid.prices_of(site),
        local_calendar(grid.timezone, first_hour, hours),
    )
    days = (
        prices.electricity_eur_mwh,
        prices.weekend_electricity_eur_mwh or prices.electricity_eur_mwh,
    )
    tariff: Vector = np.array(days)[1 * (weekday >= 5), hour]
    return tariff


def electricity_eur_kwh(grid: Grid, site: str, first_hour: int, market_eur_mwh: Vector) -> Vector:
    """The market's price plus the surcharge, and the tariff where the market's is NaN."""
    prices, eur_mwh = (
        grid.prices_of(site),
        tariff_eur_mwh(grid, site, first_hour, len(market_eur_mwh)),
    )
    if prices.market:
        eur_mwh = np.where(
            np.isnan(market_eur_mwh), eur_mwh, market_eur_mwh + prices.surcharge_eur_mwh
        )
    eur_mwh += prices.co2_eur_t * prices.electricity_co2_kg_kwh
    # With its surcharge, the highest price must still fit in a report to the neighbours.
    return np.clip(eur_mwh, *MARKET_EUR_MWH) / 1000


def window(
    values: Vector | tuple[float, ...], starts_at: int, first_hour: int, hours: int
) -> Vector:
    """The part of an hourly series that falls in these hours, with NaN where it has none."""
    skipped, result = first_hour - starts_at, np.full(hours, np.nan)
    part = values[max(skipped, 0) : max(skipped + hours, 0)]
    result[max(-skipped, 0) :][: len(part)] = part
    return result


def current_prices(path: Path, options: tuple[str, ...]) -> PriceSeries:
    """The price file, read again whenever it has changed."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _read(path, options, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _read(path: Path, options: tuple[str, ...], _modified_ns: int, _size: int) -> PriceSeries:
    from drivers.files.prices import read_prices  # pandas takes 60 MB, so only who needs it pays

    return read_prices(path, Hints.parse(options))
