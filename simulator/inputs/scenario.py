"""All that happens to the sites from outside: weather, demand, forecasts and prices."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import Loads, PriceSeries, Weather
from drivers.files.series import Floats, stamp
from simulator.inputs.building import BUILDINGS, demand_w_m2, electricity_share
from simulator.inputs.climate import generate_weather
from simulator.inputs.forecast_errors import KELVINS, ForecastErrors, forecast_errors
from simulator.inputs.measured import measured_demand_kw
from simulator.plant.meters import CIRCUIT_NAMES
from simulator.plant.wells import Kind
from supervisor.calendar import local_calendar
from supervisor.sensing.tariff import electricity_eur_kwh, tariff_eur_mwh, window
from supervisor.settings.grid import Grid
from supervisor.settings.suggest import unknown

FORECAST_H = 48
WARM_UP_H = 24 * 7
FORECAST_ERROR = 0.1
WEATHER_ERROR_K = 1.0
PUBLISHED_AT = 13
"""The local hour from which tomorrow's prices are known."""


@dataclass(frozen=True)
class Inputs:
    default_hour: int
    """The start, if neither `start_hour` nor a file gives one."""
    weather: Sequence[Path] = ()
    prices: Path | None = None
    start_hour: int | None = None
    seed: int = 0
    loads: Mapping[str, tuple[Path, Hints]] = field(default_factory=dict)
    aquifer: Kind = "builtin"
    modflow: Path | None = None
    weather_hints: Hints = field(default_factory=Hints)
    price_hints: Hints | None = None


@dataclass(frozen=True)
class Scenario:
    """Series begin at `first_hour` and run `FORECAST_H` past the end."""

    grid: Grid
    first_hour: int
    hours: int
    seed: int
    weather: Weather
    demand_kw: dict[str, Floats]
    forecast_kw: dict[str, Floats]
    """With `outdoor_forecast_c`, the paper's forecasts, which only ideal conditions show."""
    demand_errors: dict[str, list[ForecastErrors]]
    weather_errors: ForecastErrors
    other_kw: dict[str, Floats]
    """The electricity that the rest of each building uses."""
    month: tuple[int, ...]
    """The local month of each hour, counted from the first."""
    outdoor_forecast_c: Floats
    market_eur_mwh: dict[str, Floats]
    electricity_eur_kwh: dict[str, Floats]
    """By site and hour: what its PLC is told of the market, and what it pays."""
    price_source: str
    notes: tuple[str, ...]
    aquifer: Kind
    modflow: Path | None
    is_as_stated: bool = False
    """Under real conditions too, machines and tanks are just as the settings say."""
    quarters_eur_mwh: Floats | None = None
    """By hour and quarter of it, how far the market's price lies above the hour's mean."""
    keeps_shares: bool = True
    """Whether the PLCs know of their neighbours, and keep each well to its fixed share."""

    @property
    def is_real(self) -> bool:
        return self.grid.simulation.conditions == "real"

    def issued_demand_kw(self, site: str, side: int, index: int) -> Floats:
        """The plant's forecast from this hour on, as it stands at the hour's start."""
        ahead = slice(index, index + FORECAST_H)
        if not self.is_real:
            return self.forecast_kw[site][side, ahead]
        true_kw = self.demand_kw[site][side, ahead]
        issued_kw = true_kw * self.demand_errors[site][side].factors(index, len(true_kw))
        return np.minimum(issued_kw, self.grid.sites[site].most_demand_kw)

    def issued_outdoor_c(self, index: int) -> Floats:
        if not self.is_real:
            return self.outdoor_forecast_c[index : index + FORECAST_H]
        true_c = self.weather.temperature_c[index : index + FORECAST_H]
        return true_c + KELVINS * self.weather_errors.added(index, len(true_c))

    def with_market(self, eur_mwh: Floats | None) -> "Scenario":
        """With these hourly prices. Without any, each PLC is told its site's tariff."""
        grid, first, markets = self.grid, self.first_hour, {}
        for name in grid.sites:
            tariff = tariff_eur_mwh(grid, name, first, self.hours + FORECAST_H)
            surcharge = grid.prices_of(name).surcharge_eur_mwh
            markets[name] = np.asarray(tariff - surcharge if eur_mwh is None else eur_mwh, float)
        paid = {n: electricity_eur_kwh(grid, n, first, m).astype(float) for n, m in markets.items()}
        return replace(self, market_eur_mwh=markets, electricity_eur_kwh=paid)

    def quarters_at(self, site: str) -> Floats | None:
        return self.quarters_eur_mwh if self.grid.prices_of(site).market else None

    def published_prices(self, site: str, index: int) -> tuple[float, ...]:
        """The market's prices from this hour on, as far as they are known by then."""
        hour = local_calendar(self.grid.timezone, self.first_hour + index, FORECAST_H)[2]
        midnights = np.flatnonzero(hour[1:] == 0) + 1
        known = self.market_eur_mwh[site][index : index + midnights[int(hour[0] >= PUBLISHED_AT)]]
        return tuple(known[~np.isnan(known)].tolist())


