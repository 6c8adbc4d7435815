"""The flaws of a real plant, and that every controller meets the same ones."""

from datetime import date

import numpy as np
import pytest

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.as_built import as_built
from simulator.plant.warm_up import WarmUp
from simulator.studies.bound import lower_bound_eur
from simulator.studies.results import summarise
from tests.support import one_plant
from tests.support.one_plant import NO_WELLS, commit, office, run, total
from tests.support.settings import grid_with

REAL = {"/simulation.conditions": "real"}
SOURCES = {
    "heat": ("boiler_kwh", "air_heat_pump_kwh", "heat_import_kwh", "ates_heat_kwh"),
    "cold": ("chiller_kwh", "cold_import_kwh", "ates_cold_kwh"),
}
BOILER = REAL | NO_WELLS | {"boiler.min_on_h": 0}


def stepped(district, site, read, step_s=180):
    values = []
    while not district.finished:
        district.advance(step_s)
        values.append(read(site))
    return np.array(values)


def heat_demand_kwh(site):
    return site.equipment.circuits[0].meters.demand_kwh


def test_demand_moves_within_the_hour_and_keeps_each_hours_total():
    district, site = office([100, 400, 0, 400], 0, REAL, hours=48)
    step_kw = 20 * np.diff(stepped(district, site, heat_demand_kwh), prepend=0).reshape(48, 20)
    assert step_kw.mean(axis=1) == pytest.approx([100, 400, 0, 400] * 12)
    assert step_kw.min() >= 0
    assert step_kw[1::4].std(axis=1).min() > 20


def test_demand_and_meters_are_the_same_however_the_steps_are_cut():
    def read(site):
        return heat_demand_kwh(site), site.points()["heat_meter_kwh"]

    whole, cut = (stepped(*office(300, 0, REAL, hours=2), read, s) for s in (360, 40))
    assert cut[8::9] == pytest.approx(whole)


def test_forecast_errors_last_and_grow_with_the_lead():
    grid = grid_with({"simulation.conditions": "real"}, sites=1)
    scenario = build_scenario(grid, Inputs(480_000), 6000)
    hours, true_kw = range(6000), scenario.demand_kw["office"][1]
    ratios = [scenario.issued_demand_kw("office", 1, h) / true_kw[h : h + 48] for h in hours]
    errors = np.array(ratios) - 1
    assert abs(errors[:, [0, 24]]).mean(axis=0) == pytest.approx([0.075, 0.17], rel=0.12)
    assert abs(errors.mean()) < 0.02
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] > 0.35
    true_c = scenario.weather.temperature_c
    errors_k = np.array([scenario.issued_outdoor_c(h) - true_c[h : h + 48] for h in hours])
    assert errors_k[:, [0, 24]].std(axis=0) == pytest.approx([0.7, 1.5], rel=0.15)


def test_the_forecast_is_issued_anew_each_hour_and_only_then():
    district, site = office(None, None, REAL, hours=1)
    issues_kw = stepped(district, site, lambda _: site.points()["cold_forecast_kw"][:6], 1200)
    first, within, later = issues_kw[:3]
    assert (first == within).all()
    assert (later[:5] != first[1:6]).all()


def test_sensors_are_a_little_off_and_totals_only_count_up():
    def read(site):
        shown, tank = site.points(), site.equipment.circuits[0]
        return (
            shown["heat_tank_kwh"] / 1200 - tank.level_kwh / tank.capacity_kwh,
            shown["warm_temperature_c"] - site.equipment.wells[0].temperature_c,
            shown["warm_volume_m3"] - site.equipment.wells[0].volume_m3,
            shown["heat_meter_kwh"],
        )

    level, kelvins, volume, meter_kwh = stepped(*office([300, 0], 0, REAL), read).T
    assert (level.std(), kelvins.std()) == pytest.approx((0.01, 0.05), rel=0.15)
    assert 0.002 < abs(level.mean()) < 0.032
    assert not volume.any()
    assert np.diff(meter_kwh).min() >= 0
    assert 1e-4 < abs((meter_kwh[-1] - meter_kwh[0]) / 7185 - 1) < 0.022


@pytest.mark.parametrize("permit", [None, {"last_balanced": date(2024, 4, 1)}])
def test_totals_count_whole_units_from_large_values_unless_a_permit_counts_them(permit):
    names = ["heat_added_kwh", "heat_pumped_m3", "heat_meter_kwh", "boiler_meter_kwh"]

    def read(site):
        return [site.equipment.circuits[0].meters.flow_m3, *map(site.points().get, names)]

    district, site = office(300, 0, REAL | {"permit": permit}, hours=6)
    opening = np.array(read(site)[1:])
    true_m3, *shown = stepped(district, site, read).T
    assert not np.mod(shown, 1).any()
    assert list(opening >= 100_000) == [False, not permit, True, True]
    assert not opening[: 2 if permit else 1].any()
    assert true_m3[-1] > 20
    assert shown[1] - opening[1] == pytest.approx(true_m3, abs=1)


