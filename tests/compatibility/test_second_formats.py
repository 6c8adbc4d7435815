"""What the second release stores must open in every later one. Never regenerate the fixtures."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from supervisor.control.step_record import StepRecord
from supervisor.coordination.books import Books
from supervisor.coordination.messages import GroupPlan, Ledger, Report, decode, encode
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.filing.document import filing
from supervisor.records.replay import replay_hour
from supervisor.records.sampler import shadow_samples
from supervisor.sensing.derived import Tallies
from supervisor.settings.load import load
from tests.support.carryover import as_one_record, rewritten
from tests.support.listed_plant import LISTED
from tests.support.releases import lost
from tests.support.rig import Rig

V2 = Path(__file__).parents[1] / "fixtures" / "v2"
KINDS = {"report": Report, "ledger": Ledger, "plan": GroupPlan, "books": Books}
CHANGES = LISTED | {
    "control.follow_s": 300,
    "sites.office.permit": {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 200_000},
    "sites.office.dry_cooler": {"max_kw": 300},
    "sites.office.heat_tank": {"volume_m3": 60, "empty_c": 35, "full_c": 45},
    "sites.office.opcua.points.heat_tank_c": {"nodes": ["i=1", "i=2", "i=3", "i=4", "i=5"]},
    "sites.office.opcua.points.cold_meter_kwh": {"node": "i=6", "unit": "kW"},
}
"""The plant on which the journal and the messages were made, in three hours."""
RAW_TOTALS = {"/track/look/meters_kwh is gone", "/track/look/other_kwh is gone"}
"""A follow step took its own differences of them. It now gets rates from the reader of meters."""


def assert_whole(kind, text):
    opened = kind.model_validate_json(text).model_dump(mode="json")
    assert set(lost(json.loads(text), opened)) <= RAW_TOTALS


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(V2 / "journal.sqlite", tmp_path / "state")
    return Rig(CHANGES, sites=2, start="2025-01-15T03:00", directory=tmp_path)


def test_the_settings_load():
    office, hospital = load(V2 / "grid.toml").sites.values()
    assert (len(hospital.machines), hospital.connection.peak_eur_kw_month) == (5, 3.5)
    assert len(office.opcua.points["heat_tank_c"].nodes) == 5


@pytest.mark.parametrize("suffix", KINDS)
def test_each_message_is_understood(suffix):
    stored = [path.read_bytes() for path in V2.glob(f"site.*.{suffix}.json")]
    assert stored
    for text in stored:
        assert lost(json.loads(text), json.loads(encode(decode(KINDS[suffix], text)))) == []


@pytest.mark.parametrize("site", ["office", "hospital"])
def test_the_journals_records_open_whole(rig, site):
    rows, steps = rig.journal.latest(site, 9), rig.journal.steps(site, 99)
    assert (len(rows), len(steps)) == (3, 36)
    for row in rows:
        assert_whole(CycleRecord, row.record)
    for step in steps:
        assert_whole(StepRecord, step)
    was, now = rig.journal.carryover(site, False), rewritten(rig.grid, rig.journal, site)
    moved = ["/version was 2 and is 3", "/first_format_plan is gone", *RAW_TOTALS]
    assert set(lost(json.loads(was), as_one_record(now))) <= set(moved)


async def test_the_journal_is_replayed_and_filed_and_a_daemon_goes_on_from_it(rig):
    [row] = rig.journal.latest("office")
    assert replay_hour(rig.grid, "office", row.slot // 3600, "builtin")["binding"]
    assert filing(rig.grid, "office", 2025, rig.district.time_s)["total"]["balance_kwh"] == 0
    assert len(shadow_samples(rig.journal, "office")) == 3
    tallies = Tallies.model_validate_json(rig.journal.tallies("office"))
    assert tallies.by_point["cold_meter_kwh"].total == 80 / 2
    assert await rig.modes(1) == ["coordinated"]
