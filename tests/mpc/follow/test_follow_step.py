"""What a follow step orders, against sums by hand."""

from dataclasses import replace
from itertools import pairwise

import pytest

from mpc.check.exchanger import TOO_WARM
from mpc.check.step import check_step
from mpc.follow.merit_order import menus
from mpc.follow.step import follow
from mpc.follow.track import advanced, first_track
from mpc.follow.types import Look, Schedule
from mpc.plant.equipment import Connection, Tank
from mpc.plant.sides import COLD, HEAT
from mpc.plant.state import PumpState
from mpc.plant.wells import Exchanger
from mpc.problem import CircuitPlan, MachinePlan, Prices, SitePlan, WellPlan
from tests.support.problems import (
    BOILER,
    CHILLER,
    DOUBLET,
    HEAT_PUMP,
    KWH_M3,
    hours,
    site,
    with_pump,
)

BEGINS_S, STEP_H = 3600.0 * 480_000, 0.05
SMALL_TANK = Tank(150)
HEAT_KW_M3H = KWH_M3 * 4 / 3
"""With the heat pump's work, at a COP of 4."""


def schedule(peak_kw=0.0, times_h=(0.0, 0.0), **options):
    """The plan expects nothing to run, so all that a step orders answers its readings."""
    made = site(hours(2), **{"tank": SMALL_TANK} | options)
    idle, count = (0.0, 0.0), len(made.model.wells)
    plan = SitePlan(
        (CircuitPlan(idle, idle, idle, idle),) * 2,
        (MachinePlan((False, False), idle),) * len(made.model.machines),
        (WellPlan(idle, idle, idle, idle, idle, idle),) * count,
        0,
        electricity_kw=idle,
    )
    prices = Prices((0.0, 0.0), (0.0,) * count, (0.0,) * count, peak_kw)
    times = (times_h,) * (len(made.model.machines) + 1)
    return Schedule(made, plan, prices, BEGINS_S + 3600, STEP_H, times)


class Hour:
    """Two tanks that get what was ordered, times `delivers`, and lose the load."""

    def __init__(self, schedule, delivers=1.0, broken=()):
        self.schedule, self.delivers, self.track = schedule, delivers, None
        self.tanks_kwh = [0.8 * each.tank.capacity_kwh for each in schedule.site.model.circuits]
        self.metered_kw, self.time_s = (None, None), BEGINS_S
        self.lowest_kwh, self.orders = list(self.tanks_kwh), []
        names = [machine.name for machine in schedule.site.model.machines]
        self.available = tuple(name not in broken for name in (*names, "pump"))

    def run(self, heat_kw, cold_kw, steps=20):
        for _ in range(steps):
            running = self.track.on[:-1] if self.track else (False,) * (len(self.available) - 1)
            readings = tuple(self.tanks_kwh), self.metered_kw
            look = Look(self.time_s, *readings, running, self.available, (True, True))
            track = advanced(self.schedule, self.track, look)
            order, self.track = follow(self.schedule, menus(self.schedule), track)
            self.orders.append(order)
            for side, kw in enumerate((heat_kw, cold_kw)):
                net_kw = self.delivers * self.track.loads[side].supplied_kw - kw
                most_kwh = self.schedule.site.model.circuits[side].tank.capacity_kwh
                self.tanks_kwh[side] = min(self.tanks_kwh[side] + STEP_H * net_kw, most_kwh)
                self.lowest_kwh[side] = min(self.lowest_kwh[side], self.tanks_kwh[side])
            self.metered_kw = heat_kw, cold_kw
            self.time_s += 3600 * STEP_H
        return order


def test_a_load_that_was_not_forecast_goes_to_the_aquifer():
    hour = Hour(schedule())
    order = hour.run(400, 0)
    assert order.flow_m3h == pytest.approx((400 / HEAT_KW_M3H, 0), rel=0.03)
    assert not any(any(each.on) for each in hour.orders)
    assert hour.lowest_kwh[HEAT] > 0


def test_the_boiler_makes_only_what_the_pump_cannot():
    order = Hour(schedule(heat=1000.0)).run(1000, 0, steps=40)
    assert order.flow_m3h[HEAT] == pytest.approx(60)
    assert order.output_kw[0] == pytest.approx(1000 - 60 * HEAT_KW_M3H, rel=0.05)


def test_sources_that_give_a_tenth_less_are_told_a_ninth_more():
    order = Hour(schedule(heat=400.0), delivers=0.9).run(400, 0, steps=60)
    assert order.flow_m3h[HEAT] == pytest.approx(400 / 0.9 / HEAT_KW_M3H, rel=0.02)


