"""MODFLOW's input and output files, in metres and hours.

Heat is a solute whose concentration is the excess temperature. Linear sorption on the solids is
folded into the porosity, which becomes the ground's heat capacity over that of water.
"""

from pathlib import Path
from typing import Any

import numpy as np
from flopy import mf6
from flopy.utils import HeadFile

from simulator.ground.body import AQUIFER_LAYERS, Body
from simulator.ground.contract import Floats, Ground
from simulator.ground.mesh import Mesh

CONFINING_M_H = 1e-7
"""Tight enough to carry no heat. The cells must stay active to conduct it."""


class ModflowModel:
    """MODFLOW counts layers from the top, so they are in the reverse of the body's order."""

    def __init__(self, directory: Path, body: Body, ground: Ground) -> None:
        self._directory, self._body, self._ground = directory, body, ground
        self._layers = body.thickness_m.shape[1]
        self._ambient_m = (
            -(body.mesh.centre_m - body.mesh.centre_m.mean(axis=0))
            @ ground.darcy_m_h
            / (ground.horizontal_conductivity_m_day / 24)
        )
        self._heads_m = np.tile(self._ambient_m, (self._layers, 1))
        simulation = mf6.MFSimulation(sim_ws=directory, verbosity_level=0, nocheck=True)
        self._time = mf6.ModflowTdis(simulation, time_units="hours", perioddata=[(1.0, 1, 1.0)])
        grid = _grid(body)
        self._add_flow(simulation, grid)
        self._add_heat(simulation, grid)
        mf6.ModflowGwfgwt(simulation, exgtype="GWF6-GWT6", exgmnamea="flow", exgmnameb="heat")
        simulation.write_simulation(silent=True)

    def write(
        self,
        excess_k: Floats,
        hours: float,
        injected_m3: Floats,
        injection_k: Floats,
        extracted_m3: Floats,
    ) -> None:
        """Rewrite the few files that change from step to step."""
        body, rows = self._body, []
        in_m3, out_m3 = body.to_cells(injected_m3), body.to_cells(extracted_m3)
        heat_m3k = body.to_cells(injected_m3 * injection_k)
        for cell in np.unique(body.well_cells):
            in_k = heat_m3k[cell] / in_m3[cell] if in_m3[cell] else 0.0
            for layer, share in enumerate(body.layer_shares):
                place = (self._layers - 1 - layer, int(cell))
                rows.append((place, share * in_m3[cell] / hours, in_k))
                rows.append((place, -share * out_m3[cell] / hours, 0.0))
        self._wells.stress_period_data.set_data({0: rows})
        self._wells.write()
        self._time.perioddata.set_data([(hours, 1, 1.0)])
        self._time.write()
        self._heads_m.tofile(self._directory / "heads.txt", "\n", "%.9e")
        # Fortran cannot read every exponent that Python can write.
        excess_k.T[::-1].round(20).tofile(self._directory / "excess.txt", "\n", "%.9e")

    def relax(self, share: float) -> None:
        """Let each outer iteration of the heat model take only this share of its change."""
        self._solver.under_relaxation_gamma = share
        self._solver.write()

    def read_excess_k(self) -> Floats:
        self._heads_m = self._read("flow.out", "head")
        return self._read("heat.out", "concentration")[::-1].T

    def _read(self, name: str, text: str) -> Floats:
        with HeadFile(self._directory / name, text=text, precision="double") as file:
            return np.asarray(file.get_data()).reshape(self._layers, -1)

    def _shared(self, by_layer: list[float]) -> Floats:
        """This stratum's share of a property of the ground, indexed [layer, cell]."""
        return np.outer(by_layer, self._body.ground_share)

    def _add_flow(self, simulation: Any, grid: dict[str, Any]) -> None:
        flow, ground = mf6.ModflowGwf(simulation, modelname="flow"), self._ground
        solver = mf6.ModflowIms(
            simulation,
            filename="flow.ims",
            outer_dvclose=1e-4,
            outer_maximum=50,
            inner_dvclose=1e-6,
            inner_maximum=500,
            rcloserecord=1e-5,
            linear_acceleration="CG",
            relaxation_factor=0.97,
        )
        simulation.register_ims_package(solver, ["flow"])
        mf6.ModflowGwfdisv(flow, **grid)
        mf6.ModflowGwfic(flow, strt={"filename": "heads.txt"})
        confining = [CONFINING_M_H] * (self._layers - AQUIFER_LAYERS)
        mf6.ModflowGwfnpf(
            flow,
            save_specific_discharge=True,
            k=self._shared(
                confining + [ground.horizontal_conductivity_m_day / 24] * AQUIFER_LAYERS
            ),
            k33=self._shared(
                confining + [ground.vertical_conductivity_m_day / 24] * AQUIFER_LAYERS
            ),
        )
        edge = [
            ((layer, int(cell)), self._ambient_m[cell], 0.0)
            for layer in range(self._layers)
            for cell in self._body.mesh.edge
        ]
        mf6.ModflowGwfchd(flow, pname="edge", auxiliary=["excess"], stress_period_data=edge)
        self._wells = mf6.ModflowGwfwel(
            flow,
            pname="wells",
            auxiliary=["excess"],
            maxbound=2 * AQUIFER_LAYERS * len(np.unique(self._body.well_cells)),
        )
        mf6.ModflowGwfoc(flow, head_filerecord="flow.out", saverecord=[("HEAD", "LAST")])

    def _add_heat(self, simulation: Any, grid: dict[str, Any]) -> None:
        heat, ground = mf6.ModflowGwt(simulation, modelname="heat"), self._ground
        self._solver = mf6.ModflowIms(
            simulation,
            filename="heat.ims",
            outer_dvclose=1e-3,
            outer_maximum=200,
            under_relaxation="SIMPLE",
            inner_dvclose=1e-4,
            inner_maximum=100,
            rcloserecord=1e-2,
            linear_acceleration="BICGSTAB",
        )
        simulation.register_ims_package(self._solver, ["heat"])
        mf6.ModflowGwtdisv(heat, **grid)
        mf6.ModflowGwtic(heat, strt={"filename": "excess.txt"})
        # MODFLOW multiplies diffusion by the porosity, so conduction takes the share too.
        mf6.ModflowGwtmst(heat, porosity=self._shared([ground.water_equivalent] * self._layers))
        mf6.ModflowGwtadv(heat, scheme="TVD")
        mf6.ModflowGwtdsp(
            heat,
            xt3d_off=True,
            diffc=list(self._body.conduction_m2_h[::-1] / ground.water_equivalent),
            alh=ground.dispersivity_m,
            ath1=ground.dispersivity_m,
            ath2=0.0,
        )
        mf6.ModflowGwtssm(heat, sources=[(name, "AUX", "excess") for name in ("edge", "wells")])
        mf6.ModflowGwtoc(
            heat, concentration_filerecord="heat.out", saverecord=[("CONCENTRATION", "LAST")]
        )


