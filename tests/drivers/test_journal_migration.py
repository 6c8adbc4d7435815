"""A journal of format 1, as the first release left it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from drivers.journal import Journal
from drivers.journal_format import FORMAT_VERSION

FIRST = Path(__file__).parents[1] / "fixtures" / "v1" / "journal.sqlite"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(FIRST, tmp_path))


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        tables = [
            name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")
        ]
        [(version,)] = db.execute("PRAGMA user_version")
        return version, {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in tables}


def test_reading_finds_no_steps_and_changes_nothing(path):
    with closing(Journal(path, read_only=True)) as journal:
        assert (journal.steps("office"), len(journal.latest("office"))) == ([], 1)
    assert path.read_bytes() == FIRST.read_bytes()


def test_opening_it_for_writing_adds_the_steps_and_keeps_every_row(path):
    version, before = contents(path)
    Journal(path).close()
    assert (version, contents(path)) == (1, (FORMAT_VERSION, before | {"steps": []}))
    with closing(Journal(path)) as journal:
        queued, _ = journal.counts()
        journal.add_steps("hospital", [("other", [])], keep=2)
        journal.add_steps("office", [(text, ["line"]) for text in "abc"], keep=2)
        assert (journal.steps("office", 9), journal.steps("hospital")) == (["c", "b"], ["other"])
        assert journal.counts() == (queued + 3, 0)
