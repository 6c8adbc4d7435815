"""Demand and prices over the horizon: a forecast as far as it goes, then the season and tariff."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from pydantic import BaseModel, Field

from drivers.errors import InputError
from drivers.files.measured import MARKET_EUR_MWH
from drivers.plc import name_of
from mpc.forecast.outlook import Forecast
from mpc.forecast.season import seasonal_demand_kw
from mpc.plant.sides import CIRCUIT_NAMES, HEAT, SIDES
from mpc.plant.units import Index, Vector, series
from mpc.problem import Series
from mpc.year.types import Seasons
from supervisor.calendar import hour_of, iso, local_calendar
from supervisor.sensing.demand_history import Column, DemandHistory, Profile
from supervisor.sensing.derived import QUARTERS
from supervisor.sensing.observer import Observer, UnsafeError
from supervisor.sensing.price_shapes import PriceShapes
from supervisor.sensing.tariff import current_prices, electricity_eur_kwh, gas_eur_kwh, window
from supervisor.settings.climate import cooler_shares, cools_both_ways
from supervisor.settings.grid import Grid
from supervisor.stored import Stored

MOST_FORECAST_H = 24 * 16
LEARNED_H = 48
PRICES, PRICE_FILE = "price_forecast_eur_mwh", "prices.file"
SAME_EUR_MWH = 0.01
PUNCTUAL_S = 120
"""Meters read later in the hour than this do not span the hour that was forecast."""


class KeptForecast(BaseModel):
    first_hour: int
    values: tuple[float, ...]
    good_hour: int
    """The last hour in which it reached far enough ahead."""


class Forecasts(Stored):
    forecasts: dict[str, KeptForecast] = Field(default_factory=dict)


def note_meters(observer: Observer, history: DemandHistory, time_s: float) -> None:
    meters = [observer.meters.now.get(name) for name in name_of.demand_kwh]
    if time_s % 3600 <= PUNCTUAL_S:
        history.note(observer.hour, Column.METER, *(each and each.shown for each in meters))
        history.note(observer.hour, Column.LAG, *map(observer.meters.lag_kwh, name_of.demand_kwh))
    for side, meter in enumerate(meters):
        if meter and meter.broken_s and meter.broken_s[1] > time_s - 86_400:
            history.forget_meter(side, *meter.broken_s)


@dataclass
class Forecaster:
    grid: Grid
    name: str
    observer: Observer
    history: DemandHistory
    kept: dict[str, KeptForecast]
    shapes: PriceShapes
    _profiles: list[Profile] = field(default_factory=list)

    def forecast(self) -> Forecast:
        grid, observer, site = self.grid, self.observer, self.grid.sites[self.name]
        hours = grid.control.horizon.horizon_h
        outdoor_c = _optional(observer, self.kept, "outdoor_forecast_c", hours)
        if np.isnan(outdoor_c[0]) and (measured_c := observer.number("outdoor_c")) is not None:
            outdoor_c[0] = measured_c
        outdoor_c = _with_feed(observer, "weather", outdoor_c)
        self.history.note(observer.hour, Column.OUTDOOR, outdoor_c[0])
        if site.forecast == "plant":
            demand_kw = np.array([_demand_kw(observer, self.kept, side, hours) for side in SIDES])
        else:
            demand_kw = np.array([window(kw, 0, 0, hours) for kw in self._learned_kw(outdoor_c)])
        self._profiles = [
            self.history.season_kw(observer.hour, side, demand_kw[side]) for side in SIDES
        ]
        month = local_calendar(grid.timezone, observer.hour, hours)[0]
        cold_air, warm_air = self._air_chances(outdoor_c, month)
        season_kw, _ = self.usual(observer.hour, hours)
        electricity, quarters = self._prices_eur_kwh(hours)
        return Forecast(
            np.where(np.isnan(demand_kw), season_kw, demand_kw),
            electricity,
            gas_eur_kwh(grid, self.name),
            cold_air,
            np.where(np.isnan(outdoor_c), np.array(grid.monthly_outdoor_c)[month], outdoor_c),
            None,
            warm_air,
            quarters,
        )

    def seasons(self) -> Seasons | None:
        """After `forecast`. None while a month is still a guess from the present forecast."""
        site = self.grid.sites[self.name]
        if site.season is None and not self.history.knows_every_month():
            return None
        (heat_kw, heat_peak_kw), (cold_kw, cold_peak_kw) = self._profiles
        most_kw = site.dry_cooler.max_kw if site.dry_cooler else 0.0
        cooled_kw, warmed_kw = map(series, most_kw * cooler_shares(self.grid, site))
        return Seasons(
            (heat_kw, cold_kw),
            (heat_peak_kw, cold_peak_kw),
            (cooled_kw, warmed_kw),
            self.grid.monthly_outdoor_c,
            above_mean_eur_kwh=self.shapes.above_mean_eur_kwh(),
        )

    def _prices_eur_kwh(self, hours: int) -> tuple[Vector, Series]:
        """By hour, and how far this hour's quarters lie above it."""
        grid, observer, hour = self.grid, self.observer, self.observer.hour
        market = np.full(hours, np.nan)
        if grid.prices_of(self.name).market:
            market = _market_eur_mwh(grid, observer, self.kept, hours)
        prices = electricity_eur_kwh(grid, self.name, hour, market)
        [tariff] = electricity_eur_kwh(grid, self.name, hour, np.full(1, np.nan))
        if abs(prices[0] - tariff) > SAME_EUR_MWH / 1000:
            month, _, hour_of_day = local_calendar(grid.timezone, hour, 1)[:, 0].tolist()
            self.shapes.note(month, hour_of_day, float(prices[0]))
        for first_hour, quarters in _quarters_eur_mwh(grid, observer, self.kept):
            above = window(quarters, 4 * first_hour, 4 * hour, 4) - market[0]
            # They must be those of the source whose price counts for this hour.
            if abs(above.mean()) < SAME_EUR_MWH and above.any():
                return prices, series(np.clip(above, *MARKET_EUR_MWH) / 1000)
        return prices, ()

    def _air_chances(self, outdoor_c: Vector, month: Index) -> Vector:
        """By side and hour, that the air suits the dry cooler."""
        site = self.grid.sites[self.name]
        if (cooler := site.dry_cooler) is None:
            return np.zeros((len(SIDES), len(month)))
        suits = [outdoor_c <= cooler.below_c, (outdoor_c >= cooler.above_c) & cools_both_ways(site)]
        is_open = np.isnan(outdoor_c)
        is_open[0] = False  # a chance will not do for the coming hour
        return np.where(is_open, cooler_shares(self.grid, site)[:, month], suits)

    def usual(self, first_hour: int, hours: int) -> tuple[Vector, Vector]:
        """The season's demand by side, and what the dry cooler can take on average."""
        month, _, hour_of_day = local_calendar(self.grid.timezone, first_hour, hours)
        demand_kw = [seasonal_demand_kw(*profile, month, hour_of_day) for profile in self._profiles]
        site = self.grid.sites[self.name]
        most_kw = site.dry_cooler.max_kw if site.dry_cooler else 0.0
        return np.array(demand_kw), most_kw * cooler_shares(self.grid, site)[HEAT, month]

    def _learned_kw(self, outdoor_c: Vector) -> Vector:
        observer, limit_h = self.observer, self.observer.fallback.forecast_h
        for name in (f"{circuit}_meter_kwh" for circuit in CIRCUIT_NAMES):
            observer.steady(name, limit_h)
        observer.require_safety()
        learned_kw = self.history.predict(observer.hour, LEARNED_H, outdoor_c[:LEARNED_H])
        if learned_kw is None and observer.is_shadow and self.grid.sites[self.name].season:
            return np.full((len(SIDES), 1), np.nan)  # the season will do, where nothing is at stake
        if learned_kw is None:
            raise UnsafeError("it is still learning the demand, which takes two days of readings")
        return learned_kw


