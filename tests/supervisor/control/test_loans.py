"""What the PLCs keep when their supervisors stop."""

import asyncio

import pytest

from supervisor.api import status
from tests.support.rig import BAD, Rig
from tests.support.settings import write_settings

VERSION_1 = {f"sites.{name}.opcua.contract": 1 for name in ("office", "hospital")}


def lending_rig(changes=None, **options):
    """The hospital's cold well is about to pass its share, so the office's warm well must yield."""
    rig = Rig(changes, sites=2, start="2025-02-20", **options)
    rig.shares_m3 = {name: dict(site.plc.limits_m3) for name, site in rig.sites.items()}
    rig.sites["hospital"].equipment.wells[1].volume_m3 = rig.shares_m3["hospital"]["cold"] - 100
    return rig


def kept_share(rig, name="office", well="warm"):
    return rig.sites[name].plc.limits_m3[well] / rig.shares_m3[name][well]


def abandon(rig, *names):
    for name in names:
        rig.district.abandon(name)
        del rig.cycles[name]


async def test_nothing_is_lent_that_no_neighbour_needs():
    rig = Rig(start="2025-05-15")
    shares_m3 = [dict(site.plc.limits_m3) for site in rig.sites.values()]
    await rig.hours(3)
    for site, share_m3 in zip(rig.sites.values(), shares_m3, strict=True):
        assert site.plc.limits_m3 == pytest.approx(share_m3, abs=1)


async def test_a_loan_lapses_within_three_days_of_the_last_set():
    rig = lending_rig()
    await rig.hours(4)
    assert 0.5 < kept_share(rig) < 0.98
    assert rig.sites["hospital"].equipment.wells[1].volume_m3 > rig.shares_m3["hospital"]["cold"]
    assert kept_share(rig, "hospital", "cold") <= 1, "a PLC by itself never borrows"
    abandon(rig, "office", "hospital")
    await rig.hours(67)
    assert kept_share(rig) < 0.98, "the neighbour may count on it until the third day's end"
    await rig.hours(2)
    assert kept_share(rig) == pytest.approx(1, abs=1e-4)


async def test_a_borrower_whose_neighbour_has_died_plans_to_be_out_when_the_loan_lapses():
    rig = lending_rig()
    await rig.hours(4)
    abandon(rig, "office")
    well, share_m3 = rig.sites["hospital"].equipment.wells[1], rig.shares_m3["hospital"]["cold"]
    borrowed_m3 = []
    for _ in range(70):
        record = (await rig.hours())["hospital"]
        borrowed_m3.append(record.wells[1].volume_m3 - share_m3)
    [pair] = (pair for pair in record.pairs if pair.cold == "hospital")
    assert well.volume_within(pair.envelope_m) == pytest.approx(share_m3, rel=1e-3)
    assert max(borrowed_m3) > 50, "it uses the loan while that lasts"
    assert max(borrowed_m3[68:]) < 20, "which is until the third day's end"


async def test_a_clean_stop_restores_a_version_1_plc_as_far_as_the_neighbours_water_allows():
    rig = lending_rig(VERSION_1)
    await rig.hours(3)
    await rig.cycle()
    before = kept_share(rig)
    await asyncio.gather(*(cycle.leave() for cycle in rig.cycles.values()))
    assert before + 0.02 < kept_share(rig) < 1
    warm, cold = rig.sites["office"].equipment.wells[0], rig.sites["hospital"].equipment.wells[1]
    allowed_m = (rig.sites["office"].plc.limits_m3["warm"] / warm.volume_within(1)) ** 0.5
    assert allowed_m + cold.radius_m <= 69
    assert [site.plc.owner for site in rig.sites.values()] == [0, 0]


async def test_a_long_release_restores_a_version_1_plc():
    rig = lending_rig(VERSION_1)
    await rig.hours(2)
    rig.sites["hospital"].equipment.wells[1].volume_m3 = rig.shares_m3["hospital"]["cold"] - 3000
    rig.sites["hospital"].plc.write("pump_fault", 1)
    rig.plants["office"].shown["heat_tank_kwh"] = BAD
    assert kept_share(rig) < 0.98
    assert (await rig.hours(74))["office"].mode == "released"
    assert (kept_share(rig), rig.sites["office"].plc.owner) == (pytest.approx(1, abs=0.02), 0)


async def test_after_a_crash_status_warns_until_the_shares_are_restored(tmp_path):
    def warned():
        [site, _] = status(tmp_path / "grid.toml")["sites"]
        return [warning for warning in site["warnings"] if "ates restore" in warning]

    write_settings(tmp_path / "grid.toml", VERSION_1, sites=2)
    rig = lending_rig(VERSION_1, directory=tmp_path)
    await rig.hours(2)
    abandon(rig, "office", "hospital")
    assert warned()[0].startswith("the PLC keeps the warm well to ")
    rig.sites["hospital"].equipment.wells[1].volume_m3 = 90_000
    await rig.hours()
    cycles = [rig.daemon(name) for name in rig.sites]
    for first in (True, False):
        lent = [await cycle.restore(first=first) for cycle in cycles]
    assert (lent, warned(), kept_share(rig)) == ([[], []], [], pytest.approx(1, abs=1e-4))
    assert [site.plc.owner for site in rig.sites.values()] == [0, 0]


async def test_an_unreadable_limit_is_not_taken_for_zero():
    rig = lending_rig()
    rig.plants["office"].shown["warm_limit_kept_m3"] = BAD
    assert await rig.modes(2) == ["coordinated"] * 2, "a PLC that never took a set has its shares"
    assert kept_share(rig) > 0.5
    rig.store._entries.clear()
    rig.district.abandon("office")
    rig.cycles["office"] = rig.daemon("office", owner=2, journal=type(rig.journal)(None))
    record = (await rig.hours())["office"]
    assert (record.mode, "warm_limit_kept_m3 cannot be read" in record.reason) == ("released", True)


@pytest.mark.parametrize("controller", ["ds", "dds"])
async def test_a_controller_that_ignores_its_neighbours_leaves_the_limits_alone(controller):
    rig = lending_rig({"control.controller": controller})
    await rig.hours()
    assert rig.sites["office"].plc.limits_m3 == pytest.approx(rig.shares_m3["office"], abs=1)
