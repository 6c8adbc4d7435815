"""Each fault that the independent check knows, made by spoiling a good plan."""

from dataclasses import replace

import pytest

from mpc.check import check_plan, check_site
from mpc.plant.sides import COLD
from mpc.plant.sides import HEAT
from mpc.problem import Pair, Problem
from tests.support.problems import BOILER, hours, planned, site

BLOCKS = hours(3, 24)
SETTINGS = {"heat": 1000, "boiler": replace(BOILER, min_on_h=2)}
SITE = site(BLOCKS, **SETTINGS)


@pytest.fixture(scope="module")
def plan():
    return planned(BLOCKS, SITE).sites["a"]


def spoiled(plan, side, block=0, **values):
    circuit = plan.circuits[side]
    for name, value in values.items():
        old = getattr(circuit, name)
        circuit = replace(circuit, **{name: (*old[:block], value, *old[block + 1 :])})
    return replace(
        plan, circuits=(circuit, plan.circuits[1]) if side == HEAT else (plan.circuits[0], circuit)
    )


def test_a_good_plan_passes(plan):
    assert check_site(SITE, BLOCKS, plan) == []


@pytest.mark.parametrize(
    ("side", "values", "fault"),
    [
        (HEAT, {"machine_kw": float("nan")}, "non-finite"),
        (HEAT, {"import_kw": -5}, "negative"),
        (HEAT, {"machine_kw": 1001}, "boiler's output is outside"),
        (HEAT, {"machine_kw": 50}, "boiler's output is outside"),
        (HEAT, {"machine_on": False}, "boiler's output is outside"),
        (HEAT, {"block": 1, "machine_on": False, "machine_kw": 0}, "within its minimum time"),
        (HEAT, {"import_kw": 5}, "import is outside"),
        (HEAT, {"flow_m3h": 5}, "outside the pump's limits"),
        (HEAT, {"flow_m3h": 61}, "outside the pump's limits"),
        (COLD, {"flow_m3h": 10}, "both directions"),
        (COLD, {"block": 3, "flow_m3h": 20}, "above its cap"),
        (HEAT, {"machine_kw": 100}, "falls below its margin"),
        (HEAT, {"block": 3, "machine_kw": 1000}, "overfills"),
        (HEAT, {"tank_kwh": 500}, "does not follow from the inputs"),
        (HEAT, {"volume_m3": 1}, "does not follow from the flows"),
    ],
)
def test_a_spoiled_plan_is_caught(plan, side, values, fault):
    assert fault in "; ".join(check_site(SITE, BLOCKS, spoiled(plan, side, **values)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"boiler_state": {"machine_available": False}}, "boiler is not available"),
        ({"doublet": None}, "there is no pump"),
        ({"volumes": (100, 0)}, "drawn below empty"),
        ({"limits_m3": ((1e6,) * 4, (50_000,) * 4)}, "cold well passes its limit"),
        ({"heat": 700, "room": (1e6, 20)}, "cold well would outgrow its envelope"),
    ],
)
def test_a_plan_made_for_other_conditions_is_caught(plan, change, fault):
    assert fault in "; ".join(check_site(site(BLOCKS, **SETTINGS | change), BLOCKS, plan))


def test_declared_slack_does_not_excuse_an_idle_boiler(plan):
    lazy = spoiled(plan, HEAT, machine_kw=100, shortfall_kw=plan.circuits[HEAT].machine_kw[0] - 100)
    assert check_site(SITE, BLOCKS, lazy) == [
        "a: the heat tank is left short although a source has room"
    ]


def test_overlap_is_a_fault_unless_the_plan_declares_it():
    sites = (site(BLOCKS, "a"), site(BLOCKS, "b"))
    plan = planned(BLOCKS, *sites, pairs=(Pair("a", "b", 100),))
    close = Problem(BLOCKS, sites, (Pair("a", "b", 50),))
    assert check_plan(close, plan) == ["a's warm well overlaps b's cold well"]
    assert check_plan(close, replace(plan, overlap_m3=((1.0,) * 4,))) == []
