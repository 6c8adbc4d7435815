"""What each service is asked, and how its answer is read."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.files.series import Floats

WEATHER_DAYS = 10
AIR_C = (-70.0, 60.0)
MARKET_ZONE = ZoneInfo("Europe/Brussels")
"""The day-ahead market's days begin at midnight here."""
ENTSOE_AREAS = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "FR": "10YFR-RTE------C",
    "NL": "10YNL----------L",
}
"""Any other bidding zone is given by its own code of 16 characters."""

Query = dict[str, str]


@dataclass(frozen=True)
class Answer:
    first_hour: int
    hourly: Floats
    """In °C or EUR/MWh, with NaN where the service has no value."""
    quarters: Floats | None = None
    """By hour and quarter of it, for prices that differ within an hour."""

    @property
    def end_hour(self) -> int:
        return self.first_hour + len(self.hourly)


@dataclass(frozen=True)
class Service:
    title: str
    origin: str
    path: str
    query: Callable[[tuple[str, ...], datetime], Query]
    """From the place, which is a latitude and a longitude or a bidding zone, and the time."""
    read: Callable[[str], Answer]
    """It raises InputError with the cause."""
    credit: str
    secret_key: str = ""
    """The parameter that carries the owner's key or token."""
    calls_a_minute: int = 6
    """Far below each service's limit, unless that is lower."""
    not_found: str = ""
    """What the service means by status 404."""


def _open_meteo_query(place: tuple[str, ...], _: datetime) -> Query:
    fixed = {"hourly": "temperature_2m", "timeformat": "unixtime"}
    return {"latitude": place[0], "longitude": place[1], "forecast_days": f"{WEATHER_DAYS}"} | fixed


def _bright_sky_query(place: tuple[str, ...], now: datetime) -> Query:
    first, last = (f"{now + timedelta(days):%Y-%m-%d}" for days in (0, WEATHER_DAYS))
    return {"lat": place[0], "lon": place[1], "date": first, "last_date": last}


def _energy_charts_query(place: tuple[str, ...], now: datetime) -> Query:
    today = now.astimezone(MARKET_ZONE).date()
    return {"bzn": place[0], "start": f"{today}", "end": f"{today + timedelta(1)}"}


def _entsoe_query(place: tuple[str, ...], now: datetime) -> Query:
    today = now.astimezone(MARKET_ZONE).replace(hour=0)
    first, end = (f"{(today + timedelta(n)).astimezone(UTC):%Y%m%d%H}00" for n in (0, 2))
    area = ENTSOE_AREAS.get(place[0], place[0])
    market = {"documentType": "A44", "contract_MarketAgreement.type": "A01"}
    return market | {"in_Domain": area, "out_Domain": area, "periodStart": first, "periodEnd": end}


def _open_meteo_rows(document: Any) -> list[tuple[float, Any]]:
    if (unit := document.get("hourly_units", {}).get("temperature_2m", "°C")) != "°C":
        raise InputError(f"its temperatures are in {unit!r:.20}, not in °C")
    zone = timezone(timedelta(seconds=document.get("utc_offset_seconds", 0)))
    rows = zip(document["hourly"]["time"], document["hourly"]["temperature_2m"], strict=True)
    return [(_time_s(time, zone), value) for time, value in rows]


def _bright_sky_rows(document: Any) -> list[tuple[float, Any]]:
    return [(_time_s(row["timestamp"], UTC), row["temperature"]) for row in document["weather"]]


def _time_s(time: str | float, zone: timezone) -> float:
    if not isinstance(time, str):
        return float(time)
    stated = datetime.fromisoformat(time)
    return stated.replace(tzinfo=stated.tzinfo or zone).timestamp()


def _weather(rows_of: Callable[[Any], list[tuple[float, Any]]]) -> Callable[[str], Answer]:
    """Each hour takes the temperature at its beginning, as a thermometer read by a cycle does."""

    def read(text: str) -> Answer:
        try:
            rows = rows_of(json.loads(text))
            known = {math.floor(s / 3600): float(c) for s, c in rows if c is not None}
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError("it is not a list of times and temperatures") from None
        if not known:
            raise InputError("it holds no temperature")
        if wild := [c for c in known.values() if not AIR_C[0] <= c <= AIR_C[1]]:
            raise InputError(f"{wild[0]:g} °C is no outdoor temperature")
        if (last := max(known)) - (first := min(known)) > 8784 or not 0 < first < 10**6:
            raise InputError("its times are not those of a forecast")
        return Answer(first, np.array([known.get(h, np.nan) for h in range(first, last + 1)]))

    return read


def _prices(text: str) -> Answer:
    from drivers.files.prices import parse_prices  # pandas takes 60 MB, so only who needs it pays

    prices = parse_prices("the prices", text.encode())
    return Answer(prices.first_hour, prices.eur_mwh, prices.quarters_eur_mwh)


SERVICES = {
    "open-meteo": Service(
        "Open-Meteo",
        "https://api.open-meteo.com",
        "/v1/forecast",
        _open_meteo_query,
        _weather(_open_meteo_rows),
        "Weather data by Open-Meteo.com (CC BY 4.0)",
        "apikey",
    ),
    "bright-sky": Service(
        "Bright Sky",
        "https://api.brightsky.dev",
        "/weather",
        _bright_sky_query,
        _weather(_bright_sky_rows),
        "Weather data by Deutscher Wetterdienst, through Bright Sky (CC BY 4.0)",
        not_found="it has no weather station within 50 km",
    ),
    "energy-charts": Service(
        "Energy-Charts",
        "https://api.energy-charts.info",
        "/price",
        _energy_charts_query,
        _prices,
        "Prices from Energy-Charts.info, with data of Bundesnetzagentur | SMARD.de (CC BY 4.0)",
        calls_a_minute=2,
        not_found="it has not published prices for these days and this zone",
    ),
    "entsoe": Service(
        "ENTSO-E",
        "https://web-api.tp.entsoe.eu",
        "/api",
        _entsoe_query,
        _prices,
        "Prices from the ENTSO-E Transparency Platform",
        "securityToken",
    ),
}
OPEN_METEO_WITH_KEY = "https://customer-api.open-meteo.com"
