"""The faults that come with lists of equipment. The plans are written by hand, with no solver."""

from dataclasses import fields, replace

import numpy as np
import pytest

from mpc.check import check_plan, check_site
from mpc.plant.equipment import Connection, Tank
from mpc.plant.sides import COLD, HEAT, WARM
from mpc.plant.state import MachineState, PumpState
from mpc.plant.wells import Cooler, Well
from mpc.problem import CircuitPlan, MachinePlan, Pair, Plan, Problem, SitePlan, WellPlan
from tests.mpc.check.spoiling import spoiled
from tests.support.problems import (
    AIR_HEAT_PUMP,
    BOILER,
    CHILLER,
    HEAT_PUMP,
    KWH_M3,
    PLAIN,
    K,
    hours,
    site,
    with_budget,
    with_pump,
)

BLOCKS = hours(2)
NONE = (0.0, 0.0)
WELLS = (
    Well("w1", WARM, K),
    Well("c1", COLD, K, max_m3h=25, min_m3h=5),
    Well("c2", COLD, K, max_m3h=25, min_m3h=5),
)
GROUND_KW = 30 * KWH_M3
HEAT_PUMP_KW = (GROUND_KW - 50) * 4 / 3
USED_KW = HEAT_PUMP_KW / 4 + 100 / 3 + 30 * 0.24 + 50 * 0.03
SETTINGS = {
    "heat": HEAT_PUMP_KW + 100,
    "machines": [HEAT_PUMP, AIR_HEAT_PUMP],
    "field": replace(PLAIN, wells=WELLS, cooler=Cooler(100)),
    "tank": Tank(1000),
    "connection": Connection(500),
    "cold_air": 1.0,
}
SHORT = "a: the {} tank is left short although a source has room"


def well_plan(drawn=NONE, injected=NONE):
    volumes = tuple(50_000 + np.cumsum(np.subtract(injected, drawn)))
    nothing = (0.0,) * len(drawn)
    return WellPlan(tuple(drawn), nothing, tuple(injected), volumes, nothing, nothing)


GOOD = SitePlan(
    (CircuitPlan(NONE, (30, 30), NONE, NONE), CircuitPlan(NONE, NONE, NONE, NONE)),
    (MachinePlan((True, True), (HEAT_PUMP_KW,) * 2), MachinePlan((True, True), (100, 100))),
    (well_plan(drawn=(30, 30)), well_plan(injected=(20, 20)), well_plan(injected=(10, 10))),
    first_day_eur=0.0,
    cooler_kw=(50, 50),
    electricity_kw=(USED_KW,) * 2,
)


def faults(plan=GOOD, **changes):
    return check_site(site(BLOCKS, **SETTINGS | changes), BLOCKS, plan)


def test_a_good_plan_passes():
    assert faults() == []


