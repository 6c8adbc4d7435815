import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InputError
from simulator.ground import Ground, WellSpec, open_aquifer
from simulator.ground.contract import WATER_MJ_M3K
from simulator.ground.doublet import GROUND, doublet_wells, open_doublet, warm_recovery
from simulator.ground.mesh import Mesh, Resolution
from tests.support.aquifer_cases import REFERENCE, mf6, pump, row_of_sites

both_kinds = pytest.mark.parametrize("kind", ["builtin", "modflow"])


def opened(kind, wells, ground=GROUND):
    return closing(open_aquifer(kind, wells, ground, mf6() if kind == "modflow" else None))


def centre_m(aquifer, excess_k):
    mesh = aquifer.body.mesh
    return np.average(mesh.centre_m, axis=0, weights=excess_k * mesh.size_m**2)


@pytest.mark.parametrize("radii", REFERENCE)
def test_the_builtin_doublet_agrees_with_the_reference(radii):
    years = 5 if radii == 1.5 else 2  # the widest gap is at 1.5 radii
    aquifer = open_doublet("builtin", 250_000, 30, radii * GROUND.radius_m(250_000, 30))
    recovery = list(warm_recovery(aquifer, 250_000, years))
    assert recovery == pytest.approx(REFERENCE[radii][:years], abs=0.05)
    assert (np.diff(recovery) > 0.005 / years).all()


def test_extraction_drifts_toward_ambient():
    aquifer = open_aquifer("builtin", [WellSpec(0, 0, 30, 16, stored_m3=50_000)], GROUND)
    drawn_c = []
    for _ in range(100):
        drawn_c.append(aquifer.temperatures_c()[0])
        aquifer.advance(24, [0], [1000])
    assert drawn_c[0] == 16
    assert drawn_c[50] == pytest.approx(14, abs=0.4)
    assert drawn_c[-1] == pytest.approx(12, abs=0.2)
    assert (np.diff(drawn_c) <= 0).all()


@both_kinds
def test_heat_is_conserved_and_bounded_when_wells_pump_both_ways(kind):
    wells = [
        WellSpec(155_000, 463_000, 20, 18, stored_m3=3000),
        WellSpec(155_021, 463_013, 40, 7),
        WellSpec(154_990, 463_030, 30, 15, stored_m3=500),
    ]
    random = np.random.default_rng(0)
    with opened(kind, wells, Ground(flow_m_year=30, flow_direction_deg=200)) as aquifer:
        expected_mj = WATER_MJ_M3K * (3000 * 6 + 500 * 3)
        assert aquifer.stored_mj() == pytest.approx(expected_mj)
        for hours in (24, 3, 100, 168, 24):
            volumes_m3 = 100 * hours * random.random((2, 3)) * (random.random((2, 3)) < 0.8)
            expected_mj += pump(aquifer, hours, *volumes_m3)
            assert aquifer.stored_mj() == pytest.approx(expected_mj, abs=20)
            assert 7 <= aquifer.temperatures_c().min() <= aquifer.temperatures_c().max() <= 18


def test_the_plant_gets_back_what_it_put_in_however_unevenly_it_pumps():
    insulated = replace(GROUND, confining_conduction_w_mk=1e-9)
    aquifer = open_aquifer("builtin", [WellSpec(0, 0, 30, 16)], insulated)
    added_mj = sum(pump(aquifer, 24, [1500 * (day % 3)], [400 * (day % 2)]) for day in range(6))
    left_mj = added_mj + sum(pump(aquifer, 24, [0], [900 * (day % 4)]) for day in range(60))
    assert abs(left_mj) < 1e-3 * added_mj


@both_kinds
def test_ambient_flow_carries_the_heat_at_the_retarded_speed(kind):
    ground = Ground(flow_m_year=400, flow_direction_deg=120)
    with opened(kind, [WellSpec(0, 0, 60, 16, stored_m3=20_000)], ground) as aquifer:
        start_m = centre_m(aquifer, aquifer.body.initial_excess_k()[:, 0])
        aquifer.advance(672, [0], [0])
        moved_m = centre_m(aquifer, aquifer.excess_at_k(aquifer.body.mesh.centre_m)) - start_m
        x_m, y_m, map_c = aquifer.temperature_map()
    drift_m = 400 * 672 / 8760 * 0.3 * WATER_MJ_M3K / 2.57
    assert moved_m == pytest.approx((-drift_m / 2, drift_m * math.sqrt(3) / 2), rel=0.05)
    row, column = np.unravel_index(map_c.argmax(), map_c.shape)
    assert (x_m[column], y_m[row]) == pytest.approx(moved_m, abs=6)


def test_a_few_hours_of_a_large_district_build_no_grid():
    aquifer = open_aquifer("builtin", row_of_sites(1000, stored_m3=50_000), GROUND)
    aquifer.advance(6, np.full(2000, 100), np.full(2000, 50))
    x_m, y_m, map_c = aquifer.temperature_map()
    assert aquifer.temperatures_c().tolist() == [16, 8] * 1000
    assert map_c.shape == (len(y_m), len(x_m))
    assert (max(map_c.shape), map_c.min(), map_c.max()) == (150, 8, 16)
    assert "body" not in vars(aquifer)


def test_a_district_may_have_no_wells():
    aquifer = open_aquifer("builtin", [], GROUND)
    aquifer.advance(24, [], [])
    assert aquifer.temperatures_c().size == 0
    assert (aquifer.temperature_map()[2] == 12).all()


def test_faces_close_every_inner_cell():
    mesh = Mesh(np.array([(0, 0), (333, 91), (-4000, 2500)]), Resolution(5, 40))
    faces, perimeter_m = mesh.faces(), np.zeros(len(mesh))
    np.add.at(perimeter_m, faces.cells, faces.width_m[:, None])
    assert np.delete(perimeter_m - 4 * mesh.size_m, mesh.edge) == pytest.approx(0)
    assert (mesh.locate(mesh.centre_m) == np.arange(len(mesh))).all()
    assert (mesh.span[faces.cells[:, 1]] <= 2 * mesh.span[faces.cells[:, 0]]).all()


def advance(*step):
    open_aquifer("builtin", doublet_wells(30, 100), GROUND).advance(*step)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: WellSpec(0, 0, 0, 16), "screen_m must be above 0"),
        (lambda: WellSpec(math.nan, 0, 30, 16), "x_m must be a finite number"),
        (lambda: Ground(flow_m_year=-1), "flow_m_year must be at least 0"),
        (lambda: Ground(porosity=30), "porosity must be at most 1"),
        (lambda: open_aquifer("builtin", doublet_wells(30, 0), GROUND), "within a metre"),
        (lambda: open_aquifer("builtin", doublet_wells(30, 1e9), GROUND), "km apart"),
        (lambda: open_aquifer("seawat", [], GROUND), "unknown aquifer"),
        (lambda: advance(0, [0, 0], [0, 0]), "cannot advance by 0 hours"),
        (lambda: advance(24, [1], [0, 0]), "expected 2 pumped volumes"),
        (lambda: advance(24, [1, -1], [0, 0]), "0 m³ or more"),
    ],
)
def test_bad_input_is_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
