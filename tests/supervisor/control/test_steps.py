"""Follow steps through the real cycle and journal, with faults."""

from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from drivers.errors import OutsideError
from drivers.plc.reading import Reading
from supervisor.control import set_writer
from supervisor.control.step_record import StepRecord
from supervisor.records import step_writer
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.replay import replay_hour
from supervisor.records.status import describe, grid_status
from supervisor.sensing.look import look_at, step_points
from supervisor.sensing.meters import MeterMarks, SiteMeters
from supervisor.settings.derive import site_model
from tests.support.listed_plant import LISTED
from tests.support.rig import BAD, Rig

FOLLOWED = {
    "control.follow_s": 180,
    "simulation.conditions": "real",
    # So little room and so large a pump that the flow has to move with the load.
    "sites.office.heat_tank.capacity_kwh": 150,
    "sites.office.pump.max_m3h": 150,
    "control.blocks": [{"hours": 1, "count": 6}],
}


@pytest.fixture
async def rig(tmp_path):
    """One site, nine minutes into an hour."""
    rig = Rig(FOLLOWED, sites=1, start="2025-01-15T08:00", days=1, directory=tmp_path)
    rig.first, rig.plc = (await rig.cycle())["office"], rig.sites["office"].plc
    await take(rig, 3)
    return rig


async def take(rig, count):
    for _ in range(count):
        await rig.step()


def steps(rig, count=999):
    """Oldest first."""
    return [StepRecord.model_validate_json(t) for t in rig.journal.steps("office", count)][::-1]


def status(rig, late_s=0):
    grid = rig.grid.model_copy(update={"timing": type(rig.grid.timing)()})
    return grid_status(grid, ["office"], rig.district.time_s + late_s)


def warnings(rig, late_s=0):
    return [each for each in status(rig, late_s)["sites"][0]["warnings"] if "followed" in each]


def fail(rig, monkeypatch, method, times=999, *, arrives=False):
    plant, left = rig.plants["office"], [times]
    working = getattr(plant, method)

    async def failing(*arguments):
        if not left[0]:
            return await working(*arguments)
        left[0] -= 1
        if arrives:
            await working(*arguments)
        raise OutsideError("the PLC did not answer")

    monkeypatch.setattr(plant, method, failing)


async def test_the_journal_and_the_status_have_what_the_plc_has(rig):
    kept = steps(rig)
    assert [step.time_s - rig.first.time_s for step in kept] == [0, 180, 360, 540]
    assert kept[0].setpoints == rig.first.setpoints != kept[-1].setpoints
    assert kept[-1].setpoints.items() <= rig.plc.in_force.items()
    assert status(rig)["sites"][0]["step"]["sequence"] == kept[-1].sequence > rig.first.sequence
    assert "  Last follow step, 2025-01-15T08:09" in "".join(describe(status(rig)))
    assert (warnings(rig), warnings(rig, late_s=600)) == (
        [],
        ["the load is not followed, as the follow steps have stopped"],
    )
    assert replay_hour(rig.grid, "office", rig.first.hour, "builtin")["written_by"] == "step"


async def test_steps_are_bounded_and_leave_the_carryover_alone(rig, monkeypatch):
    monkeypatch.setattr(step_writer, "KEPT_STEPS", 5)
    before = rig.journal.carryover("office", False)
    await take(rig, 6)
    assert [step.time_s - rig.first.time_s for step in steps(rig)] == [*range(900, 1621, 180)]
    assert rig.journal.carryover("office", False) == before


async def test_a_step_reads_every_point_that_it_looks_at():
    rig = Rig(FOLLOWED | LISTED, days=1)
    await rig.cycle()
    readings, asked = await rig.plants["hospital"].read(0), set()

    class Watched(dict):
        def __getitem__(self, name):
            asked.add(name)
            return super().__getitem__(name)

    model = site_model(rig.grid, "hospital")
    meters = SiteMeters(rig.grid.sites["hospital"], 180, MeterMarks())
    look_at(model, Watched(readings), meters, rig.district.time_s, ())
    assert {"heat_tank_kwh", "c1_fault"} <= asked <= step_points(model)


async def test_a_faulty_sensor_brings_the_plan_back_and_is_logged_once(rig):
    wrong = iter(range(99))
    rig.plants["office"].shown["heat_tank_kwh"] = lambda _: Reading(None, f"high ({next(wrong)})")
    with capture_logs() as logs:
        await take(rig, 5)
        planned = rig.cycles["office"]._sets.planned
        assert rig.plc.in_force["heat_flow_m3h"] == pytest.approx(planned.flow_m3h[0], abs=0.06)
        assert len({step.sequence for step in steps(rig, 5)}) == 1
        assert warnings(rig) == ["the load is not followed, as heat_tank_kwh is faulty (high (4))"]
        rig.plants["office"].shown.clear()
        await take(rig, 2)
    events = [each["event"] for each in logs]
    assert (events, warnings(rig)) == (
        ["The load is not followed", "The load is followed again"],
        [],
    )


async def test_a_level_that_the_cycle_found_frozen_is_not_followed():
    rig = Rig(FOLLOWED | {"fallback.watch_plant": False}, sites=1, days=1)
    rig.plants["office"].shown["heat_tank_kwh"] = Reading(1100.0)
    for _ in range(12):
        if any("frozen at 1100" in note for note in (await rig.hours())["office"].notes):
            break
    assert steps(rig, 1)[0].fault == "heat_tank_kwh is faulty (frozen)"


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda order: replace(order, flow_m3h=(1e4, 0)), "its order is refused"),
        (lambda order: order.missing, "it failed with AttributeError"),
    ],
)
async def test_an_order_that_is_refused_or_a_bug_never_reaches_the_plc(
    rig, monkeypatch, spoil, fault
):
    sound = set_writer.follow
    monkeypatch.setattr(set_writer, "follow", lambda *given: (spoil(sound(*given)[0]), None))
    await rig.step()
    assert steps(rig)[-1].fault.startswith(fault)
    assert (rig.plc.owner, rig.plc.refusal) == (1, 0)


