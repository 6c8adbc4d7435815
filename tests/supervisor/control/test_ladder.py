"""Down the ladder on a fault, and up again without a person."""

from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from drivers.plc.reading import Reading
from tests.support.rig import BAD, Rig


async def test_a_sound_hour_is_coordinated_and_its_sentence_says_what_runs():
    rig = Rig()
    record = (await rig.hours(9))["hospital"]
    flow_m3h = record.setpoints["heat_flow_m3h"]
    assert record.sentence.startswith(
        "hospital is coordinated with office, university: "
        f"heating from the aquifer at {flow_m3h:.0f} m³/h"
    )
    assert rig.sites["hospital"].plc.in_force.items() >= record.setpoints.items()
    assert rig.rows[-2]["heat_flow_m3"] == pytest.approx(flow_m3h)


async def test_without_the_store_a_site_plans_alone_and_returns_by_itself():
    rig = Rig()
    await rig.hours()
    rig.links["office"].up = False
    with capture_logs() as logs:
        records = await rig.hours()
    assert records["office"].sentence.startswith("office is alone (the store is unreachable)")
    assert records["hospital"].mode == "coordinated"
    assert "office is absent: it has not reported" in records["hospital"].sentence
    [change] = [entry for entry in logs if entry["event"] == "The mode changed"]
    assert (change["was"], change["mode"]) == ("coordinated", "alone")
    assert change["reason"] == "the store is unreachable"
    rig.links["office"].up = True
    assert await rig.modes(1) == ["coordinated"]


async def test_without_a_solver_the_last_plan_is_held_for_a_limited_time():
    rig = Rig(sites=1, start="2025-01-18")
    await rig.hours(2)
    planned = rig.cycles["office"]._carryover.plans.plan.plan.circuits[0].flow_m3h
    rig.solver.works = False
    for age_h in (1, 2, 3):
        record = (await rig.hours())["office"]
        assert record.mode == "held"
        assert record.setpoints["heat_flow_m3h"] == pytest.approx(planned[age_h], abs=0.06)
    record = (await rig.hours())["office"]
    assert record.sentence == (
        "office is released (the solver gave no plan (it was killed); "
        "there is no recent plan to hold): the PLC is in control."
    )
    assert rig.sites["office"].plc.owner == 0
    rig.solver.works = True
    assert await rig.modes(1) == ["coordinated"]


async def test_a_held_plan_that_needs_a_broken_machine_is_not_used():
    rig = Rig({"sites.office.pump.max_m3h": 7}, sites=1)
    await rig.hours(8)
    assert rig.sites["office"].equipment.circuits[0].machines[0].running
    rig.solver.works = False
    rig.sites["office"].plc.write("boiler_fault", 1)
    assert "the last plan no longer fits" in (await rig.hours())["office"].reason


@pytest.mark.parametrize(
    ("point", "hours"), [("heat_tank_kwh", 2), ("boiler_running", 2), ("heat_forecast_kw", 6)]
)
async def test_a_faulty_point_is_bridged_for_its_stated_time_and_then_releases(point, hours):
    rig = Rig(sites=1)
    await rig.hours(2)
    rig.plants["office"].shown[point] = BAD
    record = (await rig.hours())["office"]
    assert f"{point} is faulty ({BAD.fault}) and bridged, hour 1 of {hours}" in record.sentence
    assert await rig.modes(hours) == ["coordinated"] * (hours - 1) + ["released"]
    rig.plants["office"].shown.clear()
    assert await rig.modes(1) == ["coordinated"]
    assert not any(row["heat_unmet_kwh"] > 1e-6 for row in rig.rows)


async def test_a_well_that_cannot_be_read_is_followed_by_the_plan_for_a_day():
    rig = Rig(sites=1)
    await rig.hours(2)
    rig.plants["office"].shown["warm_volume_m3"] = BAD
    await rig.hours(23)
    true_m3 = rig.sites["office"].equipment.wells[0].volume_m3
    record = (await rig.hours())["office"]
    assert record.measures["warm_volume_m3"] == pytest.approx(true_m3, abs=30)
    assert await rig.modes(1) == ["released"]


async def test_a_fault_at_the_first_cycle_has_nothing_to_bridge_from():
    rig = Rig(sites=1)
    rig.plants["office"].shown["cold_tank_kwh"] = BAD
    assert (await rig.hours())["office"].reason.endswith("cannot be bridged")


async def test_a_frozen_level_is_noticed():
    rig = Rig(sites=1)
    await rig.hours(2)
    rig.plants["office"].shown["heat_tank_kwh"] = Reading(600.0)
    reasons = [(await rig.hours())["office"].reason for _ in range(12)]
    assert "heat_tank_kwh is faulty (frozen at 600" in reasons[-1]