def test_a_small_cooling_load_does_not_keep_the_pump_from_a_large_heating_load():
    cooling = PumpState(on=True, hours=2, side=COLD)
    hour = Hour(schedule(heat=450.0, cold=10.0, pump=cooling))
    hour.run(450, 10)
    assert sum(order.flow_m3h[HEAT] > 0 for order in hour.orders) >= 18
    assert not any(order.on[0] for order in hour.orders)


def test_a_side_without_load_gets_the_pump_when_the_plan_fills_its_tank():
    idle = schedule(cold=10.0, tank=Tank(2000), pump=PumpState(on=True, hours=2, side=COLD))
    filling = CircuitPlan(*[(0.0, 0.0)] * 4)
    filling = replace(filling, flow_m3h=(60.0, 60.0), tank_kwh=(1100.0, 1800.0))
    plan = replace(idle.plan, circuits=(filling, idle.plan.circuits[1]))
    hour = Hour(replace(idle, plan=plan, prices=replace(idle.prices, worth_eur_kwh=(0.08, 0.0))))
    hour.tanks_kwh[HEAT] = 400
    hour.run(0, 10)
    assert hour.orders[0].flow_m3h[HEAT] > 0
    assert hour.tanks_kwh[HEAT] > 600


def test_without_a_reversal_left_the_other_side_gets_its_machine():
    spent = PumpState(on=True, hours=2, side=COLD, reversed_h_ago=(2, 5))
    field = with_pump(DOUBLET, reversals_per_day=2)
    hour = Hour(schedule(heat=450.0, cold=10.0, pump=spent, field=field))
    order = hour.run(450, 10)
    assert not any(each.flow_m3h[HEAT] for each in hour.orders)
    assert order.output_kw[0] == pytest.approx(450, rel=0.05)


def test_a_broken_pump_leaves_both_loads_to_the_machines():
    hour = Hour(schedule(heat=300.0, cold=200.0), broken=("pump",))
    order = hour.run(300, 200, steps=40)
    assert order.output_kw == pytest.approx((300, 200), rel=0.05)
    assert not any(any(each.flow_m3h) for each in hour.orders)


def steps_on(min_on_h):
    """The load ends as the boiler starts, so the small tank is soon full."""
    hour = Hour(schedule(heat=300.0, times_h=(min_on_h, 0.0), tank=Tank(40)), broken=("pump",))
    assert any(hour.run(300, 0, steps=1).on[0] for _ in range(5))
    hour.run(0, 0)
    return sum(order.on[0] for order in hour.orders)


def test_a_machine_that_has_started_keeps_its_minimum_time():
    assert steps_on(0.75) == round(0.75 / STEP_H) > steps_on(0.0)


def cooled_on(connection, peak_kw, steps):
    options = {"machines": (BOILER, CHILLER), "field": None, "tank": Tank(1000)}
    hour = Hour(schedule(peak_kw, cold=600.0, connection=connection, **options))
    hour.run(0, 600, steps)
    return [order.output_kw[1] / CHILLER.efficiency for order in hour.orders]


def test_the_tank_is_spent_before_a_new_peak_is_set():
    used_kw = cooled_on(Connection(peak_eur_kw=4), 100, steps=60)
    first_above = next(n for n, kw in enumerate(used_kw) if kw > 0.85 * 100 + 1e-6)
    assert max(used_kw[:first_above]) == pytest.approx(0.85 * 100)
    # With no chiller at all, the 800 kWh would last 80 minutes.
    assert first_above * STEP_H > 800 / 600
    assert used_kw[-1] == pytest.approx(600 / 4, rel=0.03)


def test_an_empty_tank_does_not_lift_the_connections_limit():
    assert max(cooled_on(Connection(max_kw=100), 0, steps=60)) == pytest.approx(97)


def test_a_meter_that_tells_no_rate_is_no_news_about_the_load():
    made = schedule(heat=200.0)
    look = Look(BEGINS_S, (75.0, 75.0), (500.0, 0.0), (False, False), (True,) * 3, (True, True))
    later = replace(look, time_s=BEGINS_S + 180, demand_kw=(None, 0.0))
    assert advanced(made, first_track(made, look), later).loads[HEAT].metered_kw == 200


