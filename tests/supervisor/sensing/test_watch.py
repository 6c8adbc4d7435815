"""Faults that raise no flag, on the example's hospital under real conditions."""

import pytest

from drivers.plc.reading import Reading
from mpc.follow.types import Order
from simulator.hil.script import ScriptedFault
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.mishaps import Mishaps
from simulator.studies.offline import simulate
from supervisor.calendar import parse_hour
from supervisor.sensing.meters import MeterMarks, SiteMeters
from supervisor.sensing.watch.state import WatchMemory
from supervisor.sensing.watch.watch import Watch
from supervisor.settings.derive import site_model
from tests.support.settings import grid_with

WINTER, SUMMER = "2025-01-15T04:00", "2025-07-15T06:00"
FOLLOWED = {"control.follow_s": 180}
HOURLY_ON_VERSION_1 = {"sites.hospital.opcua.contract": 1}
BOTH = pytest.mark.parametrize("how", [FOLLOWED, HOURLY_ON_VERSION_1], ids=["followed", "hourly"])
SMALL_PUMP = {"sites.hospital.pump.max_m3h": 35}


class Run(District):
    def __init__(self, start, hours, changes, *faults, controller="mcs"):
        grid = grid_with({"simulation.conditions": "real"} | changes)
        grid = grid.model_copy(update={"sites": {"hospital": grid.sites["hospital"]}})
        super().__init__(build_scenario(grid, Inputs(parse_hour("", start)), hours))
        self.records = []
        played = [ScriptedFault.model_construct(site="hospital", **fault) for fault in faults]
        with self:
            self.rows = simulate(self, controller, mishaps=Mishaps(played))

    def hear(self, record):
        super().hear(record)
        self.records.append(record)

    def named(self, words):
        """The hours whose cycle had them in a warning."""
        return [n for n, r in enumerate(self.records) if any(words in w for w in r.warnings)]

    def total(self, *columns):
        return sum(row[column] for row in self.rows for column in columns)


def watch_of(grid, *clock_offset_s):
    meters = SiteMeters(grid.sites["hospital"], 180, MeterMarks())
    return Watch(
        site_model(grid, "hospital"), WatchMemory(), meters, 7, grid.fallback, *clock_offset_s
    )


@BOTH
def test_a_dead_pump_is_named_planned_around_and_tried_again(how):
    run = Run(WINTER, 14, how, {"kind": "dead", "machine": "pump", "at_h": 1, "for_h": 4})
    named = run.named("the pump is ordered but moves no water")
    assert named[0] <= (3 if how == FOLLOWED else 4), "hourly looks allow for an hourly meter"
    assert named == list(range(named[0], named[-1] + 1)), "until it has been seen to work"
    assert not run.records[named[0] + 1].setpoints["heat_flow_m3h"]
    assert (run.records[-1].warnings, run.rows[-1]["heat_flow_m3"] > 0) == ([], True)
    assert not run.named("_tank_kwh is faulty"), "an empty tank is not a frozen sensor"
    assert run.total("heat_unmet_kwh") == 0


@BOTH
def test_a_chiller_that_does_not_start_is_named_and_its_empty_tank_counts(how):
    run = Run(SUMMER, 9, how | SMALL_PUMP, {"kind": "dead", "machine": "chiller"})
    first_short = next(n for n, row in enumerate(run.rows) if row["shortfall"])
    assert run.named("the chiller is ordered but does not run")[0] <= first_short + 2
    assert run.named("the cold tank has been empty")
    measures = run.records[-1].measures
    assert (measures["cold_empty_h"] > 1, measures["heat_empty_h"]) == (True, 0)
    assert measures["observed_risk"] > 0.4


