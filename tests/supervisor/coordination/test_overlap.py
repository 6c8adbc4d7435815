"""Wells may overlap only while both owners say so."""

import json

import pytest

from drivers.errors import InputError
from drivers.journal import Journal
from drivers.plc.contract import NO_LIMIT_M3
from drivers.store.contract import Entry
from supervisor.settings.layout import crowding, fixed_shares_m
from tests.support.rig import QUICK, Rig
from tests.support.settings import grid_with

FORBIDS = {"store.servers": ["nats://127.0.0.1:1"], "control.time_limit_s": 0.05}
ALLOWS = FORBIDS | {"aquifer.overlap": "allowed"}
LIBRARY = {"supervised": False, "cold_well": {"x_m": -50, "y_m": 0, "radius_m": 35}}
BOTH = ("office", "hospital")


def two_owners(office, hospital):
    """Each runs its own copy of the settings, and the PLCs start with their fixed shares."""
    rig = Rig(FORBIDS, sites=2)
    restart(rig, "office", office)
    restart(rig, "hospital", hospital)
    return rig


def restart(rig, name, changes, **options):
    rig.grid = grid_with(QUICK | changes, sites=2)
    rig.cycles[name] = rig.daemon(name, **options)


def limits_m3(rig, name):
    points = rig.sites[name].points()
    return [points[f"{well}_limit_kept_m3"] for well in ("warm", "cold")]


def is_unlimited(rig, name):
    return limits_m3(rig, name) == [NO_LIMIT_M3] * 2


def is_within_shares(rig, name):
    shares_m = fixed_shares_m(grid_with(FORBIDS, sites=2), name)
    wells = zip(rig.sites[name].equipment.wells, limits_m3(rig, name), strict=True)
    return all(limit_m3 <= well.volume_within(shares_m[well.name]) + 1 for well, limit_m3 in wells)


async def agreed():
    rig = two_owners(ALLOWS, ALLOWS)
    await rig.hours(2)
    assert all(is_unlimited(rig, name) for name in BOTH)
    return rig


async def test_two_owners_who_agree_have_no_envelopes_and_see_their_overlap():
    close = {"sites.hospital.warm_well.x_m": 30, "sites.hospital.cold_well.x_m": 30}
    rig = Rig({"aquifer.overlap": "allowed"} | close, sites=2)
    records = await rig.hours(3)
    for name in BOTH:
        assert is_unlimited(rig, name)
        assert (records[name].mode, records[name].absent) == ("coordinated", {})
    for ours in records["office"].pairs:
        [theirs] = [pair for pair in records["hospital"].pairs if pair.key == ours.key]
        assert (ours.overlap_allowed, ours.envelope_m) == (True, None)
        expected_m = max(ours.radius_m + theirs.radius_m - 30, 0)
        assert ours.overlap_m == pytest.approx(expected_m, abs=1)
    assert max(pair.overlap_m for pair in records["office"].pairs) > 10


async def test_two_owners_who_disagree_keep_apart_together_and_are_both_told_why():
    rig = two_owners(ALLOWS, FORBIDS)
    for _ in range(3):
        records = await rig.hours()
        assert all(is_within_shares(rig, name) for name in BOTH)
        assert [records[name].reason for name in BOTH] == ["with hospital", "with office"]
    office, hospital = (records[name].sentence for name in BOTH)
    assert "overlap with hospital is forbidden, since its settings do not allow it" in office
    assert "overlap with office is forbidden, since aquifer.overlap here forbids it" in hospital


async def test_a_neighbour_that_was_never_heard_has_not_agreed():
    rig = two_owners(ALLOWS, ALLOWS)
    del rig.cycles["hospital"]
    record = (await rig.hours(2))["office"]
    assert is_within_shares(rig, "office")
    assert "its supervisor has not been heard to allow it" in record.sentence


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda ledger: ledger.pop("allows"), "it runs an older release"),
        (lambda ledger: ledger.update(allows=["university"]), "its settings do not allow it"),
        (lambda ledger: ledger.update(allows="office"), "has not been heard to allow it"),
    ],
)
async def test_an_agreement_ends_with_a_ledger_that_does_not_state_it(change, cause):
    def forge(key, entry):
        if key != "site.hospital.ledger":
            return entry
        change(ledger := json.loads(entry.value))
        return Entry(json.dumps(ledger).encode(), entry.revision)

    rig = await agreed()
    rig.links["office"].forge = forge
    assert cause in (await rig.hours())["office"].sentence
    assert is_within_shares(rig, "office")


async def test_an_agreement_outlasts_the_store_a_restart_and_the_supervisors():
    rig = await agreed()
    rig.links["office"].up = False
    restart(rig, "office", ALLOWS)
    record = (await rig.hours(2))["office"]
    assert (record.mode, record.reason) == ("alone", "the store is unreachable")
    for name in BOTH:
        await rig.cycles.pop(name).leave()
    await rig.hours(2)
    assert all(is_unlimited(rig, name) for name in BOTH)


