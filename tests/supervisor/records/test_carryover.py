"""A damaged part of the stored state loses only itself."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest

from drivers.journal import Journal
from supervisor.records.carryover import Carryover, as_text, from_text
from supervisor.settings.derive import site_model
from supervisor.settings.load import load
from tests.support.rig import Rig

V2 = Path(__file__).parents[2] / "fixtures" / "v2"
MODEL = site_model(load(V2 / "grid.toml"), "office")
PARTS = [each.name for each in fields(Carryover)]
PERMIT = {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 100_000}
CHANGES = {"sites.office.permit": PERMIT, "sites.office.warm_well.opening_m3": 20_000}


@pytest.fixture
def second(tmp_path):
    """The office's carryover as the second release wrote it."""
    with closing(Journal(Path(shutil.copy(V2 / "journal.sqlite", tmp_path)))) as journal:
        return journal.carryover("office", False)


def differing(one, other):
    return {name for name in PARTS if getattr(one, name) != getattr(other, name)}


def spoiled(text, part):
    lines = text.splitlines()
    return "\n".join(line[:-2] if line.startswith(f"{part} ") else line for line in lines)


def spoil(rig, part):
    """Damage a part of the office's, and restart its daemon."""
    with closing(sqlite3.connect(rig.grid.journal.path)) as db, db:
        text = spoiled(rig.journal.carryover("office", False), part)
        db.execute("UPDATE memories SET memory = ? WHERE site = 'office'", (text,))
    rig.cycles["office"] = rig.daemon("office")


@pytest.mark.parametrize("part", PARTS)
def test_a_part_that_is_cut_short_starts_anew_and_the_others_stay(second, part):
    whole = from_text(second, MODEL)[0]
    damaged, lost = from_text(spoiled(as_text(whole), part), MODEL)
    assert lost == [part]
    assert getattr(damaged, part) == getattr(Carryover(), part)
    assert differing(whole, damaged) <= {part, "last_set"}
    assert damaged.last_set.sequence is None, "so that the store is asked for what is lost"


@pytest.mark.parametrize(
    ("key", "part"), [("health", "health"), ("tracker", "risk"), ("shares", "loans")]
)
def test_an_invalid_field_of_the_second_release_loses_only_its_part(second, key, part):
    damaged, lost = from_text(json.dumps(json.loads(second) | {key: "text"}), MODEL)
    assert lost == [part]
    assert differing(from_text(second, MODEL)[0], damaged) <= {part, "last_set"}
    assert damaged.permit.balanced_hour == json.loads(second)["permit"]["balanced_hour"]


def test_a_part_of_a_later_version_is_not_guessed_at(second):
    text = as_text(from_text(second, MODEL)[0]).replace('risk {"version":1', 'risk {"version":9')
    assert from_text(text, MODEL)[1] == ["risk"]


@pytest.mark.parametrize("text", ["", "{", "[]", "{}", "rubbish"])
def test_rubbish_is_a_loss_and_no_error(text):
    carryover, lost = from_text(text, MODEL)
    assert (carryover, "wells" in lost) == (Carryover(), True)


@pytest.mark.parametrize(("part", "store"), [("health", "lost"), ("wells", "kept")])
async def test_the_daemon_warns_and_keeps_its_books(tmp_path, part, store):
    rig = Rig(CHANGES, sites=1, directory=tmp_path, days=1)
    await rig.hours(5)
    spoil(rig, part)
    if store == "lost":
        rig.store._entries.clear()
    record = (await rig.cycle())["office"]
    assert record.mode == "coordinated"
    [warning] = record.warnings
    assert warning.startswith(f"the journal's record of {part} was damaged")
    assert rig.rows[-1]["warm_volume_m3"] < 19_990
    assert record.wells[0].volume_m3 == pytest.approx(rig.rows[-1]["warm_volume_m3"], abs=1)


async def test_room_that_was_lent_stays_lent_when_the_record_of_the_loans_is_damaged(tmp_path):
    rig = Rig(sites=2, start="2025-02-20", directory=tmp_path, days=1)
    office, hospital = (site.plc.limits_m3 for site in rig.sites.values())
    share_m3 = office["warm"]
    rig.sites["hospital"].equipment.wells[1].volume_m3 = hospital["cold"] - 100
    await rig.hours(4)
    lent_m3 = rig.sites["office"].plc.limits_m3["warm"]
    spoil(rig, "loans")
    rig.links["office"].up = False
    assert (await rig.cycle())["office"].mode == "alone"
    assert rig.sites["office"].plc.limits_m3["warm"] <= lent_m3 + 1 < 0.98 * share_m3
