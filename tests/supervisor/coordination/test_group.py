"""What other sites send cannot harm this one."""

import json
import zlib

import pytest

from drivers.store.contract import Entry
from supervisor.coordination import group
from tests.support.rig import Rig


def edited(change):
    def forge(value):
        message = json.loads(value)
        change(message)
        return json.dumps(message).encode()

    return forge


def well(message, **values):
    message["situation"]["state"]["wells"][0].update(values)


REPORTS = {
    "not JSON": (lambda value: value[:100], "Invalid JSON"),
    "oversized": (lambda value: value + b" " * 600_000, "larger than"),
    "newer": (edited(lambda m: m.update(version=3)), "version"),
    "NaN": (edited(lambda m: well(m, volume_m3=float("nan"))), "volume_m3"),
    "huge": (edited(lambda m: well(m, temperature_c=1e30)), "temperature_c"),
    "absurd": (edited(lambda m: well(m, volume_m3=9e6)), "reaches past its neighbour"),
    "short": (
        edited(lambda m: m["situation"]["outlook"]["electricity_eur_kwh"].pop()),
        "per block",
    ),
    "other terms": (
        edited(lambda m: [pair.update(room_mm=500_000) for pair in m["situation"]["pairs"]]),
        "on the same terms",
    ),
}


def forge(rig, key, change, readers):
    for name in readers:
        rig.links[name].forge = lambda k, e: Entry(change(e.value), e.revision) if k == key else e


@pytest.mark.parametrize("fault", REPORTS)
async def test_a_bad_report_is_left_out_and_the_others_plan_together(fault):
    change, cause = REPORTS[fault]
    rig = Rig({"control.time_limit_s": 0.05})
    forge(rig, "site.university.report", change, ("office", "hospital"))
    records = await rig.hours()
    assert (records["office"].mode, records["hospital"].mode) == ("coordinated", "coordinated")
    assert cause in records["hospital"].absent["university"]


async def test_a_neighbour_that_claims_a_vast_demand_gets_no_room_that_is_in_use():
    def greedy(message):
        for load in message["situation"]["outlook"]["loads"]:
            load["demand_kw"] = [9e5] * len(load["demand_kw"])

    rig = Rig({"control.time_limit_s": 0.05})
    forge(rig, "site.university.report", edited(greedy), ("office", "hospital"))
    for _ in range(4):
        record = (await rig.hours())["hospital"]
        assert record.mode in ("coordinated", "alone")
        assert all(pair.radius_m <= pair.envelope_m + 0.01 for pair in record.pairs)
    assert not any(row["shortfall"] for row in rig.rows if row["site"] == "hospital")


async def test_a_ledger_that_gives_more_than_there_is_gains_nothing_past_the_distance():
    def generous(message):
        for share in message["shares"].values():
            share["given"] = {"days": [], "values_mm": [10**9]}

    rig = Rig()
    await rig.hours()
    forge(rig, "site.office.ledger", edited(generous), ["hospital"])
    for pair in (await rig.hours())["hospital"].pairs:
        assert pair.envelope_m <= pair.room_m


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (edited(lambda m: m.update(lease="1.old")), "did not come in time"),
        (edited(lambda m: m.update(parts=7)), "plan is refused"),
        (
            edited(
                lambda m: [
                    p["plan"]["machines"][0].update(output_kw=[9e4] * 35)
                    for p in m["parts"].values()
                ]
            ),
            "output is outside its limits",
        ),
    ],
)
async def test_a_follower_refuses_a_stale_or_unsound_plan_and_plans_alone(change, cause):
    rig = Rig({"control.time_limit_s": 0.05})
    for link in rig.links.values():  # any of them may win the lease
        link.forge = lambda k, e: Entry(change(e.value), e.revision) if k.endswith(".plan") else e
    followers = [record for record in (await rig.hours()).values() if record.leader != record.site]
    assert [record.mode for record in followers] == ["alone"] * 2
    assert all(cause in record.reason for record in followers)


async def test_a_site_joins_and_leaves_while_the_others_run_on():
    rig = Rig()
    late = rig.cycles.pop("university")
    assert (await rig.hours())["office"].reason == "with hospital"
    rig.cycles["university"] = late
    assert (await rig.hours())["office"].reason == "with hospital, university"
    del rig.cycles["university"]
    assert (await rig.hours())["office"].reason == "with hospital"


async def test_groups_that_share_no_pair_have_their_own_leaders():
    rig = Rig(
        {
            "sites.university.warm_well.x_m": 5000,
            "sites.university.cold_well.x_m": 5000,
            "sites.office-2.warm_well.x_m": 5060,
            "sites.office-2.cold_well.x_m": 5060,
        },
        sites=4,
    )
    records = await rig.hours()
    assert records["office"].leader == records["hospital"].leader
    assert records["university"].leader == records["office-2"].leader != records["office"].leader


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("MOST_SITES", 2, "the group has more than 2 sites"),
        ("MAX_VALUE_BYTES", 5000, "more than the store's 5000"),
    ],
)
async def test_a_group_or_plan_that_is_too_large_is_refused_by_name(
    monkeypatch, limit, value, cause
):
    monkeypatch.setattr(group, limit, value)
    for record in (await Rig().hours()).values():
        assert record.mode == "alone"
        assert cause in record.reason


async def test_a_neighbour_without_a_supervisor_keeps_its_radius():
    well = {"x_m": -60, "y_m": 165, "radius_m": 40}
    rig = Rig({"neighbours.library": {"supervised": False, "warm_well": well}}, sites=1)
    record = (await rig.hours(60))["office"]
    assert (record.mode, record.pairs[0].envelope_m) == ("coordinated", 20)
    assert 19 < max(row["cold_radius_m"] for row in rig.rows) <= 20.01


async def test_a_plan_too_large_for_the_store_as_text_is_compressed(monkeypatch):
    monkeypatch.setattr(group, "MAX_VALUE_BYTES", 20_000)
    rig = Rig()
    records = await rig.hours()
    assert {record.mode for record in records.values()} == {"coordinated"}
    stored = await rig.store.get(f"site.{records['office'].leader}.plan")
    assert len(zlib.decompress(stored.value)) > 20_000
