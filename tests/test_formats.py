"""What a release stored must open in every later one. Never regenerate the fixtures."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from supervisor.control.carryover import Carryover
from supervisor.coordination.messages import GroupPlan, Ledger, Report, decode, encode
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.filing.document import filing
from supervisor.records.replay import replay_hour
from supervisor.settings.load import load
from tests.support.rig import Rig

V1 = Path(__file__).parent / "fixtures" / "v1"
CHANGES = {
    "historian": {"url": "http://127.0.0.1:1", "api": "v1"},
    "sites.office.permit": {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 200_000},
    "sites.office.dry_cooler": {"max_kw": 300},
    "sites.office.heat_recovery": {"max_kw": 200},
}
"""The plant on which the journal and the messages were made, in two hours."""


def assert_whole(model, text):
    """Later releases may add to what was stored, but may lose none of it."""

    def holds(new, old):
        if isinstance(old, dict):
            return all(key in new and holds(new[key], value) for key, value in old.items())
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    assert holds(json.loads(encode(model)), json.loads(text))


def test_the_settings_load():
    grid = load(V1 / "grid.toml")
    assert grid.sites["office"].permit.yearly_volume_m3 == 200_000
    assert grid.sites["office"].opcua.points["heat_tank_kwh"].max_age_s == 600
    assert (grid.store.replicas, grid.pairs[0].epsilon, grid.health.port) == (3, 0.1, 9841)


@pytest.mark.parametrize(
    ("suffix", "kind"), [("report", Report), ("ledger", Ledger), ("plan", GroupPlan)]
)
def test_the_stores_messages_are_understood(suffix, kind):
    paths = list(V1.glob(f"site.*.{suffix}.json"))
    assert paths
    for path in paths:
        assert_whole(decode(kind, path.read_bytes()), path.read_text())


async def test_the_journal_opens_whole_and_a_daemon_goes_on_from_it(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(V1 / "journal.sqlite", tmp_path / "state")
    rig = Rig(CHANGES, sites=2, start="2025-01-15T02:00", directory=tmp_path)
    rows, carryover = rig.journal.latest("office", 9), rig.journal.carryover("office", False)
    assert (len(rows), len(rig.journal.history("office")), rig.journal.counts()) == (2, 2, (154, 0))
    assert_whole(CycleRecord.model_validate_json(rows[0].record), rows[0].record)
    assert_whole(Carryover.model_validate_json(carryover), carryover)
    assert replay_hour(rig.grid, "office", rows[0].slot // 3600, "builtin")["binding"]
    assert (
        filing(rig.grid, "office", 2025, rig.district.time_s)["months"][0]["balance_kwh"]
        is not None
    )
    assert await rig.modes(1) == ["coordinated"]
