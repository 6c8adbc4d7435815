"""Heat pumps, staging, and plants without a tank."""

import pytest

from simulator.plant.kinds import air_heat_pump_cop, air_heat_pump_share
from tests.support.one_plant import KWH_M3K, NO_WELLS, commit, machine, office, run, total

HEAT_PUMPS = {"a": machine("heat_pump", 50, 300, cop=5), "b": machine("heat_pump", 50, 400, cop=3)}
NO_TANKS = {"heat_tank": None, "cold_tank": None}


def delivered_kwh(site):
    return {each.name: each.delivered_kwh for each in site.equipment.machines if each.starts}


def test_the_grounds_heat_is_shared_over_the_heat_pumps_by_their_setpoints():
    district, site = office(400, changes={"machines": HEAT_PUMPS})
    commit(site, heat_flow_m3h=30, a_on=1, a_kw=200, b_on=1, b_kw=100)
    [row] = district.advance()
    scale = 30 * 8 * KWH_M3K / (200 * 4 / 5 + 100 * 2 / 3)
    assert delivered_kwh(site) == pytest.approx({"a": 200 * scale, "b": 100 * scale})
    assert row["ates_heat_kwh"] == pytest.approx(300 * scale)
    assert row["electricity_kwh"] == pytest.approx(scale * (200 / 5 + 100 / 3) + 30 * 0.24)
    assert (row["heat_flow_m3"], row["starts"]) == (pytest.approx(30), 2)


@pytest.mark.parametrize(
    ("told", "fault", "taken_kw"),
    [
        ({"heat_flow_m3h": 60, "a_on": 1, "a_kw": 100}, None, 300 * 4 / 5),
        ({"heat_flow_m3h": 60, "a_on": 1, "a_kw": 300, "b_on": 1, "b_kw": 50}, "a", 400 * 2 / 3),
        ({"heat_flow_m3h": 6, "a_on": 1, "a_kw": 50, "b_on": 1, "b_kw": 50}, None, 40 + 100 / 3),
        ({"heat_flow_m3h": 60}, None, 0),
        ({"a_on": 1, "a_kw": 100}, None, 0),
    ],
)
def test_the_flow_stays_within_what_the_running_heat_pumps_can_take(told, fault, taken_kw):
    district, site = office(200, changes={"machines": HEAT_PUMPS})
    commit(site, **told)
    site.plc.write(f"{fault or 'boiler'}_fault", 1)
    [row] = district.advance()
    assert row["heat_flow_m3"] == pytest.approx(taken_kw / (8 * KWH_M3K))


@pytest.mark.parametrize(
    ("outdoor_c", "cop", "share"),
    [(7, 3.0, 1.0), (12, 3.429, 1.0), (35, 4.444, 1.0), (2, 2.507, 0.830), (-7, 2.089, 0.662)],
)
def test_an_air_heat_pump_follows_the_weather(outdoor_c, cop, share):
    found = air_heat_pump_cop(3.0, outdoor_c), air_heat_pump_share(outdoor_c)
    assert found == pytest.approx((cop, share), abs=1e-3)


@pytest.mark.parametrize(("outdoor_c", "made_kwh"), [(-7, 400 * 0.6624), (-11, 0)])
def test_an_air_heat_pump_gives_less_in_frost_and_nothing_below_its_limit(outdoor_c, made_kwh):
    machines = {"air": machine("air_heat_pump", 50, 400, min_outdoor_c=-10)}
    district, site = office(300, changes={"machines": machines}, outdoor_c=outdoor_c)
    commit(site, air_on=1, air_kw=400)
    [row] = district.advance()
    assert row["air_heat_pump_kwh"] == pytest.approx(made_kwh, rel=1e-3)
    assert row["electricity_kwh"] == pytest.approx(made_kwh / 2.089, rel=1e-3)


def test_rules_load_the_cheapest_first_and_stop_the_next_when_it_is_spare():
    machines = {
        "old": machine("boiler", 50, 600, efficiency=0.8),
        "new": machine("boiler", 50, 600, efficiency=0.95),
    }
    changes = NO_WELLS | {"boiler": None, "machines": machines}
    district, site = office([400] * 12 + [900] * 12 + [400] * 12, changes=changes, hours=36)
    gas_kwh = [row["gas_kwh"] for row in run(district)[11::12]]
    assert gas_kwh == pytest.approx([400 / 0.95, 600 / 0.95 + 300 / 0.8, 400 / 0.95])
    assert [each.starts for each in site.equipment.machines] == [1, 1, 0]


