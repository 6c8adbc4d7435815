"""A few weeks that stand for a long period, where running all of it would take too long."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from simulator.inputs.forecast_errors import ForecastErrors
from simulator.inputs.scenario import FORECAST_H, Scenario, weather_at
from simulator.plant.equipment import START_LEVEL
from simulator.plant.site import SimulatedSite
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.grid import Grid

WEEK_H, MONTH_H = 168, 730


def excerpts(scenario: Scenario, count: int, hours: int = WEEK_H) -> list[Scenario]:
    """The last hours of evenly spread months, or all of a period that has too few months.

    Each bears its share of a month's peak charge, and begins with the wells of its season.
    """
    months = enumerate(pairwise(scenario.month[: scenario.hours + 1]), 1)
    ends = [end for end, (month, following) in months if month != following and end >= hours]
    if len(ends) < count:
        return [scenario]
    grid = _with_peak_share(scenario.grid, hours / MONTH_H)
    chosen = (ends[round(n * len(ends) / count)] for n in range(count))
    return [replace(_cut(scenario, end - hours, hours), grid=grid) for end in chosen]


def tanks_gain_eur(site: SimulatedSite) -> float:
    """What the tanks have gained, at the run's mean cost. In a week, that can be 5% of all."""
    scenario, gain_eur = site.scenario, 0.0
    electricity_eur_kwh = float(scenario.electricity_eur_kwh[site.name][: scenario.hours].mean())
    for circuit in site.equipment.circuits:
        meters = circuit.meters
        spent_eur = electricity_eur_kwh * meters.electricity_kwh
        spent_eur += gas_eur_kwh(scenario.grid, site.name) * meters.gas_kwh
        if made_kwh := meters.machine_kwh + meters.aquifer_kwh + meters.recovered_kwh:
            gained_kwh = circuit.level_kwh - START_LEVEL * circuit.capacity_kwh
            gain_eur += gained_kwh * spent_eur / made_kwh
    return gain_eur


def _with_peak_share(grid: Grid, share: float) -> Grid:
    sites = dict(grid.sites)
    for name, site in grid.sites.items():
        if site.connection:
            price = {"peak_eur_kw_month": share * site.connection.peak_eur_kw_month}
            sites[name] = site.model_copy(
                update={"connection": site.connection.model_copy(update=price)}
            )
    return grid.model_copy(update={"sites": sites})


def _cut(scenario: Scenario, first: int, hours: int) -> Scenario:
    def later(errors: ForecastErrors) -> ForecastErrors:
        return ForecastErrors(errors.lasting[first:], errors.drift[first:])

    part, first_hour = slice(first, first + hours + FORECAST_H), scenario.first_hour + first
    return replace(
        scenario,
        first_hour=first_hour,
        hours=hours,
        weather=weather_at(scenario.weather, first_hour, np.arange(part.start, part.stop)),
        demand_kw={name: kw[:, part] for name, kw in scenario.demand_kw.items()},
        forecast_kw={name: kw[:, part] for name, kw in scenario.forecast_kw.items()},
        demand_errors={name: list(map(later, e)) for name, e in scenario.demand_errors.items()},
        weather_errors=later(scenario.weather_errors),
        other_kw={name: kw[part] for name, kw in scenario.other_kw.items()},
        month=tuple(month - scenario.month[first] for month in scenario.month[part]),
        outdoor_forecast_c=scenario.outdoor_forecast_c[part],
        market_eur_mwh={name: each[part] for name, each in scenario.market_eur_mwh.items()},
        electricity_eur_kwh={
            name: each[part] for name, each in scenario.electricity_eur_kwh.items()
        },
        quarters_eur_mwh=None
        if (quarters := scenario.quarters_eur_mwh) is None
        else quarters[part],
    )
