import math
import tempfile
from contextlib import closing
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from drivers.errors import InputError
from simulator.ground import Ground, WellSpec, open_aquifer
from simulator.ground.contract import WATER_MJ_M3K
from simulator.ground.depths import screen_shares
from tests.support.aquifer_cases import mf6, pump, summer_m3, utrecht_field

GROUND = Ground()
MONOWELL = [WellSpec(0, 0, 20, 16, top_m=20), WellSpec(0, 0, 30, 8, top_m=60)]

both_kinds = pytest.mark.parametrize("kind", ["builtin", "modflow"])


def opened(kind, wells, ground=GROUND):
    return closing(open_aquifer(kind, wells, ground, mf6() if kind == "modflow" else None))


def screens(*tops_and_lengths_m):
    return [WellSpec(0, 0, screen_m, 16, top_m=top_m) for top_m, screen_m in tops_and_lengths_m]


def drawn_k(wells, kind="builtin", weeks=2):
    """By week and well, the excess temperature over some weeks of summer and as many of winter."""
    excess_k = []
    with opened(kind, wells) as aquifer:
        for flow_m3h in [40] * weeks + [-40] * weeks:
            aquifer.advance(168, *summer_m3(wells, flow_m3h, 168))
            excess_k.append(aquifer.temperatures_c() - 12)
    return np.array(excess_k)


def close_pair(cold_top_m):
    return [WellSpec(0, 0, 30, 16, top_m=50), WellSpec(16, 0, 30, 8, top_m=cold_top_m)]


@pytest.mark.parametrize(
    ("wells", "shares"),
    [
        (screens((None, 30), (None, 20)), [[1, 1]]),
        (screens((50, 30), (None, 20)), [[1, 1]]),
        (screens((70, 25), (72, 25), (69, 30)), [[1, 1, 1]]),
        (screens((70, 25), (94, 25)), [[1, 0], [0, 1]]),
        (screens((0, 30), (20, 40)), [[2 / 3, 0], [1 / 3, 1 / 4], [0, 3 / 4]]),
        (screens((60, 30), (20, 20), (None, 10)), [[0, 1, 0.4], [1, 0, 0.6]]),
        (screens((0, 20), (30, 20), (0, 50)), [[1, 0, 0.4], [0, 0, 0.2], [0, 1, 0.4]]),
        (screens((0, 2), (2, 2), (0, 4)), [[1, 0, 0.5], [0, 1, 0.5]]),
    ],
)
def test_screens_are_divided_among_strata_by_length(wells, shares):
    assert screen_shares(wells) == pytest.approx(np.array(shares))


def test_in_any_field_only_screens_that_overlap_share_a_stratum():
    ends_m = np.random.default_rng(0).uniform((0, 1), (150, 40), (60, 2))
    shares = screen_shares(screens(*ends_m))
    assert shares.sum(axis=0) == pytest.approx(1)
    assert len(shares) < 190 / 5
    for one, other in combinations(range(60), 2):
        pair_m = ends_m[[one, other]]
        overlap_m = pair_m.sum(axis=1).min() - pair_m[:, 0].max()
        assert overlap_m > 0 if shares[:, one] @ shares[:, other] else overlap_m < 10


def test_a_monowells_screens_each_behave_as_a_lone_well():
    alone_k = np.hstack([drawn_k([replace(well, top_m=None)]) for well in MONOWELL])
    assert drawn_k(MONOWELL) == pytest.approx(alone_k, abs=1e-12)


def test_wells_at_one_depth_behave_as_wells_without_a_depth():
    wells = close_pair(50)
    assert (drawn_k(wells) == drawn_k([replace(well, top_m=None) for well in wells])).all()


def test_half_an_overlap_does_half_the_harm():
    full_k, half_k, none_k = (drawn_k(close_pair(top_m)) for top_m in (50, 65, 80))
    assert none_k[2, 0] - full_k[2, 0] > 0.5
    assert half_k == pytest.approx((full_k + none_k) / 2, abs=0.02)


def test_modflow_agrees_on_the_harm_of_half_an_overlap():
    ours_k, theirs_k = (
        drawn_k(close_pair(80), kind) - drawn_k(close_pair(65), kind)
        for kind in ("builtin", "modflow")
    )
    # Four weekly steps are coarse for MODFLOW. A whole overlap would do twice the harm.
    assert theirs_k[2:].mean(axis=0) == pytest.approx(ours_k[2:].mean(axis=0), rel=0.2)
    assert theirs_k[2:, 0].mean() > 0.2


