"""Each fault of a doublet with a boiler and a chiller, made by spoiling a good plan."""

from dataclasses import replace

import pytest

from mpc.check import check_plan, check_site
from mpc.plant.equipment import Import
from mpc.plant.sides import COLD, HEAT, WARM
from mpc.plant.state import MachineState, PumpState
from mpc.problem import Pair, Problem
from tests.mpc.check.spoiling import spoiled
from tests.support.problems import BOILER, CHILLER, hours, planned, site

BLOCKS = hours(3, 24)
SETTINGS = {"heat": 1000, "machines": [replace(BOILER, min_on_h=2), CHILLER]}
SITE = site(BLOCKS, **SETTINGS)
THE_BOILER = ("machines", 0)
HEATING, COOLING = ("circuits", HEAT), ("circuits", COLD)


@pytest.fixture(scope="module")
def plan():
    return planned(BLOCKS, SITE).sites["a"]


def test_a_good_plan_passes(plan):
    assert check_site(SITE, BLOCKS, plan) == []


@pytest.mark.parametrize(
    ("part", "values", "fault"),
    [
        (THE_BOILER, {"output_kw": float("nan")}, "non-finite"),
        (HEATING, {"import_kw": -5}, "negative"),
        (THE_BOILER, {"output_kw": 1001}, "the boiler's output is outside"),
        (THE_BOILER, {"output_kw": 50}, "the boiler's output is outside"),
        (THE_BOILER, {"on": False}, "the boiler's output is outside"),
        (THE_BOILER, {"block": 1, "on": False, "output_kw": 0}, "within its minimum time"),
        (HEATING, {"import_kw": 5}, "import is outside"),
        (HEATING, {"flow_m3h": 5}, "outside the pump's limits"),
        (HEATING, {"flow_m3h": 61}, "outside the pump's limits"),
        (COOLING, {"flow_m3h": 10}, "both directions"),
        (COOLING, {"block": 3, "flow_m3h": 20}, "above its cap"),
        (THE_BOILER, {"output_kw": 100}, "falls below its margin"),
        (THE_BOILER, {"block": 3, "output_kw": 1000}, "overfills"),
        (HEATING, {"tank_kwh": 500}, "does not follow from the inputs"),
        (
            ("wells", WARM),
            {"volume_m3": 1},
            "the warm well's volume does not follow from the flows",
        ),
    ],
)
def test_a_spoiled_plan_is_caught(plan, part, values, fault):
    assert fault in "; ".join(check_site(SITE, BLOCKS, spoiled(plan, *part, **values)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"states": {"boiler": MachineState(available=False)}}, "the boiler is not available"),
        ({"pump": PumpState(available=False)}, "the pump is not available"),
        ({"field": None}, "the plan is for other equipment"),
        ({"volumes": (100, 0)}, "the warm well is drawn below empty"),
        ({"limits_m3": ((1e6,) * 4, (50_000,) * 4)}, "the cold well passes its limit"),
        ({"heat": 700, "room": (1e6, 20)}, "the cold well would outgrow its envelope"),
    ],
)
def test_a_plan_made_for_other_conditions_is_caught(plan, change, fault):
    assert fault in "; ".join(check_site(site(BLOCKS, **SETTINGS | change), BLOCKS, plan))


def test_a_site_without_wells_has_no_flow(plan):
    dry = site(BLOCKS, **SETTINGS, field=None)
    assert "a: there is no pump" in check_site(dry, BLOCKS, replace(plan, wells=()))


def test_declared_slack_does_not_excuse_an_idle_boiler(plan):
    lazy = spoiled(plan, *THE_BOILER, output_kw=100)
    lazy = spoiled(lazy, *HEATING, shortfall_kw=plan.machines[0].output_kw[0] - 100)
    assert check_site(SITE, BLOCKS, lazy) == [
        "a: the heat tank is left short although a source has room"
    ]


def test_declared_slack_does_not_excuse_an_idle_import():
    bare = {"heat": 100, "machines": [], "field": None}
    plan = planned(BLOCKS, site(BLOCKS, **bare)).sites["a"]
    assert check_site(site(BLOCKS, **bare, imports=Import(0, 50)), BLOCKS, plan) == [
        "a: the heat tank is left short although a source has room"
    ]


def test_overlap_is_a_fault_unless_the_plan_declares_it():
    sites = (site(BLOCKS, "a"), site(BLOCKS, "b"))
    plan = planned(BLOCKS, *sites, pairs=(Pair("a", "b", 100),))
    close = Problem(BLOCKS, sites, (Pair("a", "b", 50),))
    assert check_plan(close, plan) == ["a's warm well overlaps b's cold well"]
    assert check_plan(close, replace(plan, overlap_m3=((1.0,) * 4,))) == []
