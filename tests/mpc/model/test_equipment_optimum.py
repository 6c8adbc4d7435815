"""Each limit that comes with lists of equipment, against the plain writing of the model.

Every case is also solved without its limit, to show that the limit binds.
"""

from dataclasses import replace

import pytest

from mpc.planner import prepared, solve
from mpc.plant.equipment import Connection, Import, Recovery, Tank
from mpc.plant.sides import COLD, HEAT, WARM
from mpc.plant.state import MachineState, PumpState
from mpc.plant.wells import Cooler, Well
from mpc.problem import Pair, Problem
from tests.mpc.model.transcription import optimum
from tests.support.problems import (
    AIR_HEAT_PUMP,
    BOILER,
    CHILLER,
    DOUBLET,
    EXACT,
    HEAT_PUMP,
    NO_TANK,
    K,
    hours,
    leaky,
    network,
    site,
    with_budget,
    with_pump,
)

BLOCKS = hours(4, 2, 3)
PRICES = [0.1, 0.2, 0.05, 0.15]
SMALL_BOILER = replace(BOILER, name="small", min_kw=40, max_kw=300, efficiency=1.05, start_eur=2)
SMALL_HEAT_PUMP = replace(HEAT_PUMP, name="small", min_kw=60, max_kw=200, efficiency=5)


def problem(blocks=BLOCKS, budget=None, **settings):
    made = site(blocks, **{"electricity": PRICES} | settings)
    return Problem(blocks, (with_budget(made, *budget) if budget else made,))


def assert_matches_and_binds(tight, loose, by_eur=1.0):
    found = [solve(each, "scip", EXACT) for each in (tight, loose)]
    assert all(each.plan for each in found), found
    assert found[0].objective_eur == pytest.approx(optimum(tight), abs=0.02)
    assert found[0].objective_eur > found[1].objective_eur + by_eur


def four_wells(**limits):
    wells = (
        Well("c1", COLD, K, **limits),
        Well("w1", WARM, K, **limits),
        Well("w2", WARM, 2 * K, **limits),
        Well("c2", COLD, 1.5 * K, **limits),
    )
    field = leaky(replace(DOUBLET, wells=wells), 0.9999, 0.9997)
    return {"field": field, "temperatures": (8, 16, 14, 9)}


def case(name, settings, limit):
    return pytest.param(settings, limit, id=name)


