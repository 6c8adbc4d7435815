import os
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pytest
from filelock import FileLock

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal, JournalEntry, RenewedError
from drivers.journal_file import set_aside_files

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


def files_beside(path):
    return sorted(each for each in path.parent.iterdir() if each.suffix != ".lock")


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
    assert files_beside(path) == [path]


def test_a_reader_follows_the_writer_but_creates_and_changes_nothing(path):
    with closing(Journal(path, read_only=True)) as reader:
        assert (slots(reader), list(path.parent.iterdir())) == ([], [])
        with closing(Journal(path)) as journal:
            add(journal, 1)
            assert slots(reader) == [1]
        with pytest.raises(OutsideError, match="readonly"):
            add(reader, 2)
        assert (slots(reader), files_beside(path)) == ([1], [path])


@pytest.mark.parametrize("pragma", ["user_version", "application_id"])
def test_a_newer_or_foreign_file_is_named_and_left_untouched(path, pragma):
    Journal(path).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA {pragma} = 9")
    before = path.read_bytes()
    with pytest.raises(InputError) as failure:
        Journal(path)
    assert str(path) in str(failure.value)
    assert (path.read_bytes(), files_beside(path)) == (before, [path])


def test_a_locked_journal_is_not_taken_for_a_damaged_one(path, monkeypatch):
    monkeypatch.setattr("drivers.journal_file.BUSY_TIMEOUT_S", 0.01)
    with closing(Journal(path)) as journal:
        with closing(sqlite3.connect(path)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(OutsideError, match="locked"):
                add(journal, 1)
        add(journal, 2)
        assert (slots(journal), set_aside_files(path)) == ([2], [])


@pytest.mark.parametrize("action", [lambda j: add(j, 2), Journal.close], ids=["write", "close"])
def test_a_writer_leaves_the_file_alone_while_another_holds_the_lock(path, action):
    """A commit and a close can both merge the log."""
    with closing(Journal(path)) as journal, ThreadPoolExecutor() as pool:
        add(journal, 1)
        with FileLock(f"{path}.lock"):
            done = pool.submit(action, journal)
            assert wait([done], 0.5).not_done
            with closing(Journal(path, read_only=True)) as reader:
                assert slots(reader) == [1]
        done.result()


def test_a_writer_that_froze_with_the_lock_fails_a_write_and_is_named(path, monkeypatch):
    monkeypatch.setattr("drivers.journal_file.WRITE_TIMEOUT_S", 0.01)
    with closing(Journal(path)) as journal:
        with FileLock(f"{path}.lock"), pytest.raises(OutsideError, match="cannot be written"):
            add(journal, 1)
        assert "file lock" in journal.fault()
        add(journal, 2)
        assert (slots(journal), journal.fault()) == ([2], None)


DAMAGE = {
    "emptied": lambda sound: b"",
    "cut at a page": lambda sound: sound[:8192],
    "cut by a little": lambda sound: sound[:-100],
    "text": lambda sound: b"not a database!\n" * 512,
    "overwritten": lambda sound: sound[:-8192] + b"\xff" * 8192,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_reader_names_the_remedy_for_damage_and_a_writer_sets_the_file_aside(path, damage):
    Journal(path).close()
    path.write_bytes(damaged := DAMAGE[damage](path.read_bytes()))
    with pytest.raises(InputError, match=r"is damaged: .* let `ates run` set it aside"):
        Journal(path, read_only=True).verify()
    assert files_beside(path) == [path]
    for count in (1, 2):
        path.write_bytes(damaged)
        with closing(Journal(path)) as journal:
            add(journal, 1)
            assert slots(journal) == [1]
        assert [each.read_bytes() for each in set_aside_files(path)] == [damaged] * count


@pytest.fixture
def running(path):
    """With rows in the file and in its log."""
    with closing(Journal(path)) as journal:
        add(journal, 1, problem=os.urandom(30_000))
    with closing(Journal(path)) as journal:
        row = JournalEntry("a", 2, False, "{}")
        journal.append(row, carryover="kept", problem=None, lines=["x"], history=[(2, "[]")])
        journal.add_samples("a", [(5, "[1]")])
        yield journal


def seen_by_another(path):
    with closing(Journal(path, read_only=True)) as reader:
        reader.verify()
        assert (reader.carryover("a", False), reader.history("a")) == ("kept", [(2, "[]")])
        return slots(reader), len(list(reader.samples("a"))), reader.notices(time.time())


def overwrite(path, content):
    """From another process, since closing a file here would drop SQLite's locks on it."""
    subprocess.run(["cp", "/dev/stdin", path], input=content, check=True)


@pytest.mark.parametrize("damage", ["emptied", "cut at a page", "text", "overwritten"])
def test_damage_under_a_writer_is_found_at_once_and_set_aside_with_its_log(running, path, damage):
    log = path.with_name(f"{path.name}-wal").read_bytes()
    overwrite(path, damaged := DAMAGE[damage](subprocess.check_output(["cat", path])))
    add(running, 3, "b")
    [aside] = set_aside_files(path)
    assert aside.read_bytes() == damaged
    assert aside.with_name(f"{aside.name}-wal").read_bytes() == log
    assert (seen_by_another(path), slots(running, "b")) == (([], 0, []), [3])


def test_a_log_that_is_cut_short_under_a_writer_is_damage_too(running, path):
    os.truncate(f"{path}-wal", 5000)
    assert slots(running) == []
    assert (len(set_aside_files(path)), seen_by_another(path)) == (1, ([], 0, []))


def test_damage_that_leaves_no_trace_on_the_file_is_found_when_it_is_read(path):
    with closing(Journal(path)) as journal:
        add(journal, 1, record="sound text")
    with closing(Journal(path)) as journal:
        before = path.stat()
        overwrite(path, subprocess.check_output(["cat", path]).replace(b"sound", b"\xff" * 5))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        with pytest.raises(RenewedError):
            slots(journal)
        assert (slots(journal), len(set_aside_files(path))) == ([], 1)


@pytest.mark.parametrize("suffixes", [[""], ["-wal"], ["-shm"], ["", "-wal", "-shm"], None])
def test_a_journal_that_is_deleted_under_a_writer_comes_back_whole(running, path, suffixes):
    for suffix in suffixes or ():
        path.with_name(path.name + suffix).unlink()
    if suffixes is None:
        shutil.rmtree(path.parent)
    add(running, 3, carryover="kept")
    stored, samples, [notice] = seen_by_another(path)
    assert (stored, samples, running.counts()) == ([3, 2, 1], 1, (1, 0))
    assert f"{path} or its log was deleted" in notice
    assert running.notices(time.time() + 31 * 86_400) == []


def test_a_journal_that_replaces_a_writers_gets_its_memory_and_not_its_log(running, path):
    with closing(Journal(backup := path.with_name("backup"))) as other:
        add(other, 7, carryover="old")
    backup.replace(path)
    running.counts()
    stored, samples, [notice] = seen_by_another(path)
    assert (stored, samples, "was replaced" in notice) == ([7], 1, True)


def test_a_newer_journal_that_replaces_a_writers_is_left_alone(running, path):
    Journal(newer := path.with_name("newer")).close()
    with closing(sqlite3.connect(newer)) as db:
        db.execute("PRAGMA user_version = 9")
    before = newer.read_bytes()
    newer.replace(path)
    with pytest.raises(OutsideError, match="newer than this release"):
        add(running, 3)
    assert (path.read_bytes(), set_aside_files(path)) == (before, [])


@pytest.mark.parametrize("loss", ["deleted", "damaged"])
def test_writers_that_share_a_file_end_up_in_the_same_new_one(running, path, loss):
    with closing(Journal(path)) as second:
        path.unlink() if loss == "deleted" else os.truncate(path, 0)
        add(running, 3, "b")
        add(second, 4, "b")
        add(running, 5, "b")
        assert slots(second, "b") == slots(running, "b") == [5, 4, 3]
    assert len(set_aside_files(path)) == (loss == "damaged")
    assert seen_by_another(path)[0] == ([2, 1] if loss == "deleted" else [])
