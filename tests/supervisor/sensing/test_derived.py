"""Points that a plant lacks, against sums by hand and against the simulator's truth."""

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.plc.reading import Reading
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from supervisor.calendar import parse_hour
from supervisor.sensing.derived import Deriver, Tallies
from supervisor.settings.points import site_points
from tests.support.settings import grid_with

TANKS = {
    "heat_tank": {"volume_m3": 60, "empty_c": 35, "full_c": 45},
    "cold_tank": {"volume_m3": 100, "empty_c": 16, "full_c": 10},
}
KWH_M3K = 4.183 / 3.6


def grid_of(points, **changes):
    own = {f"sites.office.{key}": value for key, value in (TANKS | changes).items()}
    return grid_with(
        own | {"sites.office.opcua.points": points, "simulation.conditions": "real"}, 1
    )


def deriver_of(points, tallies=None):
    return Deriver(grid_of(points).sites["office"], tallies)


def derive(deriver, time_s, values):
    return deriver.derive({name: Reading(value) for name, value in values.items()}, time_s)


def layers(count):
    return {"nodes": [f"i={n + 1}" for n in range(count)]}


def test_a_tank_holds_what_its_layers_have_above_empty():
    deriver = deriver_of({"heat_tank_c": layers(3), "cold_tank_c": layers(2)})
    found = derive(deriver, 0, {"heat_tank_c": (45.0, 40.0, 25.0), "cold_tank_c": (16.0, 13.0)})
    assert found["heat_tank_kwh"].value == pytest.approx(20 * (10 + 5) * KWH_M3K, rel=1e-3)
    assert found["cold_tank_kwh"].value == pytest.approx(50 * 3 * KWH_M3K, rel=1e-3)
    broken = derive(deriver, 0, {"heat_tank_c": (45.0, 40.0)})["heat_tank_kwh"]
    assert broken == Reading(None, "layer 3 of heat_tank_c is faulty")


def test_a_rate_is_added_up_across_a_restart_but_not_across_a_long_gap():
    points = {"heat_meter_kwh": {"node": "i=1", "unit": "kW"}}
    deriver = deriver_of(points)
    derive(deriver, 0, {"heat_meter_kwh.rate": 100.0})
    assert derive(deriver, 1800, {"heat_meter_kwh.rate": 300.0})["heat_meter_kwh"].value == 100
    restarted = deriver_of(points, Tallies.model_validate_json(deriver.tallies.model_dump_json()))
    assert derive(restarted, 3600, {"heat_meter_kwh.rate": 300.0})["heat_meter_kwh"].value == 250
    assert derive(restarted, 9e4, {"heat_meter_kwh.rate": 300.0})["heat_meter_kwh"].value == 250
    assert restarted.gaps == {"heat_meter_kwh": (3600, 9e4)}


@pytest.mark.parametrize(
    ("unit", "part", "flows"), [("m3/h", "rate", (20, 20)), ("m3", "volume", (500, 510))]
)
def test_heat_is_a_flow_times_two_temperatures(unit, part, flows):
    point = {"node": "i=1", "unit": unit, "warmer": "i=2", "colder": "i=3"}
    deriver = deriver_of({"heat_meter_kwh": point})
    for time_s, flow in zip((0, 1800), flows, strict=True):
        values = {part: float(flow), "warmer": 45.0, "colder": 37.0}
        found = derive(deriver, time_s, {f"heat_meter_kwh.{k}": v for k, v in values.items()})
    assert found["heat_meter_kwh"].value == pytest.approx(10 * 8 * KWH_M3K, rel=1e-3)


def test_one_zero_of_a_volume_is_unknown_and_loses_no_heat():
    deriver = deriver_of(
        {"heat_meter_kwh": {"node": "i=1", "unit": "m3", "warmer": "i=2", "colder": "i=3"}}
    )
    found = []
    for n, volume in enumerate((500.0, 510.0, 0.0, 530.0)):
        values = {"volume": volume, "warmer": 45.0, "colder": 37.0}
        readings = derive(deriver, 1800 * n, {f"heat_meter_kwh.{k}": v for k, v in values.items()})
        found.append(readings["heat_meter_kwh"])
    assert found[2] == Reading(None, "volume shows 0 after 510")
    assert found[3].value == pytest.approx(30 * 8 * KWH_M3K, rel=1e-3)


