"""What a release stored must open in every later one. Never regenerate the fixtures."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from supervisor.coordination import first_format
from supervisor.coordination.messages import (
    Ledger,
    Report,
    Reports,
    decode,
    decode_first_format,
    encode,
    encode_first_format,
)
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.filing.document import filing
from supervisor.records.replay import replay_hour
from supervisor.settings.load import load
from tests.support.carryover import as_one_record, recalled, rewritten
from tests.support.releases import lost
from tests.support.rig import Rig

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
SITES = ("office", "hospital")
CHANGES = {
    "historian": {"url": "http://127.0.0.1:1", "api": "v1"},
    "sites.office.permit": {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 200_000},
    "sites.office.dry_cooler": {"max_kw": 300, "both_ways": False},
    "sites.office.heat_recovery": {"max_kw": 200},
}
"""The plant on which the journal and the messages were made, in two hours."""


def stored(site, kind):
    return (V1 / f"site.{site}.{kind}.json").read_bytes()


def assert_whole(written, text):
    """Later releases may add to what was stored, but may lose none of it."""
    assert lost(json.loads(text), json.loads(written)) == []


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(V1 / "journal.sqlite", tmp_path / "state")
    return Rig(CHANGES, sites=2, start="2025-01-15T02:00", directory=tmp_path)


def test_the_settings_load():
    grid = load(V1 / "grid.toml")
    assert grid.sites["office"].permit.yearly_volume_m3 == 200_000
    assert grid.sites["office"].opcua.points["heat_tank_kwh"].max_age_s == 600
    assert (grid.store.replicas, grid.pairs[0].epsilon, grid.health.port) == (3, 0.1, 9841)


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize(("suffix", "kind"), [("report", Report), ("ledger", Ledger)])
def test_reports_and_ledgers_are_understood(site, suffix, kind):
    assert_whole(encode(decode(kind, stored(site, suffix))), stored(site, suffix))


def test_a_plan_is_understood_with_the_reports_that_it_answers():
    situations = {site: decode(Report, stored(site, "report")).situation for site in SITES}
    plan = decode_first_format(stored("hospital", "plan"), situations)
    assert_whole(encode_first_format(plan, situations), stored("hospital", "plan"))


def test_the_journals_records_and_problems_open_whole(rig):
    rows = rig.journal.latest("office", 9)
    assert (len(rows), len(rig.journal.history("office")), rig.journal.counts()) == (2, 2, (154, 0))
    for row in rows:
        assert_whole(CycleRecord.model_validate_json(row.record).model_dump_json(), row.record)
        _, problem = rig.journal.problem("office", row.slot)
        reports = zip(decode(Reports, problem).reports, json.loads(problem)["reports"], strict=True)
        for report, was in reports:
            assert_whole(encode(report), json.dumps(was))


@pytest.mark.parametrize("site", SITES)
def test_nothing_of_the_carryover_is_lost(rig, site):
    was = json.loads(rig.journal.carryover(site, False))
    now = as_one_record(rewritten(rig.grid, rig.journal, site))
    kept = recalled(rig.grid, rig.journal, site).plans.plan

    # What has moved is put back in its old place.
    totals_m3, state = now["wells"]["totals_m3"], now["plan"]["state"]
    now["wells"]["pumped_m3"] = [totals_m3["heat_pumped_m3"], totals_m3["cold_pumped_m3"]]
    now["plan"]["plan"] = first_format.plan_down(
        now["plan"]["plan"], kept.model, kept.blocks.hourly
    )
    state["pump_available"] = state["pump"]["available"]
    state["circuits"] = [
        {"tank_kwh": tank_kwh} | {f"machine_{key}": value for key, value in machine.items()}
        for tank_kwh, machine in zip(state["tanks_kwh"], state["machines"], strict=True)
    ]
    assert lost(was, now) == ["/version was 1 and is 3"]
    assert now["wells"]["names"] == [well.name for well in kept.model.wells]


async def test_the_journal_is_replayed_and_filed_and_a_daemon_goes_on_from_it(rig):
    [row] = rig.journal.latest("office")
    assert replay_hour(rig.grid, "office", row.slot // 3600, "builtin")["binding"]
    january = filing(rig.grid, "office", 2025, rig.district.time_s)["months"][0]
    assert january["balance_kwh"] is not None
    assert await rig.modes(1) == ["coordinated"]
