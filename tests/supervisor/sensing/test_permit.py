from datetime import date

import pytest

from tests.support.rig import Rig

PERMIT = {"last_balanced": date(2024, 4, 1)}


def balance_kwh(rig):
    return sum(row["heat_added_kwh"] - row["cold_added_kwh"] for row in rig.rows)


async def test_the_dry_cooler_brings_a_surplus_to_zero_before_the_winter_ends():
    permit = {"last_balanced": date(2020, 6, 1), "opening_balance_kwh": 40_000}
    cooler = {"max_kw": 500, "below_c": 30, "monthly_share": [1] * 12}
    rig = Rig(
        {"sites.office.permit": permit, "sites.office.dry_cooler": cooler},
        sites=1,
        start="2025-03-26",
    )
    await rig.hours(24 * 6)
    assert 40_000 + balance_kwh(rig) < 0
    assert (await rig.cycle())["office"].measures["balance_kwh"] == pytest.approx(
        40_000 + balance_kwh(rig)
    )
    assert (await rig.hours(24))["office"].setpoints["cooler_kw"] == 0, "then it stops"


async def test_the_yearly_volume_is_kept_and_starts_again_in_january():
    rig = Rig(
        {"sites.office.permit": PERMIT | {"yearly_volume_m3": 300}}, sites=1, start="2025-12-30"
    )
    await rig.hours(48)
    assert 250 < sum(row["heat_flow_m3"] + row["cold_flow_m3"] for row in rig.rows) <= 300
    assert (await rig.hours())["office"].measures["year_pumped_m3"] == 0
