"""Supply temperatures. The office's circuits are made for 1,000 kW, at 50/40 and 10/16 °C."""

import tomllib

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.plc.reading import Reading
from simulator.plant import supply
from simulator.plant.supply import Emitters
from simulator.studies.bound import lower_bound_eur
from simulator.studies.tuning import as_toml, tune
from supervisor.sensing.derived import Deriver
from tests.support.one_plant import COOLING, HEATING, NO_WELLS, machine, office, run, total

HEAT_PUMP = {"machines.hp": machine("heat_pump", 0, 600, cop=4)}


def flat(supply_c):
    """A curve that has this supply in any weather of a test."""
    return {"heating": HEATING, "rules.heating_curve": [[-40, 50], [-30, supply_c]]}


def last_hour(heat_kw, cold_kw, changes):
    district, site = office(heat_kw, cold_kw, changes, hours=8, outdoor_c=25)
    return run(district)[-1], site


@pytest.fixture
def no_spread(monkeypatch):
    monkeypatch.setattr(supply, "_neediness", lambda *_: 1.2)


def test_radiators_need_their_design_supply_at_the_design_load_and_less_below():
    radiators = Emitters(0, 50, 40)
    assert radiators.needed_k(1) == pytest.approx(30)
    assert radiators.needed_k(0.5) == pytest.approx(25 * 0.58673 + 2.5, abs=1e-3)
    for load in (0.01, 0.3, 1, 1.5):
        assert radiators.most_load(radiators.needed_k(load)) == pytest.approx(load)
        assert radiators.flow(load, radiators.needed_k(load)) == pytest.approx(1)


def test_the_neediest_zone_runs_a_fifth_above_the_building():
    days = [supply._neediness(0, 7, day) for day in range(2000)]
    assert (np.mean(days), np.std(days)) == pytest.approx((1.2, 0.1), abs=0.007)


@pytest.mark.usefixtures("no_spread")
@pytest.mark.parametrize(
    ("heat_kw", "supply_c", "valve_pct", "unmet_kw"),
    [(250, 37.168, 60, 0), (500, 37.168, 100, 500 / 6), (950, 50, 100, 0)],
)
def test_water_that_is_too_cold_leaves_demand_unmet(heat_kw, supply_c, valve_pct, unmet_kw):
    """At 37.168 °C a zone gets half of its design load."""
    row, site = last_hour(heat_kw, 0, flat(supply_c))
    assert (row["heat_demand_kwh"], row["heat_supply_c"]) == pytest.approx((heat_kw, supply_c))
    assert row["heat_unmet_kwh"] == pytest.approx(unmet_kw, abs=0.02)
    assert site.points()["heat_valve_pct"] == pytest.approx((valve_pct,), abs=0.01)


@pytest.mark.usefixtures("no_spread")
def test_chilled_water_that_is_too_warm_does_too():
    row, _ = last_hour(0, 750, {"cooling": COOLING, "rules.cooling_supply_c": 13})
    assert row["cold_unmet_kwh"] == pytest.approx(750 * (1 - (12 / 15) / 0.9))


@pytest.mark.parametrize("plant", [{}, HEAT_PUMP], ids=["built in", "listed"])
def test_colder_water_saves_the_compressor_more_than_it_costs_pumps_and_fans(plant):
    (hot, _), (cool, site) = (last_hour(300, 0, plant | flat(c)) for c in (50, 40))
    work_kwh = [row["ates_heat_kwh"] - row["cold_added_kwh"] for row in (hot, cool)]
    assert work_kwh[1] / work_kwh[0] == pytest.approx(29 / 39, rel=0.01)
    # The mean water is 9.9 K above the room. So it cools by 20 K, in place of 30.
    circulating_kwh = 30 * ((3 / 20) ** 2 - (3 / 30) ** 2)
    pumped_kwh = 0.24 * cool["heat_flow_m3"]
    assert cool["electricity_kwh"] == pytest.approx(work_kwh[1] + pumped_kwh + circulating_kwh)
    assert site.equipment.electricity_kw() == pytest.approx(cool["electricity_kwh"], rel=0.01)


def test_a_chiller_takes_less_for_warmer_water():
    changes = NO_WELLS | {"cooling": COOLING, "chiller.min_kw": 0, "cold_tank": None}
    rows = [last_hour(0, 150, changes | {"rules.cooling_supply_c": c})[0] for c in (10, 13.9)]
    used = [row["electricity_kwh"] / row["chiller_kwh"] for row in rows]
    assert used == pytest.approx([0.25, 0.225], rel=0.02)


