"""A site's plan as arrays, with the heat that it takes from the ground."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from mpc.blocks import Blocks
from mpc.check.kinds import ability
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import WATER_KWH_M3K, Vector
from mpc.problem import Series, Site, SitePlan

LEAST_DIFFERENCE_K = 0.1


class Replay:
    """A well-shaped plan as arrays. Rows are sides, machines or wells; columns are blocks."""

    def __init__(self, site: Site, blocks: Blocks, plan: SitePlan) -> None:
        self.site, self.blocks, self.plan = site, blocks, plan
        nothing = (0.0,) * len(blocks)
        outdoor_c = np.array(site.outlook.outdoor_c or nothing)
        self.abilities = [ability(machine, outdoor_c) for machine in site.model.machines]
        self.has_listed_heat_pumps = any(each.ground for each in self.abilities)
        self.output_kw = self._table([machine.output_kw for machine in plan.machines])
        self.flow_m3h = self._table([circuit.flow_m3h for circuit in plan.circuits])
        self.drawn_m3h = self._table([well.drawn_m3h for well in plan.wells])
        self.ambient_m3h = self._table([well.ambient_m3h for well in plan.wells])
        self.injected_m3h = self._table([well.injected_m3h for well in plan.wells])
        self.inflow_m3h = self.injected_m3h - self.drawn_m3h + self.ambient_m3h
        """Ambient water comes from beyond the stored volume, and so takes nothing from it."""
        self.recovery_kw = np.array(plan.recovery_kw or nothing)
        self.cooler_kw = np.array(plan.cooler_kw or nothing)
        self.warmer_kw = np.array(plan.warmer_kw or nothing)
        self.headers = np.array([[float(w.side == s) for w in site.model.wells] for s in SIDES])
        """Times a table by well, this gives the sums by side."""
        self.ground_kw = self.headers @ self._wells_kw()

    @cached_property
    def volumes_m3(self) -> Vector:
        """Each well's volume now, and at the end of each block."""
        wells, volumes = zip(self.site.model.wells, self.site.state.wells, strict=True), []
        for (well, now), inflows_m3h in zip(wells, self.inflow_m3h.tolist(), strict=True):
            volumes.append(volume_m3 := now.volume_m3)
            leaks = leaking(well.volume_retention, self.blocks.hours)
            for (kept, added_h), inflow_m3h in zip(leaks, inflows_m3h, strict=True):
                volumes.append(volume_m3 := kept * volume_m3 + added_h * inflow_m3h)
        return np.array(volumes).reshape(-1, len(self.blocks) + 1)

    def compressor_kw(self) -> Vector:
        """The electricity of the heat pump without limits, all of which ends in the heat tank."""
        field = self.site.model.field
        if field is None or self.has_listed_heat_pumps:
            return np.zeros(len(self.blocks))
        work_kw: Vector = (self.ground_kw[HEAT] - self.cooler_kw) / (field.cop - 1)
        return work_kw

    def shared_kw(self) -> Vector:
        """What the listed heat pumps take beyond the heat that the heating flow brings them."""
        taken_kw = np.array([each.ground for each in self.abilities]) @ self.output_kw
        shared_kw: Vector = taken_kw - self.ground_kw[HEAT] + self.cooler_kw
        return shared_kw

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
        temperatures_c = np.array([(water.stored_c, water.beyond_c) for water in waters])
        sign = np.array([1.0 if well.side == HEAT else -1.0 for well in field.wells])
        returned_c = np.array([field.injection_c[1 - well.side] for well in field.wells])
        stored_k, beyond_k = sign[:, None] * (temperatures_c.swapaxes(0, 1) - returned_c[:, None])
        beyond_k = np.maximum(np.minimum(beyond_k, stored_k), LEAST_DIFFERENCE_K)
        stored_k = np.maximum(stored_k, LEAST_DIFFERENCE_K)
        stored_m3h = self.drawn_m3h - self.ambient_m3h
        wells_kw: Vector = WATER_KWH_M3K * (stored_k * stored_m3h + beyond_k * self.ambient_m3h)
        return wells_kw


@lru_cache(maxsize=256)
def leaking(retention: float, spans_h: tuple[int, ...]) -> tuple[tuple[float, float], ...]:
    """What is left after each span: of one unit held at its start, and of one added hourly."""
    kept, added_h = leaking_by_hour(retention, max(spans_h))
    return tuple((float(kept[hours - 1]), float(added_h[hours - 1])) for hours in spans_h)


@lru_cache(maxsize=256)
def leaking_by_hour(retention: float, hours: int) -> tuple[Vector, Vector]:
    """The same after 1, 2, … hours."""
    powers = float(retention) ** np.arange(hours + 1)
    return powers[1:], np.cumsum(powers[:-1])