def test_rules_change_over_to_the_air_heat_pump_when_the_weather_makes_it_cheaper():
    # Gas heat costs 60 / 0.9 = 67 EUR/MWh, and electricity 137: even at a COP of 2.05.
    changes = NO_WELLS | {
        "machines.air": machine("air_heat_pump", 50, 900),
        "/prices.gas_eur_mwh": 60,
    }
    district, _ = office(300, changes=changes, hours=24, outdoor_c=-10)
    district.scenario.weather.temperature_c[12:] = -5
    rows = run(district)
    found = [row[key] for row in rows[11::12] for key in ("boiler_kwh", "air_heat_pump_kwh")]
    assert found == pytest.approx([300, 0, 0, 300], abs=0.01)


def test_rules_start_a_second_heat_pump_for_load_but_not_to_charge_the_tank():
    district, site = office([200] * 12 + [500] * 12, changes={"machines": HEAT_PUMPS}, hours=24)
    for _ in range(12):
        district.advance()
    assert list(delivered_kwh(site)) == ["a"]
    last = run(district)[-1]
    assert list(delivered_kwh(site)) == ["a", "b"]
    assert last["electricity_kwh"] - 0.24 * last["heat_flow_m3"] == pytest.approx(
        300 / 5 + 200 / 3, rel=0.01
    )


def test_rules_keep_a_minimum_time_of_part_of_an_hour():
    machines = {
        "small": machine("boiler", 50, 100),
        "peak": machine("boiler", 60, 900, min_on_h=1.45),
    }
    district, site = office(
        [400, 60, 60], changes=NO_WELLS | {"boiler": None, "machines": machines}, hours=3
    )
    site.equipment.circuits[0].level_kwh, steps = 150, 0
    while not district.finished:
        district.advance(300)
        steps += site.points()["peak_running"]
    assert steps == 18


@pytest.mark.parametrize("start", ["2025-01-15", "2025-04-15", "2025-07-15"])
@pytest.mark.parametrize("machines", [{}, HEAT_PUMPS])
def test_without_tanks_rules_meet_all_demand_and_throw_nothing_away(start, machines):
    district, site = office(None, None, NO_TANKS | {"machines": machines}, 168, start=start)
    rows = run(district)
    assert total(rows, "heat_unmet_kwh", "cold_unmet_kwh", "shortfall") == pytest.approx(
        0, abs=1e-6
    )
    for name, pipes in zip(("heat", "cold"), site.settings.stores, strict=True):
        assert max(row[f"{name}_loss_kwh"] for row in rows) <= 0.00502 * pipes.capacity_kwh


@pytest.mark.parametrize("told", [False, True])
def test_without_a_tank_a_machine_cycles_on_a_load_below_its_minimum(told):
    """The pipes hold 30 kWh, which 600 kW fill in 4 minutes and 150 kW empty in 12."""
    changes = NO_TANKS | NO_WELLS | {"boiler.min_kw": 600, "boiler.max_kw": 600}
    district, site = office(150, changes=changes, hours=8)
    if told:
        commit(site, boiler_on=1, boiler_kw=600)
    rows = run(district)
    assert total(rows, "boiler_kwh") == pytest.approx(8 * 150, abs=16)
    assert total(rows, "starts") == pytest.approx(8 * 60 / 16, rel=0.15)
    assert total(rows, "heat_unmet_kwh", "shortfall") == pytest.approx(0, abs=1e-6)


def test_a_side_with_neither_tank_nor_machine_has_the_pump():
    district, _ = office(500, 80, NO_TANKS | {"chiller": None}, hours=6)
    assert total(run(district), "heat_unmet_kwh", "cold_unmet_kwh") == pytest.approx(0, abs=1e-6)


def test_a_plant_without_gas_needs_no_gas_price():
    changes = {"boiler": None, "machines.air": machine("air_heat_pump", 0, 600)}
    district, site = office(
        300, changes=NO_WELLS | changes | {"/prices.gas_eur_mwh": None}, outdoor_c=7
    )
    commit(site, air_on=1, air_kw=300)
    assert district.advance()[0]["cost_eur"] == pytest.approx(0.11 * 300 / 3)