def _demand_kw(
    observer: Observer, forecasts: dict[str, KeptForecast], side: int, hours: int
) -> Vector:
    """The plant's forecast, with NaN past its end."""
    name, limits = f"{CIRCUIT_NAMES[side]}_forecast_kw", observer.fallback
    kept = forecasts.get(name)
    first_hour, values, fault = _served(observer, name, kept)
    ahead_h = first_hour + len(values) - observer.hour if first_hour <= observer.hour else 0
    if ahead_h >= limits.least_forecast_h:
        kept = KeptForecast(first_hour=first_hour, values=values, good_hour=observer.hour)
        forecasts[name] = kept
        return window(values, first_hour, observer.hour, hours)
    fault = fault or f"it reaches {max(ahead_h, 0)} hours ahead, not {limits.least_forecast_h}"
    if kept and 0 <= (age_h := observer.hour - kept.good_hour) <= limits.forecast_h:
        fresh = window(values, first_hour, observer.hour, hours)
        demand_kw = np.where(
            np.isnan(fresh), window(kept.values, kept.first_hour, observer.hour, hours), fresh
        )
        if not np.isnan(demand_kw[0]):
            observer.notes.append(
                f"{name} is faulty ({fault}) and bridged, hour {age_h} of {limits.forecast_h}"
            )
            return demand_kw
    raise UnsafeError(f"{name} is faulty ({fault}) and cannot be bridged")