@pytest.mark.parametrize(("max_kw", "starts"), [(None, False), (500, True)])
def test_on_a_limited_connection_a_planned_backup_starts_before_the_tank_is_behind(max_kw, starts):
    """The pump gives 743 of 900 kW, so the hour would end at 643 kWh, and the plan wants 700."""
    made = schedule(heat=900.0, tank=Tank(1000), connection=Connection(max_kw=max_kw))
    circuit = replace(made.plan.circuits[HEAT], tank_kwh=(700.0, 700.0))
    plan = replace(
        made.plan,
        circuits=(circuit, made.plan.circuits[COLD]),
        machines=(MachinePlan((True, True), (100.0, 100.0)), made.plan.machines[1]),
    )
    prices = replace(made.prices, worth_eur_kwh=(0.09, 0.0))
    assert Hour(replace(made, plan=plan, prices=prices)).run(900, 0, steps=1).on[0] == starts


def test_a_tank_is_filled_as_planned_when_its_energy_has_a_negative_worth():
    """Cooling is paid for by the room that it makes in the cold well."""
    idle = schedule(cold=50.0, tank=Tank(2000), pump=PumpState(on=True, hours=2, side=COLD))
    filling = replace(idle.plan.circuits[COLD], flow_m3h=(60.0, 0.0), tank_kwh=(1000.0, 950.0))
    plan = replace(idle.plan, circuits=(idle.plan.circuits[HEAT], filling))
    priced = replace(idle, plan=plan, prices=replace(idle.prices, drawn_eur_m3=(0.0, -0.7)))
    worth = 0.0, menus(priced)[COLD].pumped[0].price
    hour = Hour(replace(priced, prices=replace(priced.prices, worth_eur_kwh=worth)))
    hour.tanks_kwh[COLD] = 600
    hour.run(0, 50)
    assert worth[COLD] < -0.05
    assert hour.tanks_kwh[COLD] == pytest.approx(1000, abs=40)


@pytest.mark.parametrize("plans_boiler", [False, True])
def test_water_that_costs_as_much_as_the_boiler_is_used_unless_the_plan_runs_that(plans_boiler):
    free = schedule(heat=400.0)
    menu = menus(free)[HEAT]
    tie_eur_m3 = (menu.backup_eur_kwh - menu.pumped[0].price) * HEAT_KW_M3H
    boiler = MachinePlan((plans_boiler,) * 2, (400.0 * plans_boiler,) * 2)
    plan = replace(free.plan, machines=(boiler, free.plan.machines[1]))
    tied = replace(free, plan=plan, prices=replace(free.prices, drawn_eur_m3=(tie_eur_m3, 0.0)))
    order = Hour(tied).run(400, 0)
    assert (order.on[0], order.flow_m3h[HEAT] > 0) == (plans_boiler, not plans_boiler)


@pytest.mark.parametrize("machines", [(BOILER,), (BOILER, HEAT_PUMP)])
def test_a_ration_of_nothing_lets_the_pump_finish_its_minimum_time(machines):
    free = schedule(times_h=(0.5, 0.0), machines=machines)
    hour = Hour(free)
    while not any(hour.run(400, 0, steps=1).flow_m3h):
        assert len(hour.orders) < 10
    hour.schedule = dear = replace(free, prices=replace(free.prices, drawn_eur_m3=(5.0, 0.0)))
    for _ in range(9):
        before = replace(hour.track, look=replace(hour.track.look, time_s=hour.time_s))
        order = hour.run(400, 0, steps=1)
        assert order.flow_m3h[HEAT] > 0
        assert check_step(dear, before, order) == []
    assert hour.run(400, 0, steps=1).flow_m3h == (0, 0)


@pytest.mark.parametrize(("heat_kw", "ground_kw"), [(300, 225), (700, 1.15 * 300)])
def test_only_at_full_load_does_a_heat_pump_get_more_water_than_it_takes(heat_kw, ground_kw):
    hour = Hour(schedule(heat=heat_kw, machines=(HEAT_PUMP, BOILER)))
    order = hour.run(heat_kw, 0)
    assert order.flow_m3h[HEAT] * KWH_M3 == pytest.approx(ground_kw, rel=0.02)
    assert check_step(hour.schedule, hour.track, order) == []


SHARED = {"field": replace(DOUBLET, shared_loop=True), "machines": (HEAT_PUMP, BOILER, CHILLER)}


@pytest.mark.parametrize(("cold_kw", "wells_kw"), [(100, (140, 0)), (240, (0, 0)), (500, (0, 260))])
def test_on_a_shared_loop_the_wells_give_or_take_only_the_difference(cold_kw, wells_kw):
    """320 kW of heat come with 240 kW of cold."""
    hour = Hour(schedule(heat=320.0, cold=cold_kw, **SHARED))
    order = hour.run(320, cold_kw, steps=40)
    assert order.output_kw == pytest.approx((320, 0, 0), abs=5)
    assert order.flow_m3h == pytest.approx([kw / KWH_M3 for kw in wells_kw], abs=0.5)
    assert (hour.track.reversed_s, min(hour.lowest_kwh) > 0) == ((), True)