@pytest.mark.parametrize(
    ("part", "values", "fault"),
    [
        (("machines", 0), {"output_kw": 401}, "heat pump hp's output is outside its limits"),
        (("machines", 0), {"output_kw": 320}, "take more heat than the heating flow brings"),
        (("machines", 0), {"output_kw": 290}, "brings more heat than the heat pumps take"),
        (("machines", 1), {"output_kw": 110}, "electricity does not follow from the inputs"),
        (("wells", 0), {"drawn_m3h": 29}, "the heat flow is not what the warm wells give"),
        (("wells", 2), {"injected_m3h": 11}, "the heat flow is not what the cold wells take"),
        (("wells", 2), {"drawn_m3h": 6}, "the cold flow is not what the cold wells give"),
        (("wells", 0), {"injected_m3h": 6}, "the cold flow is not what the warm wells take"),
        (("wells", 1), {"injected_m3h": 26}, "cold well c1's flow is above its maximum"),
        (("wells", 2), {"injected_m3h": 4}, "cold well c2's flow is below its minimum"),
        (("wells", 2), {"volume_m3": 50_020}, "cold well c2's volume does not follow"),
        (("wells", 0), {"ambient_m3h": 31}, "w1 gives more ambient water than is drawn"),
        (("wells", 0), {"ambient_m3h": 5}, "w1 gives ambient water before its stored water"),
    ],
)
def test_a_spoiled_plan_is_caught(part, values, fault):
    assert fault in "; ".join(faults(spoiled(GOOD, *part, **values)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"closed": ["c2"]}, "cold well c2 is not available"),
        ({"states": {"hp": MachineState(available=False)}}, "heat pump hp is not available"),
        ({"outdoor": [7, -11]}, "air heat pump air is on in an hour in which it cannot run"),
        ({"outdoor": -5}, "the use of electricity does not follow from the inputs"),
        ({"connection": Connection(USED_KW - 1)}, "more electricity than the connection has room"),
        ({"limits_m3": ((1e6,) * 2, (1e6,) * 2, (50_015,) * 2)}, "cold well c2 passes its limit"),
        ({"temperatures": (15, 8, 8)}, "take more heat than the heating flow brings"),
        ({"cold_air": 0.4}, "the dry cooler is outside its limits"),
    ],
)
def test_a_plan_made_for_other_conditions_is_caught(change, fault):
    assert fault in "; ".join(faults(**change))


def test_frost_lowers_what_an_air_heat_pump_may_give():
    def is_refused(output_kw):
        plan = spoiled(GOOD, "machines", 1, output_kw=output_kw)
        return "air's output is outside" in "; ".join(faults(plan, outdoor=-3))

    assert (is_refused(300), is_refused(301)) == (False, True)


def test_the_dry_cooler_gets_no_more_than_the_ground_gives():
    assert "the dry cooler gets more than" in "; ".join(faults(temperatures=(9, 8, 8)))


def test_each_well_has_its_own_room_in_the_first_hour():
    made = site(BLOCKS, **SETTINGS)
    waters = [replace(water, intake_m3h=15) for water in made.outlook.waters]
    made = replace(made, outlook=replace(made.outlook, waters=tuple(waters)))
    assert check_site(made, BLOCKS, GOOD) == ["a: cold well c1 would outgrow its envelope"]


def test_the_permits_balance_counts_the_grounds_heat_and_not_the_compressors():
    def found(room_kwh):
        made = with_budget(site(BLOCKS, **SETTINGS), "balance", (0.0, room_kwh))
        return check_site(made, BLOCKS, replace(GOOD, excess=(NONE,)))

    assert found(-2 * GROUND_KW) == []
    assert found(-2 * GROUND_KW - 25) == ["a: the permit's balance is passed"]


def test_a_pair_is_judged_by_its_own_two_wells():
    fuller = replace(GOOD.wells[2], volume_m3=(60_010, 60_020))
    sites = (
        site(BLOCKS, "a", **SETTINGS),
        site(BLOCKS, "b", **SETTINGS, volumes=(50_000, 50_000, 60_000)),
    )
    plan = Plan({"a": GOOD, "b": replace(GOOD, wells=(*GOOD.wells[:2], fuller))}, (NONE,))

    def found(cold_well):
        return check_plan(Problem(BLOCKS, sites, (Pair("a", "b", 60, wells=(0, cold_well)),)), plan)

    assert found(1) == []
    assert found(2) == ["a's warm well w1 overlaps b's cold well c2"]


def malformed(values):
    yield from (values[:-1], (*values, values[-1]), ())
    if not isinstance(values[0], bool):
        yield from ((bad, *values[1:]) for bad in (np.nan, np.inf, -np.inf, 1e308))


