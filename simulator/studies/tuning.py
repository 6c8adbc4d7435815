"""Search the thresholds of `rules` for each site, as its engineer would: one knob at a time."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.files.series import Floats
from simulator.inputs.scenario import Scenario
from simulator.plant.district import STORED_EUR_KWH, District, HourlyRow
from simulator.plant.meters import HEAT
from simulator.plc.curve import supply_setpoint_c
from simulator.plc.levels import LEAST_BAND
from simulator.studies.excerpts import tanks_gain_eur
from supervisor.settings.rules import Curve, RulesSettings
from supervisor.settings.site import SiteSettings

LEAST_GAIN = 5e-4
"""A smaller share of the cost is luck in the timing of a few starts."""
PEAK_SHARES = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
"""Of the way from the rest of the building's use to the peak without a limit."""
CURVE_PERCENTILES = (2, 50, 95)
"""Of the outdoor temperatures: where a tuned heating curve has its points."""
CURVE_STEPS_K = (4.0, 2.0, 1.0)

Knob = Sequence[Mapping[str, float]]
"""Its positions, in order. Thresholds that belong together move together."""


@dataclass(frozen=True)
class Trial:
    rules: RulesSettings
    cost_eur: float
    """With the penalty on unmet demand, less what wells and tanks gained."""
    peak_kw: float


Search = Generator[RulesSettings, Trial, None]


def tune(
    parts: Sequence[Scenario], trials: int, on_trial: Callable[[], object] = lambda: None
) -> dict[str, tuple[Trial, Trial]]:
    """Each site's first trial, which is as its settings stand, and its best.

    All sites search in the same runs, each for its own cost.
    """
    sites = parts[0].grid.sites
    outdoor_c = np.concatenate([part.weather.temperature_c[: part.hours] for part in parts])
    climbers = {name: _Climber(site, outdoor_c) for name, site in sites.items()}
    searches = {name: climber.search() for name, climber in climbers.items()}
    asked = {name: next(search) for name, search in searches.items()}
    for _ in range(trials):
        tried = try_rules(parts, asked)
        on_trial()
        for name, search in list(searches.items()):
            try:
                asked[name] = search.send(tried[name])
            except StopIteration:
                asked[name] = climbers[name].best.rules
                del searches[name]
        if not searches:
            break
    return {name: (climber.first, climber.best) for name, climber in climbers.items()}


def try_rules(parts: Sequence[Scenario], rules: Mapping[str, RulesSettings]) -> dict[str, Trial]:
    costs_eur, peaks_kw = dict.fromkeys(rules, 0.0), dict.fromkeys(rules, 0.0)
    for part in parts:
        sites = {n: s.model_copy(update={"rules": rules[n]}) for n, s in part.grid.sites.items()}
        with District(
            replace(part, grid=part.grid.model_copy(update={"sites": sites}))
        ) as district:
            for row in _rows(district):
                costs_eur[row["site"]] += row["cost_eur"]
                peaks_kw[row["site"]] = max(peaks_kw[row["site"]], row["peak_kw"])
        for name, site in district.sites.items():
            costs_eur[name] -= site.gained_kwh * STORED_EUR_KWH + tanks_gain_eur(site)
    return {name: Trial(rules[name], costs_eur[name], peaks_kw[name]) for name in rules}


def as_toml(found: Mapping[str, tuple[Trial, Trial]], days: int) -> str:
    """With every threshold that is set, so that the result does not depend on the defaults."""
    tables = []
    for name, (first, best) in found.items():
        costs = f"{best.cost_eur:,.0f} EUR, from {first.cost_eur:,.0f}"
        lines = [f"{key} = {_as_value(value)}" for key, value in best.rules if value is not None]
        head = f"# Tuned on {days} days, which cost {costs}.", f"[sites.{name}.rules]"
        tables.append("\n".join([*head, *lines]))
    return "\n\n".join(tables)


def _as_value(value: object) -> str:
    return f"[{', '.join(map(_as_value, value))}]" if isinstance(value, tuple) else f"{value:g}"


def _rows(district: District) -> Iterator[HourlyRow]:
    while not district.finished:
        yield from district.advance()


