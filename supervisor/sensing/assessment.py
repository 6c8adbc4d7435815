"""From one cycle's readings to all that a site knows: its state, its outlook and its risk."""

from dataclasses import dataclass, replace

import numpy as np

from mpc.forecast.margins import as_box, errors_wanted, site_margins
from mpc.forecast.outlook import Forecast
from mpc.forecast.uncertainty import Box, demand_box
from mpc.forecast.violations import track
from mpc.planner import CONTROLLERS
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES, WELL_KINDS
from mpc.plant.state import SiteState
from mpc.plant.units import HOURS_A_YEAR
from mpc.problem import Budget
from supervisor.calendar import local_calendar
from supervisor.sensing.demand_history import Column, DemandHistory
from supervisor.sensing.forecast import Forecaster
from supervisor.sensing.observer import Observer
from supervisor.sensing.permit import budgets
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


def assess(grid: Grid, name: str, observer: Observer, history: DemandHistory) -> Assessment:
    """Raises UnsafeError if a reading or a forecast cannot be done without."""
    model, state, permit = observer.model, observer.state(), grid.sites[name].permit
    measures: dict[str, float] = {}
    if model.doublet:
        doublet, state = known_wells(observer, model.doublet, state)
        model = replace(model, doublet=doublet)
        for side, well in enumerate(WELL_KINDS):
            measures[f"{well}_energy_kwh"] = state.wells[side].energy_kwh or 0.0
            measures[f"{well}_loss_per_year"] = (
                1 - doublet.wells[side].energy_retention ** HOURS_A_YEAR
            )
    forecaster = Forecaster(grid, name, observer, history)
    forecast = forecaster.forecast()
    box = _box(grid, name, observer, history, forecast, measures)
    limits: tuple[Budget, ...] = ()
    if permit and model.doublet:
        limits, figures = budgets(
            observer, permit, model.doublet, grid.control.horizon, forecaster.usual
        )
        measures |= figures
    return Assessment(model, state, forecast, box, limits, measures)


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
        promised_kw = history.before(observer.hour, 1, Column.MARGIN)[:, 0]
        carryover.tracker = track(
            carryover.tracker, errors.error_kw[:, -1], promised_kw, risk.epsilon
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
        measures[f"{CIRCUIT_NAMES[side]}_margin_share"] = band_kw.max() / tanks_kwh[side]
        if np.isfinite(errors.error_kw[side, -1]):
            measures[f"{CIRCUIT_NAMES[side]}_error_kw"] = errors.error_kw[side, -1]
    return as_box(margins, demand_kw, tanks_kwh)