def malformed_plans():
    for name in ("cooler_kw", "electricity_kw"):
        yield from (replace(GOOD, **{name: bad}) for bad in malformed(getattr(GOOD, name)))
    yield from (replace(GOOD, recovery_kw=NONE), replace(GOOD, excess=(NONE,)))
    for parts in ("circuits", "machines", "wells"):
        *others, last = getattr(GOOD, parts)
        yield from (replace(GOOD, **{parts: bad}) for bad in ((), others, (*others, last, last)))
        for field in fields(last):
            for bad in malformed(getattr(last, field.name)):
                yield replace(GOOD, **{parts: (*others, replace(last, **{field.name: bad}))})


@pytest.mark.filterwarnings("error")
def test_a_malformed_plan_is_one_fault_and_no_exception():
    made = site(BLOCKS, **SETTINGS)
    assert {len(check_site(made, BLOCKS, plan)) for plan in malformed_plans()} == {1}


@pytest.mark.parametrize("slack", list(malformed(NONE)))
def test_malformed_slack_excuses_nothing(slack):
    sites = (site(BLOCKS, "a", **SETTINGS), site(BLOCKS, "b", **SETTINGS))
    plan = Plan({"a": GOOD, "b": GOOD}, (slack,))
    assert check_plan(Problem(BLOCKS, sites, (Pair("a", "b", 100),)), plan) == [
        "the plan's overlap has missing or non-finite values"
    ]
    made = with_budget(sites[0], "volume", (1e6, 1e6))
    assert check_site(made, BLOCKS, replace(GOOD, excess=(slack,))) == [
        "a: the plan is for another permit"
    ]


def pump_faults(hourly, now=PumpState(), may_stop=False, **limits):  # noqa: B008
    """`hourly` has a letter for each hour: h heats, c cools, and a dash rests."""
    blocks, nothing = hours(len(hourly)), (0.0,) * len(hourly)
    heating, cooling = (20.0 * np.array([hour == way for hour in hourly]) for way in "hc")
    made = site(
        blocks,
        heat=heating * KWH_M3 * 4 / 3,
        cold=cooling * KWH_M3,
        machines=[],
        field=with_pump(PLAIN, **limits),
        tank=Tank(1000),
    )
    made = replace(
        made,
        state=replace(made.state, pump=now),
        outlook=replace(made.outlook, may_stop_pump=may_stop),
    )
    heat, cold = (CircuitPlan(nothing, tuple(m3h), nothing, nothing) for m3h in (heating, cooling))
    wells = well_plan(heating, cooling), well_plan(cooling, heating)
    return "; ".join(check_site(made, blocks, SitePlan((heat, cold), (), wells, 0.0)))


@pytest.mark.parametrize(
    ("bad", "good", "now"),
    [
        ("hh--", "hhh-", PumpState()),
        ("-hhc", "--hh", PumpState()),
        ("h---", "hh--", PumpState(True, 1, side=HEAT)),
        ("hhh-", "chhh", PumpState(True, 2, side=COLD)),
    ],
)
def test_a_run_lasts_its_minimum_time_in_one_direction(bad, good, now):
    assert pump_faults(bad, now, min_on_h=3) == "a: the pump stops within its minimum time"
    assert pump_faults(good, now, min_on_h=3) == ""


@pytest.mark.parametrize(
    ("bad", "good", "now"),
    [
        ("h-h-", "h--h", PumpState()),
        ("hc--", "h--c", PumpState()),
        ("c---", "-c--", PumpState(False, 1, side=HEAT)),
        ("-c--", "--c-", PumpState(True, 5, side=HEAT)),
        ("-h--", "hh--", PumpState(True, 5)),
    ],
)
def test_the_pump_rests_after_any_run(bad, good, now):
    assert pump_faults(bad, now, min_off_h=2) == "a: the pump starts before it has rested"
    assert pump_faults(good, now, min_off_h=2) == ""


def test_a_pump_that_cannot_go_on_may_stop_early_but_must_still_rest():
    now, limits = PumpState(True, 1, side=HEAT), {"min_on_h": 3, "min_off_h": 2}
    assert pump_faults("--cc", now, may_stop=True, **limits) == ""
    assert "rested" in pump_faults("-ccc", now, may_stop=True, **limits)
    assert "minimum time" in pump_faults("--c-", now, may_stop=True, **limits)