class _Climber:
    first: Trial
    best: Trial

    def __init__(self, site: SiteSettings, outdoor_c: Floats) -> None:
        self._site, self._seen = site, {site.rules}
        self._curve = _movable_curve(site, outdoor_c)

    def search(self) -> Search:
        """Go round the knobs until none helps."""
        self.first = self.best = yield self._site.rules
        knobs, before = list(_knobs(self._site, self.first.peak_kw)), None
        while before is not self.best:
            before = self.best
            yield from self._bend_curve()
            for knob in knobs:
                yield from self._turn(knob)

    def _bend_curve(self) -> Search:
        """All its points together and then each alone, in ever smaller steps."""
        points = range(1, len(self._curve))
        for step_k in CURVE_STEPS_K if points else ():
            for moved in [points, *([n] for n in points if step_k < CURVE_STEPS_K[0])]:
                start = self.best
                yield from self._move(moved, -step_k)
                if self.best is start:
                    yield from self._move(moved, step_k)

    def _move(self, points: Sequence[int], step_k: float) -> Search:
        """For as long as that pays."""
        assert self._site.heating
        (low_c, high_c), before = self._site.heating.range_c, None
        while before is not self.best:
            before = self.best
            curve = tuple(
                (outdoor_c, min(max(supply_c + step_k * (n in points), low_c), high_c))
                for n, (outdoor_c, supply_c) in enumerate(self._curve)
            )
            yield from self._try({"heating_curve": curve})
            if self.best is not before:
                self._curve = curve

    def _turn(self, knob: Knob) -> Search:
        """Down for as long as that pays, or else up. One that is not set tries every position."""
        start, key = self.best, next(iter(knob[0]))
        if (now := getattr(start.rules, key)) is None:
            for position in knob:
                yield from self._try(position)
            return
        lower = [position for position in reversed(knob) if position[key] < now]
        for positions in (lower, [position for position in knob if position[key] > now]):
            for position in positions:
                before = self.best
                yield from self._try(position)
                if self.best is before:
                    break
            if self.best is not start:
                return

    def _try(self, position: Mapping[str, float | Curve]) -> Search:
        values = dict(self.best.rules) | dict(position)
        if values["machine_off"] is not None:
            least_off = min(round(values["machine_target"] + LEAST_BAND, 2), 1.0)
            values["machine_off"] = max(values["machine_off"], least_off)
        rules = RulesSettings(**values)
        if rules not in self._seen:
            self._seen.add(rules)
            trial = yield rules
            if trial.cost_eur < self.best.cost_eur - LEAST_GAIN * abs(self.best.cost_eur):
                self.best = trial


def _movable_curve(site: SiteSettings, outdoor_c: Floats) -> Curve:
    """The site's curve with points where its weather is, after one that meets the design load."""
    if site.heating is None:
        return ()
    design_c = site.heating.design_supply_c
    outdoors_c = np.unique(np.percentile(outdoor_c, CURVE_PERCENTILES).round()).tolist()
    at_design = (at_c for at_c, supply_c in site.rules.heating_curve or () if supply_c >= design_c)
    coldest_c = min(max(at_design, default=outdoors_c[0] - 5), outdoors_c[0] - 1)
    points = ((each, round(supply_setpoint_c(site, HEAT, each), 1)) for each in outdoors_c)
    return (coldest_c, design_c), *points


def _knobs(site: SiteSettings, peak_kw: float) -> Iterator[Knob]:
    """Those that this plant has, the weightiest first."""
    kinds = [machine.kind for machine in site.every_machine.values()]
    if cooling := site.cooling:
        low_c, high_c = cooling.range_c
        warmest_c = min(high_c, cooling.design_return_c - 1, low_c + 6)
        yield _single("cooling_supply_c", *np.arange(low_c, max(warmest_c, low_c) + 0.01).tolist())
    if set(kinds) - {"heat_pump"} or any(site.imports):
        yield _single("machine_off", 0.2, 0.35, 0.55, 0.8, 0.95)
        bands = (0.05, 0.1), (0.15, 0.25), (0.3, 0.4), (0.5, 0.6)
        yield [{"machine_on": on, "machine_target": target} for on, target in bands]
    if site.pump or site.heat_recovery:
        levels = (0.3, 0.55, 0.9), (0.55, 0.75, 0.95), (0.75, 0.9, 0.95), (0.88, 0.96, 0.99)
        keys = "pump_on", "pump_target", "pump_off"
        yield [dict(zip(keys, each, strict=True)) for each in levels]
    if site.pump:
        yield _single("turn_h", 0.25, 0.5, 1.0, 2.0)
    yield _single("settling_h", 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
    if site.connection and site.connection.peak_eur_kw_month:
        other_kw = site.connection.other_kw
        yield _single("peak_kw", *(round(other_kw + s * (peak_kw - other_kw)) for s in PEAK_SHARES))
    if site.pump and site.pump.shared_loop:
        yield _single("loop_target", 0.35, 0.5, 0.65, 0.8)
    if (pump := site.pump) and (pump.reversals_per_day or pump.reversal_eur or pump.shared_loop):
        yield _single("reverse_below", 0.1, 0.3, 0.5, 0.7)
    if kinds.count("heat_pump") > 1:
        yield _single("next_heat_pump", 0.3, 0.5, 0.7)
    if any(site.imports):
        yield _single("last_resort", 0.03, 0.08, 0.2, 0.4)


def _single(key: str, *values: float) -> Knob:
    return [{key: value} for value in values]
