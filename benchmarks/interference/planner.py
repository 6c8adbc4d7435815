"""The year plan, with a price on the heat and cold that overlap destroys for both owners.

The loss is a product of one well's draw and a function of the other's volume. Like the room
between wells, it is made linear around the pass before.
"""

from dataclasses import replace

import numpy as np

from benchmarks.interference.loss import foreign_share
from benchmarks.interference.plant import Choice
from mpc.year.loads import stored_c
from mpc.year.planner import _member, _Pass
from mpc.year.tree import tree_of
from mpc.year.types import Seasons, YearSite
from supervisor.settings.layout import crowding, well_pairs

RENEWED_WEEKS, PASSES = 4, 4


class PricedPass(_Pass):
    def __init__(self, tree, members, prices):
        """`prices` has by well those on its volume and on its draw, for each block."""
        super().__init__(tree, members, tuple(prices.items()))

    def _keep_apart(self, builder, pair):
        (name, n), (volume_eur_m3, drawn_eur_m3h) = pair
        well = self._sites[name].wells[n]
        builder.charge([(volume_eur_m3, well.volume[1:])])
        builder.charge([(drawn_eur_m3h, flow) for flow in well.drawn])

    def flows_m3h(self, name, part):
        """By well and block: "drawn" or "injected"."""
        wells = self._sites[name].wells
        return np.array([sum(self._found.x[i] for i in getattr(well, part)) for well in wells])

    def choice(self, name, week):
        member, x, served, shares = self._members[name], self._found.x, [], []
        for side, numbers in enumerate(member.field.by_side):
            waters = zip(*(self._sites[name].wells[n].drawn for n in numbers), strict=True)
            most_m3h = [max(each[week], 1e-6) for each in member.loads[side].most_m3h]
            used = (
                sum(x[i[week]] for i in own) / m for own, m in zip(waters, most_m3h, strict=True)
            )
            served.append(float(np.clip(sum(used), 0, 1)))
        for part in ("drawn", "injected"):
            flows = self.flows_m3h(name, part)[:, week].clip(0) + 1e-3
            shares.append(tuple(flows[own[0]] / flows[own].sum() for own in member.field.by_side))
        return Choice(tuple(served), *shares)


class YearPlanner:
    """`weight` multiplies the price: 0 is blind. Without `holds_back`, it only chooses wells.

    With `rents`, it avoids crowded wells as the daemon's year plan does.
    """

    def __init__(self, scenario, weight, *, holds_back=True, rents=False):
        self._rents = rents
        self._scenario, self._weight, self._holds_back = scenario, weight, holds_back
        self._pairs = well_pairs(scenario.grid)

    def __call__(self, sites, week, wells_c):
        if week % RENEWED_WEEKS == 0:
            self._plan = self._planned(sites, self._scenario.first_hour + 168 * week, wells_c)
        choices = [self._plan.choice(site.name, week % RENEWED_WEEKS) for site in sites]
        return [each if self._holds_back else replace(each, served=(1, 1)) for each in choices]

    def _planned(self, sites, hour, wells_c):
        tree, by_name = tree_of(hour, 91 * 24), {site.name: site for site in sites}
        members = {
            site.name: _member(tree, self._year_site(site, own_c))
            for site, own_c in zip(sites, wells_c, strict=True)
        }
        members = {n: replace(m, may_be_empty=m.may_be_empty | True) for n, m in members.items()}
        plan, prices = PricedPass(tree, members, {}), {}
        for number in range(1, PASSES if self._weight else 2):
            members = plan.members()
            # The mean of all passes' prices, since the latest alone would swing to and fro.
            latest = self._prices(tree, by_name, members, plan) if self._weight else {}
            prices = {
                k: v / number + prices.get(k, 0) * (1 - 1 / number) for k, v in latest.items()
            }
            plan = PricedPass(tree, members, prices)
        return plan

    def _prices(self, tree, sites, members, plan):
        prices = {}
        for pair in self._pairs:
            ends = [
                (n, list(self._scenario.grid.sites[n].every_well).index(w)) for n, w in pair.ends
            ]
            for (name, n), (other, m) in (ends, ends[::-1]):
                ours, theirs = members[name], members[other]
                side, spread = ours.field.wells[n].side, theirs.field.wells[m].spread_m2_m3
                own_k, foreign_k = (
                    abs(stored_c(field, each) - field.ambient_c)
                    for field, each in ((ours.field, side), (theirs.field, 1 - side))
                )
                spoilt_k = foreign_k + own_k * (ours.volumes_m3[n][1:] > 0)
                worth = _worth_eur_m3k(sites[name], side, ours.loads[side], own_k)
                eur_m3h = self._weight * tree.expected_h * worth * spoilt_k
                # The slope is taken over a width like that of a thermal front.
                fill, step = spread * theirs.volumes_m3[m][1:] / pair.distance_m**2, 0.1
                slope = (foreign_share(fill + step) - foreign_share(fill - step)) / (2 * step)
                on_volume = plan.flows_m3h(name, "drawn")[n] * slope * spread / pair.distance_m**2
                for key, row, amount in (
                    ((other, m), 0, on_volume),
                    ((name, n), 1, foreign_share(fill)),
                ):
                    prices.setdefault(key, np.zeros((2, len(tree))))[row] += eur_m3h * amount
        return prices

    def _year_site(self, site, wells_c):
        grid, none = self._scenario.grid, (0.0,) * 12
        season = grid.sites[site.name].season
        seasons = Seasons(
            (season.heat_mean_kw, season.cold_mean_kw),
            (season.heat_peak_kw, season.cold_peak_kw),
            (none, none),
            grid.monthly_outdoor_c,
        )
        prices = site.electricity_eur_kwh, site.gas_eur_kwh
        limits_m3 = (np.inf,) * len(wells_c)
        return YearSite(
            site.name,
            site.model,
            seasons,
            *prices,
            tuple(site.volumes_m3),
            limits_m3,
            tuple(wells_c),
            crowding(grid, site.name) if self._rents else (),
        )


def _worth_eur_m3k(site, side, load, excess_k):
    """By block: what the load costs more on ambient than on stored water, per m³ and kelvin."""
    waters = zip(load.ground_kwh_m3, load.most_m3h, strict=True)
    stored_eur, ambient_eur = (site.hourly_eur(side, load.demand_kw, *each) for each in waters)
    return (ambient_eur - stored_eur) / (excess_k * np.maximum(np.mean(load.most_m3h, 0), 1e-3))
