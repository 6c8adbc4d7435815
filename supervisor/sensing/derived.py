"""Work out the points that an ordinary plant lacks from those that it has."""

from collections.abc import Mapping
from statistics import fmean

from pydantic import BaseModel, Field

from drivers.plc import name_of
from drivers.plc.reading import MISSING_NODE, Reading
from mpc.meter import read
from mpc.plant.sides import SIDES
from mpc.plant.units import WATER_KWH_M3K
from supervisor.sensing.meters import MeterMark, doubt
from supervisor.settings.contract import is_forecast, mapping_of, site_signals, sources_of
from supervisor.settings.extras import LAYERS
from supervisor.settings.production import production_meters
from supervisor.settings.site import SiteSettings

LONGEST_BRIDGE_S = 3900
"""Between two readings of a rate. What passes in a longer gap is not counted."""
FULLEST = 1.25
QUARTERS_OF_DAYS = (92, 96, 100, 188, 192, 196)
"""So many quarter hours have one or two days, with or without a change of the clock."""
QUARTERS = "price_forecast_eur_mwh.quarters"
"""The reading with a price forecast's quarter hours, from the start of its first hour."""
Readings = dict[str, Reading]


class Tally(BaseModel):
    time_s: float
    last: dict[str, float]
    """The readings that it was last worked out from."""
    total: float = 0.0
    shown: float = 0.0
    """The highest that `total` has been, since a meter only counts up."""
    meters: dict[str, MeterMark] = Field(default_factory=dict)
    """Of the totals among its sources."""


class Tallies(BaseModel):
    """The journal keeps this across restarts."""

    version: int = 1
    by_point: dict[str, Tally] = Field(default_factory=dict)


def tank_content(
    site: SiteSettings, side: int, layers_c: tuple[float, ...], readings: Mapping[str, Reading]
) -> Reading:
    """A layer that is past `empty_c` holds nothing of use, and takes nothing from the others."""
    tank, moved_k = site.stores[side], 0.0
    assert tank.empty_c is not None
    assert tank.full_c is not None
    if supply := site.supplies[side]:  # full and empty move with it
        reading = readings.get(name := name_of.setpoint_c[side], Reading(None, MISSING_NODE))
        if not isinstance(reading.value, float):
            return Reading(None, f"{name}: {reading.fault}")
        moved_k = reading.value - supply.design_supply_c
    shares = ((each - moved_k - tank.empty_c) / (tank.full_c - tank.empty_c) for each in layers_c)
    return Reading(tank.capacity_kwh * fmean(min(max(share, 0.0), FULLEST) for share in shares))