def test_rules_hold_the_level_that_the_sensor_shows():
    def read(site):
        tank = site.equipment.circuits[0]
        return site.points()["heat_tank_kwh"] / 1200, tank.level_kwh / tank.capacity_kwh

    district, site = office(500, 0, BOILER)
    site._sensors._level_offsets[0] = 0.1
    shown, true = stepped(district, site, read)[200:].mean(axis=0)
    assert (shown, shown - true) == pytest.approx((0.25, 0.1), abs=0.04)


def test_the_plant_as_built_is_about_a_tenth_off_by_seed_and_site():
    stated = grid_with(sites=1).sites["office"]

    def shares(seed, name):
        built = as_built(stated, seed, name)
        chiller = built.every_machine["chiller"]
        assert built.every_well == stated.every_well
        return np.array(
            [built.heat_tank.capacity_kwh / 1200, chiller.max_kw / 1100, chiller.cop / 4]
        )

    drawn = np.array([shares(seed, "office") for seed in range(40)]) - 1
    assert 0.05 <= abs(drawn).min() < abs(drawn).max() <= 0.15
    assert abs(drawn.mean()) < 0.03
    assert (shares(0, "office") == drawn[0] + 1).all()
    assert (shares(0, "shop") != shares(0, "office")).all()


def test_a_cold_start_delivers_late_and_loses_two_minutes_of_output():
    district, site = office(500, 0, BOILER, hours=1)
    commit(site, boiler_on=1, boiler_kw=500)
    boiler = site.equipment.machines[0]
    net_kwh = stepped(district, site, lambda _: boiler.delivered_kwh - boiler.lost_kwh, 60)
    true_kw = 500 * boiler.settings.max_kw / 1100
    assert net_kwh[0] < 0.25 * true_kw / 60
    assert net_kwh[-1] == pytest.approx(true_kw * 58 / 60)
    assert site.equipment.circuits[0].meters.loss_kwh == pytest.approx(true_kw * 2 / 60)


def test_a_quick_restart_loses_less():
    def lost_share(rest_h):
        warm_up = WarmUp(0.05)
        warm_up.lost_share(1, rest_h)
        return warm_up.lost_share(1, 0)

    assert lost_share(0.05) < 0.15 * lost_share(10)


@pytest.mark.parametrize("tank", [None, {"capacity_kwh": 100}])
@pytest.mark.parametrize("told", [False, True])
def test_the_building_rides_through_a_start(tank, told):
    district, site = office([0, 0, 450], 0, BOILER | {"heat_tank": tank})
    if told:
        commit(site)
    owed_kwh = stepped(district, site, lambda _: site.equipment.circuits[0].owed_kwh)
    assert site.equipment.circuits[0].meters.unmet_kwh < 1e-6
    assert owed_kwh[-1] < 1e-6
    assert owed_kwh.max() > 1 or not told


def test_a_plant_that_is_too_small_does_not_ride_through():
    district, site = office(2000, 0, BOILER, hours=10)
    lacking_kwh = 10 * (2000 - site.equipment.machines[0].settings.max_kw)
    assert total(run(district), "heat_unmet_kwh") == pytest.approx(lacking_kwh - 600, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_each_hour_balances_and_the_bound_holds(seed, monkeypatch):
    monkeypatch.setattr(
        one_plant,
        "grid_with",
        lambda keys, sites: grid_with(keys | {"simulation.conditions": "real"}, sites),
    )
    district, site = one_plant.odd_office(seed, 48)
    bound_eur, rows = lower_bound_eur(district), run(district)
    assert summarise(district, rows, "rules")["net_cost_eur"] > bound_eur
    for name, circuit in zip(SOURCES, site.equipment.circuits, strict=True):
        level_kwh = circuit.capacity_kwh / 2
        for row in rows:
            level_kwh += total([row], *SOURCES[name], f"{name}_unmet_kwh")
            level_kwh -= total([row], f"{name}_demand_kwh", f"{name}_loss_kwh")
            assert row[f"{name}_tank_kwh"] == pytest.approx(level_kwh, abs=1e-6)
            assert min(row[f"{name}_tank_kwh"], row[f"{name}_loss_kwh"]) >= 0
    if site.settings.connection:
        assert max(row["peak_kw"] for row in rows) <= 330 + 1e-6


def test_the_bound_is_that_of_the_plant_as_built():
    district, site = office(500, 0, BOILER, hours=10)
    tank, boiler = site.equipment.circuits[0], site.equipment.machines[0]
    gas_kwh = (5000 - tank.capacity_kwh / 2) / boiler.rated
    assert boiler.rated != 0.9
    assert lower_bound_eur(district) == pytest.approx(0.09 * gas_kwh, abs=0.01)
