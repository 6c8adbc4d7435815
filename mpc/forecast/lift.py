"""A site's equipment at the supply temperatures that it will have, and not at its design's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpc.plant.equipment import SiteModel
from mpc.plant.machines import KINDS, Machine
from mpc.plant.sides import COLD, HEAT
from mpc.plant.supply import LEAST_WORK, Supply
from mpc.plant.units import Vector

TABLE_C = np.arange(-20.0, 31.0, 2.0)
"""The outdoor temperatures at which a heat pump is rated."""
ALIKE_K = 1.0
USUAL_SHARE = 0.55
"""Of what a curve's water could carry: our guess of the usual load, as it covers the worst hour."""


def at_supply(
    model: SiteModel,
    supplies: Sequence[Supply],
    now_c: Sequence[float | None],
    outdoor_c: Vector,
    demand_kw: Vector,
) -> SiteModel:
    """Each COP is that at its side's mean supply over these hours, weighted by the load.

    `now_c` has each side's present supply, if it is known. Its distance from the curve persists.
    """
    machines, extra_work = model.machines, [0.0, 0.0]
    field, recovery = model.field, model.recovery
    for supply in supplies:
        coming = _ComingSupply(supply, now_c[supply.side], outdoor_c, demand_kw[supply.side])
        work = coming.mean_work()
        machines = tuple(coming.rated(each, machines, work) for each in machines)
        extra_work[supply.side] = work - 1
        if supply.side == COLD and field and (exchanger := field.exchanger):
            moved_k = coming.present_c() - supply.design_c
            supply_c, return_c = exchanger.supply_c + moved_k, exchanger.return_c + moved_k
            field = replace(
                field, exchanger=replace(exchanger, supply_c=supply_c, return_c=return_c)
            )
    return replace(
        model,
        machines=machines,
        field=field and replace(field, cop=_cop(field.cop, 1 + extra_work[HEAT])),
        recovery=recovery and replace(recovery, cop=_cop(recovery.cop, 1 + sum(extra_work))),
    )


def is_rated_alike(
    supplies: Sequence[Supply], was_c: Sequence[float], now_c: Sequence[float]
) -> bool:
    """Whether earlier ratings still do. Above its limit, a heat pump's follows the load."""
    return all(
        abs(now - was) < ALIKE_K and all(max(was, now) <= limit for _, limit in supply.limits_c)
        for supply, was, now in zip(supplies, was_c, now_c, strict=True)
    )


def _cop(rated: float, work: float) -> float:
    return min(max(rated / max(work, LEAST_WORK), min(rated, 1.5)), 20.0)


@dataclass(frozen=True)
class _ComingSupply:
    supply: Supply
    now_c: float | None
    outdoor_c: Vector
    demand_kw: Vector

    def present_c(self) -> float:
        return float(self._supply_c(self.outdoor_c[:1])[0])

    def mean_work(self) -> float:
        works = self.supply.work(self._supply_c(self.outdoor_c))
        return float(np.average(works, weights=self.demand_kw + 1e-3))

    def rated(self, machine: Machine, machines: Sequence[Machine], work: float) -> Machine:
        if machine.side != self.supply.side or KINDS[machine.kind].burns_gas:
            return machine
        machine = replace(machine, efficiency=_cop(machine.efficiency, work))
        if machine.side != HEAT:  # chilled water has no curve
            return machine
        now = self.outdoor_c[0]
        airs_c = np.union1d(TABLE_C[abs(TABLE_C - now) > 1], [now])
        rows, supplies_c = [], self._supply_c(airs_c)
        works = self.supply.work(supplies_c) / work
        for air_c, own, supply_c in np.column_stack([airs_c, works, supplies_c]).tolist():
            usual_kw = USUAL_SHARE * self.supply.most_kw(supply_c)
            load_kw = float(self.demand_kw[0]) if air_c == now else usual_kw
            rows.append((air_c, own, self._reach_kw(machine, machines, supply_c, load_kw)))
        return replace(machine, by_outdoor=tuple(rows))

    def _supply_c(self, outdoor_c: Vector) -> Vector:
        curve_c, (low_c, high_c) = self.supply.curve_c(outdoor_c), self.supply.range_c
        if self.now_c is None:
            return np.clip(curve_c, low_c, np.maximum(curve_c, high_c))
        moved_c = curve_c + self.now_c - self.supply.curve_c(self.outdoor_c[:1])
        return np.clip(moved_c, min(low_c, self.now_c), max(high_c, self.now_c))

    def _reach_kw(
        self, machine: Machine, machines: Sequence[Machine], supply_c: float, load_kw: float
    ) -> float:
        """Heat pumps that cannot make this water warm the return, each its part of the flow."""
        short = {name: limit_c for name, limit_c in self.supply.limits_c if limit_c < supply_c}
        if machine.name not in short:
            return machine.max_kw
        share = machine.max_kw / sum(each.max_kw for each in machines if each.name in short)
        return share * self.supply.below_kw(short[machine.name], supply_c, load_kw)