def test_the_boiler_tops_up_above_the_heat_pumps_highest_supply():
    changes = flat(45) | HEAT_PUMP | {"machines.hp.max_supply_c": 40, "boiler.min_kw": 0}
    district, _ = office(300, 0, changes, hours=48)
    row = run(district)[-1]
    assert (row["ates_heat_kwh"], row["boiler_kwh"]) == pytest.approx((240, 60), rel=1e-3)


def test_a_tank_holds_less_as_the_supply_rises_and_its_thermometers_tell():
    tank = {"volume_m3": 100, "empty_c": 40, "full_c": 50, "loss_per_hour": 0}
    changes = NO_WELLS | {"heating": HEATING, "rules.heating_curve": [[-10, 50], [10, 30]]}
    changes |= {"heat_tank": tank, "opcua.points.heat_tank_c.nodes": [f"i={n}" for n in range(40)]}
    district, site = office(0, 0, changes, hours=2, outdoor_c=0)
    district.scenario.weather.temperature_c[1] = -2
    before, after = run(district)
    assert before["heat_tank_kwh"] - after["heat_tank_kwh"] == pytest.approx(2 * 116.2, rel=1e-3)
    assert after["heat_loss_kwh"] == pytest.approx(2 * 116.2, rel=1e-3)
    raw = {name: Reading(site.points()[name]) for name in ("heat_tank_c", "heat_setpoint_c")}
    assert min(raw["heat_tank_c"].value) == pytest.approx(32)
    content = Deriver(site.settings).derive(raw, 0)["heat_tank_kwh"]
    assert content.value == pytest.approx(after["heat_tank_kwh"], rel=1e-3)
    raw["heat_setpoint_c"] = Reading(None, "stale")
    assert Deriver(site.settings).derive(raw, 0)["heat_tank_kwh"].fault == "heat_setpoint_c: stale"


def test_the_supply_stays_warm_enough_for_tap_water_and_cold_enough_to_dry():
    changes = flat(30) | {"heating.min_supply_c": 42, "rules.cooling_supply_c": 15}
    row, _ = last_hour(100, 100, changes | {"cooling": COOLING | {"max_supply_c": 12}})
    assert (row["heat_supply_c"], row["cold_supply_c"]) == pytest.approx((42, 12))


def test_the_bound_knows_the_better_cop():
    changes = flat(35) | HEAT_PUMP | {"heat_recovery": {"max_kw": 50}, "heating.trim_k": 0}
    bounds = [lower_bound_eur(office(300, 50, each)[0]) for each in (changes, changes | flat(50))]
    district, _ = office(300, 50, changes)
    assert bounds[0] < total(run(district), "cost_eur") + 10
    assert bounds[0] < 0.8 * bounds[1]


@pytest.mark.usefixtures("no_spread")
def test_tuning_lowers_the_curve_to_what_the_load_needs():
    district, _ = office(400, 0, HEAT_PUMP | {"heating": HEATING}, hours=24, outdoor_c=5)
    found = tune([district.scenario], 12)
    curve = tomllib.loads(as_toml(found, 1))["sites"]["office"]["rules"]["heating_curve"]
    assert curve[0] == [0, 50]
    assert 36.6 < curve[1][1] <= 40  # it needs 36.6 °C


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules.heating_curve": [[-10, 45]]}, "heating_curve: it rises to 45 °C, but the design"),
        ({"rules.heating_curve": [[15, 30], [-10, 50]]}, "must rise, but -10 follows 15"),
        ({"heating.design_return_c": 55}, "design_supply_c: the supply must be above its return"),
        ({"cooling.design_return_c": 8}, "design_supply_c: the supply must be below its return"),
        ({"rules.cooling_supply_c": 16}, "cooling_supply_c: the supply must be below its return"),
        ({"heating.min_supply_c": 55}, "min_supply_c: this is above design_supply_c (50 °C)"),
        ({"cooling.max_supply_c": 8}, "max_supply_c: this is below design_supply_c (10 °C)"),
        (HEAT_PUMP | {"machines.hp.max_supply_c": 45, "boiler": None}, "gets above 45 °C"),
        (HEAT_PUMP | {"machines.hp.max_supply_c": 45, "heating": None}, "needs the site's heating"),
        ({"machines.b": machine("boiler", 0, 9, max_supply_c=45)}, "only a heat pump can have"),
    ],
)
def test_temperatures_that_cannot_work_get_one_message(changes, message):
    with pytest.raises(InputError, match=r"^grid\.toml, line \d+: sites\.office\.") as error:
        office(0, 0, {"heating": HEATING, "cooling": COOLING} | changes)
    assert message in str(error.value)
