"""The backup and restore steps of docs/deployment.md, on the journal of running sites."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from drivers.journal import Journal
from tests.support.processes import records
from tests.support.rig import Rig

SCRIPT = Path(__file__).parents[2] / "deploy" / "backup.py"
SHORT = {"control.blocks": [{"hours": 1, "count": 6}]}


def back_up(journal, copy):
    return subprocess.run([sys.executable, SCRIPT, journal, copy], capture_output=True, text=True)


def held(journal):
    carryover, samples = journal.carryover("office", shadow=False), list(journal.samples("office"))
    return journal.latest("office", 100), carryover, journal.history("office"), samples


async def test_sites_go_on_from_a_backup_that_was_taken_while_they_ran(tmp_path):
    rig, copy = Rig(SHORT, days=1, directory=tmp_path), tmp_path / "backup.sqlite"
    path = rig.grid.journal.path
    await rig.hours(4)
    rig.journal.add_samples("office", [(1, "[1.0]")])
    assert back_up(path, copy).stdout == f"Wrote {copy}, with 12 cycles.\n"
    saved = held(rig.journal)
    with closing(Journal(shutil.copy(path, tmp_path / "plain.sqlite"))) as plain:
        assert held(plain) != saved, "a plain copy misses the write-ahead log"
    await rig.hours(3)

    rig.journal.close()
    path.parent.rename(tmp_path / "old")
    path.parent.mkdir()
    shutil.copy(copy, path)
    with closing(Journal(path)) as rig.journal:
        assert held(rig.journal) == saved
        rig.cycles = {name: rig.daemon(name) for name in rig.sites}
        for _ in range(2):
            hour = await rig.hours()
            assert {record.mode for record in hour.values()} == {"coordinated"}
            for pair in hour["hospital"].pairs:
                ends = [p for site in (pair.warm, pair.cold) for p in hour[site].pairs]
                shares_m = [
                    p.envelope_m for p in ends if (p.warm, p.cold) == (pair.warm, pair.cold)
                ]
                assert sum(shares_m) <= pair.room_m + 1e-9
    hours = [record.hour for record in records(rig.grid, "office")]
    assert [hour - hours[0] for hour in hours] == [0, 1, 2, 3, 7, 8]


@pytest.mark.parametrize("content", [None, b"", b"not a database" * 100])
def test_a_missing_or_foreign_journal_leaves_no_copy(tmp_path, content):
    journal = tmp_path / "journal.sqlite"
    if content is not None:
        journal.write_bytes(content)
    result = back_up(journal, tmp_path / "copy")
    assert (result.returncode, result.stderr[:7]) == (1, "Error: ")
    assert list(tmp_path.iterdir()) == ([] if content is None else [journal])


def test_an_earlier_backup_is_never_overwritten(tmp_path):
    journal, copy = tmp_path / "journal.sqlite", tmp_path / "copy"
    Journal(journal).close()
    copy.write_text("earlier")
    assert "already exists" in back_up(journal, copy).stderr
    assert copy.read_text() == "earlier"
