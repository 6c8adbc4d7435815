"""A site's plan as arrays, with the heat that it takes from the ground."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mpc.blocks import Blocks
from mpc.check.kinds import ability
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import WATER_KWH_M3K, Vector
from mpc.problem import Series, Site, SitePlan

LEAST_DIFFERENCE_K = 0.1


class Replay:
    """For a plan whose shape is right. Rows are sides, machines or wells; columns are blocks."""

    def __init__(self, site: Site, blocks: Blocks, plan: SitePlan) -> None:
        self.site, self.blocks, self.plan = site, blocks, plan
        nothing = (0.0,) * len(blocks)
        outdoor_c = np.array(site.outlook.outdoor_c or nothing)
        self.abilities = [ability(machine, outdoor_c) for machine in site.model.machines]
        self.output_kw = self._table([machine.output_kw for machine in plan.machines])
        self.flow_m3h = self._table([circuit.flow_m3h for circuit in plan.circuits])
        self.drawn_m3h = self._table([well.drawn_m3h for well in plan.wells])
        self.ambient_m3h = self._table([well.ambient_m3h for well in plan.wells])
        self.injected_m3h = self._table([well.injected_m3h for well in plan.wells])
        self.recovery_kw = np.array(plan.recovery_kw or nothing)
        self.cooler_kw = np.array(plan.cooler_kw or nothing)
        self.well_sides = np.array([well.side for well in site.model.wells], dtype=np.intp)
        self.headers = 1.0 * np.equal.outer(SIDES, self.well_sides)
        """Times a table by well, this gives the sums by side."""
        self.ground_kw = self.headers @ self._wells_kw()

    @property
    def has_listed_heat_pumps(self) -> bool:
        return any(each.ground for each in self.abilities)

    def compressor_kw(self) -> Vector:
        """The electricity of the heat pump without limits, all of which ends in the heat tank."""
        field = self.site.model.field
        if field is None or self.has_listed_heat_pumps:
            return np.zeros(len(self.blocks))
        work_kw: Vector = (self.ground_kw[HEAT] - self.cooler_kw) / (field.cop - 1)
        return work_kw

    def recovery_work_kw(self) -> Vector:
        recovery = self.site.model.recovery
        return self.recovery_kw / (recovery.cop - 1) if recovery else self.recovery_kw

    def _table(self, rows: Sequence[Series]) -> Vector:
        return np.array(rows, dtype=float).reshape(len(rows), len(self.blocks))

    def _wells_kw(self) -> Vector:
        """What each well's water gives between coming up and going down the other header."""
        field, waters = self.site.model.field, self.site.outlook.waters
        if field is None:
            return self.drawn_m3h
        sign = np.where(self.well_sides == HEAT, 1.0, -1.0)[:, None]
        returned_c = np.take(field.injection_c, 1 - self.well_sides)[:, None]
        stored_k = sign * (self._table([water.stored_c for water in waters]) - returned_c)
        beyond_k = sign * (self._table([water.beyond_c for water in waters]) - returned_c)
        beyond_k = np.maximum(np.minimum(beyond_k, stored_k), LEAST_DIFFERENCE_K)
        stored_k = np.maximum(stored_k, LEAST_DIFFERENCE_K)
        stored_m3h = self.drawn_m3h - self.ambient_m3h
        wells_kw: Vector = WATER_KWH_M3K * (stored_k * stored_m3h + beyond_k * self.ambient_m3h)
        return wells_kw


@lru_cache(maxsize=256)
def leaking(retention: float, hours: int) -> tuple[Vector, Vector]:
    """What is left after 1, 2, … hours: of one unit held at the start, and of one added hourly."""
    powers = float(retention) ** np.arange(hours + 1)
    return powers[1:], np.cumsum(powers[:-1])