HEATING = {"heat": [700, 250, 600, 150], "cold": [0, 60]}
SWINGING = {"blocks": hours(6, 2), "heat": [400, 0], "cold": [0, 350], "tank": Tank(150, 0.99)}
WORN = SWINGING | {"field": with_pump(DOUBLET, min_on_h=3, min_off_h=1, reversals_per_day=2)}
ELECTRIC = {"heat": [500, 900, 300, 400], "cold": 150, "recovery": Recovery(60)}


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        case("largest well flows", HEATING | four_wells(), four_wells(max_m3h=22)),
        case(
            "least well flows",
            HEATING | four_wells(max_m3h=35) | {"heat": [480, 150], "cold": 0, "tank": Tank(20)},
            four_wells(max_m3h=35, min_m3h=25),
        ),
        case("a closed well", HEATING | four_wells(max_m3h=35), {"closed": ["w1"]}),
        case("an empty well", HEATING | four_wells(), {"volumes": (50_000, 90, 0, 50_000)}),
        case("little room", HEATING | four_wells(), {"room": (5, 1e4, 1e4, 12)}),
        case(
            "two boilers",
            HEATING | {"field": None, "machines": [BOILER, SMALL_BOILER, CHILLER]},
            {
                "machines": [BOILER, replace(SMALL_BOILER, min_off_h=3), CHILLER],
                "states": {"small": MachineState(False, 1)},
            },
        ),
        case(
            "two heat pumps",
            HEATING | {"field": replace(DOUBLET, cop=5)},
            {"machines": [HEAT_PUMP, SMALL_HEAT_PUMP, BOILER, CHILLER]},
        ),
        case(
            "two heat pumps and a dry cooler",
            {
                "heat": [300, 100, 450, 0],
                "machines": [replace(HEAT_PUMP, min_on_h=2, start_eur=3), SMALL_HEAT_PUMP, BOILER],
                "field": replace(DOUBLET, cooler=Cooler(300), stored_eur_kwh=0),
                "cold_air": [1, 0, 1],
            },
            {"budget": ("balance", (0, 0, 0, -1200, -1800, -2600))},
        ),
        case(
            "an air heat pump in frost",
            {
                "blocks": hours(6, 2),
                "heat": 380,
                "field": None,
                "machines": [replace(AIR_HEAT_PUMP, min_on_h=2), BOILER],
                "states": {"air": MachineState(True, 1)},
            },
            {"outdoor": [-3, -12, 2, -11, -6, 12]},
        ),
        case("no tank", HEATING | {"cold": [110, 160]}, {"tank": NO_TANK}),
        case("a tight connection", ELECTRIC, {"connection": Connection(110)}),
        case(
            "a tight connection for listed machines",
            ELECTRIC
            | {
                "machines": [HEAT_PUMP, AIR_HEAT_PUMP, CHILLER],
                "imports": Import(0, 600, 0.2),
                "mains": network(BLOCKS, other_kw=[20, 60]),
                "outdoor": [0, 5],
            },
            {"connection": Connection(170)},
        ),
        case(
            "a peak charge over a month's end",
            ELECTRIC | {"mains": network(BLOCKS, other_kw=[20, 60, 10], left_h=3, peak_kw=120)},
            {"connection": Connection(peak_eur_kw=3.5)},
        ),
        case("a limit on reversals", SWINGING, {"field": with_pump(DOUBLET, reversals_per_day=2)}),
        case(
            "reversals that have been used up",
            SWINGING | {"field": with_pump(DOUBLET, reversals_per_day=2)},
            {"pump": PumpState(side=COLD, reversed_h_ago=(2, 20, 22))},
        ),
        case(
            "a price on reversals",
            SWINGING | {"heat": [400, 0, 0], "cold": [0, 0, 350], "pump": PumpState(side=COLD)},
            {"field": with_pump(DOUBLET, reversal_eur=6)},
        ),
        case("a price on pump starts", SWINGING, {"field": with_pump(DOUBLET, start_eur=4)}),
        case("a least run", SWINGING, {"field": with_pump(DOUBLET, min_on_h=3)}),
        case("a least rest", SWINGING, {"field": with_pump(DOUBLET, min_off_h=2)}),
        case(
            "a run that has begun",
            WORN | {"tank": Tank(300, 0.99), "cold": [0, 0, 0, 100]},
            {"pump": PumpState(True, 1, side=COLD)},
        ),
        case(
            "a rest that has begun",
            SWINGING | {"field": with_pump(DOUBLET, min_off_h=3)},
            {"pump": PumpState(False, 1, side=HEAT)},
        ),
    ],
)
def test_the_optimum_matches_the_transcription_where_a_limit_binds(settings, limit):
    assert_matches_and_binds(problem(**settings | limit), problem(**settings))


def neighbours(*pairs):
    sites = [
        site(BLOCKS, name, electricity=PRICES, **demand, **four_wells(max_m3h=35, min_m3h=8))
        for name, demand in (("a", {"heat": 40}), ("b", {"heat": [700, 500]}))
    ]
    return prepared(Problem(BLOCKS, tuple(sites), pairs))


def test_the_optimum_matches_with_a_pair_on_one_of_several_wells():
    tight, loose = (neighbours(Pair("a", "b", m, (0.1,), (1, 3))) for m in (67.02, 200))
    assert_matches_and_binds(tight, loose)


def test_the_optimum_matches_where_several_wells_share_the_room_to_turn():
    def ring(scale, *left_out):
        distances_m = {(1, 0): 62, (2, 3): 82}
        pairs = [
            Pair(*names, scale * distance_m, (0.1,), wells)
            for names in ("ab", "ba")
            for wells, distance_m in distances_m.items()
            if wells not in left_out
        ]
        return neighbours(*pairs)

    assert_matches_and_binds(ring(1), ring(3), by_eur=1000)
    # A well that is in no pair can take all the water, so nothing locks.
    free = ring(1, (2, 3))
    assert solve(free, "scip", EXACT).objective_eur == pytest.approx(optimum(free), abs=0.02)
