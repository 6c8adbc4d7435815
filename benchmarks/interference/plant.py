"""Plants without tanks or starts, on the true loads and the simulator's aquifer, week by week."""

from dataclasses import dataclass

import numpy as np

from mpc.plant.sides import SIDES
from mpc.year.types import WEEK_H, WEEKS
from simulator.ground import WellSpec, open_aquifer
from simulator.plant.site import SimulatedSite
from simulator.plant.wells import ground_of
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.derive import site_model


@dataclass(frozen=True)
class Choice:
    """A site's part of a week's plan. A header has one well or two."""

    served: tuple[float, float] = (1.0, 1.0)
    """By side, the share that the wells serve of what they could."""
    drawn: tuple[float, float] = (0.5, 0.5)
    filled: tuple[float, float] = (0.5, 0.5)
    """Like `drawn` by header: the share of its first well, as far as the wells' limits allow."""


class QuickSite:
    def __init__(self, scenario, name):
        self.name, self.model = name, site_model(scenario.grid, name)
        self.field, self._scenario = self.model.field, scenario
        wells = SimulatedSite(scenario, name).equipment.wells
        self.volumes_m3 = np.array([well.volume_m3 for well in wells])
        self.specs = [
            WellSpec(
                w.settings.x_m, w.settings.y_m, w.settings.screen_m, w.injection_c, w.volume_m3
            )
            for w in wells
        ]
        self.electricity_eur_kwh = float(scenario.electricity_eur_kwh[name].mean())
        self.gas_eur_kwh = gas_eur_kwh(scenario.grid, name)
        self.backup_eur_kwh = [self._cheapest_eur_kwh(side) for side in SIDES]

    def hourly_eur(self, side, demand_kw, kwh_m3, flow_m3h):
        """Of a side whose wells give `kwh_m3` from the ground, with backups for the rest."""
        lift = self.model.lift(side)
        used_kw = ((lift - 1) * kwh_m3 + self.field.pump.electricity_kwh_m3) * flow_m3h
        left_kw = demand_kw - lift * kwh_m3 * flow_m3h
        return self.electricity_eur_kwh * used_kw + self.backup_eur_kwh[side] * left_kw

    def run(self, week, choice, wells_c):
        """Returns the week's cost, and by well what was injected and extracted."""
        demand_kw = self._scenario.demand_kw[self.name][:, week * WEEK_H : (week + 1) * WEEK_H]
        moved_m3, cost_eur = np.zeros((2, len(wells_c))), 0.0
        spare_m3h = np.full(WEEK_H, float(self.field.pump.max_m3h))
        for side in SIDES:  # heating saves more, so it has the pump first
            sources, sinks = self.field.by_side[side], self.field.by_side[1 - side]
            yields = self.field.yield_kwh_m3(side, wells_c[sources])
            kwh_m3 = yields.mean()
            for _ in range(4):  # the mix of two wells depends on the flow, and the flow on the mix
                flow_m3h = np.minimum(demand_kw[side] / (self.model.lift(side) * kwh_m3), spare_m3h)
                flow_m3h *= choice.served[side] * (self.hourly_eur(side, 0, kwh_m3, 1) < 0)
                drawn = self._split(sources, flow_m3h, choice.drawn[side])
                kwh_m3 = yields @ drawn
            spare_m3h -= flow_m3h
            moved_m3[0, sinks] = self._split(sinks, flow_m3h, choice.filled[1 - side]) @ flow_m3h
            moved_m3[1, sources] = drawn @ flow_m3h
            cost_eur += self.hourly_eur(side, demand_kw[side], kwh_m3, flow_m3h).sum()
        kept = np.array([well.volume_retention**WEEK_H for well in self.field.wells])
        self.volumes_m3 = np.maximum(kept * self.volumes_m3 + moved_m3[0] - moved_m3[1], 0)
        return cost_eur, moved_m3

    def _split(self, numbers, flow_m3h, first):
        if len(numbers) == 1:
            return np.ones((1, WEEK_H))
        most = [self.field.wells[n].max_m3h / np.maximum(flow_m3h, 1e-9) for n in numbers]
        share = np.clip(first, 1 - most[1], most[0])
        return np.array([share, 1 - share])

    def _cheapest_eur_kwh(self, side):
        ratings = (machine.rating(np.zeros(1)) for machine in self.model.backups(side))
        prices = (r.price_eur_kwh(self.gas_eur_kwh, self.electricity_eur_kwh) for r in ratings)
        return min(float(np.mean(each)) for each in prices)


def yearly_eur(scenario, choose):
    """Each year's cost, if `choose(sites, week, temperatures)` gives each site's choice."""
    sites = [QuickSite(scenario, name) for name in scenario.grid.sites]
    specs = [spec for site in sites for spec in site.specs]
    aquifer = open_aquifer(
        scenario.aquifer, specs, ground_of(scenario.grid.aquifer), scenario.modflow
    )
    aquifer.step_h, ends = WEEK_H, np.cumsum([len(site.specs) for site in sites])
    costs_eur = np.zeros(scenario.hours // (WEEKS * WEEK_H))
    try:
        for week in range(WEEKS * len(costs_eur)):
            wells_c = np.split(aquifer.temperatures_c(), ends[:-1])
            parts = zip(sites, choose(sites, week, wells_c), wells_c, strict=True)
            eur, moved_m3 = zip(*(site.run(week, *own) for site, *own in parts), strict=True)
            costs_eur[week // WEEKS] += sum(eur)
            aquifer.advance(WEEK_H, *np.hstack(moved_m3))
    finally:
        aquifer.close()
    return costs_eur
