"""The trim in a running supervisor. The office's curves stand at 45 and 10 °C."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.plc.reading import Reading
from simulator.plant.district import District
from simulator.studies.offline import simulate
from supervisor.checks.design import check_design
from supervisor.control import trimmer
from supervisor.records.lines import cycle_lines
from tests.support.one_plant import COOLING, HEATING, machine, total
from tests.support.plc_site import of_office, office
from tests.support.rig import BAD, Rig

TRIMMED = {
    "heating": HEATING | {"trim_k": 5},
    "cooling": COOLING | {"trim_k": 3},
    "rules.heating_curve": [[-40, 50], [-30, 45]],
    "heat_tank.capacity_kwh": 200,
    "machines.hp": machine("heat_pump", 0, 600),
}


def trimming(heat_kw=200, changes=None):
    """A load is a number, or a list by the hour."""
    real = {"simulation.conditions": "real", "control.follow_s": 180}
    rig = Rig(of_office(TRIMMED, changes or {}) | real, sites=1, days=2)
    site = rig.sites["office"]
    demand_kw = site.scenario.demand_kw["office"]
    demand_kw[:] = np.resize(heat_kw, demand_kw.shape[1]) * np.array([[1], [0]])
    return rig, site


async def test_it_lowers_heating_and_raises_cooling_and_says_so():
    rig, site = trimming()
    record = (await rig.hours(4))["office"]
    assert (site.points()["heat_shift_k"], site.points()["cold_shift_k"]) == (-5, 3)
    assert rig.rows[-1]["heat_supply_c"] == pytest.approx(40)
    assert "heating water 5.0 K below the PLC's curve, chilled water 3.0 K above" in record.sentence
    assert "heat_shift_k=-5" in next(cycle_lines(record, None))
    assert not record.warnings


async def test_the_shift_ends_with_the_set_and_starts_again_from_the_curve():
    rig, site = trimming()
    await rig.hours(2)
    site.plc.write("override", 1)
    assert site.points()["heat_shift_k"] == 0
    await rig.hours(1)
    assert site.points()["heat_setpoint_c"] == pytest.approx(45)
    site.plc.write("override", 0)
    await rig.cycle()
    assert -1 < site.points()["heat_shift_k"] < 0


async def test_a_restarted_daemon_goes_on_from_the_plcs_shift():
    rig, site = trimming()
    await rig.hours(2)
    rig.cycles["office"] = rig.daemon("office")
    await rig.cycle()
    assert site.points()["heat_shift_k"] < -4


async def test_the_supply_stays_warm_enough_for_tap_water_and_answers_a_valve_at_once():
    rig, site = trimming(changes={"heating.min_supply_c": 44})
    await rig.hours(2)
    await rig.cycle()
    assert site.points()["heat_shift_k"] == -1
    rig.plants["office"].shown["heat_valve_pct"] = Reading((20.0, 100.0))
    await rig.step()
    assert site.points()["heat_shift_k"] == pytest.approx(-0.1)


async def test_it_rises_ahead_of_a_peak_that_the_curve_would_not_meet():
    rig, _ = trimming([50, 50, 50, 50, 650, 650, 650, 650])
    await rig.hours(6)
    supplies_c = [row["heat_supply_c"] for row in rig.rows]
    assert min(supplies_c[:3]) < 41.5
    assert supplies_c[3] > 46
    assert total(rig.rows, "heat_unmet_kwh") < 10


@pytest.mark.parametrize(
    ("point", "shown", "hours", "warning", "shift_k"),
    [
        ("heat_valve_pct", BAD, 1, "heat_valve_pct is faulty (bad quality", 0),
        ("heat_valve_pct", Reading(()), 1, "heat_valve_pct is faulty (empty)", 0),
        ("heat_shift_k", BAD, 1, "heat_shift_k is faulty", 0),
        ("heat_valve_pct", Reading((0.0, 0.0)), 7, "has not changed for 6 hours", 0),
        ("heat_valve_pct", Reading((30.0, 100.0)), 7, "valve 2 of heat_valve_pct has been open", 5),
    ],
)
async def test_doubtful_readings_are_named(point, shown, hours, warning, shift_k, monkeypatch):
    monkeypatch.setattr(trimmer, "OPEN_H", 6)
    rig, site = trimming()
    await rig.hours(1)
    rig.plants["office"].shown[point] = shown
    record = (await rig.hours(hours))["office"]
    assert [warning in each for each in record.warnings] == [True]
    assert (site.points()["heat_shift_k"], record.mode) == (shift_k, "coordinated")


async def test_a_shift_that_the_check_refuses_never_reaches_the_plc(monkeypatch):
    monkeypatch.setattr(trimmer, "next_shift_k", lambda supply, *_: -supply.sign * 2.0)
    rig, site = trimming()
    record = (await rig.hours(2))["office"]
    assert site.points()["heat_shift_k"] == 0
    assert "heat_shift_k is held at 0: a shift was refused" in record.warnings[0]


async def test_the_plans_own_setpoints_carry_no_shift():
    rig, site = trimming()
    await rig.hours(2)
    await rig.cycle()
    rig.plants["office"].shown["heat_tank_kwh"] = BAD
    await rig.step()
    assert (site.points()["heat_shift_k"], site.plc.owner) == (0, 1)


async def test_without_valves_it_does_not_trim():
    rig, site = trimming(changes={"opcua.points.heat_valve_pct": False})
    assert not (await rig.hours(1))["office"].warnings
    assert site.points()["heat_shift_k"] == 0
    texts = [finding.text for finding in check_design(rig.grid, ["office"])]
    assert "heating.trim_k has no effect without the point heat_valve_pct" in texts


@pytest.mark.parametrize(
    ("told", "is_taken"),
    [
        ({"heat_lower_k": 5, "cold_raise_k": 3}, True),
        ({"heat_lower_k": 5.1}, False),
        ({"cold_lower_k": 3.1}, False),
        ({"heat_lower_k": 1, "heat_raise_k": 1}, False),
    ],
)
def test_the_plc_bounds_the_shift(told, is_taken):
    _, site = trimming()
    site.plc.offer(1, 1, told)
    assert (site.plc.owner, site.plc.refusal) == ((1, 0) if is_taken else (0, 4))


def test_version_1_cannot_trim():
    with pytest.raises(InputError, match="version 1 has no points for trim_k"):
        office({"heating": HEATING | {"trim_k": 5}, "opcua.contract": 1})


@pytest.mark.parametrize("highest_c", [50, 41])
def test_it_beats_the_curve_and_blames_no_sound_equipment(highest_c):
    rig, _ = trimming([150] * 5 + [400] * 3, {"machines.hp.max_supply_c": highest_c})
    scenario, costs_eur = replace(rig.district.scenario, hours=24), []
    for controller in ("rules", "mcs"):
        with District(scenario) as district:
            rows = simulate(district, controller)
        costs_eur.append(total(rows, "cost_eur"))
        assert total(rows, "heat_unmet_kwh") < 1
        assert not district.warnings
        assert not district.setbacks
    assert costs_eur[1] < 0.96 * costs_eur[0]
