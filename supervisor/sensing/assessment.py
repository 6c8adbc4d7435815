"""From one cycle's readings to all that a site knows: its state, its outlook and its risk."""

from dataclasses import dataclass, replace

import numpy as np

from mpc.controllers import CONTROLLERS
from mpc.forecast.margins import as_box, errors_wanted, site_margins
from mpc.forecast.outlook import Forecast
from mpc.forecast.uncertainty import Box, demand_box
from mpc.forecast.violations import track
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.state import SiteState
from mpc.problem import Budget
from mpc.year.types import Seasons
from supervisor.calendar import local_calendar
from supervisor.sensing.budgets import Horizon, budgets
from supervisor.sensing.demand_history import Column, DemandHistory
from supervisor.sensing.forecast import Forecaster
from supervisor.sensing.meters import meter_total
from supervisor.sensing.observer import Observer
from supervisor.sensing.permit import obligations
from supervisor.sensing.pump import known_pump
from supervisor.sensing.wells import known_wells
from supervisor.settings.derive import site_risk
from supervisor.settings.grid import Grid


@dataclass(frozen=True)
class Assessment:
    model: SiteModel
    state: SiteState
    forecast: Forecast
    box: Box | None
    budgets: tuple[Budget, ...]
    measures: dict[str, float]
    """For the record, under their names in the historian."""
    seasons: Seasons | None = None


def assess(grid: Grid, name: str, observer: Observer, history: DemandHistory) -> Assessment:
    """Raises UnsafeError if a reading or a forecast cannot be done without."""
    site, model, state = grid.sites[name], observer.model, observer.state()
    measures: dict[str, float] = {}
    for machine in model.machines:  # for the record
        meter_total(observer, f"{machine.name}_meter_kwh", 2 * machine.max_kw)
    if model.field:
        wells = site.every_well.items()
        openings_m3 = {key: well.opening_m3 for key, well in wells if well.opening_m3 is not None}
        field, state = known_wells(observer, model.field, state, openings_m3)
        model, state = (
            replace(model, field=field),
            replace(state, pump=known_pump(observer, state.pump)),
        )
    forecaster = Forecaster(grid, name, observer, history)
    forecast = forecaster.forecast()
    box = _box(grid, name, observer, history, forecast, measures)
    seasons = forecaster.seasons() if model.field and grid.control.plans_year else None
    limits: tuple[Budget, ...] = ()
    if owed := site.permit and obligations(grid, name, observer, measures):
        year = observer.carryover.year_in_force(observer.hour) if seasons else None
        horizon = Horizon(observer.hour, grid.control.horizon, model, forecaster.usual)
        limits, measures["balance_limit_kwh"] = budgets(owed, horizon, year)
        seasons = seasons and replace(seasons, permit=owed)
        if year and year.lacking_kwh:
            observer.warnings.append(
                f"the permit's balance will be missed by about {year.lacking_kwh / 1000:,.0f} MWh, "
                "according to the year plan"
            )
    return Assessment(model, state, forecast, box, limits, measures, seasons)


def _box(
    grid: Grid,
    name: str,
    observer: Observer,
    history: DemandHistory,
    forecast: Forecast,
    measures: dict[str, float],
) -> Box | None:
    """From recorded errors where the site has meters, and else from the error model."""
    if not CONTROLLERS[grid.control.controller].robust:
        return None
    settings, risk, hours = grid.uncertainty, site_risk(grid, name), grid.control.horizon.hourly
    measures["promised_risk"] = risk.epsilon
    if settings.setting == "horizon" or any(
        f"{c}_meter_kwh" not in observer.readings for c in CIRCUIT_NAMES
    ):
        return demand_box(settings.setting, risk, hours, settings.model_error, settings.seed)
    carryover, errors = observer.carryover, history.errors(observer.hour, errors_wanted(risk))
    if carryover.tracked_hour != observer.hour:
        emptied = any(carryover.health.emptied(3600 * observer.hour))
        promised_kw = history.before(observer.hour, 1, Column.MARGIN)[:, 0]
        carryover.tracker = track(
            carryover.tracker, errors.error_kw[:, -1], promised_kw, risk.epsilon, emptied=emptied
        )
        carryover.tracked_hour = observer.hour
    tanks_kwh = (
        observer.model.circuits[HEAT].tank.capacity_kwh,
        observer.model.circuits[COLD].tank.capacity_kwh,
    )
    demand_kw, hour_of_day = (
        forecast.demand_kw[:, :hours],
        local_calendar(grid.timezone, observer.hour, hours)[2],
    )
    margins = site_margins(
        risk, errors, carryover.tracker, demand_kw, hour_of_day, tanks_kwh, settings.model_error
    )
    history.note(observer.hour, Column.FORECAST, *demand_kw[:, 0])
    history.note(observer.hour, Column.MARGIN, *np.minimum(margins.high_kw[:, 0], tanks_kwh))
    measures |= {
        "observed_risk": carryover.tracker.recent_rate,
        "observed_hours": carryover.tracker.hours,
    }
    for side in SIDES:
        band_kw = margins.high_kw[side] + np.minimum(-margins.low_kw[side], demand_kw[side])
        if grid.sites[name].tanks[side]:
            measures[f"{CIRCUIT_NAMES[side]}_margin_share"] = band_kw.max() / tanks_kwh[side]
        if np.isfinite(errors.error_kw[side, -1]):
            measures[f"{CIRCUIT_NAMES[side]}_error_kw"] = errors.error_kw[side, -1]
    return as_box(margins, demand_kw, tanks_kwh)