@both_kinds
def test_a_screen_cut_into_strata_loses_no_more_heat_than_a_whole_one(kind):
    def left_c(distant_top_m):
        wells = [WellSpec(0, 0, 20, 16, 8000, top_m=50), WellSpec(900, 0, 20, 8, 0, distant_top_m)]
        with opened(kind, wells) as aquifer:
            aquifer.advance(336, [0, 0], [6000, 0])
            return aquifer.temperatures_c()[0]

    assert 13 < left_c(50) < 15.5
    assert left_c(60) == pytest.approx(left_c(50), abs=0.05)


@pytest.mark.parametrize("top_m", [None, 20])
def test_a_well_that_spans_a_monowell_reaches_both_screens_but_does_not_join_them(top_m):
    def after_injection_c(*injected_m3):
        aquifer = open_aquifer("builtin", [*MONOWELL, WellSpec(16, 0, 70, 20, 0, top_m)], GROUND)
        aquifer.advance(336, injected_m3, [0, 0, 0])
        return aquifer.temperatures_c()

    assert (after_injection_c(0, 0, 80_000)[:2] > 19).all()
    # The warm water fills the upper 20 m: of 70 m, or of the 50 m that have a screen.
    expected_c = [16, 12, 12 + 4 * 20 / (70 if top_m else 50)]
    assert after_injection_c(40_000, 0, 0) == pytest.approx(expected_c, abs=0.1)


@both_kinds
def test_heat_is_conserved_across_strata_and_nothing_is_left(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    wells = [*MONOWELL, WellSpec(15, 9, 35, 18, stored_m3=3000)]
    random = np.random.default_rng(0)
    with opened(kind, wells, Ground(flow_m_year=30)) as aquifer:
        expected_mj = WATER_MJ_M3K * 3000 * 6
        for hours in (3, 100, 168):
            expected_mj += pump(aquifer, hours, *(100 * hours * random.random((2, 3))))
            assert aquifer.stored_mj() == pytest.approx(expected_mj, abs=20)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("hours", [1, 24])
def test_the_map_shows_both_screens_of_a_monowell_and_a_far_well(hours):
    warm_m3, cold_m3 = (math.pi * 30 * GROUND.water_equivalent * m**2 for m in (30, 60))
    wells = [
        WellSpec(0, 0, 30, 17, warm_m3, top_m=20),
        WellSpec(0, 0, 30, 8, cold_m3, top_m=60),
        WellSpec(400, 0, 30, 15, warm_m3, top_m=100),
    ]
    aquifer = open_aquifer("builtin", wells, GROUND)
    aquifer.advance(hours, [0, 0, 0], [0, 0, 0])
    x_m, y_m, map_c = aquifer.temperature_map()
    along_c = np.interp([0, 45, 200, 400], x_m, map_c[np.abs(y_m).argmin()])
    assert along_c == pytest.approx([17, 8, 12, 15], abs=0.05)


def test_a_real_field_with_monowells_keeps_its_heat():
    wells = utrecht_field([20, 30, 55])
    aquifer = open_aquifer("builtin", wells, GROUND)
    added_mj = sum(pump(aquifer, 96, *summer_m3(wells, m3h, 96)) for m3h in (100, -100))
    assert len(wells) == 51
    assert aquifer.stored_mj() == pytest.approx(added_mj, abs=1)


def test_screens_at_one_place_may_touch():
    assert 20.1 + 10.3 > 30.4
    assert len(open_aquifer("builtin", screens((20.1, 10.3), (30.4, 10)), GROUND).strata) == 2


@pytest.mark.parametrize("top_m", [None, 20, 30, 39.9])
def test_screens_at_one_place_may_not_overlap(top_m):
    with pytest.raises(InputError, match="within a metre"):
        open_aquifer("builtin", screens((20, 20), (top_m, 20)), GROUND)


def test_bad_depths_and_volumes_are_refused():
    with pytest.raises(InputError, match="top_m must be at least 0"):
        screens((-70, 20))
    with pytest.raises(InputError, match="expected 2 pumped volumes"):
        open_aquifer("builtin", MONOWELL, GROUND).advance(24, [1, 1, 1], [0, 0, 0])