@pytest.mark.parametrize(("made_kw", "level_kwh"), [(283.0, 383.0), (0.0, 100.0)])
def test_demand_from_rates_counts_the_tanks_change_though_heartbeats_read_no_level(
    made_kw, level_kwh
):
    rate = {"unit": "kW"}
    points = {"heat_meter_kwh": {"from_production": True}}
    points |= {"aquifer_heat_kwh": rate, "boiler_meter_kwh": rate}
    tank = {"capacity_kwh": 600, "loss_per_hour": 0}
    deriver = Deriver(grid_of(points, heat_tank=tank).sites["office"])
    rates = {"aquifer_heat_kwh.rate": made_kw, "boiler_meter_kwh.rate": 0.0}
    derive(deriver, 0, rates | {"heat_tank_kwh": 200.0})
    for time_s in range(60, 3600, 60):
        assert "heat_meter_kwh" not in derive(deriver, time_s, rates)
    found = derive(deriver, 3600, rates | {"heat_tank_kwh": level_kwh})
    assert found["heat_meter_kwh"].value == pytest.approx(100)


def test_quarter_hours_become_hours_and_are_never_taken_for_them_unasked():
    quarters = tuple(np.arange(96.0))
    stated = deriver_of({"price_forecast_eur_mwh": {"step_min": 15}})
    found = derive(stated, 0, {"price_forecast_eur_mwh": quarters})
    assert found["price_forecast_eur_mwh"].value == tuple(1.5 + 4 * np.arange(24))
    assert found["price_forecast_eur_mwh.quarters"].value == quarters
    unstated = derive(deriver_of({}), 0, {"price_forecast_eur_mwh": quarters})
    assert "set its step_min" in unstated["price_forecast_eur_mwh"].fault


@pytest.mark.parametrize(
    ("keys", "on", "off"),
    [({"true_when": [2]}, 2, 1), ({"true_when": [False]}, False, True), ({"true_above": 5}, 40, 2)],
)
def test_a_flag_may_be_a_multistate_inverted_or_a_number(keys, on, off):
    point = site_points(grid_of({"boiler_running": keys}), "office")["boiler_running"]
    assert (point.is_on(on), point.is_on(off)) == (True, False)


def test_a_template_quotes_names_as_siemens_does():
    grid = grid_of({}, **{"opcua.template": 's="ATES"."{name}"', "opcua.prefix": ""})
    assert site_points(grid, "office")["boiler_running"].nodes == ('s="ATES"."boiler_running"',)


def test_demand_from_production_names_the_meter_that_it_lacks():
    with pytest.raises(InputError, match=r"from_production.*needs the point aquifer_heat_kwh"):
        grid_of({"heat_meter_kwh": {"from_production": True}})


@pytest.mark.parametrize(("start", "busy"), [("2025-01-13", "heat"), ("2025-07-14", "cold")])
def test_derived_points_stay_near_the_simulators_truth(start, busy):
    """With five thermometers in a tank, a flow meter's rate, and no meter on the demand.

    A tank is compared by how full it is, since the simulator builds it off its stated size.
    """
    points = {
        "heat_tank_c": layers(5),
        "cold_tank_c": layers(5),
        "heat_pumped_m3": {"unit": "m3/h"},
        "cold_pumped_m3": {"unit": "m3/h"},
        "heat_meter_kwh": {"from_production": True},
        "cold_meter_kwh": {"from_production": True},
        "aquifer_heat_kwh": True,
        "aquifer_cold_kwh": True,
    }
    grid = grid_of(points)
    district = District(build_scenario(grid, Inputs(parse_hour("", start), seed=7), 72))
    site, deriver, errors = district.sites["office"], Deriver(grid.sites["office"]), []
    names = site_points(grid, "office").keys()
    pairs = zip(grid.sites["office"].tanks, site.equipment.circuits, strict=True)
    sides = dict(zip(("heat", "cold"), pairs, strict=True))
    while not district.finished:
        district.advance(60)
        shown = {name: value for name, value in site.points().items() if name in names}
        found = derive(deriver, district.time_s, shown)
        for name, (tank, circuit) in sides.items():
            share = found[f"{name}_tank_kwh"].value / tank.capacity_kwh
            errors.append(share - circuit.level_kwh / circuit.capacity_kwh)
    assert np.abs(errors).max() < 0.1
    meters = sides[busy][1].meters
    assert found[f"{busy}_pumped_m3"].value == pytest.approx(meters.flow_m3, rel=0.02)
    assert found[f"{busy}_meter_kwh"].value == pytest.approx(meters.demand_kwh, rel=0.05)
