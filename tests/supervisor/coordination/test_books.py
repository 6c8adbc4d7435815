"""The permit's totals and the wells' books, when the journal that held them is not at hand."""

from datetime import date

import pytest

from drivers.journal import Journal
from tests.support.rig import Rig

PERMIT = {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 300}
CHANGES = {"sites.office.permit": PERMIT, "sites.office.warm_well.opening_m3": 20_000}


def pumped_m3(rig):
    return sum(row["heat_flow_m3"] + row["cold_flow_m3"] for row in rig.rows)


async def taken_over(changes=None, *, store):
    rig = Rig(CHANGES | (changes or {}), sites=1, start="2025-12-28")
    before = (await rig.hours(30))["office"]
    assert (pumped_m3(rig) > 100, before.warnings) == (True, [])
    rig.district.abandon("office")
    rig.cycles["office"] = rig.daemon("office", owner=2, journal=Journal(None))
    if store == "lost":
        rig.store._entries.clear()
    rig.links["office"].up = store != "down"
    return rig


@pytest.mark.parametrize("store", ["up", "down"])
async def test_a_standby_gets_them_from_the_store_as_soon_as_that_answers(store):
    rig = await taken_over(store=store)
    await rig.hours(2)
    rig.links["office"].up = True
    record = (await rig.cycle())["office"]
    assert record.measures["year_pumped_m3"] == pytest.approx(pumped_m3(rig))
    assert record.wells[0].volume_m3 == pytest.approx(rig.rows[-1]["warm_volume_m3"], abs=1)
    assert record.warnings == []
    await rig.hours(50)
    assert pumped_m3(rig) <= 300


async def test_books_that_are_lost_are_said_to_be_with_the_settings_that_mend_them():
    rig = await taken_over(store="lost")
    warnings = " ".join((await rig.hours(50))["office"].warnings)
    assert "the volume pumped in 2025 is unknown" in warnings
    assert "permit.new_year_m3.2025" in warnings
    assert "warm_well.opening_m3, permit.opening_balance_kwh" in warnings
    assert pumped_m3(rig) <= 300, "young meters have counted no more than this year's"


async def test_the_setting_gives_the_years_opening_figure():
    permit = PERMIT | {"new_year_m3": {"2025": -50}}
    rig = await taken_over({"sites.office.permit": permit}, store="lost")
    record = (await rig.cycle())["office"]
    assert record.measures["year_pumped_m3"] == pytest.approx(pumped_m3(rig) + 50)
    assert not any("volume pumped" in warning for warning in record.warnings)


async def test_old_meters_in_mid_year_count_for_an_even_share_until_told():
    rig = Rig({"sites.office.permit": PERMIT | {"yearly_volume_m3": 1e5}}, 1, start="2025-07-02T12")
    rig.sites["office"].equipment.circuits[0].meters.flow_m3 = 3e6
    record = (await rig.cycle())["office"]
    assert record.measures["year_pumped_m3"] == pytest.approx(50_000)
    assert "taken to be 50,000 m³" in record.warnings[0]