def build_scenario(grid: Grid, inputs: Inputs, hours: int, *, open_ended: bool = False) -> Scenario:
    """`open_ended` shortens the run to what the files cover, in place of refusing them."""
    measured, prices, loads = _read_files(grid, inputs)
    spans = (
        [(measured.source, measured.first_hour, len(measured.temperature_c))] if measured else []
    )
    spans += [(prices.source, prices.first_hour, len(prices.eur_mwh))] if prices else []
    spans += [
        (f.source, f.first_hour, f.demand_kw.shape[1]) for f in loads.values() if f.first_hour
    ]
    first = inputs.start_hour or max((span[1] for span in spans), default=inputs.default_hour)
    for source, start, length in spans:
        if open_ended and start + length > first:
            hours = min(hours, start + length - first)
        if not start <= first <= start + length - hours:
            raise InputError(
                f"{source} covers {stamp(start)} to {stamp(start + length)}, "
                f"but the run needs {stamp(first)} to {stamp(first + hours)}."
            )

    count = hours + FORECAST_H
    weather = _weather(measured, first - WARM_UP_H, WARM_UP_H + count, inputs.seed)
    demand_kw, notes = _modelled_kw(grid, weather, grid.sites.keys() - loads.keys()), []
    for name, each in loads.items():
        demand_kw[name], repairs = measured_demand_kw(each, first, count, grid.timezone)
        notes += [
            f"{name}'s demand is that of {each.source}, and its forecasts are learned.",
            *repairs,
        ]
    weather = weather_at(weather, first, np.arange(WARM_UP_H, WARM_UP_H + count))
    misjudged_k = np.random.default_rng(inputs.seed).normal(0, WEATHER_ERROR_K, count)
    month, market, quarters = local_calendar(grid.timezone, first, count)[0], None, None
    if prices:
        market = window(prices.eur_mwh, prices.first_hour, first, count).astype(float)
    if prices and prices.quarters_eur_mwh is not None:
        above = prices.quarters_eur_mwh.T - prices.eur_mwh
        quarters = np.nan_to_num(
            [window(each, prices.first_hour, first, count) for each in above]
        ).T
    span = range(first, first + count)
    return Scenario(
        grid=_without_foresight(_without_logs(grid), set(loads)),
        first_hour=first,
        hours=hours,
        seed=inputs.seed,
        weather=weather,
        outdoor_forecast_c=weather.temperature_c + misjudged_k,
        demand_kw=demand_kw,
        forecast_kw={name: _misjudged(kw, name, inputs.seed) for name, kw in demand_kw.items()},
        demand_errors={
            name: [forecast_errors(span, inputs.seed, name, side) for side in CIRCUIT_NAMES]
            for name in demand_kw
        },
        weather_errors=forecast_errors(span, inputs.seed, "weather"),
        other_kw={name: _other_kw(grid, name, first, count) for name in grid.sites},
        month=(0, *np.cumsum(np.diff(month) != 0).tolist()),
        market_eur_mwh={},
        electricity_eur_kwh={},
        quarters_eur_mwh=quarters,
        price_source=prices.source if prices else "the tariff in the settings",
        notes=weather.notes + (prices.notes if prices else ()) + tuple(notes),
        aquifer=inputs.aquifer,
        modflow=inputs.modflow,
    ).with_market(market)