def _served(
    observer: Observer, name: str, kept: KeptForecast | None
) -> tuple[int, tuple[float, ...], str | None]:
    """The first hour and values of a forecast point, or its fault."""
    reading = observer.readings[name]
    if not isinstance(reading.value, tuple):
        return observer.hour, (), reading.fault
    values = reading.value[:MOST_FORECAST_H]
    if "forecast_start" not in observer.readings:
        # A curve that has not moved on since an earlier hour still starts at that hour.
        stuck = kept is not None and kept.values == values and len(set(values)) > 1
        return kept.first_hour if kept and stuck else observer.hour, values, None
    if (start_s := observer.number("forecast_start")) is None:
        return observer.hour, (), f"forecast_start: {observer.readings['forecast_start'].fault}"
    # A stamp a moment before the hour belongs to that hour.
    return hour_of(start_s + 60), values, None


def _optional(
    observer: Observer, forecasts: dict[str, KeptForecast], name: str, hours: int
) -> Vector:
    """A forecast that the plan can do without, with NaN where it has no value."""
    if name not in observer.readings:
        return np.full(hours, np.nan)
    first_hour, values, fault = _served(observer, name, forecasts.get(name))
    forecasts[name] = KeptForecast(first_hour=first_hour, values=values, good_hour=observer.hour)
    if fault:
        observer.notes.append(f"{name} is faulty ({fault}) and left out")
    return window(values, first_hour, observer.hour, hours)


def _with_feed(observer: Observer, name: str, values: Vector) -> Vector:
    """The plant's own values, and the feed's where it has none."""
    if (answer := observer.fed.get(name)) is None:
        return values
    fed = window(answer.hourly, answer.first_hour, observer.hour, len(values))
    return np.where(np.isnan(values), fed, values)


def _market_eur_mwh(
    grid: Grid, observer: Observer, forecasts: dict[str, KeptForecast], hours: int
) -> Vector:
    """Prices from the plant, then the feed, then the file as it was when last readable."""
    market = _with_feed(observer, "prices", _optional(observer, forecasts, PRICES, hours))
    causes = []
    if PRICES in observer.readings and (fault := observer.readings[PRICES].fault):
        causes.append(f"{PRICES}: {fault}")
    elif PRICES in observer.readings and forecasts[PRICES].values:
        causes.append(f"{PRICES} has none for this hour")
    if grid.prices.file:
        try:
            prices = current_prices(grid.prices.file, grid.prices.options)
            first_hour = max(prices.first_hour, observer.hour)
            ahead = prices.eur_mwh[first_hour - prices.first_hour :][:MOST_FORECAST_H]
            forecasts[PRICE_FILE] = KeptForecast(
                first_hour=first_hour, values=tuple(ahead), good_hour=observer.hour
            )
            end_s = 3600 * (prices.first_hour + len(prices.eur_mwh))
            causes = [f"{prices.source} covers {iso(3600 * prices.first_hour)} to {iso(end_s)}"]
        except InputError as error:
            observer.warnings.append(f"the price file is left out ({error})")
            causes = ["the price file is left out"]
        if kept := forecasts.get(PRICE_FILE):
            filed = window(kept.values, kept.first_hour, observer.hour, hours)
            market = np.where(np.isnan(market), filed, market)
    if causes and np.isnan(market[0]):
        observer.warnings.append(f"market prices are missing, so the tariff is used ({causes[0]})")
    return market


def _quarters_eur_mwh(
    grid: Grid, observer: Observer, forecasts: dict[str, KeptForecast]
) -> Iterator[tuple[int, Vector | Series]]:
    """The first hour and the prices of each source that has quarter hours, in the same order."""
    reading = observer.readings.get(QUARTERS)
    if reading and isinstance(reading.value, tuple) and PRICES in forecasts:
        yield forecasts[PRICES].first_hour, reading.value
    if (answer := observer.fed.get("prices")) and answer.quarters is not None:
        yield answer.first_hour, answer.quarters.ravel()
    if grid.prices.file:
        with suppress(InputError):  # which the hourly prices have warned of
            prices = current_prices(grid.prices.file, grid.prices.options)
            if prices.quarters_eur_mwh is not None:
                yield prices.first_hour, prices.quarters_eur_mwh.ravel()