async def test_the_plan_does_not_start_the_pump_past_the_reversals_that_steps_have_used():
    changes = FOLLOWED | {"sites.office.pump.reversals_per_day": 1}
    rig = Rig(changes, sites=1, start="2025-01-15T08:00", days=1)
    await rig.cycle()
    cycle, now_s = rig.cycles["office"], rig.district.time_s
    assert cycle._sets.planned.flow_m3h[0] > 0
    cycle._carryover.last_set.track = replace(
        cycle._carryover.last_set.track, side=1, reversed_s=(now_s,)
    )
    rig.plants["office"].shown["heat_tank_kwh"] = BAD
    await take(rig, 15)
    assert {step.setpoints["heat_flow_m3h"] for step in steps(rig, 15)} == {0}
    assert steps(rig)[-1].track.reversed_s == (now_s,)


async def test_two_steps_that_are_not_written_bring_the_plan_back(rig, monkeypatch):
    fail(rig, monkeypatch, "commit", times=2)
    before = rig.plc.in_force
    await rig.step()
    assert rig.plc.in_force is before
    await rig.step()
    planned = rig.cycles["office"]._sets.planned
    assert rig.plc.in_force["heat_flow_m3h"] == pytest.approx(planned.flow_m3h[0], abs=0.06)
    rig.district.advance(1200)
    assert not rig.cycles["office"].is_stale()


@pytest.mark.parametrize("method", ["read", "commit"])
async def test_the_plc_gets_control_if_the_plan_cannot_be_written_either(rig, monkeypatch, method):
    fail(rig, monkeypatch, method)
    await take(rig, 2)
    assert (rig.plc.owner, rig.cycles["office"].hour_in_force) == (0, None)
    last = CycleRecord.model_validate_json(rig.journal.latest("office")[0].record)
    assert last.reason.startswith("the load cannot be followed, as a step was not written")


async def test_a_steps_setpoints_go_stale_after_three_periods(rig):
    for seconds, is_stale in ((539, False), (1, True)):
        rig.district.advance(seconds)
        assert rig.cycles["office"].is_stale() == is_stale


async def test_a_set_whose_answer_was_lost_is_known_as_our_own(rig, monkeypatch):
    fail(rig, monkeypatch, "commit", times=1, arrives=True)
    await rig.step()
    arrived = rig.plc.contract.in_full(rig.plc.accepted_sequence, rig.first.hour)
    fail(rig, monkeypatch, "commit")
    await rig.step()
    assert steps(rig)[-1].sequence < arrived == rig.cycles["office"]._carryover.last_set.sequence


async def test_the_plan_stands_once_the_hours_sequence_numbers_run_low(rig):
    rig.plc.offer(1, 100 * rig.first.hour + 90, rig.plc.in_force)
    await take(rig, 10)
    assert {(step.sequence % 100, step.fault) for step in steps(rig, 10)} == {
        (91, "the hour's sequence numbers are used up")
    }


async def test_a_restart_in_mid_hour_goes_on_from_the_last_step(rig):
    before = steps(rig)[-1]
    rig.plc.drop_owner()
    restarted = rig.daemon("office")
    recalled = (await restarted._world.writer.recall())[0].last_set
    assert (recalled.sequence, recalled.track) == (before.sequence, before.track)
    assert (await restarted.run()).sequence == before.sequence + 1
    assert steps(rig)[-1].track.since_s[-1] == before.track.since_s[-1] == rig.first.time_s


async def test_a_standby_takes_no_step_and_leaves_the_hour_to_its_writer(rig):
    standby, sequence = rig.daemon("office", 2, type(rig.journal)(None)), rig.plc.accepted_sequence
    for _ in range(2):
        assert await standby.run() is None
        await standby.follow()
        rig.plc.drop_owner()
    assert rig.plc.accepted_sequence == sequence
    rig.district.advance()
    assert (await standby.run()).source == "step"


async def test_a_full_disk_stops_no_step_and_is_logged_once(rig):
    kept, [(pages,)] = len(steps(rig)), rig.journal._db().execute("PRAGMA page_count")
    rig.journal._db().execute(f"PRAGMA max_page_count = {pages}")
    with capture_logs() as logs:
        await take(rig, 14)
    assert [each["event"] for each in logs] == ["Follow steps cannot be journalled"]
    assert rig.plc.contract.in_full(rig.plc.accepted_sequence, rig.first.hour) > (
        steps(rig)[-1].sequence
    )
    rig.journal._db().execute("PRAGMA max_page_count = 1000000")
    await rig.step()
    assert len(steps(rig)) == kept + 15


async def test_a_step_does_not_vouch_for_a_cycle_that_the_journal_missed(rig, monkeypatch):
    def full(*_, **__):
        raise OutsideError("the disk is full")

    monkeypatch.setattr(rig.journal, "append", full)
    rig.district.advance()
    await rig.cycle()
    await rig.step()
    assert steps(rig)[-1].sequence // 100 == rig.first.hour + 1
    assert (await rig.daemon("office")._world.writer.recall())[
        0
    ].last_set.sequence == rig.first.sequence
