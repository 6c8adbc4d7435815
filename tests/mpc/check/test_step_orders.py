"""Orders that are good, and the same ones spoiled."""

import math
from dataclasses import replace

import pytest

from mpc.check.step import check_step
from mpc.follow.types import FollowState, LoadEstimate, Look, Order, Schedule
from mpc.plant.equipment import Connection, Import
from mpc.plant.sides import COLD, HEAT
from mpc.problem import CircuitPlan, Prices, SitePlan, WellPlan
from tests.support.problems import (
    AIR_HEAT_PUMP,
    BOILER,
    CHILLER,
    DOUBLET,
    HEAT_PUMP,
    KWH_M3,
    WELLS,
    hours,
    site,
    with_budget,
    with_pump,
)

NOW_S, MACHINES = 1e6, (BOILER, CHILLER, HEAT_PUMP, AIR_HEAT_PUMP)
FIELD = with_pump(DOUBLET, reversals_per_day=2)
IDLE = Order((False,) * 4, (0.0,) * 4, (0.0, 0.0), (0.0, 0.0), (0.0, 0.0))
HEATING = Order((True, False, True, False), (300, 0, 370, 0), (0, 0), (30, 0), (30, 30))
COOLING = replace(IDLE, flow_m3h=(0, 40), wells_m3h=(40, 40))
PARTS = {"boiler": 0, "chiller": 1, "hp": 2, "air": 3, "pump": 4}


def schedule(planned_m3h=0.0, budget=None, **options):
    """Steps of six minutes, and half an hour on and off for all. The plan cools, if anything."""
    made = site(hours(2), **{"machines": MACHINES, "field": FIELD} | options)
    circuits = tuple(CircuitPlan((0,), (m3h,), (0,), (0,)) for m3h in (0.0, planned_m3h))
    wells = tuple(WellPlan((0,), (0,), (m3h,), (0,), (0,), (0,)) for m3h in (planned_m3h, 0.0))
    return Schedule(
        with_budget(made, *budget) if budget else made,
        SitePlan(circuits, (), wells, 0),
        Prices((0, 0), (), ()),
        NOW_S + 1800,
        0.1,
        ((0.5, 0.5),) * (len(made.model.machines) + 1),
    )


def track(on=(), minutes=60, broken=(), wells=(True, True), **rest):
    """All have been as they are for so many minutes."""
    usable = tuple(name not in broken for name in PARTS)
    return FollowState(
        Look(NOW_S, (0, 0), (0, 0), (False,) * 4, usable, wells),
        (LoadEstimate(0, 0, 0),) * 2,
        tuple(name in on for name in PARTS),
        (NOW_S - 60 * minutes,) * len(PARTS),
        **{"filled_m3": (0.0, 0.0)} | rest,
    )


def only(machine, output_kw):
    on = tuple(n == PARTS[machine] for n in range(4))
    return replace(IDLE, on=on, output_kw=tuple(output_kw * each for each in on))


@pytest.mark.parametrize("order", [IDLE, HEATING, COOLING, only("air", 400)])
def test_a_good_order_passes(order):
    assert check_step(schedule(), track(), order) == []


@pytest.mark.parametrize(
    ("order", "fault"),
    [
        (only("boiler", math.nan), "a value is negative or not finite"),
        (replace(IDLE, cooler_kw=math.inf), "a value is negative or not finite"),
        (replace(IDLE, import_kw=(-1, 0)), "a value is negative or not finite"),
        (replace(IDLE, wells_m3h=()), "the order is for other equipment"),
        (only("boiler", 99), "the boiler's output is outside its limits"),
        (only("boiler", 1001), "the boiler's output is outside its limits"),
        (replace(only("boiler", 200), on=IDLE.on), "the boiler is off but has an output"),
        (only("hp", 200), "heat pump hp runs without heating flow"),
        (replace(IDLE, import_kw=(0, 5)), "the cold import is outside its limits"),
        (replace(IDLE, recovery_kw=5), "heat recovery is outside its limits"),
        (replace(HEATING, cooler_kw=5), "the dry cooler is outside its limits"),
        (replace(HEATING, flow_m3h=(20, 10)), "the pump runs in both directions at once"),
        (
            replace(IDLE, flow_m3h=(0, 9), wells_m3h=(9, 9)),
            "the flow is outside the pump's limits",
        ),
        (
            replace(IDLE, flow_m3h=(0, 61), wells_m3h=(61, 61)),
            "the flow is outside the pump's limits",
        ),
        (replace(COOLING, wells_m3h=(39, 40)), "the flow is not what the warm wells pass"),
        (replace(IDLE, wells_m3h=(0, 5)), "the flow is not what the cold wells pass"),
        (replace(COOLING, flow_m3h=(40, 0)), "nothing takes the heat of the heating flow"),
    ],
)
def test_a_spoiled_order_is_refused(order, fault):
    assert check_step(schedule(), track(), order) == [fault]


