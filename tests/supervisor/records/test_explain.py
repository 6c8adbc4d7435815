"""The reasons and the metered figures of recorded hours, against the simulated plant's truth."""

import pytest

from supervisor.records.explain import explain_hour, setting_lines
from supervisor.records.performance import over
from tests.support.rig import Rig

OFFICE = "sites.office"


async def explained(changes, hours=3, **options):
    rig = Rig(changes, sites=1, **options)
    last = (await rig.hours(hours))["office"]
    hour = explain_hour(rig.grid, rig.journal, "office", last.hour - 1)
    return rig, hour, {source["name"]: source for source in hour["sources"]}


async def test_a_boiler_beside_a_small_heat_pump_names_that_limit():
    small = {"kind": "heat_pump", "max_kw": 40, "cop": 5}
    changes = {f"{OFFICE}.machines.hp": small, f"{OFFICE}.opcua.contract": 2}
    rig, hour, sources = await explained(changes | {f"{OFFICE}.pump.min_m3h": 0}, hours=11)
    assert sources["boiler"]["reason"].endswith("because hp was at its limit of 40 kW.")
    assert "it was the cheapest source" in sources["hp"]["reason"]
    assert sources["chiller"]["reason"].startswith("The chiller was off, because ")
    row = rig.rows[-2]
    assert sources["boiler"]["kw"] == pytest.approx(row["boiler_kwh"], rel=0.2)
    assert hour["demand"][0]["metered_kw"] == pytest.approx(row["heat_demand_kwh"], rel=0.05, abs=2)
    assert hour["outdoor_c"] is None or -20 < hour["outdoor_c"] < 20


async def test_dear_electricity_is_named_with_both_prices():
    changes = {"prices.electricity_eur_mwh": 900, "prices.gas_eur_mwh": 45, "prices.co2_eur_t": 0}
    changes |= {f"{OFFICE}.opcua.points.price_forecast_eur_mwh": False}
    rig, hour, sources = await explained(changes, hours=11)
    boiler_eur_mwh = 45 / rig.grid.sites["office"].boiler.efficiency
    assert f"the cheapest source, at {boiler_eur_mwh:.0f} EUR/MWh" in sources["boiler"]["reason"]
    assert "Electricity cost 900 EUR/MWh" in next(setting_lines(hour))


@pytest.mark.parametrize("changes", [{}, {"control.follow_s": 0}, {"control.controller": "ds"}])
@pytest.mark.parametrize("start", ["2025-01-15", "2025-07-15"])
async def test_every_source_of_every_controller_has_a_reason(changes, start):
    _, hour, sources = await explained(changes, start=start)
    assert sources.keys() == {"boiler", "chiller", "aquifer_heat", "aquifer_cold"}
    assert hour["is_whole_hour"]
    assert all(
        ", because " in each["reason"] and each["eur_mwh"] < 500 for each in sources.values()
    )


async def test_shadow_mode_says_what_would_have_been():
    rig = Rig(sites=1)
    rig.cycles["office"] = rig.daemon("office", shadow=True)
    hour = explain_hour(rig.grid, rig.journal, "office", (await rig.hours())["office"].hour)
    assert all(" would have " in source["reason"] for source in hour["sources"])
    assert hour["sources"]


async def test_the_metered_figures_are_the_plants_own():
    bills = {"electricity_meter_kwh": True, "gas_meter_kwh": True}
    rig = Rig({f"{OFFICE}.opcua.points": bills}, sites=1)
    records = [(await rig.hours())["office"] for _ in range(13)]
    week, gas_eur_mwh = over(records), rig.grid.prices.gas_eur_mwh
    rows = rig.rows[:-1]
    electricity_kwh = sum(row["electricity_kwh"] for row in rows)
    delivered_kwh = sum(row["heat_demand_kwh"] + row["cold_demand_kwh"] for row in rows)
    assert week["hours"] == 12
    billed = (
        row["electricity_kwh"] * then.measures["electricity_eur_mwh"] + row["gas_kwh"] * gas_eur_mwh
        for row, then in zip(rows, records, strict=False)
    )
    assert week["metered_eur"] == pytest.approx(sum(billed) / 1000, rel=0.01)
    burned_kwh = sum(row["boiler_kwh"] for row in rows)
    assert week["cop"] == pytest.approx((delivered_kwh - burned_kwh) / electricity_kwh, rel=0.05)
    assert 3 < week["difference_k"] < 9
