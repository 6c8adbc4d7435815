import numpy as np
import pytest

from mpc.blocks import SEASON
from mpc.model.separation import linearised, lockable, shifted
from mpc.planner import solve
from mpc.problem import Pair, Problem
from mpc.solvers.outcome import Limits
from tests.support.problems import K, hours, random_problem, site


def true_radii_m(made, blocks, plan, side):
    """The well pumped hour by hour as a real one is: stored water first, never below empty."""
    well, volume = made.model.wells[side], made.state.wells[side].volume_m3
    out, into = (np.repeat(plan.circuits[s].flow_m3h, blocks.hours) for s in (side, 1 - side))
    volumes = []
    for net in into - out:
        volume = max(well.volume_retention * volume + net, 0)
        volumes.append(volume)
    return np.sqrt(well.spread_m2_m3 * np.array(volumes))


def test_no_plan_without_slack_lets_true_radii_exceed_their_distance_at_any_hour():
    judged = close = 0
    for seed in range(40):
        problem = random_problem(seed, SEASON)
        plan = solve(problem, "builtin", Limits()).plan
        sites = {made.name: made for made in problem.sites}
        for pair, slack in zip(problem.pairs, plan.overlap_m3, strict=True):
            if any(slack):
                continue
            radii = sum(
                true_radii_m(sites[name], SEASON, plan.sites[name], side)
                for side, name in enumerate((pair.warm, pair.cold))
            )
            assert radii.max() <= pair.distance_m + 1e-3, f"seed {seed}"
            judged += 1
            close += radii.max() > 0.95 * pair.distance_m
    assert judged > 40
    assert close > 10


def test_theta_and_the_margin_follow_the_expected_radii():
    blocks, volumes = hours(1), (60**2 / K, 20**2 / K)
    sites = [
        site(blocks, name, volumes=volumes, expected_m3=((volumes[0],), (volumes[1],)))
        for name in "ab"
    ]
    (pair,) = linearised(Problem(blocks, tuple(sites), (Pair("a", "b", 90, (0.1,)),))).pairs
    assert pair.theta == pytest.approx((60 / 80,))
    assert pair.margin_m2 == pytest.approx((0.1 * 2 * 60 * 20,))


def test_only_pairs_in_a_ring_can_lock():
    sites = tuple(site(hours(1), name) for name in "abcde")
    pairs = tuple(Pair(*names, 90) for names in ("ab", "bc", "ca", "cd", "de", "ed"))
    locking = [pair.warm + pair.cold for pair in lockable(Problem(hours(1), sites, pairs))]
    assert locking == ["ab", "bc", "ca", "de", "ed"]


def test_an_earlier_plan_is_shifted_to_todays_blocks():
    blocks = hours(2, 10)
    assert shifted(np.array([10.0, 20.0, 120.0]), blocks, blocks, 1).tolist() == [20, 30, 120]
