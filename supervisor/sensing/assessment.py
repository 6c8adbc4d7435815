"""From one cycle's readings to all that a site knows: its state, its outlook and its risk."""

from dataclasses import dataclass, replace

import numpy as np

from drivers.plc import name_of
from mpc.controllers import CONTROLLERS
from mpc.forecast.history import WEEK_H
from mpc.forecast.margins import as_box, errors_wanted, site_margins
from mpc.forecast.outlook import Forecast
from mpc.forecast.uncertainty import Box, demand_box
from mpc.forecast.violations import track
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.state import SiteState
from mpc.problem import Budget
from mpc.year.types import Seasons, YearPlan
from supervisor.calendar import local_calendar
from supervisor.sensing.budgets import Horizon, budgets
from supervisor.sensing.demand_history import Column, DemandHistory
from supervisor.sensing.forecast import Forecaster
from supervisor.sensing.injection import note_hour, reached_c
from supervisor.sensing.memory import RiskCount, SensingMemory
from supervisor.sensing.network import NetworkBooks, known_network
from supervisor.sensing.observer import Observer
from supervisor.sensing.permit import PermitBooks, obligations
from supervisor.sensing.pump import PumpBooks, known_pump
from supervisor.sensing.supply import rated_model, supply_measures
from supervisor.sensing.wells import known_wells
from supervisor.settings.derive import site_risk, site_supplies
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


def assess(
    grid: Grid,
    name: str,
    observer: Observer,
    history: DemandHistory,
    memory: SensingMemory,
    year: YearPlan | None,
) -> Assessment:
    """Raises UnsafeError if a reading or a forecast cannot be done without."""
    memory.meters = observer.meters.mark(observer.notes)
    site, model, state = grid.sites[name], observer.model, observer.state()
    measures: dict[str, float] = {}
    horizon = grid.control.horizon
    if model.field:
        wells = site.every_well.items()
        openings_m3 = {key: well.opening_m3 for key, well in wells if well.opening_m3 is not None}
        injection_c = reached_c(memory.injection, model.field, observer.meters, observer.notes)
        field = replace(model.field, injection_c=injection_c)
        memory.wells, field, state = known_wells(observer, field, memory.wells, state, openings_m3)
        observer.require_safety()
        note_hour(memory.injection, field, observer.meters, state.wells)
        memory.pump = memory.pump or PumpBooks(hour=observer.hour)
        model = replace(model, field=field)
        state = replace(state, pump=known_pump(observer, memory.pump, state.pump))
    forecaster = Forecaster(
        grid, name, observer, history, memory.forecasts.forecasts, memory.prices
    )
    forecast = forecaster.forecast()
    supplies, outdoor_c = site_supplies(site), np.atleast_1d(forecast.outdoor_c)
    model = rated_model(model, supplies, observer.readings, outdoor_c, forecast.demand_kw)
    measures |= supply_measures(observer.readings)
    if site.connection:
        books = memory.network = memory.network or NetworkBooks()
        network = known_network(observer, books, site.connection, grid.timezone, horizon.horizon_h)
        forecast = replace(forecast, network=network)
        if (limit_kw := np.ravel(network.limit_kw)[0]) < np.inf:
            measures["connection_kw"] = limit_kw
    box = _box(grid, name, observer, history, memory.risk, forecast, measures)
    seasons = forecaster.seasons() if model.field and grid.control.plans_year else None
    limits: tuple[Budget, ...] = ()
    owed = None
    if site.permit:
        memory.permit = memory.permit or PermitBooks()
        owed = obligations(grid, name, observer, memory.permit, measures)
    if owed:
        year = year if seasons else None
        ahead = Horizon(observer.hour, horizon, model, forecaster.usual)
        limits, measures["balance_limit_kwh"] = budgets(owed, ahead, year)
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
    count: RiskCount,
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
    errors = history.errors(observer.hour, errors_wanted(risk))
    coarse_kwh = np.array([observer.meters.coarse_kwh(name) for name in name_of.demand_kwh])
    # A steady load rises by like amounts too, whatever its meter's step.
    coarse_kwh *= (np.abs(np.diff(history.demand_kw(observer.hour, WEEK_H))) > 1).any(axis=1)
    errors.error_kw[coarse_kwh > 0] = np.nan
    if count.tracked_hour != observer.hour:
        emptied = observer.expected.has_emptied
        promised_kw = history.before(observer.hour, 1, Column.MARGIN)[:, 0]
        error_kw = history.least_error_kw(observer.hour) - coarse_kwh
        count.tracker = track(count.tracker, error_kw, promised_kw, risk.epsilon, emptied=emptied)
        count.tracked_hour = observer.hour
    tanks_kwh = (
        observer.model.circuits[HEAT].tank.capacity_kwh,
        observer.model.circuits[COLD].tank.capacity_kwh,
    )
    demand_kw, hour_of_day = (
        forecast.demand_kw[:, :hours],
        local_calendar(grid.timezone, observer.hour, hours)[2],
    )
    margins = site_margins(
        risk, errors, count.tracker, demand_kw, hour_of_day, tanks_kwh, settings.model_error
    )
    history.note(observer.hour, Column.FORECAST, *demand_kw[:, 0])
    history.note(observer.hour, Column.MARGIN, *np.minimum(margins.high_kw[:, 0], tanks_kwh))
    measures |= {
        "observed_risk": count.tracker.recent_rate,
        "observed_hours": count.tracker.hours,
    }
    for side in SIDES:
        band_kw = margins.high_kw[side] + np.minimum(-margins.low_kw[side], demand_kw[side])
        if grid.sites[name].tanks[side]:
            measures[f"{CIRCUIT_NAMES[side]}_margin_share"] = band_kw.max() / tanks_kwh[side]
        if np.isfinite(errors.error_kw[side, -1]):
            measures[f"{CIRCUIT_NAMES[side]}_error_kw"] = errors.error_kw[side, -1]
    return as_box(margins, demand_kw, tanks_kwh)
