"""The trim's rule, its check, and the equipment's ratings at a supply temperature."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from mpc.check.kinds import ability
from mpc.check.shift import shift_fault
from mpc.forecast.lift import at_supply
from mpc.plant.supply import Supply
from mpc.trim import coming_pct, next_shift_k
from supervisor.settings.derive import site_model
from tests.support.one_plant import COOLING as CHILLED
from tests.support.plc_site import FIELD, office

HEATING = Supply(0, 1000, 50, 40, (21, 50), trim_k=5, curve=((-10, 50), (10, 30)))
COOLING = Supply(1, 1000, 10, 16, (10, 24), trim_k=5)


@pytest.mark.parametrize("supply", [HEATING, COOLING], ids=["heating", "cooling"])
@pytest.mark.parametrize(
    ("before_k", "valve_pct", "after_k"),
    [
        (0, 50, -0.15),
        (-4.9, 0, -5),
        (-3, 87.5, -2.25),
        (-0.5, 87.5, 0),
        (2, 87.5, 1.85),
        (2, 95, 2.75),
        (-3, 140, -1.5),
        (4.5, 100, 5),
    ],
)
def test_it_trims_slowly_and_responds_quickly(supply, before_k, valve_pct, after_k):
    shift_k = next_shift_k(supply, supply.sign * before_k, valve_pct, 0.05)
    assert shift_k == pytest.approx(supply.sign * after_k)


def test_a_long_gap_counts_as_one_step():
    assert next_shift_k(HEATING, 0, 0, 10) == pytest.approx(-0.3)


def test_only_a_rise_of_the_forecast_counts_and_sooner_with_a_large_tank():
    loads_kw = [100, 100, 100, 300, 300]
    assert coming_pct(HEATING, 50, loads_kw[2:], 0.5) == pytest.approx(1.5 * 20)
    assert coming_pct(HEATING, 50, loads_kw, 0.5) == coming_pct(HEATING, 50, [300, 100], 0.5) == 0
    assert coming_pct(replace(HEATING, tank_kwh_k=120), 50, loads_kw, 0.5) == pytest.approx(30)


def test_the_check_passes_whatever_the_rule_orders():
    rng = random.Random(0)
    for _ in range(2000):
        supply, before_k = rng.choice([HEATING, COOLING]), rng.uniform(-5, 5)
        valves_pct, hours = [rng.uniform(0, 100) for _ in range(2)], rng.uniform(0, 0.2)
        shift_k = next_shift_k(supply, before_k, max(valves_pct) + rng.choice([0, 30]), hours)
        assert shift_fault(supply, before_k, shift_k, valves_pct, hours) is None


@pytest.mark.parametrize("supply", [HEATING, COOLING], ids=["heating", "cooling"])
@pytest.mark.parametrize(
    ("stronger_k", "valve_pct", "fault"),
    [(5.1, 99, "beyond"), (math.nan, 0, "beyond"), (-0.1, 96, "is open"), (-0.4, 0, "too fast")],
)
def test_the_check_refuses_an_unsafe_shift(supply, stronger_k, valve_pct, fault):
    assert fault in shift_fault(supply, 0, supply.sign * stronger_k, [10, valve_pct], 0.05)


def heat_pump(supply, now_c, outdoor_c, demand_kw):
    model = site_model(office(FIELD, {"machines.hp1.max_kw": 400}), "office")
    demand_kw = np.array([demand_kw, np.zeros(len(demand_kw))])
    rated = at_supply(model, [supply], [now_c, None], np.array(outdoor_c), demand_kw)
    assert rated.machines[1] == model.machines[1]  # the boiler
    return rated.machines[0]


def test_the_cop_follows_the_curve_at_its_present_distance():
    """The supply is 5 K below the curve: 35 °C now, and 45 °C in the hour after."""
    machine = heat_pump(HEATING, 35, [0.0, -10.0], [100, 300])
    assert machine.efficiency == pytest.approx(4 / (0.25 * 0.625 + 0.75 * 0.875), rel=1e-5)
    for rate in (machine.rating, lambda air_c: ability(machine, air_c)):
        assert rate(np.array([0.0, -10.0])).electricity == pytest.approx([0.625 / 4, 0.875 / 4])


def test_above_its_highest_supply_a_heat_pump_gets_only_its_part_of_the_load():
    """At 45 °C, a load of 300 kW cools the water by 25 K. So 20 K of them lie below 40 °C."""
    machine = heat_pump(replace(HEATING, limits_c=(("hp1", 40),)), None, [-5.0], [300])
    for rate in (machine.rating, lambda air_c: ability(machine, air_c)):
        assert rate(np.array([-5.0, 4.0])).max_kw == pytest.approx([240, 400])


def test_warmer_chilled_water_lets_the_wells_take_more_of_the_load():
    changes = {"cooling": CHILLED, "pump.approach_k": 1.5}
    model, demand_kw = site_model(office(changes), "office"), np.array([[0.0], [300.0]])
    warmer = at_supply(model, [COOLING], [None, 12], np.array([25.0]), demand_kw)
    shares = [each.field.direct_kw(1, 1.0, 11.5) for each in (model, warmer)]
    assert shares == pytest.approx([3 / 6, 5 / 6])