def _read_files(
    grid: Grid, inputs: Inputs
) -> tuple[Weather | None, PriceSeries | None, dict[str, Loads]]:
    for name in inputs.loads.keys() - grid.sites.keys():
        raise InputError(f"--loads: {unknown('site', name, grid.sites)}")
    if not ((price_file := inputs.prices or grid.prices.file) or inputs.weather or inputs.loads):
        return None, None, {}
    # Only now, since pandas is slow to import.
    from drivers.files.prices import read_prices
    from drivers.files.weather import read_weather
    from supervisor.sensing.load_file import read_loads

    hints = inputs.price_hints or Hints.parse(() if inputs.prices else grid.prices.options)
    return (
        read_weather(inputs.weather, inputs.weather_hints) if inputs.weather else None,
        read_prices(price_file, hints) if price_file else None,
        {name: read_loads(*source) for name, source in inputs.loads.items()},
    )


def _without_logs(grid: Grid) -> Grid:
    """A log's mapping says nothing of the points that a simulated PLC has."""
    sites = {name: site.model_copy(update={"log": None}) for name, site in grid.sites.items()}
    return grid.model_copy(update={"sites": sites})


def _without_foresight(grid: Grid, measured: set[str]) -> Grid:
    """The price file reaches past what is published, and no plant ever forecast measured loads."""
    sites = {
        name: site.model_copy(update={"forecast": "history"})
        for name, site in grid.sites.items()
        if name in measured and site.forecast == "plant"
    }
    prices = grid.prices.model_copy(update={"file": None})
    return grid.model_copy(update={"prices": prices, "sites": grid.sites | sites})


def _weather(measured: Weather | None, first_hour: int, hours: int, seed: int) -> Weather:
    if measured is None:
        return generate_weather(first_hour, hours, seed)
    # The warm-up and the last forecasts may reach past the file, whose end days then repeat.
    index, length = np.arange(hours) + first_hour - measured.first_hour, len(measured.temperature_c)
    index = np.where(index < 0, index % 24, index)
    index = np.where(index >= length, length - 24 + (index - length) % 24, index)
    return weather_at(measured, first_hour, np.clip(index, 0, length - 1))


def weather_at(weather: Weather, first_hour: int, index: np.ndarray) -> Weather:
    return replace(
        weather,
        first_hour=first_hour,
        temperature_c=weather.temperature_c[index],
        sun_w_m2=weather.sun_w_m2[index],
        wind_m_s=weather.wind_m_s[index],
    )


def _modelled_kw(grid: Grid, weather: Weather, names: set[str]) -> dict[str, Floats]:
    by_kind: dict[str, Floats] = {}
    demand_kw = {}
    for name, site in ((name, grid.sites[name]) for name in sorted(names)):
        if site.simulation is None:
            raise InputError(
                f"sites.{name} needs a simulation key to be simulated, like "
                'simulation = { building = "office", floor_area_m2 = 20000 }.'
            )
        if (kind := site.simulation.building) not in by_kind:
            by_kind[kind] = demand_w_m2(BUILDINGS[kind], weather, grid.timezone)[:, WARM_UP_H:]
        demand_kw[name] = by_kind[kind] * site.simulation.floor_area_m2 / 1000
    return demand_kw


def _other_kw(grid: Grid, name: str, first_hour: int, hours: int) -> Floats:
    """A site with measured loads may not say what it is. It then keeps an office's hours."""
    site = grid.sites[name]
    building = BUILDINGS[site.simulation.building if site.simulation else "office"]
    highest_kw = site.connection.other_kw if site.connection else 0.0
    return highest_kw * electricity_share(building, grid.timezone, first_hour, hours)


def _misjudged(demand_kw: Floats, name: str, seed: int) -> Floats:
    """As in the paper, demand is the forecast times 1 + 0.1 ζ, with ζ normal and within ±1."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    zeta = np.clip(rng.standard_normal(demand_kw.T.shape).T / 3, -1, 1)
    forecast_kw: Floats = demand_kw / (1 + FORECAST_ERROR * zeta)
    return forecast_kw