class Deriver:
    def __init__(self, site: SiteSettings, tallies: Tallies | None = None) -> None:
        self._site, self._mapping = site, mapping_of(site)
        self.tallies = tallies or Tallies()
        sources = sources_of(site)
        self._forecasts = {n for n, signal in site_signals(site).items() if is_forecast(signal)}
        self._summed = {n: own for n, own in sources.items() if own and n not in own}
        self._demands = {
            name: (side, production_meters(site, side, self._mapping))
            for side in SIDES
            if self._mapping[name := name_of.demand_kwh[side]].from_production
        }
        self.sampled = frozenset(source for own in self._summed.values() for source in own)
        """What has to be read at every heartbeat."""
        self.gaps: dict[str, tuple[float, float]] = {}
        """By total, the last time in which nothing was counted."""

    def with_sources(self, names: frozenset[str]) -> frozenset[str]:
        parts = {part for _, meters in self._demands.values() for part in meters}
        return names | self.sampled | parts | {*LAYERS, *LAYERS.values(), *name_of.setpoint_c}

    def derive(self, raw: Mapping[str, Reading], time_s: float) -> Readings:
        """A point is left out if its sources are."""
        readings = dict(raw)
        for side, (name, layers) in enumerate(LAYERS.items()):
            if self._site.tanks[side] and layers in raw:
                readings[name] = self._content(side, layers, raw)
        for name, own in self._summed.items():
            if all(source in raw for source in own):
                readings[name] = self._summed_up(name, {s: raw[s] for s in own}, time_s)
        for name, (side, meters) in self._demands.items():
            parts = [*meters, *[name_of.tank_kwh[side]] * bool(self._site.tanks[side])]
            if all(part in readings for part in parts):
                sources = {part: readings[part] for part in parts}
                readings[name] = self._demand(name, side, sources, time_s)
        for name, reading in raw.items():
            if isinstance(reading.value, tuple) and name in self._forecasts:
                readings |= self._hourly(name, reading.value, raw.get("forecast_start"))
        return readings

    def _content(self, side: int, name: str, raw: Mapping[str, Reading]) -> Reading:
        layers = raw[name]
        if not (isinstance(layers.value, tuple) and layers.value):
            return Reading(None, f"{name}: {layers.fault or 'it is empty'}")
        if len(layers.value) < len(self._mapping[name].nodes or ()):
            return Reading(None, f"layer {len(layers.value) + 1} of {name} is faulty")
        return tank_content(self._site, side, layers.value, raw)

    def _summed_up(self, name: str, sources: Readings, time_s: float) -> Reading:
        if fault := _fault(sources):
            return Reading(None, fault)
        now = {source.rpartition(".")[2]: _number(each) for source, each in sources.items()}
        tally = self.tallies.by_point.setdefault(name, Tally(time_s=time_s, last=now))
        hours, before = (time_s - tally.time_s) / 3600, tally.last
        if before.keys() != now.keys():
            return _advanced(tally, time_s, now, 0.0)
        if "volume" in now:
            # No heat is carried at less than a kelvin.
            most_m3h = self._site.most_demand_kw / WATER_KWH_M3K
            factors = {"volume": fmean(map(_gain, (before, now)))}
            return _counted(tally, time_s, now, factors, most_m3h, sources[f"{name}.volume"].age_s)
        if hours < 0:
            return _advanced(tally, time_s, now, 0.0)
        if 3600 * hours > LONGEST_BRIDGE_S:
            self.gaps[name] = tally.time_s, time_s
            return _advanced(tally, time_s, now, 0.0)
        # A meter that measures both directions is mapped twice, once with a negative scale.
        rates = (max(each["rate"], 0.0) * _gain(each) for each in (before, now))
        return _advanced(tally, time_s, now, hours * fmean(rates))

    def _demand(self, name: str, side: int, sources: Readings, time_s: float) -> Reading:
        """What was produced, less what the tank has gained and leaked."""
        if fault := _fault(sources):
            return Reading(None, fault)
        now, level = {n: _number(each) for n, each in sources.items()}, name_of.tank_kwh[side]
        tally = self.tallies.by_point.setdefault(name, Tally(time_s=time_s, last=now))
        hours, before, kept_kwh = abs(time_s - tally.time_s) / 3600, tally.last, 0.0
        if before.keys() != now.keys():
            return _advanced(tally, time_s, now, 0.0)
        if tank := self._site.tanks[side]:
            kept_kwh = now[level] - before[level]
            kept_kwh += tank.loss_per_hour * hours * (now[level] + before[level]) / 2
        factors, most_kw = self._demands[name][1], self._site.most_demand_kw
        return _counted(tally, time_s, now, factors, most_kw, less=kept_kwh)

    def _hourly(self, name: str, values: tuple[float, ...], start: Reading | None) -> Readings:
        step_min = self._mapping[name].step_min
        if step_min is None and name.startswith("price") and len(values) in QUARTERS_OF_DAYS:
            fault = f"{len(values)} prices may be quarter hours; set its step_min to 15 or 60"
            return {name: Reading(None, fault)}
        if step_min in (None, 60) or not values:
            return {name: Reading(values)}
        start_s = _number(start) if start and start.value else 0.0
        count, late = 60 // step_min, int((start_s + 60) % 3600 // (60 * step_min))
        values = values[:1] * late + values
        ends = range(count, len(values) + 1, count)
        hourly = {name: Reading(tuple(fmean(values[end - count : end]) for end in ends))}
        has_quarters = step_min == 15 and name.startswith("price")
        return hourly | {QUARTERS: Reading(values)} if has_quarters else hourly


def _gain(values: Mapping[str, float]) -> float:
    """What a cubic metre carries, if the total is one of heat."""
    if "warmer" not in values:
        return 1.0
    return WATER_KWH_M3K * max(values["warmer"] - values["colder"], 0.0)


def _counted(
    tally: Tally,
    time_s: float,
    now: dict[str, float],
    factors: Mapping[str, float],
    most: float,
    age_s: float = 0.0,
    less: float = 0.0,
) -> Reading:
    """Add what these totals have counted, each times its factor.

    The sum is unknown while one is doubted. One that stays so may be a new meter at rest, so it
    is then taken to stand.
    """
    amount, fault, before = -less, None, tally.meters
    tally.meters = {}
    for part, factor in factors.items():
        mark = before.get(part)
        was = mark.meter(most) if mark else read(None, tally.time_s, tally.last[part], most)
        meter = read(was, time_s, now[part], most, age_s)
        tally.meters[part] = MeterMark.of(meter)
        amount += factor * (meter.total - was.total)
        if meter.doubted is not None and time_s - meter.read_s <= LONGEST_BRIDGE_S:
            fault = doubt(part, meter)
    total = _advanced(tally, time_s, now, amount).value
    return Reading(None, fault) if fault else Reading(total, age_s=age_s)


def _advanced(tally: Tally, time_s: float, now: dict[str, float], amount: float) -> Reading:
    tally.time_s, tally.last, tally.total = time_s, now, tally.total + amount
    tally.shown = max(tally.shown, tally.total)
    return Reading(tally.shown)


def _fault(sources: Readings) -> str | None:
    return next((f"{name}: {each.fault}" for name, each in sources.items() if each.fault), None)


def _number(reading: Reading) -> float:
    assert isinstance(reading.value, float)
    return reading.value
