"""Restarts, standbys, clocks and disks, as the cycle meets them."""

import pytest

from drivers.errors import OutsideError
from drivers.journal import Journal
from supervisor.records.cycle_record import CycleRecord
from tests.support.rig import Rig

BOILER_ONLY = {"sites.office.pump.max_m3h": 7, "sites.office.boiler.min_on_h": 6}


class Killed(BaseException):
    pass


async def test_a_restart_each_hour_changes_nothing():
    steady, restarted = Rig(BOILER_ONLY), Rig(BOILER_ONLY)
    for _ in range(10):
        restarted.cycles = {name: restarted.daemon(name) for name in restarted.sites}
        before, after = await steady.hours(), await restarted.hours()
        for name in steady.sites:
            assert after[name].setpoints == before[name].setpoints
            assert after[name].pairs == before[name].pairs


async def test_a_start_that_never_reached_the_journal_still_gets_its_minimum_time(monkeypatch):
    rig = Rig(BOILER_ONLY, sites=1)
    plc, append = rig.sites["office"].plc, rig.journal.append

    def die_after_the_start(*arguments, **options):
        if plc.in_force["boiler_on"]:
            raise Killed
        append(*arguments, **options)

    monkeypatch.setattr(rig.journal, "append", die_after_the_start)
    with pytest.raises(Killed):  # noqa: PT012
        for _ in range(24):
            await rig.cycles["office"].run()
            rig.district.advance()
    monkeypatch.undo()
    rig.district.advance(60)
    rig.cycles["office"] = rig.daemon("office")
    await rig.cycle()
    assert rig.cycles["office"]._carryover.plans.plan.state.machines[0].hours == 0
    assert rig.cycles["office"]._carryover.plans.plan.plan.machines[0].on[:6] == (True,) * 6


async def test_a_standby_waits_for_the_plc_and_for_an_hour_without_a_writer():
    rig = Rig(sites=1)
    primary, standby = rig.cycles["office"], rig.daemon("office", owner=2, journal=Journal(None))
    await primary.run()
    assert await standby.run() is None
    await primary.hand_back("stopped")
    assert await standby.run() is None
    rig.district.advance()
    assert (await standby.run()).mode == "coordinated"
    assert await primary.run() is None
    assert rig.sites["office"].plc.owner == 2


async def test_a_standby_with_no_store_and_no_journal_keeps_to_the_plcs_limits():
    rig = Rig()
    await rig.hours(3)
    plc = rig.sites["office"].plc
    kept_m3 = dict(plc.limits_m3)
    plc.drop_owner()
    rig.links["office"].up = False
    rig.cycles["office"] = rig.daemon("office", owner=2, journal=Journal(None))
    assert await rig.modes(1) == ["alone"]
    assert all(plc.limits_m3[well] <= old + 2 for well, old in kept_m3.items())


async def test_shadow_plans_and_records_but_leaves_the_plc_alone():
    rig = Rig(sites=1)
    rig.sites["office"].plc.write("enable", 0)
    rig.cycles["office"] = rig.daemon("office", owner=0, shadow=True)
    registers = dict(rig.sites["office"].plc.registers)
    record = (await rig.hours(8))["office"]
    assert record.sentence.startswith("office is coordinated, in shadow: ")
    assert rig.sites["office"].plc.registers == registers
    assert [row.shadow for row in rig.journal.latest("office", 99)] == [True] * 8


@pytest.mark.parametrize("step_h", [-24 * 400, -1, 5, 24 * 4000])
async def test_a_wrong_clock_releases_and_the_right_one_resumes(monkeypatch, step_h):
    rig, offsets_s = Rig(), [0]
    monkeypatch.setattr(rig.district, "offset_s", lambda: offsets_s[-1])
    await rig.hours(2)
    with monkeypatch.context() as wrong:
        wrong.setattr(rig.district, "now", lambda: rig.district.time_s + 3600 * step_h)
        offsets_s.append(3600 * step_h)
        for record in (await rig.hours(2)).values():
            assert "failed with" not in record.reason
            assert abs(step_h) < 24 or record.mode == "released"
    offsets_s.append(0)
    for record in (await rig.hours(2)).values():
        assert record.mode == "coordinated"
        assert all(pair.radius_m <= pair.envelope_m + 0.01 for pair in record.pairs)


@pytest.mark.parametrize(
    ("start", "first_peak"), [("2025-03-29T22:00", 7), ("2025-10-25T22:00", 8)]
)
async def test_daylight_saving_moves_the_tariff_and_no_cycle(start, first_peak):
    rig = Rig(
        {"sites.office.opcua.points": {"price_forecast_eur_mwh": False}}, sites=1, start=start
    )
    records = [(await rig.hours())["office"] for _ in range(10)]
    assert [record.hour - records[0].hour for record in records] == list(range(10))
    assert [round(r.measures["electricity_eur_mwh"]) for r in records].index(150) == first_peak


async def test_a_full_disk_stops_neither_control_nor_the_record_but_holds_gifts_back(monkeypatch):
    def full(*_, **__):
        raise OutsideError("database or disk is full")

    rig = Rig()
    await rig.hours()
    ledger = (await rig.store.get("site.office.ledger")).value
    with monkeypatch.context() as disk:
        disk.setattr(rig.journal, "append", full)
        assert await rig.modes(3) == ["coordinated"] * 3
    assert (await rig.store.get("site.office.ledger")).value == ledger
    await rig.hours()
    hours = [
        CycleRecord.model_validate_json(row.record).hour for row in rig.journal.latest("office", 9)
    ]
    assert hours == list(range(hours[0], hours[0] - 5, -1))


async def test_the_journal_keeps_what_the_settings_say():
    rig = Rig({"journal.retention_days": 2, "journal.replay_days": 1}, sites=1)
    last = (await rig.hours(50))["office"].hour
    assert len(rig.journal.latest("office", 99)) == 48
    assert rig.journal.problem("office", 3600 * (last - 23))
    assert not rig.journal.problem("office", 3600 * (last - 24))


async def test_readings_are_not_booked_under_a_clock_that_was_wrong_until_they_were_taken():
    rig = Rig(sites=1)
    read, rig.district.now = rig.plants["office"].read, lambda: rig.district.time_s + 86_400 * 400

    async def read_with_the_clock(*arguments):
        vars(rig.district).pop("now", None)
        return await read(*arguments)

    rig.plants["office"].read = read_with_the_clock
    record = (await rig.cycle())["office"]
    assert (record.mode, record.reason) == ("released", "the clock jumped while the plant was read")
    assert not record.wells
    assert await rig.modes(1) == ["coordinated"]