@pytest.mark.parametrize(
    ("how", "words"),
    [
        (FOLLOWED, "the boiler is ordered but delivers nothing by its meter"),
        (FOLLOWED | HOURLY_ON_VERSION_1, "cannot tell whether that sensor is wrong or boiler"),
        (HOURLY_ON_VERSION_1, "the readings cannot tell whether"),
    ],
)
def test_a_machine_whose_flag_lies_is_found_by_its_meter_or_the_balance(how, words):
    flag = {"kind": "stuck", "point": "boiler_running", "value": 1}
    run = Run(WINTER, 6, how | SMALL_PUMP, {"kind": "dead", "machine": "boiler"}, flag)
    first_short = next(n for n, row in enumerate(run.rows) if row["shortfall"])
    assert run.named(words)[0] <= first_short + (2 if how != HOURLY_ON_VERSION_1 else 4)


@pytest.mark.parametrize("how", [FOLLOWED, {}], ids=["followed", "hourly"])
@pytest.mark.parametrize(("kind", "value"), [("noisy", 15), ("drift", 150)])
def test_a_level_that_lies_is_named_and_the_plc_gets_control(how, kind, value):
    fault = {"kind": kind, "point": "cold_tank_kwh", "value": value, "at_h": 1}
    run = Run(SUMMER, 16, how, fault)
    named = run.named("cold_tank_kwh ")[0]
    assert sum(row["shortfall"] for row in run.rows[:named]) <= (2 if how else 3)
    assert run.records[named].mode == "released"
    assert not any(run.named(machine) for machine in ("pump is ordered", "chiller is ordered"))
    assert run.total("cold_unmet_kwh") < 1e-6


@pytest.mark.parametrize(("stuck_h", "is_tried"), [(5, True), (20, False)])
def test_a_level_is_tried_again_after_six_hours_only_if_it_has_moved(stuck_h, is_tried):
    fault = {"kind": "noisy", "point": "cold_tank_kwh", "value": 15, "at_h": 1, "for_h": stuck_h}
    run = Run(SUMMER, 16, FOLLOWED, fault)
    named = run.named("cold_tank_kwh ")[0]
    assert {record.mode for record in run.records[named : named + 5]} == {"released"}
    assert (run.records[-1].mode != "released") == is_tried


def test_what_the_plc_did_before_the_first_set_is_not_held_against_a_level():
    """The PLC heats by its own rules here, while each look finds an idle set of ours in force."""
    grid, idle = grid_with({}), Order((False, False), (0, 0), (0, 0), (0, 0), (0, 0))
    watch = watch_of(grid)
    status, found = {"owner": 7, "accepted_sequence": 1}, []
    with District(build_scenario(grid, Inputs(parse_hour("", WINTER)), 4)) as district:
        for _ in range(3):
            points = district.sites["hospital"].points() | status
            watch.look({name: Reading(value) for name, value in points.items()}, district.time_s)
            found.append("heat_tank_kwh" in watch.health.faults)
            watch.told(idle, 1)
            district.advance(3600)
    assert found == [False, False, True]


@pytest.mark.parametrize(("cooler_kw", "is_blamed"), [(250, False), (0, True)])
def test_a_pump_that_was_to_run_for_the_dry_cooler_alone_may_stand(cooler_kw, is_blamed):
    """The PLC keeps the cooler off when the air is colder than forecast."""
    grid = grid_with({"sites.hospital.dry_cooler": {"max_kw": 600}})
    order = Order((False, False), (0, 0), (0, 0), (0, 50), (50, 50), cooler_kw=cooler_kw)
    watch = watch_of(grid)
    for step in range(45):
        points = {"owner": 7, "accepted_sequence": 1, "cold_pumped_m3": 0.0}
        points["cold_tank_kwh"] = 500.0 - 10 * step
        watch.look({name: Reading(value) for name, value in points.items()}, 180.0 * step)
        watch.told(order, 1)
    assert ("pump" in watch.health.faults) == is_blamed