def _grid(body: Body) -> dict[str, Any]:
    tops_m = np.cumsum(body.thickness_m, axis=1).T[::-1]
    vertices, cells = _outlines(body.mesh)
    return {
        "nogrb": True,
        "nlay": len(tops_m),
        "ncpl": len(cells),
        "nvert": len(vertices),
        "top": tops_m[0],
        "botm": np.vstack([tops_m[1:], np.zeros(len(cells))]),
        "vertices": vertices,
        "cell2d": cells,
    }


def _outlines(mesh: Mesh) -> tuple[list[list[float]], list[list[float]]]:
    """Vertices, and each cell's clockwise outline, with the corners of smaller neighbours."""
    squares = list(zip(mesh.corner.tolist(), mesh.span.tolist(), strict=True))
    numbers: dict[tuple[float, float], int] = {}
    for (x, y), span in squares:
        for corner in ((x, y), (x, y + span), (x + span, y + span), (x + span, y)):
            numbers.setdefault(corner, len(numbers))
    # From the middle of the mesh, as national grid coordinates would lose digits in the file.
    (x0, y0), cell_m = np.median(mesh.corner, axis=0).round(), mesh.resolution.cell_m
    around = ((0, 0), (0, 0.5), (0, 1), (0.5, 1), (1, 1), (1, 0.5), (1, 0), (0.5, 0))
    cells = []
    for cell, ((x, y), span) in enumerate(squares):
        points = [(x + span * right, y + span * up) for right, up in around]
        outline = [numbers[point] for point in points if point in numbers]
        centre_m = cell_m * (x + span / 2 - x0), cell_m * (y + span / 2 - y0)
        cells.append([cell, *centre_m, len(outline), *outline])
    return [[n, cell_m * (x - x0), cell_m * (y - y0)] for (x, y), n in numbers.items()], cells
