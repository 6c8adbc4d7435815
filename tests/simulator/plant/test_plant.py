"""A doublet with a boiler and a chiller, and its PLC, against hand calculations."""

import math

import numpy as np
import pytest

from simulator.studies.offline import simulate
from tests.support.one_plant import KWH_M3K, commit, office, run


def test_an_hour_of_aquifer_and_boiler_costs_what_it_should():
    district, site = office(heat_kw=700)
    commit(site, heat_flow_m3h=40, boiler_on=1, boiler_kw=200)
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
    district, site = office(heat_kw=900)
    commit(site)
    [row] = district.advance()
    assert (row["shortfall"], row["heat_unmet_kwh"]) == (1, pytest.approx(0, abs=1e-6))


def test_the_plc_does_not_let_a_tank_overfill():
    district, site = office()
    commit(site, heat_flow_m3h=60, boiler_on=1, boiler_kw=1100)
    [row] = district.advance()
    assert row["boiler_kwh"] + row["ates_heat_kwh"] <= 600 + 1e-6
    assert row["heat_loss_kwh"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        ({"owner": 2}, "another owner"),
        ({"sequence": 1}, "an old sequence number"),
        ({"boiler_on": 1, "boiler_kw": 100}, "a setpoint outside its limits"),
        ({"boiler_kw": 200}, "a setpoint outside its limits"),
        ({"heat_flow_m3h": 10, "cold_flow_m3h": 10}, "a setpoint outside its limits"),
    ],
)
def test_a_refused_set_changes_nothing(attempt, cause):
    _, site = office(changes={"opcua.contract": 1})
    commit(site, heat_flow_m3h=20)
    plc, before, verdicts, setpoints = site.plc, dict(site.plc.in_force), [], dict(attempt)
    plc.listeners.append(verdicts.append)
    plc.offer(setpoints.pop("owner", 1), setpoints.pop("sequence", 2), setpoints)
    assert [verdict.refusal for verdict in verdicts] == [cause]
    assert (plc.in_force, plc.owner, plc.accepted_sequence) == (before, 1, 1)


def test_a_set_that_is_cut_off_at_any_write_is_not_in_force():
    _, site = office(changes={"opcua.contract": 1})
    commit(site, heat_flow_m3h=20)
    before = dict(site.plc.in_force)
    for name in (
        *site.plc.contract.setpoints,
        "commit_owner",
        "commit_sequence",
        "commit_checksum",
    ):
        site.plc.write(name, 7)
        assert site.plc.in_force == before


def test_rules_use_the_aquifer_first_and_keep_to_the_wells_limit():
    district, site = office(heat_kw=500)
    site.plc.limits_m3["cold"] = site.equipment.wells[1].volume_m3 + 1000
    rows = run(district)
    assert sum(row["boiler_kwh"] for row in rows[:20]) == 0
    assert max(row["cold_volume_m3"] for row in rows) <= site.plc.limits_m3["cold"]
    assert sum(row["starts"] for row in rows) == 1
    assert not any(row["shortfall"] for row in rows)


@pytest.mark.parametrize("controller", ["rules", "mcs"])
def test_heat_recovery_spares_the_chiller(controller):
    changes = {"heat_recovery": {"max_kw": 600}}
    district, _ = office(heat_kw=900, cold_kw=300, changes=changes)
    district.scenario.forecast_kw["office"][:] = [[900], [300]]
    rows = simulate(district, controller)[6:]
    assert sum(row["chiller_kwh"] for row in rows) == 0
    assert np.mean([row["recovered_cold_kwh"] for row in rows]) == pytest.approx(300, rel=0.12)
    assert all(
        row["recovered_heat_kwh"] == pytest.approx(row["recovered_cold_kwh"] * 4 / 3)
        for row in rows
    )