@pytest.mark.parametrize(
    ("bad", "good", "now"),
    [
        ("hchc", "hchh", PumpState()),
        ("h-c-h-c", "h-c-c-h", PumpState()),
        ("hch", "chc", PumpState(side=COLD)),
        ("-c-", "--c", PumpState(side=HEAT, reversed_h_ago=(3, 22))),
        ("hhc", "h-h", PumpState(side=HEAT, reversed_h_ago=(2, 3, 4))),
        ("ch" + "-" * 21 + "c", "ch" + "-" * 22 + "c", PumpState(side=HEAT)),
    ],
)
def test_reversals_count_over_any_24_hours_and_across_idle_ones(bad, good, now):
    assert pump_faults(bad, now, reversals_per_day=2) == "a: the wells are reversed too often"
    assert pump_faults(good, now, reversals_per_day=2) == ""


def alone(machine, output_kw, level_kwh=NONE, short_kw=NONE, used_kw=(), **settings):
    """The faults of a site with one machine and no wells."""
    made = site(BLOCKS, machines=[machine], **{"field": None, "tank": Tank(100)} | settings)
    circuits = [CircuitPlan(NONE, NONE, NONE, NONE)] * 2
    circuits[machine.side] = CircuitPlan(NONE, NONE, level_kwh, short_kw)
    machines = (MachinePlan(tuple(kw > 0 for kw in output_kw), output_kw),)
    wells = (well_plan(),) * len(made.model.wells)
    plan = SitePlan(tuple(circuits), machines, wells, 0.0, electricity_kw=used_kw)
    return check_site(made, BLOCKS, plan)


@pytest.mark.parametrize("now", [MachineState(), MachineState(True, 1)])
def test_a_minimum_time_ends_when_the_air_gets_too_cold(now):
    machine, settings = replace(AIR_HEAT_PUMP, min_on_h=4), {"states": {"air": now}}
    assert alone(machine, (80, 0), heat=[80, 0], outdoor=[0, -11], **settings) == []
    assert alone(machine, (80, 0), heat=[80, 0], outdoor=[0, -9], **settings) == [
        "a: air heat pump air switches within its minimum time"
    ]


def test_only_a_locked_machine_at_its_minimum_may_overfill_a_tank():
    def found(output_kw, hours_on):
        states = {"boiler": MachineState(True, hours_on)}
        return alone(replace(BOILER, min_on_h=3), output_kw, np.cumsum(output_kw), states=states)

    assert found((100, 100), 1) == []
    assert found((100, 110), 1) == found((100, 100), 2) == ["a: the heat tank overfills in block 1"]


def test_an_electric_machine_has_room_only_as_far_as_the_connection_has():
    def found(max_kw):
        settings = {"cold": 500, "connection": Connection(max_kw)}
        return alone(CHILLER, (400, 400), short_kw=(100, 100), used_kw=(100, 100), **settings)

    assert found(100) == []
    assert found(101) == [SHORT.format("cold")]


def test_a_machine_that_is_off_has_room_only_if_it_is_surely_free_to_start():
    def found(machine, **settings):
        return alone(machine, NONE, short_kw=(300, 300), heat=300, **settings)

    assert found(BOILER) == found(AIR_HEAT_PUMP) == [SHORT.format("heat")]
    assert found(replace(BOILER, min_kw=301)) == []
    assert found(replace(BOILER, min_on_h=2)) == []
    assert found(replace(BOILER, min_off_h=2), states={"boiler": MachineState(False, 1)}) == []
    assert found(BOILER, states={"boiler": MachineState(available=False)}) == []
    assert found(AIR_HEAT_PUMP, outdoor=-11) == []
    assert found(HEAT_PUMP, field=PLAIN) == []
