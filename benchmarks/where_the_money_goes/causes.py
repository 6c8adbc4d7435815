"""The same year with one of the controller's handicaps taken away."""

from dataclasses import replace

import numpy as np

from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.calendar import local_calendar
from supervisor.settings.site import SiteSettings

SWITCHING = {"min_kw", "min_m3h", "min_on_h", "min_off_h", "start_eur", "reversal_eur"}


class _NoErrors:
    def added(self, index, hours):
        return np.zeros(hours)

    def factors(self, index, hours):
        return np.ones(hours)


def true_forecasts(scenario):
    """The plant's forecasts of each hour's mean are right. The load still swings within it."""
    errors = {name: [_NoErrors()] * 2 for name in scenario.demand_errors}
    return replace(scenario, demand_errors=errors, weather_errors=_NoErrors())


def free_switching(scenario):
    """No minimum load or time, and no price on a start or a reversal."""

    def freed(table):
        kept = ((key, value) for key, value in table.items() if key not in SWITCHING)
        return {key: freed(value) if isinstance(value, dict) else value for key, value in kept}

    return _with_sites(scenario, lambda name, table: freed(table))


def true_seasons(scenario):
    """The year plan prices water with this year's own monthly means and peaks."""
    month = local_calendar(scenario.grid.timezone, scenario.first_hour, scenario.hours)[0]

    def foretold(name, table):
        season = {
            f"{side}_{key}_kw": [float(of(kw[: scenario.hours][month == m])) for m in range(12)]
            for side, kw in zip(CIRCUIT_NAMES, scenario.demand_kw[name], strict=True)
            for key, of in (("mean", np.mean), ("peak", np.max))
        }
        return table | {"season": season}

    return _with_sites(scenario, foretold)


def _with_sites(scenario, changed):
    sites = {
        name: SiteSettings.model_validate(changed(name, site.model_dump(exclude_unset=True)))
        for name, site in scenario.grid.sites.items()
    }
    return replace(scenario, grid=scenario.grid.model_copy(update={"sites": sites}))


WITHOUT = {
    "forecast-errors": true_forecasts,
    "switching-limits": free_switching,
    "season-errors": true_seasons,
}
