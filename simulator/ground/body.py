"""The ground in three dimensions: the mesh in layers, with the wells in it.

Losses upward and downward are alike, so the layers run from the aquifer's middle up through the
confining layer, and each stands for its mirror image too.

A stratum that holds part of a screen takes that share of the whole screen's ground: of its heat
capacity and of all that it conducts. Cutting a screen into strata then adds no confining layers.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from simulator.ground.contract import WATER_MJ_M3K, Floats, Ground, WellSpec
from simulator.ground.mesh import Mesh, Resolution

AQUIFER_LAYERS = 3
CONTACT_M = 1.5
"""The layers where aquifer and confining layer meet: half of a season's conduction length."""


def layer_shares(screen_m: float) -> Floats:
    """Of the aquifer's thickness, from its middle up."""
    thin = min(2 * CONTACT_M / screen_m, 1 / 7)
    return np.array([1 - 3.5 * thin, 2.5 * thin, thin])


class Body:
    """Arrays are indexed [cell, layer]."""

    def __init__(
        self,
        wells: Sequence[WellSpec],
        ground: Ground,
        resolution: Resolution,
        confining_m: Sequence[float],
        screen_shares: Floats,
    ) -> None:
        self._wells, self._ground, self._screen_shares = wells, ground, screen_shares
        wells_m = np.array([(well.x_m, well.y_m) for well in wells], dtype=float)
        screens_m = np.array([well.screen_m for well in wells], dtype=float)
        self.mesh = mesh = Mesh(wells_m, resolution)
        self.well_cells, self.well_shares = mesh.spread(wells_m)
        self._distance_m, self._nearest = map(np.asarray, KDTree(wells_m).query(mesh.centre_m))
        self.copies = 4 if resolution.mirrored else 2
        """How often the modelled part fits into the whole."""

        self.layer_shares = layer_shares(screens_m.mean())
        self.half_m = screens_m[self._nearest] / 2
        """Every well is fully screened, so the aquifer is as thick as the nearest screen."""
        self.thickness_m = np.hstack(
            [np.outer(self.half_m, self.layer_shares), np.tile(confining_m, (len(mesh), 1))]
        )
        self.ground_share = screen_shares[self._nearest]
        """By cell, how much of that thickness belongs to this stratum."""
        volume_m3 = self.thickness_m * (self.ground_share * mesh.size_m**2)[:, None]
        self.capacity_m3 = ground.water_equivalent * volume_m3
        """The water that would hold as much heat."""
        w_mk = [ground.conduction_w_mk] * AQUIFER_LAYERS
        w_mk += [ground.confining_conduction_w_mk] * len(confining_m)
        self.conduction_m2_h = np.array(w_mk) * 3600 / (1e6 * WATER_MJ_M3K)
        """By layer: the conductivity over the heat capacity of water."""

    def initial_excess_k(self) -> Floats:
        """Each well's stored water fills the ground that is nearest to it, from the well out."""
        order = np.lexsort((self._distance_m, self._nearest))
        owner = self._nearest[order]
        room_m3 = self.copies * self.capacity_m3[order, :AQUIFER_LAYERS].sum(axis=1)
        nearer_m3 = np.concatenate(
            [np.cumsum(m3) - m3 for m3 in np.split(room_m3, np.flatnonzero(np.diff(owner)) + 1)]
        )
        stored_m3 = self._screen_shares * [well.stored_m3 for well in self._wells]
        injected_k = np.array([well.injection_c for well in self._wells]) - self._ground.ambient_c
        filled = np.clip((stored_m3[owner] - nearer_m3) / room_m3, 0, 1)
        excess_k = np.zeros(self.capacity_m3.shape)
        excess_k[order, :AQUIFER_LAYERS] = (filled * injected_k[owner])[:, None]
        return excess_k

    def to_cells(self, by_well: Floats) -> Floats:
        """Deal the modelled part of each well's amount out to the cells in plan."""
        amounts = self.well_shares * by_well[:, None] / self.copies
        summed = np.bincount(self.well_cells.ravel(), amounts.ravel(), len(self.mesh))
        return np.asarray(summed, dtype=float)

    def over_depth(self, values: Floats) -> Floats:
        return np.asarray(values[..., :AQUIFER_LAYERS] @ self.layer_shares)

    def at_wells(self, values: Floats) -> Floats:
        return np.asarray((self.over_depth(values[self.well_cells]) * self.well_shares).sum(axis=1))
