"""What a plan tells the steps that follow it, read off the relaxation.

The relaxation lets machines run for part of an hour and the pump serve both sides in it, which is
what a followed plant does. Its prices also change smoothly from one hour to the next.
"""

from dataclasses import replace

from mpc.model.group import Formulation
from mpc.model.site import SiteVariables
from mpc.plant.sides import SIDES
from mpc.problem import Plan, Prices
from mpc.solvers.guide import Guide, guide_of
from mpc.solvers.qp import Relaxed


def with_prices(plan: Plan, formulation: Formulation, relaxed: Relaxed) -> Plan:
    followed = {name: s for name, s in formulation.sites.items() if s.site.outlook.reserves}
    if not followed:
        return plan
    guide = guide_of(formulation, relaxed)
    priced = {
        name: replace(plan.sites[name], prices=_prices(guide, s)) for name, s in followed.items()
    }
    return replace(plan, sites=plan.sites | priced)


def _prices(guide: Guide, site: SiteVariables) -> Prices:
    model, power = site.site.model, site.site.outlook.power

    def water_eur_m3(variable: int) -> float:
        """A flow's price without the electricity, which is all of its variable's own cost."""
        return float(guide.prices[variable] - guide.program.cost[variable])

    drawn, injected = [], []
    for well, now, written in zip(model.wells, site.site.state.wells, site.wells, strict=True):
        assert model.field
        is_empty = now.volume_m3 < model.field.most_m3h(well)
        drawn.append(water_eur_m3((written.draw.ambient if is_empty else written.draw.stored)[0]))
        # A header's only well is priced with what the other side draws.
        is_alone = len(model.field.by_side[well.side]) == 1
        injected.append(0.0 if is_alone else water_eur_m3(written.injected[0][0]))
    heat, cold = (float(guide.duals[site.tanks[side].rows[0]]) for side in SIDES)
    peak_kw = power.peak_kw + float(guide.x[site.connection.rise[:1]].sum()) if power else 0.0
    return Prices((heat, cold), tuple(drawn), tuple(injected), peak_kw)
