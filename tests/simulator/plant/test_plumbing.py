"""A shared loop and a heat exchanger's approach, against sums by hand."""

import pytest

from simulator.studies.offline import simulate
from tests.support.one_plant import APPROACH, KWH_M3K, SHARED, commit, machine, office, run, total

LOOP = SHARED | {"machines.hp": machine("heat_pump", 50, 500), "pump.min_m3h": 0}
FULL_WELLS = {"warm_well.opening_m3": 30_000, "cold_well.opening_m3": 30_000}
REAL = {"/simulation.conditions": "real", "/control.follow_s": 180}


@pytest.mark.parametrize("cold_kw", [100, 500])
def test_under_rules_the_wells_give_or_take_only_the_difference(cold_kw):
    district, _ = office(400, cold_kw, LOOP | FULL_WELLS)
    rows = run(district)[12:]
    heat_kw, cold_kw = max(300 - cold_kw, 0), max(cold_kw - 300, 0)
    added_kw = [total(rows, f"{kind}_added_kwh") / len(rows) for kind in ("cold", "heat")]
    assert added_kw == pytest.approx([heat_kw, cold_kw], abs=12)
    assert total(rows, "boiler_kwh", "chiller_kwh", "reversals") == 0


def test_what_a_sets_flow_does_not_bring_the_heat_pump_comes_from_the_chilled_water():
    district, site = office(400, 200, LOOP | FULL_WELLS)
    commit(site, hp_on=1, hp_kw=400, heat_flow_m3h=10)
    [row] = district.advance()
    wells_kwh = 10 * 8 * KWH_M3K
    assert row["recovered_cold_kwh"] == pytest.approx(300 - wells_kwh, rel=0.03)
    assert (row["ates_heat_kwh"], row["heat_flow_m3"]) == pytest.approx((400, 10))


def test_cold_that_the_loop_cannot_take_goes_to_the_wells():
    district, site = office(400, 0, LOOP | FULL_WELLS, hours=5)
    commit(site, hp_on=1, hp_kw=400)
    rows = run(district)
    assert total(rows, "cold_loss_kwh", "heat_unmet_kwh") == pytest.approx(0, abs=1e-6)
    assert rows[-1]["cold_added_kwh"] == pytest.approx(300, rel=0.03)


def test_however_much_is_ordered_the_wells_cool_only_to_their_temperature_and_the_approach():
    district, site = office(0, 320, APPROACH | FULL_WELLS)
    commit(site, cold_flow_m3h=60)
    [row], water_c = district.advance(), site.points()["cold_temperature_c"]
    assert row["ates_cold_kwh"] == pytest.approx(320 * (16 - 1.5 - water_c) / 8)
    assert site.points()["warm_injection_c"] == 14.5


@pytest.mark.parametrize("plumbing", [SHARED, APPROACH, SHARED | APPROACH])
def test_the_supervisor_runs_such_a_plant_through_a_spring_day_without_a_setback(plumbing):
    district, _ = office(None, None, REAL | plumbing, hours=24, start="2025-05-12")
    rows = simulate(district, "mcs")
    assert (district.setbacks, district.warnings) == ({}, {})
    assert total(rows, "heat_unmet_kwh", "cold_unmet_kwh") == 0
    assert (total(rows, "recovered_cold_kwh") > 0) == ("pump.shared_loop" in plumbing)
