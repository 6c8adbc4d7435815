"""What the supervisor keeps track of at a site with lists of equipment, in closed loop."""

import pytest

from tests.support.rig import BAD, Rig

WELL = {"y_m": 0, "screen_m": 30, "max_m3h": 60}
FIELD = {
    "sites.office.warm_well": None,
    "sites.office.cold_well": None,
    "sites.office.wells": {
        "w1": WELL | {"kind": "warm", "x_m": -200, "injection_c": 16, "opening_m3": 30_000},
        "near": WELL | {"kind": "cold", "x_m": 0, "injection_c": 8, "opening_m3": 5_000},
        "far": WELL | {"kind": "cold", "x_m": -100, "injection_c": 8, "opening_m3": 5_000},
    },
}


def volumes_m3(rig, site="office"):
    return {well.name: well.volume_m3 for well in rig.sites[site].equipment.wells}


async def test_a_site_fills_the_well_that_leaves_its_neighbour_room():
    """The neighbour's warm well is 69 m from `near`, and the two wells' water nearly touches."""
    library = {"supervised": False, "warm_well": {"x_m": 69, "y_m": 0, "radius_m": 59.5}}
    rig = Rig(FIELD | {"neighbours.library": library}, sites=1)
    before = volumes_m3(rig)
    assert await rig.modes(48) == ["coordinated"] * 48
    gained = {name: m3 - before[name] for name, m3 in volumes_m3(rig).items()}
    assert gained["far"] > 300
    assert gained["near"] < 0.25 * gained["far"]


async def test_volumes_are_kept_from_the_flow_totals_through_an_unreadable_meter():
    rig = Rig(FIELD, sites=1)
    await rig.hours(8)
    rig.plants["office"].shown = {"near_in_m3": BAD, "heat_pumped_m3": BAD}
    assert "near_in_m3 is faulty" in (await rig.hours(4))["office"].sentence
    rig.plants["office"].shown = {}
    await rig.hours(2)
    record = (await rig.cycle())["office"]
    assert "near_volume_m3" not in await rig.plants["office"].read(record.hour)
    assert {well.name: well.volume_m3 for well in record.wells} == pytest.approx(
        volumes_m3(rig), abs=1
    )
    assert volumes_m3(rig)["w1"] < 29_900


async def test_a_well_that_is_out_of_use_is_planned_around():
    rig = Rig(FIELD, sites=1)
    rig.sites["office"].plc.write("far_fault", 1)
    record = (await rig.hours(10))["office"]
    assert "the cold well far reports a fault and is planned around" in record.sentence
    assert volumes_m3(rig)["far"] < 5_000 < volumes_m3(rig)["near"] - 50


@pytest.mark.parametrize("contract", [1, 2])
async def test_the_days_reversals_are_kept_to_across_restarts(contract):
    async def reversals(limit):
        changes = {
            "sites.office.opcua.contract": contract,
            "sites.office.pump.reversals_per_day": limit,
        }
        rig = Rig(changes | {"sites.office.cold_tank.capacity_kwh": 120}, sites=1)
        for _ in range(6):
            await rig.hours(8)
            rig.cycles["office"] = rig.daemon("office")
        made = [row["reversals"] for row in rig.rows]
        return max(sum(made[hour : hour + 24]) for hour in range(len(made)))

    assert await reversals(2) == 2 < await reversals(None)


async def test_the_rest_of_the_building_is_learned_and_counts_against_the_connection():
    rig = Rig({"sites.office.connection": {"max_kw": 260, "other_kw": 150}}, sites=1)
    await rig.hours(26)
    await rig.cycle()
    learned_kw = rig.cycles["office"]._carryover.network.other_kw
    assert learned_kw[12] == pytest.approx(150, rel=0.01)
    assert learned_kw[3] < 75
    assert max(row["peak_kw"] for row in rig.rows) <= 260 + 1e-6
    assert not any(row["shortfall"] for row in rig.rows)


async def test_a_price_on_the_peak_lowers_it():
    async def peak_kw(price):
        rig = Rig(
            {"sites.office.connection": {"peak_eur_kw_month": price}}, sites=1, start="2025-01-30"
        )
        await rig.hours(36)
        return max(row["peak_kw"] for row in rig.rows)

    assert await peak_kw(3.5) < 0.8 * await peak_kw(0)


async def test_a_site_without_tanks_is_controlled_and_meets_its_demand():
    rig = Rig({"sites.office.heat_tank": None, "sites.office.cold_tank": None}, sites=1)
    assert await rig.modes(30) == ["coordinated"] * 30
    assert sum(row["heat_unmet_kwh"] + row["cold_unmet_kwh"] for row in rig.rows) < 1e-6
    assert sum(row["ates_heat_kwh"] for row in rig.rows) > 500
