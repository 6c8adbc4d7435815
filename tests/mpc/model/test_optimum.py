"""The optimum against a second, plain writing of the model."""

from dataclasses import replace

import pytest

from mpc.planner import prepared, solve
from mpc.plant.equipment import Import, Tank
from mpc.problem import Pair, Problem
from tests.mpc.model.transcription import optimum
from tests.support.problems import (
    BOILER,
    BOX,
    CHILLER,
    DOUBLET,
    EXACT,
    hours,
    leaky,
    site,
    with_pump,
)

LEAKY = leaky(DOUBLET, 0.9999, 0.9997)


def two_sites(blocks, distance_m, second_cold_m3=20_000, **shared):
    shared = {"box": BOX, "field": LEAKY, "electricity": [0.1, 0.3, -0.02, 0.15]} | shared
    first = site(
        blocks,
        "a",
        heat=[300, 900, 1000, 200],
        cold=[40, 0, 90],
        machines=[replace(BOILER, min_on_h=3, min_off_h=2), CHILLER],
        tank=Tank(1000, 0.98, 2e-5),
        tanks=(200, 150),
        volumes=(0, 30_000),
        temperatures=(15, 9),
        **shared,
    )
    second = site(
        blocks,
        "b",
        heat=60,
        cold=[500, 700, 300],
        imports=Import(10, 80, 0.05, 1e-5),
        tanks=(50, 300),
        volumes=(40_000, second_cold_m3),
        **shared,
    )
    pairs = (Pair("b", "a", distance_m, (0.1,)), Pair("a", "b", distance_m, (0.1,)))
    return prepared(Problem(blocks, (first, second), pairs))


@pytest.mark.parametrize(
    ("blocks", "distance_m"),
    [(hours(6), 50.37), (hours(3, 4, 12, 24), 50.45)],
    ids=["hourly", "blocks"],
)
def test_the_optimum_matches_the_hour_by_hour_transcription(blocks, distance_m):
    tight, loose = two_sites(blocks, distance_m), two_sites(blocks, 200)
    found = [solve(problem, "scip", EXACT).objective_eur for problem in (tight, loose)]
    assert found == pytest.approx([optimum(tight), optimum(loose)], abs=0.02)
    assert found[0] > found[1] + 5, "the neighbour limit must bind for this test to cover it"


def test_the_optimum_matches_where_the_room_to_turn_has_run_out():
    tight, loose = (two_sites(hours(3, 4, 12), distance_m, 90_000) for distance_m in (55, 200))
    found = [solve(problem, "scip", EXACT).objective_eur for problem in (tight, loose)]
    assert found[0] == pytest.approx(optimum(tight), abs=0.05)
    assert found[0] > found[1] + 10_000


def test_zero_prices_leave_the_papers_quadratic_objective():
    field = with_pump(replace(LEAKY, stored_eur_kwh=0), weight=0.01)
    problem = two_sites(hours(5), 200, electricity=0, gas=0, field=field)
    found = solve(problem, "scip", EXACT).objective_eur
    assert found == pytest.approx(optimum(problem), abs=0.02)
    assert found > 10
