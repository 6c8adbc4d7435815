import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal, JournalEntry

WRITER = """
import pathlib, sys
from drivers.journal import Journal, JournalEntry
journal = Journal(pathlib.Path(sys.argv[1]))
for slot in range(int(sys.argv[3])):
    row = JournalEntry(sys.argv[2], slot, False, "{}")
    journal.append(row, carryover=str(slot), problem=b"p", lines=["x", "y"])
    print(slot, flush=True)
journal.close()
"""

FULL_DISK = """
import os, pathlib, resource, sys
from drivers.errors import OutsideError
from drivers.journal import Journal, JournalEntry
journal = Journal(pathlib.Path(sys.argv[1]))
def append(slot):
    row = JournalEntry("a", slot, False, "{}")
    journal.append(row, carryover="", problem=os.urandom(9999), lines=["x"])
room = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, room[1]))
try:
    for slot in range(100):
        append(slot)
except OutsideError as error:
    print(slot, journal.counts()[0], error)
resource.setrlimit(resource.RLIMIT_FSIZE, room)
append(slot)
"""


def add(
    journal, slot, site="a", *, shadow=False, record="{}", carryover="", problem=None, lines=()
):
    row = JournalEntry(site, slot, shadow, record)
    journal.append(row, carryover=carryover, problem=problem, lines=lines)
    return row


def slots(journal, site="a"):
    return [row.slot for row in journal.latest(site, 10**6)]


def writer(path, site, count):
    command = [sys.executable, "-c", WRITER, path, site, str(count)]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd #name?.db" if os.name == "posix" else tmp_path / "journal.db"


@pytest.fixture(params=["file", "memory"])
def journal(request, path):
    with closing(Journal(path if request.param == "file" else None)) as journal:
        yield journal


def test_rows_come_newest_first_even_when_the_clock_goes_back(journal):
    rows = [add(journal, slot, record=str(i)) for i, slot in enumerate([7200, 7200, 3600])]
    add(journal, 9999, "b")
    assert journal.latest("a", 5) == rows[::-1]
    assert journal.latest("a") == rows[-1:]


def test_one_memory_is_kept_per_site_and_mode(journal):
    add(journal, 0, carryover="old")
    add(journal, 1, carryover="live")
    add(journal, 2, carryover="shadow", shadow=True)
    assert (journal.carryover("a", False), journal.carryover("a", True)) == ("live", "shadow")
    assert journal.carryover("b", False) is None


def test_a_slots_problem_is_the_last_one_stored(journal):
    add(journal, 0, problem=b"first")
    row = add(journal, 0, record="second", problem=b"second")
    add(journal, 0)
    assert journal.problem("a", 0) == (row, b"second")
    assert journal.problem("a", 1) is None


def test_lines_wait_in_order_until_settled_and_settling_twice_is_harmless(journal):
    add(journal, 0, lines=["x", "y", "z"])
    (x, first), (y, second) = journal.queued(2)
    assert (first, second) == ("x", "y")
    for _ in range(2):
        journal.settle([x, y], {y: "type conflict"})
        assert journal.counts() == (1, 1)
    assert [line for _, line in journal.queued(9)] == ["z"]


def test_a_failed_append_stores_nothing(journal):
    with pytest.raises(OutsideError):
        add(journal, 0, carryover="m", lines=["x", None])
    assert (slots(journal), journal.carryover("a", False), journal.counts()) == ([], None, (0, 0))


def test_pruning_keeps_a_sites_newest_rows_with_their_lines(journal):
    add(journal, 0, "b", problem=b"p", lines=["other"])
    for slot in (50, 40, 30, 20):
        add(journal, slot, carryover="m", problem=b"p", lines=[str(slot)])
    journal.settle([], {journal.queued(2)[1][0]: "bad"})
    journal.prune("a", keep_cycles=2, keep_problems=1)
    assert slots(journal) == [20, 30]
    assert [journal.problem("a", slot) is not None for slot in (20, 30)] == [True, False]
    assert [line for _, line in journal.queued(9)] == ["other", "30", "20"]
    assert journal.counts() == (3, 0)
    assert journal.problem("b", 0)


def test_a_pruned_file_stops_growing(path):
    sizes = []
    for _ in range(3):
        with closing(Journal(path)) as journal:
            for slot in range(40):
                add(journal, slot, problem=os.urandom(9000), lines=["x" * 200] * 20)
                journal.prune("a", keep_cycles=10, keep_problems=3)
        sizes.append(path.stat().st_size)
    assert sizes[2] < 1.1 * sizes[0]


def test_threads_may_share_a_journal(journal):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda slot: add(journal, slot), range(40)))
    assert sorted(slots(journal)) == list(range(40))


def test_two_processes_may_create_and_share_one_file(path):
    with writer(path, "a", 30) as first, writer(path, "b", 30) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    with closing(Journal(path)) as journal:
        assert len(slots(journal, "a")) == len(slots(journal, "b")) == 30


def test_a_killed_writer_leaves_every_confirmed_cycle_whole(path):
    with writer(path, "a", 10**6) as process:
        confirmed = [int(process.stdout.readline()) for _ in range(20)]
        process.kill()
    for read_only in (True, False):
        with closing(Journal(path, read_only=read_only)) as journal:
            stored = slots(journal)
            assert set(confirmed) <= set(stored)
            assert journal.carryover("a", False) == str(stored[0])
            assert journal.counts() == (2 * len(stored), 0)


@pytest.mark.skipif(os.name != "posix", reason="needs a file size limit")
def test_a_full_disk_loses_nothing_and_writing_resumes_with_room(path):
    output = subprocess.check_output([sys.executable, "-c", FULL_DISK, path], text=True)
    failed_slot, readable, message = output.split(" ", 2)
    assert int(readable) == int(failed_slot) > 0
    assert f"{path} cannot be written" in message
    with closing(Journal(path)) as journal:
        assert slots(journal) == list(range(int(failed_slot), -1, -1))


def test_a_reader_follows_the_writer_but_creates_and_changes_nothing(path):
    with closing(Journal(path, read_only=True)) as reader:
        assert (slots(reader), list(path.parent.iterdir())) == ([], [])
        with closing(Journal(path)) as journal:
            add(journal, 1)
            assert slots(reader) == [1]
        with pytest.raises(OutsideError, match="readonly"):
            add(reader, 2)
        assert (slots(reader), list(path.parent.iterdir())) == ([1], [path])


@pytest.mark.parametrize("fault", ["newer", "foreign", "text", "truncated", "overwritten"])
def test_a_file_that_is_no_usable_journal_is_named_and_left_untouched(path, fault):
    Journal(path).close()
    sound = path.read_bytes()
    if fault in ("newer", "foreign"):
        with closing(sqlite3.connect(path)) as db:
            db.execute(f"PRAGMA {'user_version' if fault == 'newer' else 'application_id'} = 9")
    else:
        damaged = {
            "text": b"not a database\n" * 99,
            "truncated": sound[:6000],
            "overwritten": sound[:-8192] + b"\xff" * 8192,
        }
        path.write_bytes(damaged[fault])
    before = path.read_bytes()
    with pytest.raises(InputError) as failure:
        Journal(path)
    assert str(path) in str(failure.value)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])