@pytest.mark.parametrize(("cold_share", "is_blamed"), [(0.95, False), (0.3, True)])
def test_a_heat_pump_on_a_shared_loop_may_wait_for_room_in_the_cold_tank(cold_share, is_blamed):
    machines = {"hp": {"kind": "heat_pump", "max_kw": 500, "cop": 4}}
    pump = {"max_m3h": 100, "shared_loop": True}
    grid = grid_with({"sites.hospital.machines": machines, "sites.hospital.pump": pump})
    on = tuple(name == "hp" for name in grid.sites["hospital"].every_machine)
    order = Order(on, tuple(200.0 * each for each in on), (0, 0), (0, 0), (0, 0))
    watch, cold_kwh = watch_of(grid), cold_share * grid.sites["hospital"].cold_tank.capacity_kwh
    for step in range(30):
        points = {"owner": 7, "accepted_sequence": 1, "hp_running": 0, "cold_tank_kwh": cold_kwh}
        points["heat_tank_kwh"] = 900.0 - 20 * step
        watch.look({name: Reading(value) for name, value in points.items()}, 180.0 * step)
        watch.told(order, 1)
    assert ("hp" in watch.health.faults) == is_blamed


@pytest.mark.parametrize(("stepped_s", "faults"), [(3600, set()), (0, {"cold_tank_kwh"})])
def test_a_clock_that_steps_ahead_does_not_make_the_pump_look_weak(stepped_s, faults):
    """Three minutes of flow are too little only if more than an hour has really passed."""
    grid, offset_s = grid_with({}), [0.0]
    order = Order((False, False), (0, 0), (0, 0), (0, 50), (50, 50))
    watch = watch_of(grid, lambda: offset_s[0])
    for step in range(8):
        offset_s[0] = stepped_s * (step > 4)
        points = {"owner": 7, "accepted_sequence": 1, "cold_pumped_m3": 2.5 * step}
        points |= {"cold_tank_kwh": 500.0, "chiller_running": 0}
        time_s = 180.0 * step + 3600 * (step > 4)
        watch.look({name: Reading(value) for name, value in points.items()}, time_s)
        watch.told(order, 1)
    assert set(watch.health.faults) == faults


def test_many_points_with_one_fault_are_one_warning():
    points = ("heat_tank_kwh", "cold_tank_kwh", "boiler_running", "chiller_running")
    faults = [{"kind": "bad", "point": point, "at_h": 1} for point in points]
    [warning] = Run(WINTER, 3, {}, *faults).records[-1].warnings
    assert warning.startswith("4 points are faulty (its status is bad)")
    assert all(point in warning for point in points)
    assert len(Run(WINTER, 3, {}, *faults[:3]).records[-1].warnings) == 3


def test_a_level_that_shows_far_too_little_is_not_taken_for_a_dead_machine():
    run = Run(
        WINTER, 8, FOLLOWED, {"kind": "stuck", "point": "heat_tank_kwh", "value": 0, "at_h": 1}
    )
    assert run.named("heat_tank_kwh ")[0] <= 3
    assert [w for w in run.records[-1].warnings if "is ordered" in w] == []


@BOTH
def test_a_thermometer_that_shows_the_plant_room_while_idle_changes_nothing(how):
    fault = {"kind": "idle", "point": "cold_temperature_c", "value": 19}
    misled, sound = Run(SUMMER, 12, how, fault), Run(SUMMER, 12, how)
    assert misled.total("cost_eur") == pytest.approx(sound.total("cost_eur"), rel=0.05)
    assert max(record.wells[1].temperature_c for record in misled.records) < 12
    assert not misled.named("temperature")


def test_a_thermometer_that_shows_it_while_water_flows_is_named():
    run = Run(SUMMER, 6, FOLLOWED, {"kind": "stuck", "point": "cold_temperature_c", "value": 19})
    assert run.named("cold_temperature_c shows 19.0 °C")
    assert run.rows[-1]["cold_flow_m3"] > 0


def test_the_watch_can_be_switched_off():
    changes = FOLLOWED | {"fallback.watch_plant": False}
    assert not Run(WINTER, 4, changes, {"kind": "dead", "machine": "pump"}).named("pump")