NARROW = replace(FIELD, wells=(replace(WELLS[0], max_m3h=35), WELLS[1]))
TIGHT = {"limits_m3": ((50_020,), (math.inf,))}
WIRED = {"connection": Connection(300)}
RUNNING = {"on": ("boiler", "hp", "pump"), "side": HEAT}
WARM_FULL = "the warm well would outgrow its envelope"
NO_POWER = "the plant uses more electricity than the connection has room for"
COOLS = {"on": ["pump"], "side": COLD, "minutes": 9}
EARLY = "the pump stops within its minimum time"
CASES = [
    ({}, {"broken": ["boiler"]}, HEATING, "the boiler is not available"),
    ({}, {"broken": ["pump"]}, COOLING, "the pump is not available"),
    ({}, {"wells": (True, False)}, COOLING, "the cold well is not available"),
    ({"field": NARROW}, {}, COOLING, "the warm well's flow is outside its limits"),
    ({"imports": Import(30, 90)}, {}, IDLE, "the heat import is outside its limits"),
    ({"outdoor": -3}, {}, only("air", 300), None),
    ({"outdoor": -3}, {}, only("air", 301), "air heat pump air's output is outside its limits"),
    ({"outdoor": -11}, {}, only("air", 99), "air heat pump air is on while it cannot run"),
    # Minimum times.
    ({}, {"minutes": 30}, HEATING, None),
    ({}, {"minutes": 29}, only("boiler", 200), "the boiler starts before it has rested"),
    ({}, {"minutes": 29}, COOLING, "the pump starts before it has rested"),
    ({}, {"on": ["boiler"], "minutes": 29}, IDLE, "the boiler stops within its minimum time"),
    ({}, {"on": ["boiler"], "minutes": 29, "broken": ["boiler"]}, IDLE, None),
    ({"outdoor": -11}, {"on": ["air"], "minutes": 9}, IDLE, None),
    (WIRED, {"on": ["chiller"], "minutes": 9}, IDLE, "the chiller stops within its minimum time"),
    (WIRED, {"on": ["chiller"], "minutes": 9, "other_kw": 280}, IDLE, None),
    ({}, COOLS, IDLE, EARLY),
    (TIGHT, COOLS, IDLE, None),
    # A step at full flow takes 6 m³ of what a permit has left.
    ({"budget": ("volume", (1e5,))}, COOLS, IDLE, EARLY),
    ({"budget": ("volume", (25,))}, COOLS | {"pumped_m3": (8, 10)}, IDLE, EARLY),
    ({"budget": ("volume", (23,))}, COOLS | {"pumped_m3": (8, 10)}, IDLE, None),
    ({"budget": ("balance", (17 * KWH_M3,))}, COOLS | {"pumped_m3": (0, 10)}, IDLE, EARLY),
    ({"budget": ("balance", (15 * KWH_M3,))}, COOLS | {"pumped_m3": (0, 10)}, IDLE, None),
    ({}, RUNNING | {"minutes": 9, "broken": ["pump"]}, only("boiler", 200), None),
    # Reversals.
    ({}, RUNNING, COOLING, "the pump starts before it has rested"),
    ({}, {"side": HEAT, "reversed_s": (NOW_S - 86_400, NOW_S - 9000)}, COOLING, None),
    ({}, {"side": COLD, "reversed_s": (NOW_S - 9000,) * 3}, COOLING, None),
    (
        {},
        {"side": HEAT, "reversed_s": (NOW_S - 86_000, NOW_S - 9000)},
        COOLING,
        "the wells are reversed too often",
    ),
    # A step puts 4 m³ into the warm well.
    (TIGHT, {"filled_m3": (16, -16)}, COOLING, None),
    (TIGHT, {"filled_m3": (18, -18)}, COOLING, WARM_FULL),
    (TIGHT | {"planned_m3h": 30}, {"filled_m3": (26, -26)}, COOLING, None),
    (TIGHT | {"planned_m3h": 30}, {"filled_m3": (28, -28)}, COOLING, WARM_FULL),
    ({"budget": ("volume", (20,))}, {"pumped_m3": (6, 10)}, COOLING, None),
    (
        {"budget": ("volume", (20,))},
        {"pumped_m3": (8, 10)},
        COOLING,
        "the permit's volume is passed",
    ),
    ({"budget": ("volume", (-5,)), "planned_m3h": 30}, {"pumped_m3": (8, 10)}, COOLING, None),
    ({"budget": ("balance", (10 * KWH_M3,))}, {"pumped_m3": (4, 10)}, COOLING, None),
    ({"budget": ("balance", (-999,))}, {"pumped_m3": (0, 10)}, HEATING, None),
    (
        {"budget": ("balance", (10 * KWH_M3,))},
        {"pumped_m3": (0, 10)},
        COOLING,
        "the permit's balance is passed",
    ),
    # The heat pump takes 92.5 kW, and the pump 7.2 kW.
    (WIRED, {"other_kw": 200}, HEATING, None),
    (WIRED, {"other_kw": 201}, HEATING, NO_POWER),
    (WIRED, {"other_kw": 999}, only("boiler", 200), None),
]


@pytest.mark.parametrize(("plant", "state", "order", "fault"), CASES)
def test_the_state_decides_what_may_be_ordered(plant, state, order, fault):
    assert check_step(schedule(**plant), track(**state), order) == ([fault] if fault else [])


@pytest.mark.parametrize("budget", [None, ("volume", (1e5,)), ("balance", (-999,))])
def test_a_heat_pump_that_nothing_forces_off_keeps_its_minimum_time(budget):
    assert check_step(
        schedule(budget=budget), track(**RUNNING, minutes=9), only("boiler", 200)
    ) == [
        "heat pump hp stops within its minimum time",
        "the pump stops within its minimum time",
    ]


@pytest.mark.parametrize(("spare_kw", "faults"), [(0, []), (-1, [NO_POWER])])
def test_the_heat_pump_without_limits_counts_toward_the_connection(spare_kw, faults):
    other_kw = 300 - 30 * (KWH_M3 / 3 + 0.24) - spare_kw
    order = Order((), (), (0, 0), (30, 0), (30, 30))
    assert check_step(schedule(machines=(), **WIRED), track(other_kw=other_kw), order) == faults
