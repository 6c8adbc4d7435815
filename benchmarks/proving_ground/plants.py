"""The plants, and what happens to each in its scored and in its tuning period."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from drivers.files.hints import Hints
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.studies.excerpts import excerpts
from supervisor.calendar import parse_hour
from supervisor.settings.load import load
from supervisor.settings.site import HistorySettings
from tests.support.shared_data import DATA

FOLDER = Path(__file__).parent / "plants"
SEASONS = 4


@dataclass(frozen=True)
class Period:
    start: str
    days: int = 365
    weather: str | None = None
    prices: str | None = None
    loads: str | None = None
    options: tuple[str, ...] = ()

    @property
    def files(self):
        return [name for name in (self.weather, self.prices, self.loads) if name]


@dataclass(frozen=True)
class Plant:
    scored: Period
    tuning: Period
    has_room: bool
    """It has an hour of tank, hourly prices or a peak charge, so half of the gap is to be won."""
    least_saving: float | None = None
    """The share of the cost that a plant with a trim has to save."""


def _stanford(year, *options):
    return Period(
        f"{year}-07-01T07:00", loads="loads/stanford.csv", options=("zone=UTC-7", *options)
    )


def _de_bilt(year, market):
    prices = f"prices/DA_prices_{year}.csv" if market else None
    days = 366 if year % 4 == 0 else 365
    return Period(f"{year - 1}-12-31T23:00", days, "weather/uurgeg_260_2021-2030.zip", prices)


CAMPUS = _stanford(2015, "scale=0.02"), _stanford(2016, "scale=0.02")
# The block has one year of data. Stanford's heating, scaled to its peak, stands in for another.
BLOCK = (
    Period("2020-05-17T07:00", 360, loads="loads/cbe-53.csv"),
    _stanford(2016, "scale=0.008", "cold=none"),
)
# A curve is tuned on the scored year itself, as there is no other. That favours `rules`.
CURVE = replace(BLOCK[0], weather=BLOCK[0].loads)
TARIFF, MARKET = ((_de_bilt(2023, market), _de_bilt(2024, market)) for market in (False, True))
PLANTS = {
    "campus": Plant(*CAMPUS, has_room=False),
    "campus-tanks": Plant(*CAMPUS, has_room=True),
    "block": Plant(*BLOCK, has_room=False),
    "curve": Plant(CURVE, CURVE, has_room=False, least_saving=0.03),
    "no-tank": Plant(*TARIFF, has_room=False),
    "market": Plant(*MARKET, has_room=True),
    "tight": Plant(*TARIFF, has_room=True),
    "well-field": Plant(*MARKET, has_room=True),
    "neighbours": Plant(*TARIFF, has_room=True),
    "typical": Plant(*MARKET, has_room=True),
    "evening": Plant(*TARIFF, has_room=True),
}


def settings_file(name):
    return FOLDER / f"{name}.toml"


@cache
def scenarios(name, which, seed, days=None):
    """The whole period, or so many days in each season."""
    period, grid = getattr(PLANTS[name], which), load(settings_file(name))
    loads = dict.fromkeys(grid.sites, period.loads) if period.loads else {}
    inputs = Inputs(
        default_hour=0,
        weather=[DATA / period.weather] if period.weather else (),
        prices=DATA / period.prices if period.prices else None,
        start_hour=parse_hour("start", period.start),
        seed=seed,
        loads={site: (DATA / file, Hints.parse(period.options)) for site, file in loads.items()},
    )
    whole = build_scenario(grid, inputs, 24 * period.days)
    if days is None:
        return [whole]
    return excerpts(_with_history(whole, period) if loads else whole, SEASONS, 24 * days)


def _with_history(scenario, period):
    """A supervisor reads only the hours before the present from it."""
    history = {"history": HistorySettings(file=DATA / period.loads, options=period.options)}
    sites = {name: site.model_copy(update=history) for name, site in scenario.grid.sites.items()}
    return replace(scenario, grid=scenario.grid.model_copy(update={"sites": sites}))
