"""The local record of cycles and follow steps, and the outbox of lines for the database."""

import sqlite3
import threading
import time
import zlib
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError, OutsideError

APPLICATION_ID = int.from_bytes(b"ATES")
FORMAT_VERSION = 2
"""Format 2 adds the table `steps`. Opening an older journal for writing adds what it lacks."""
BUSY_TIMEOUT_S = 2.0

SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS cycles (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    slot INTEGER NOT NULL,
    shadow INTEGER NOT NULL,
    record TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS cycles_by_site ON cycles (site);
CREATE INDEX IF NOT EXISTS cycles_by_slot ON cycles (site, slot);
CREATE TABLE IF NOT EXISTS problems (
    cycle INTEGER PRIMARY KEY REFERENCES cycles ON DELETE CASCADE,
    site TEXT NOT NULL,
    compressed BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS problems_by_site ON problems (site);
CREATE TABLE IF NOT EXISTS memories (
    site TEXT NOT NULL,
    shadow INTEGER NOT NULL,
    memory TEXT NOT NULL,
    PRIMARY KEY (site, shadow)
);
CREATE TABLE IF NOT EXISTS history (
    site TEXT NOT NULL,
    slot INTEGER NOT NULL,
    content TEXT NOT NULL,
    UNIQUE (site, slot)
);
CREATE TABLE IF NOT EXISTS samples (  -- the permit's record, which is never pruned
    site TEXT NOT NULL,
    time INTEGER NOT NULL,
    content TEXT NOT NULL,
    PRIMARY KEY (site, time)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS steps (
    site TEXT NOT NULL,
    number INTEGER NOT NULL,  -- counts up by site
    record TEXT NOT NULL,
    UNIQUE (site, number)
);
CREATE TABLE IF NOT EXISTS outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never reused, so settling twice is harmless
    cycle INTEGER NOT NULL REFERENCES cycles ON DELETE CASCADE,
    line TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS outbox_by_cycle ON outbox (cycle);
CREATE TABLE IF NOT EXISTS rejected (
    id INTEGER PRIMARY KEY,
    cycle INTEGER NOT NULL REFERENCES cycles ON DELETE CASCADE,
    line TEXT NOT NULL,
    reason TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS rejected_by_cycle ON rejected (cycle);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@dataclass(frozen=True)
class JournalEntry:
    site: str
    slot: int  # Unix seconds at the start of the hour
    shadow: bool
    record: str


class Journal:
    """Rows are ordered by insertion, never by slot, because clocks step.

    With no path it lives in memory. Read-only, a file that does not exist yet reads as empty.
    """

    def __init__(self, path: Path | None, *, read_only: bool = False) -> None:
        self._name = f"The journal {path or 'in carryover'}"
        self._lock = threading.Lock()
        self._watched = path if read_only else None
        try:
            version = _inspect(path, read_only) if path else 0
            create = read_only or version < FORMAT_VERSION
            self._db = _open(None if read_only else path, create=create)
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            damaged = code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
            kind = InputError if damaged else OutsideError
            raise kind(f"{self._name} cannot be opened: {error}.") from None
        self._db.execute(f"PRAGMA query_only = {read_only}")

    def append(
        self,
        row: JournalEntry,
        *,
        carryover: str,
        problem: bytes | None,
        lines: Sequence[str],
        history: Sequence[tuple[int, str]] = (),
    ) -> None:
        """Store all of a cycle or none of it. `history` replaces what its slots held."""
        with self._writing() as db:
            cycle = db.execute(
                "INSERT INTO cycles VALUES (NULL, ?, ?, ?, ?)",
                (row.site, int(row.slot), bool(row.shadow), row.record),
            ).lastrowid
            db.execute(
                "REPLACE INTO memories VALUES (?, ?, ?)", (row.site, bool(row.shadow), carryover)
            )
            if problem is not None:
                compressed = zlib.compress(problem)
                db.execute("INSERT INTO problems VALUES (?, ?, ?)", (cycle, row.site, compressed))
            db.executemany(
                "INSERT INTO outbox VALUES (NULL, ?, ?)", [(cycle, line) for line in lines]
            )
            db.executemany(
                "REPLACE INTO history VALUES (?, ?, ?)", [(row.site, *h) for h in history]
            )

    def add_steps(self, site: str, steps: Sequence[tuple[str, Sequence[str]]], keep: int) -> None:
        """Records, each with its lines for the outbox. Only the site's newest `keep` stay.

        The lines belong to the site's last cycle, and are pruned with it.
        """
        with self._writing() as db:
            [(last,)] = db.execute("SELECT max(number) FROM steps WHERE site = ?", (site,))
            [(cycle,)] = db.execute("SELECT max(id) FROM cycles WHERE site = ?", (site,))
            for record, lines in steps:
                last = (last or 0) + 1
                db.execute("INSERT INTO steps VALUES (?, ?, ?)", (site, last, record))
                queued = [(cycle, line) for line in lines if cycle is not None]
                db.executemany("INSERT INTO outbox VALUES (NULL, ?, ?)", queued)
            db.execute("DELETE FROM steps WHERE site = ? AND number <= ? - ?", (site, last, keep))

    def steps(self, site: str, count: int = 1) -> list[str]:
        """Newest first."""
        with self._reading() as db:
            if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'steps'").fetchall():
                return []  # format 1, which reading leaves as it is
            query = "SELECT record FROM steps WHERE site = ? ORDER BY number DESC LIMIT ?"
            return [record for (record,) in db.execute(query, (site, max(count, 0)))]

    def history(self, site: str) -> list[tuple[int, str]]:
        with self._reading() as db:
            return db.execute(
                "SELECT slot, content FROM history WHERE site = ?", (site,)
            ).fetchall()

    def add_samples(self, site: str, samples: Sequence[tuple[int, str]]) -> None:
        with self._writing() as db:
            db.executemany(
                "INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", [(site, *s) for s in samples]
            )

    def samples(self, site: str) -> Generator[tuple[int, str]]:
        """In time order."""
        with self._reading() as db:
            query = "SELECT time, content FROM samples WHERE site = ? ORDER BY time"
            yield from db.execute(query, (site,))

    def carryover(self, site: str, shadow: bool) -> str | None:
        with self._reading() as db:
            found = db.execute(
                "SELECT memory FROM memories WHERE site = ? AND shadow = ?", (site, shadow)
            ).fetchall()
        return found[0][0] if found else None

    def latest(self, site: str, count: int = 1) -> list[JournalEntry]:
        """Newest first."""
        with self._reading() as db:
            found = db.execute(
                "SELECT slot, shadow, record FROM cycles WHERE site = ? ORDER BY id DESC LIMIT ?",
                (site, max(count, 0)),
            )
            return [
                JournalEntry(site, slot, bool(shadow), record) for slot, shadow, record in found
            ]

    def problem(self, site: str, slot: int) -> tuple[JournalEntry, bytes] | None:
        """The last row of the slot that has a problem, and that problem."""
        with self._reading() as db:
            found = db.execute(
                "SELECT shadow, record, compressed FROM cycles JOIN problems ON cycle = id"
                " WHERE cycles.site = ? AND slot = ? ORDER BY id DESC LIMIT 1",
                (site, slot),
            ).fetchall()
            if not found:
                return None
            shadow, record, compressed = found[0]
            return JournalEntry(site, slot, bool(shadow), record), zlib.decompress(compressed)

    def queued(self, limit: int) -> list[tuple[int, str]]:
        """Ids and lines from the outbox, oldest first."""
        with self._reading() as db:
            query = "SELECT id, line FROM outbox ORDER BY id LIMIT ?"
            return db.execute(query, (max(limit, 0),)).fetchall()

    def settle(self, ids: Sequence[int], rejected: Mapping[int, str]) -> None:
        """Take lines out of the outbox, keeping the rejected ones aside with their reason."""
        with self._writing() as db:
            db.executemany(
                "INSERT INTO rejected SELECT id, cycle, line, ? FROM outbox WHERE id = ?",
                [(reason, line_id) for line_id, reason in rejected.items()],
            )
            db.executemany(
                "DELETE FROM outbox WHERE id = ?", [(line_id,) for line_id in (*ids, *rejected)]
            )

    def counts(self) -> tuple[int, int]:
        """How many lines are queued, and how many were rejected."""
        with self._reading() as db:
            [(queued, rejected)] = db.execute(
                "SELECT (SELECT count(*) FROM outbox), (SELECT count(*) FROM rejected)"
            )
        return queued, rejected

    def prune(
        self, site: str, *, keep_cycles: int, keep_problems: int, keep_history: int = 10**6
    ) -> None:
        """Keep the site's newest rows. By count, so that a wrong clock cannot wipe them."""
        first_to_go = "SELECT id FROM cycles WHERE site = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2"
        with self._writing() as db:
            db.execute(
                f"DELETE FROM problems WHERE site = ?1 AND cycle <= ({first_to_go})",
                (site, keep_problems),
            )
            db.execute(
                f"DELETE FROM cycles WHERE site = ?1 AND id <= ({first_to_go})", (site, keep_cycles)
            )
            db.execute(
                "DELETE FROM history WHERE site = ?1 AND rowid <= (SELECT rowid FROM history"
                " WHERE site = ?1 ORDER BY rowid DESC LIMIT 1 OFFSET ?2)",
                (site, keep_history),
            )

    def close(self) -> None:
        with self._guard("closed"):
            self._db.close()

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._guard("read"):
            if self._watched and _inspect(self._watched, read_only=True):
                with closing(_peek(self._watched, read_only=True)) as db:
                    yield db
            else:
                yield self._db

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._guard("written"), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield self._db

    @contextmanager
    def _guard(self, verb: str) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError, zlib.error) as error:
            raise OutsideError(f"{self._name} cannot be {verb}: {error}.") from None


def _inspect(path: Path, read_only: bool) -> int:
    """The format of the journal in the file, or 0. Anything else in it is an InputError."""
    if not path.exists():
        return 0
    if not path.is_file():
        raise InputError(f"The journal {path} is not a file.")
    with closing(_peek(path, read_only)) as db:
        [(application, version, tables)] = db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        )
        if (application, version, tables) == (0, 0, 0):
            return 0
        if application != APPLICATION_ID:
            raise InputError(f"The journal {path} is another program's database.")
        if version > FORMAT_VERSION:
            raise InputError(
                f"The journal {path} has format {version}, "
                f"which is newer than this release's format {FORMAT_VERSION}."
            )
        # This reads the whole file, which is worth it only before writing to it.
        if not read_only and db.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
            raise InputError(f"The journal {path} is damaged; move it aside to start a new one.")
    return int(version)


def _peek(path: Path, read_only: bool) -> sqlite3.Connection:
    """A brief connection that changes nothing and leaves no file behind."""
    path = path.resolve()
    # Closing "rw" would merge an existing log into the file; "ro" would create a missing one.
    if Path(f"{path}-wal").exists():
        mode = "mode=ro"
    else:
        mode = "mode=ro&immutable=1" if read_only else "mode=rw"
    return sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True, timeout=BUSY_TIMEOUT_S)


def _open(path: Path | None, *, create: bool) -> sqlite3.Connection:
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
    db = sqlite3.connect(
        path or ":memory:", timeout=BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
    )
    try:
        _use_write_ahead_log(db)
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("PRAGMA journal_size_limit = 8000000")
        if create:
            db.executescript(SCHEMA)
    except BaseException:
        db.close()
        raise
    return db


def _use_write_ahead_log(db: sqlite3.Connection) -> None:
    # SQLite skips its busy timeout here when two processes create the file at once.
    deadline = time.monotonic() + BUSY_TIMEOUT_S
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL").fetchall()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
