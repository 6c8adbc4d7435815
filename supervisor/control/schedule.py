"""What the follow steps get of a plan: its present hour, on the equipment as it really is."""

from dataclasses import replace

from mpc.follow.merit_order import guessed_prices
from mpc.follow.types import Schedule
from mpc.plant.equipment import SiteModel
from mpc.problem import Site, SitePlan
from supervisor.coordination.messages import Situation
from supervisor.coordination.shares import Shares
from supervisor.sensing.network import coming_limits_kw
from supervisor.settings.grid import Grid


def schedule_of(
    grid: Grid,
    name: str,
    stated: SiteModel,
    hour: int,
    situation: Situation,
    plan: SitePlan,
    shares: Shares,
) -> Schedule:
    model, settings = _as_reached(stated, situation.model), grid.sites[name]
    limits_m3 = tuple((w.volume_m3(shares.coming_hour_m(w.name)),) for w in model.wells)
    site = Site(name, model, situation.state, situation.outlook, limits_m3)
    parts = (*settings.every_machine.values(), settings.pump)
    times_h = tuple((part.min_on_h, part.min_off_h) if part else (0.0, 0.0) for part in parts)
    prices, step_h = plan.prices or guessed_prices(site), grid.control.follow_s / 3600
    limits_kw = coming_limits_kw(grid, name, hour)
    return Schedule(site, plan, prices, 3600.0 * (hour + 1), step_h, times_h, limits_kw)


def _as_reached(stated: SiteModel, planned: SiteModel) -> SiteModel:
    """The stated model, with the injection temperatures that the meters have shown."""
    if stated.field is None or planned.field is None:
        return stated
    return replace(stated, field=replace(stated.field, injection_c=planned.field.injection_c))