def test_a_shared_loop_reverses_with_its_net_load_and_before_a_backup_starts():
    hour = Hour(schedule(**SHARED))
    for loads_kw in ((320, 50), (0, 250), (320, 50)):
        hour.run(*loads_kw, steps=14)
    assert len(hour.track.reversed_s) == 2
    assert not any(any(order.on[1:]) for order in hour.orders)


def test_the_wells_get_only_the_share_of_the_load_that_their_water_can_cool():
    field = replace(DOUBLET, exchanger=Exchanger(6, 18, 2))
    hour = Hour(schedule(cold=450.0, field=field))
    order = hour.run(0, 450)
    assert order.flow_m3h[COLD] == pytest.approx(300 / KWH_M3)
    assert (order.on[1], hour.lowest_kwh[COLD] > 0) == (True, True)
    more = replace(order, flow_m3h=(0, 50), wells_m3h=(50, 50))
    assert check_step(hour.schedule, hour.track, more) == [TOO_WARM]


def test_the_hours_last_order_keeps_the_next_hours_limit():
    hour = Hour(replace(schedule(connection=Connection(400)), limits_kw=(400, 50)))
    early = hour.run(400, 0, steps=18)
    assert check_step(hour.schedule, hour.track, early) == []
    last = hour.run(400, 0, steps=2)
    assert last.flow_m3h[HEAT] * (0.24 + KWH_M3 / 3) <= 50
    assert check_step(hour.schedule, hour.track, last) == []
    assert "more electricity than" in check_step(hour.schedule, hour.track, early)[-1]


@pytest.mark.parametrize(("morning_kw", "reverses"), [(600, False), (0, True)])
def test_the_days_last_reversal_is_kept_for_the_side_that_needs_it_until_the_next(
    morning_kw, reverses
):
    """At night only the cold tank runs low. The pump could not turn back for five hours."""
    made = schedule(field=with_pump(DOUBLET, reversals_per_day=2))
    heat, cold = made.site.outlook.loads
    loads = replace(heat, demand_kw=(0, 0, morning_kw)), replace(cold, demand_kw=(100,) * 3)
    state = replace(made.site.state, pump=PumpState(side=HEAT, reversed_h_ago=(20,)))
    outlook = replace(made.site.outlook, loads=loads)
    hour = Hour(replace(made, site=replace(made.site, outlook=outlook, state=state)))
    hour.run(0, 100)
    assert (hour.track.side == COLD) == reverses
    assert hour.lowest_kwh[COLD] > 0


def test_a_small_heat_load_beside_a_small_cold_load_gets_whole_runs():
    """The heat tank takes about 110 kWh from low to full, and the day needs 240 kWh."""
    pump = replace(HEAT_PUMP, min_kw=80, start_eur=2)
    made = schedule(heat=10.0, cold=20.0, **SHARED | {"machines": (pump, BOILER, CHILLER)})
    hour = Hour(made)
    for n in range(1, 25):
        hour.schedule = replace(made, ends_s=BEGINS_S + 3600 * n)
        hour.run(10, 20)
    on = [order.on for order in hour.orders]
    assert sum(now[0] and not was[0] for was, now in pairwise(on)) <= 3
    assert not any(any(each[1:]) for each in on)


def test_a_boiler_leaves_a_small_tank_for_the_aquifer_to_fill_after_the_peak():
    """It holds 16% of 150 kWh, and half a step of the load: 24 + 25 kWh."""
    hour = Hour(schedule(heat=1000.0))
    hour.run(1000, 0, steps=40)
    assert hour.tanks_kwh[HEAT] == pytest.approx(49, abs=5)
    assert hour.lowest_kwh[HEAT] > 0


@pytest.mark.parametrize(("next_kw", "fills"), [(1000.0, True), (300.0, False)])
def test_a_small_tank_is_filled_in_the_last_minutes_before_a_peak(next_kw, fills):
    made = schedule(heat=[0.0, next_kw])
    pumping = replace(made.plan.circuits[HEAT], flow_m3h=(0.0, 30.0))
    hour = Hour(
        replace(made, plan=replace(made.plan, circuits=(pumping, made.plan.circuits[COLD])))
    )
    hour.tanks_kwh[HEAT] = 75.0
    hour.run(0, 0, steps=10)
    assert hour.tanks_kwh[HEAT] == 75
    hour.run(0, 0, steps=10)
    assert (hour.tanks_kwh[HEAT] > 120) == fills
