"""The built-in aquifer: steady flow in plan, and heat that is carried and conducted in layers."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from simulator.ground.body import AQUIFER_LAYERS, CONTACT_M, Body
from simulator.ground.contract import Floats, Ground, WellSpec
from simulator.ground.gridded import GriddedAquifer, square_holding_m
from simulator.ground.mesh import Resolution

CELL_M3 = 750.0
"""5 m square at a screen of 30 m, which is about the width of a thermal front."""


class CellNetwork:
    """What passes between the cells. Water is given as the volume per step through each face."""

    def __init__(self, body: Body, ground: Ground) -> None:
        mesh, faces = body.mesh, body.mesh.faces()
        self.faces, count = faces, len(faces.cells)
        self.half_m = body.ground_share * body.half_m
        self.area_m2 = faces.width_m * self.half_m[faces.cells].mean(axis=1)
        self._conductance_m = self.area_m2 / faces.distance_m
        ends = (faces.cells.ravel(), np.repeat(np.arange(count), 2))
        self._outflow = sparse.csr_array((np.tile([1.0, -1.0], count), ends))
        self.touching = abs(self._outflow)
        self._inner = np.ones(len(mesh), dtype=bool)
        self._inner[mesh.edge] = False
        inner = self._outflow[np.flatnonzero(self._inner)]
        self._heads = splu(
            sparse.csc_array(inner @ sparse.diags_array(self._conductance_m) @ inner.T),
            permc_spec="MMD_AT_PLUS_A",
            options={"SymmetricMode": True},
        )
        self._ambient_m3_h = self.area_m2 * (faces.normal @ ground.darcy_m_h)
        self._mixing_m2 = ground.dispersivity_m * self._conductance_m
        per_m2 = 1 / (2 * mesh.size_m * self.half_m)
        self._velocity = [
            sparse.diags_array(per_m2) @ self.touching @ sparse.diags_array(along.astype(float))
            for along in faces.normal.T
        ]

        share = body.ground_share[:, None]
        height_m = (share * body.thickness_m)[faces.cells].mean(axis=1)
        shape = (faces.width_m / faces.distance_m)[:, None]
        self.across_m3_h = body.conduction_m2_h * height_m * shape
        resistance = body.thickness_m / (2 * share * body.conduction_m2_h)
        self.upward_m3_h = mesh.size_m[:, None] ** 2 / (resistance[:, 1:] + resistance[:, :-1])
        passing_m3_h = self.touching @ self.across_m3_h
        passing_m3_h[:, 1:] += self.upward_m3_h
        passing_m3_h[:, :-1] += self.upward_m3_h
        self.stable_h = float((body.capacity_m3 / passing_m3_h).min())
        """The longest step of conduction that makes no new extremes."""

    def flow_m3(self, hours: float, added_m3: Floats) -> Floats:
        """The ambient flow, plus the potential flow that balances every inner cell."""
        ambient_m3, potential_m2 = hours * self._ambient_m3_h, np.zeros(len(added_m3))
        surplus_m3 = added_m3 - self._outflow @ ambient_m3
        potential_m2[self._inner] = self._heads.solve(surplus_m3[self._inner])
        return np.asarray(ambient_m3 + self._conductance_m * (self._outflow.T @ potential_m2))

    def mixed_m3(self, flow_m3: Floats) -> Floats:
        """Dispersion, as the water that two cells swap."""
        along_x_m, along_y_m = (operator @ flow_m3 for operator in self._velocity)
        travel_m = np.sqrt(along_x_m**2 + along_y_m**2)
        return np.asarray(self._mixing_m2 * (self.touching.T @ travel_m) / 2)


class BuiltinAquifer(GriddedAquifer):
    step_h = 24
    confining_m = (CONTACT_M, 3.0, 6.0, 12.0, 36.0)

    def __init__(
        self,
        wells: Sequence[WellSpec],
        ground: Ground,
        resolution: Resolution | None = None,
        screen_shares: Floats | None = None,
    ) -> None:
        cell_m = square_holding_m(CELL_M3, wells)
        resolution = resolution or Resolution(cell_m, 16 * cell_m, 1 / 8)
        super().__init__(wells, ground, resolution, screen_shares)

    @cached_property
    def _network(self) -> CellNetwork:
        return CellNetwork(self.body, self.ground)

    def close(self) -> None:
        """There is nothing to release."""

    def _step(
        self, excess_k: Floats, hours: float, injected_m3: Floats, extracted_m3: Floats
    ) -> Floats:
        from simulator.ground.transport import carry, conduct  # numba is slow to load

        body, network, faces = self.body, self._network, self._network.faces
        in_m3, out_m3 = body.to_cells(injected_m3), body.to_cells(extracted_m3)
        flow_m3 = network.flow_m3(hours, in_m3 - out_m3)
        mixed_m3 = network.mixed_m3(flow_m3)
        capacity_m3 = self.ground.water_equivalent * network.half_m * body.mesh.size_m**2
        swapped_m3 = network.touching @ (np.abs(flow_m3) + mixed_m3) + in_m3 + out_m3
        parts = max(math.ceil((swapped_m3 / capacity_m3).max()), 1)
        source_m3k = body.to_cells(injected_m3 * self._injection_k)
        each = [amount / parts for amount in (flow_m3, mixed_m3, source_m3k, out_m3)]
        drawn_k = np.zeros(len(self.wells))
        for _ in range(parts):
            drawn_k += body.at_wells(excess_k) / parts
            carry(excess_k, capacity_m3, faces.cells, faces.beyond, *each)
            excess_k[body.mesh.edge, :AQUIFER_LAYERS] = 0.0
        parts = math.ceil(hours / network.stable_h)
        paths = faces.cells, network.across_m3_h, network.upward_m3_h
        for _ in range(parts):
            conduct(excess_k, body.capacity_m3, *paths, hours / parts)
        return drawn_k
