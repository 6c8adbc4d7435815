"""The electricity connection: its limit, and the charge on the month's peak."""

import pytest

from simulator.plant.connection import ConnectionMeter
from simulator.studies.offline import simulate
from tests.support.one_plant import KWH_M3K, NO_WELLS, commit, machine, office, run, total

AIR = {"machines.air": machine("air_heat_pump", 30, 900)}


def test_a_peak_is_the_mean_of_a_clock_quarter_however_the_steps_fall():
    meter = ConnectionMeter(None)
    for start_s, end_s, plant_kw in ((0, 800, 0), (800, 1100, 900), (1100, 1800, 0)):
        meter.count(start_s, end_s, plant_kw, 36)
    assert (meter.hour_peak_kw, meter.other_kwh) == pytest.approx((236, 18))


def test_each_rise_of_a_local_months_peak_is_charged_once():
    changes = NO_WELLS | AIR | {"connection": {"peak_eur_kw_month": 4, "other_kw": 100}}
    district, site = office(300, changes=changes, outdoor_c=7, start="2025-01-31T20:00")
    charged_eur, shown_kw = [], []
    for kw in (300, 450, 150, 240):
        commit(site, air_on=1, air_kw=kw)
        [row] = district.advance()
        charged_eur.append(row["cost_eur"] - kw / 3 * row["electricity_eur_mwh"] / 1000)
        shown_kw.append(site.points()["month_peak_kw"])
    # The office is empty, and so uses 35 kW. February begins at 23:00 UTC.
    assert charged_eur == pytest.approx([4 * 135, 4 * 50, 0, 4 * 115], abs=1e-6)
    assert shown_kw == pytest.approx([135, 185, 0, 115])
    assert site.points()["other_meter_kwh"] == pytest.approx(4 * 35)


def test_the_rest_of_the_building_follows_its_occupancy():
    district, _ = office(changes=NO_WELLS | {"connection.other_kw": 200}, hours=24)
    assert [row["peak_kw"] for row in run(district)] == pytest.approx(
        [70] * 6 + [200] * 12 + [70] * 6
    )


@pytest.mark.parametrize("told", [False, True])
def test_the_plc_sheds_what_a_boiler_can_replace_and_keeps_the_chiller(told):
    changes = NO_WELLS | AIR | {"connection.max_kw": 150, "chiller.cop": 2}
    district, site = office(600, 272, changes, hours=12, outdoor_c=7)
    if told:
        commit(site, air_on=1, air_kw=600, chiller_on=1, chiller_kw=272)
    rows = run(district)
    assert max(row["peak_kw"] for row in rows) == pytest.approx(150)
    air_kwh = 3 * (150 - 272 / (2 * 1.3))
    found = [rows[-1][key] for key in ("chiller_kwh", "air_heat_pump_kwh", "boiler_kwh")]
    assert found == pytest.approx([272, air_kwh, 600 - air_kwh], abs=0.1)
    assert total(rows, "heat_unmet_kwh", "cold_unmet_kwh") == pytest.approx(0, abs=1e-6)
    assert any(row["shortfall"] for row in rows) == told


@pytest.mark.parametrize("told", [False, True])
def test_demand_goes_unmet_before_the_limit_is_passed_and_the_best_cop_stays(told):
    changes = AIR | {"boiler": None, "connection.max_kw": 250}
    district, site = office(1200, changes=changes, hours=8, outdoor_c=7)
    if told:
        commit(site, air_on=1, air_kw=900)
    rows = run(district)
    ground_kw = 60 * 8 * KWH_M3K
    air_kw = 3 * (250 - ground_kw / 3 - 60 * 0.24)
    assert max(row["peak_kw"] for row in rows) == pytest.approx(250)
    assert rows[-1]["heat_unmet_kwh"] == pytest.approx(1200 - ground_kw * 4 / 3 - air_kw)


def test_the_dry_cooler_is_shed_first():
    changes = {"dry_cooler": {"max_kw": 400}, "connection.max_kw": 75}
    district, site = office(250, changes=changes, outdoor_c=0)
    commit(site, heat_flow_m3h=50, cooler_kw=round(30 * 8 * KWH_M3K, 1))
    [row] = district.advance()
    assert row["ates_heat_kwh"] == pytest.approx(20 * 8 * KWH_M3K * 4 / 3, rel=1e-3)
    assert row["peak_kw"] == pytest.approx(75)
    assert 20 < row["heat_flow_m3"] < 50


EVENING = {"months": [1], "weekdays": ["wed"], "hours": [17, 18], "max_kw": 90}


def test_the_plc_keeps_a_limit_in_its_local_hours_only():
    changes = NO_WELLS | AIR | {"connection": {"limits": [EVENING]}}
    district, _ = office(600, 0, changes, hours=48, outdoor_c=7)
    rows = run(district)
    held = [row["time"] for row in rows[2:] if row["peak_kw"] <= 90 + 1e-6]
    assert held == ["2025-01-15T16:00:00Z", "2025-01-15T17:00:00Z"]
    assert [row["limit_kw"] for row in rows[15:19]] == [None, 90, 90, None]
    assert total(rows, "heat_unmet_kwh") == 0


@pytest.mark.parametrize("follow_s", [0, 180])
def test_the_supervisor_fills_the_tank_ahead_of_a_limit_and_needs_no_shedding(follow_s):
    """Without gas, 2 × 330 kWh have to come from the tank. The PLC here knows of no limit."""
    changes = AIR | {"boiler": None, "connection": {"max_kw": 400, "limits": [EVENING]}}
    changes |= {"/control.follow_s": follow_s}
    district, site = office(None, None, NO_WELLS | changes, 8, 7, "2025-01-15T12:00")
    district.scenario.demand_kw["office"][:] = district.scenario.forecast_kw["office"][:] = [
        [600],
        [0],
    ]
    site.limit_kw[:] = 400
    rows = simulate(district, "mcs")
    assert (district.setbacks, total(rows, "heat_unmet_kwh", "shortfall")) == ({}, 0)
    assert rows[3]["heat_tank_kwh"] > 660
    assert max(row["peak_kw"] for row in rows[4:6]) <= 90 + 0.1