async def test_a_lost_store_changes_no_order_once_both_have_agreed():
    """A day passes, so the year plan is renewed too."""
    linked, cut = await agreed(), await agreed()
    for link in cut.links.values():
        link.up = False
    for _ in range(26):
        usual, alone = await linked.hours(), await cut.hours()
        for name in BOTH:
            assert (usual[name].mode, alone[name].mode) == ("coordinated", "alone")
            assert alone[name].setpoints == usual[name].setpoints


async def test_without_journal_and_store_nothing_vouches_for_an_agreement():
    rig = await agreed()
    rig.links["office"].up = False
    restart(rig, "office", ALLOWS, journal=Journal(None))
    await rig.hours()
    assert is_within_shares(rig, "office")


@pytest.mark.parametrize("is_released", [False, True], ids=["in control", "released"])
async def test_one_owner_can_withdraw_and_both_plcs_get_their_limits_back(is_released):
    rig = await agreed()
    restart(rig, "hospital", FORBIDS)
    rig.solver.works = not is_released
    if is_released:
        restart(rig, "hospital", FORBIDS | {"fallback.hold_h": 0})
        restart(rig, "office", ALLOWS | {"fallback.hold_h": 0})
    records = await rig.hours(2)
    assert {each.mode for each in records.values()} == {
        "released" if is_released else "coordinated"
    }
    assert all(is_within_shares(rig, name) for name in BOTH)


async def test_a_withdrawal_that_a_stopped_neighbour_cannot_hear_is_a_warning_until_it_restores():
    rig = await agreed()
    await rig.cycles.pop("office").leave()
    restart(rig, "hospital", FORBIDS)
    warnings = (await rig.hours(4))["hospital"].warnings
    assert any("office has not confirmed that overlap is forbidden" in each for each in warnings)
    assert is_unlimited(rig, "office")
    restart(rig, "office", ALLOWS)
    await rig.cycles.pop("office").restore(first=True)
    assert is_within_shares(rig, "office")
    assert not (await rig.hours())["hospital"].warnings


@pytest.mark.parametrize("here", ["forbidden", "allowed"])
@pytest.mark.parametrize("there", [{}, {"overlap": "allowed"}], ids=["silent", "agreed"])
async def test_a_neighbour_without_a_supervisor_agrees_in_its_table(here, there):
    rig = Rig({"aquifer.overlap": here, "neighbours.library": LIBRARY | there}, sites=1)
    record = (await rig.hours())["office"]
    [pair], is_allowed = record.pairs, here == "allowed" and bool(there)
    assert pair.overlap_allowed == is_unlimited(rig, "office") == is_allowed
    assert pair.envelope_m == (None if is_allowed else 15)
    assert pair.overlap_m == pytest.approx(max(pair.radius_m + 35 - 50, 0))
    is_told = "neighbours.library.overlap does not state" in record.sentence
    assert is_told == (here == "allowed" and not there)


def test_nobody_agrees_for_a_neighbour_that_has_a_supervisor():
    with pytest.raises(InputError, match=r"neighbours\.library\.overlap.*its own settings"):
        grid_with({"neighbours.library": LIBRARY | {"supervised": True, "overlap": "allowed"}})


def with_outer_well(overlap):
    """The office's second cold well is twice as far from the library's warm one as its first."""
    outer = {"kind": "cold", "x_m": 60, "y_m": 165, "screen_m": 30, "injection_c": 8}
    library = {"supervised": False, "warm_well": {"x_m": -60, "y_m": 165, "radius_m": 5}}
    return {
        "aquifer.overlap": overlap,
        "neighbours.library": library | {"overlap": "allowed"},
        "sites.office.wells.outer": outer,
    }


def test_a_well_is_crowded_by_the_inverse_square_of_its_distance():
    assert crowding(grid_with(with_outer_well("allowed"), 1), "office") == (0, 0.75, 0)
    assert crowding(grid_with(with_outer_well("forbidden"), 1), "office") == ()
    assert crowding(grid_with(ALLOWS), "hospital") == (), "a doublet has no choice"


async def test_of_two_wells_the_one_further_from_a_neighbour_is_filled_and_no_boiler_runs_for_it():
    rig = Rig(with_outer_well("allowed"), sites=1)
    await rig.hours(2)
    before = rig.rows[-1]["wells"]
    await rig.hours(22)
    after = rig.rows[-1]["wells"]
    inner_m3, outer_m3 = (after[name][0] - before[name][0] for name in ("cold", "outer"))
    assert inner_m3 < 1
    assert outer_m3 > 200
    alone = Rig(with_outer_well("allowed") | {"aquifer.pair_within_m": 1}, sites=1)
    await alone.hours(24)
    assert alone.rows[-1]["wells"]["cold"][0] > after["cold"][0] + 100
    ours, theirs = (sum(row["cost_eur"] for row in each.rows) for each in (rig, alone))
    assert ours == pytest.approx(theirs, rel=0.02)