async def test_a_short_forecast_is_made_up_from_the_last_long_one():
    rig = Rig(sites=1)
    await rig.hours()
    rig.plants["office"].shown["heat_forecast_kw"] = lambda real: Reading(real.value[:3])
    record = (await rig.hours())["office"]
    assert "it reaches 3 hours ahead, not 12" in record.sentence
    assert record.mode == "coordinated"


async def test_a_forecast_that_is_no_longer_refreshed_runs_out():
    rig = Rig(sites=1)
    rig.plants["office"].shown = {
        name: reading
        for name, reading in (await rig.plants["office"].read(0)).items()
        if "forecast" in name
    }
    modes = await rig.modes(45)
    assert modes.index("released") == 48 - 12 + 6 + 1


async def test_missing_prices_cost_money_but_not_control():
    rig = Rig(sites=1)
    rig.plants["office"].shown["price_forecast_eur_mwh"] = BAD
    record = (await rig.hours())["office"]
    assert (record.mode, record.measures["electricity_eur_mwh"]) == ("coordinated", 110)


@pytest.mark.parametrize("flag", ["pump_fault", "pump_manual"])
async def test_a_pump_that_is_out_of_use_is_planned_around(flag):
    rig = Rig(sites=1)
    rig.sites["office"].plc.write(flag, 1)
    record = (await rig.hours(12))["office"]
    assert "is planned around" in record.sentence
    assert sum(row["heat_flow_m3"] for row in rig.rows) == 0
    assert sum(row["boiler_kwh"] for row in rig.rows) > 2000
    assert not any(row["shortfall"] for row in rig.rows)


@pytest.mark.parametrize(("switch", "off", "on"), [("enable", 0, 1), ("override", 1, 0)])
async def test_the_operator_has_the_last_word(switch, off, on):
    rig = Rig()
    await rig.hours()
    rig.sites["office"].plc.write(switch, off)
    records = await rig.hours()
    assert records["office"].mode == "released"
    assert records["hospital"].absent == {"office": "it is under its PLC's own control"}
    rig.sites["office"].plc.write(switch, on)
    assert await rig.modes(1) == ["coordinated"]


async def test_a_bug_in_the_cycle_hands_control_back():
    rig = Rig(sites=1)
    await rig.hours()
    rig.solver.before = lambda: 1 / 0
    assert "ZeroDivisionError" in (await rig.hours())["office"].reason
    assert rig.sites["office"].plc.in_force is None


async def test_a_plan_that_comes_after_its_hour_is_never_written():
    rig = Rig(sites=1)
    rig.solver.before = rig.district.advance
    assert (await rig.cycle())["office"].mode == "released"
    assert rig.sites["office"].plc.accepted_sequence == 0


async def test_a_plan_that_breaks_the_sites_limits_is_refused(monkeypatch):
    rig = Rig(sites=1)
    honest = rig.solver.solve

    async def too_much(problem):
        outcome = await honest(problem)
        plan = outcome.plan.sites["office"]
        heat = replace(plan.circuits[0], flow_m3h=(500.0, *plan.circuits[0].flow_m3h[1:]))
        outcome.plan.sites["office"] = replace(plan, circuits=(heat, plan.circuits[1]))
        return outcome

    monkeypatch.setattr(rig.solver, "solve", too_much)
    assert "the plan is refused" in (await rig.hours())["office"].reason
    assert rig.sites["office"].plc.accepted_sequence == 0


async def test_a_tank_that_the_plc_keeps_full_is_not_taken_for_frozen():
    cheap_night = {"prices.electricity_eur_mwh": [0] * 12 + [900] * 12}
    rig = Rig(
        cheap_night | {"sites.office.heat_tank.loss_per_hour": 0}, sites=1, start="2025-01-18"
    )
    rig.plants["office"].shown["warm_temperature_c"] = Reading(12.1)  # the water gives far more
    rig.plants["office"].shown["heat_tank_kwh"] = Reading(1200.0)
    rig.plants["office"].shown["heat_forecast_kw"] = Reading((100.0,) * 48)
    assert await rig.modes(14) == ["coordinated"] * 14


async def test_a_site_that_has_lost_every_source_of_heat_declares_its_shortfall():
    rig = Rig({"control.blocks": [{"hours": 1, "count": 6}]}, sites=1)
    await rig.hours()
    for flag in ("boiler_fault", "pump_fault"):
        rig.sites["office"].plc.write(flag, 1)
    assert await rig.modes(7) == ["coordinated"] * 7
    assert "short of its margin now" in (await rig.hours())["office"].sentence
