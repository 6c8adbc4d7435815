"""The simulated equipment and its PLC, against hand calculations."""

import math
from dataclasses import replace

import numpy as np
import pytest

from drivers.plc.contract import SETPOINTS, checksum
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import simulate
from supervisor.calendar import parse_hour
from tests.support.settings import grid_with

KWH_M3K = 4.183 / 3.6
LIMITS = {"warm_limit_m3": 90_000, "cold_limit_m3": 90_000}


def office(heat_kw=0.0, cold_kw=0.0, hours=48, changes=None):
    lossless = {f"sites.office.{side}_tank.loss_per_hour": 0 for side in ("heat", "cold")}
    scenario = build_scenario(
        grid_with(lossless | (changes or {}), sites=1), Inputs(parse_hour("", "2025-01-15")), hours
    )
    demand = {"office": np.outer([heat_kw, cold_kw], np.ones(hours))}
    district = District(replace(scenario, demand_kw=demand))
    return district, district.sites["office"].plc


def commit(plc, owner=1, sequence=None, spoil=0, **values):
    """Returns why the PLC refused, if it did."""
    verdicts, setpoints = [], dict.fromkeys(SETPOINTS, 0) | LIMITS | values
    sequence = plc.accepted_sequence + 1 if sequence is None else sequence
    plc.listeners.append(verdicts.append)
    for name, value in (setpoints | {"commit_owner": owner, "commit_sequence": sequence}).items():
        plc.write(name, value)
    plc.write("commit_checksum", checksum(owner, sequence, setpoints) + spoil)
    return verdicts[0].refusal


def test_an_hour_of_aquifer_and_boiler_costs_what_it_should():
    district, plc = office(heat_kw=700)
    commit(plc, heat_flow_m3h=40, boiler_on=1, boiler_kw=200)
    [row] = district.advance()
    ground_kwh = 40 * 8 * KWH_M3K
    assert row["ates_heat_kwh"] == pytest.approx(ground_kwh * 4 / 3)
    assert row["heat_tank_kwh"] == pytest.approx(600 + ground_kwh * 4 / 3 + 200 - 700)
    assert row["cost_eur"] == pytest.approx(
        0.11 * (ground_kwh / 3 + 40 * 0.24) + 0.09 * 200 / 0.9 + 10
    )
    assert row["cold_radius_m"] == pytest.approx(
        math.sqrt(row["cold_volume_m3"] * 4.183 / (2.57 * math.pi * 30))
    )


def test_setpoints_that_fall_short_are_a_shortfall_although_the_plc_steps_in():
    district, plc = office(heat_kw=900)
    commit(plc)
    [row] = district.advance()
    assert (row["shortfall"], row["heat_unmet_kwh"]) == (1, pytest.approx(0, abs=1e-6))


def test_the_plc_does_not_let_a_tank_overfill():
    district, plc = office()
    commit(plc, heat_flow_m3h=60, boiler_on=1, boiler_kw=1100)
    [row] = district.advance()
    assert row["boiler_kwh"] + row["ates_heat_kwh"] <= 600 + 1e-6
    assert row["heat_loss_kwh"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        ({"spoil": 1}, "a wrong checksum"),
        ({"owner": 2}, "another owner"),
        ({"sequence": 1}, "an old sequence number"),
        ({"boiler_on": 1, "boiler_kw": 100}, "a setpoint outside its limits"),
        ({"boiler_kw": 200}, "a setpoint outside its limits"),
        ({"heat_flow_m3h": 10, "cold_flow_m3h": 10}, "a setpoint outside its limits"),
    ],
)
def test_a_refused_set_changes_nothing(attempt, cause):
    _, plc = office()
    assert commit(plc, heat_flow_m3h=20) is None
    before = dict(plc.in_force)
    assert commit(plc, **attempt) == cause
    assert (plc.in_force, plc.owner, plc.accepted_sequence) == (before, 1, 1)


def test_a_set_that_is_cut_off_at_any_write_is_not_in_force():
    _, plc = office()
    commit(plc, heat_flow_m3h=20)
    before = dict(plc.in_force)
    for name in (*SETPOINTS, "commit_owner", "commit_sequence"):
        plc.write(name, 7)
        assert plc.in_force == before


def test_rules_use_the_aquifer_first_and_keep_to_the_wells_limit():
    district, plc = office(heat_kw=500)
    plc.limits_m3[1] = district.sites["office"].equipment.wells[1].volume_m3 + 1000
    rows = simulate(district, "rules")
    assert sum(row["boiler_kwh"] for row in rows[:20]) == 0
    assert max(row["cold_volume_m3"] for row in rows) <= plc.limits_m3[1]
    assert sum(row["starts"] for row in rows) == 1
    assert not any(row["shortfall"] for row in rows)


@pytest.mark.parametrize("controller", ["rules", "mcs"])
def test_heat_recovery_spares_the_chiller(controller):
    changes = {"sites.office.heat_recovery": {"max_kw": 600}}
    district, _ = office(heat_kw=900, cold_kw=300, changes=changes)
    district.scenario.forecast_kw["office"][:] = [[900], [300]]
    rows = simulate(district, controller)[6:]
    assert sum(row["chiller_kwh"] for row in rows) == 0
    assert np.mean([row["recovered_cold_kwh"] for row in rows]) == pytest.approx(300, rel=0.12)
    assert all(
        row["recovered_heat_kwh"] == pytest.approx(row["recovered_cold_kwh"] * 4 / 3)
        for row in rows
    )
