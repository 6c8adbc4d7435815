"""The journal's tables, and how to tell whether a file holds them."""

import sqlite3
from contextlib import closing
from pathlib import Path

from drivers.errors import InputError

APPLICATION_ID = int.from_bytes(b"ATES")
FORMAT_VERSION = 2
"""Format 2 adds the table `steps`. Opening an older journal for writing adds what it lacks."""
BUSY_TIMEOUT_S = 2.0
SMALLEST_PAGE_BYTES = 512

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


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite does not raise by itself."""


def is_damage(error: Exception) -> bool:
    """A lock, a full disk and a lack of rights are none."""
    code = getattr(error, "sqlite_errorcode", 0)
    return (
        isinstance(error, DamageError)
        or code & 0xFF in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
        or code == sqlite3.SQLITE_IOERR_SHORT_READ
        or str(error).startswith("Could not decode to UTF-8")
    )


def inspect(path: Path, *, read_only: bool, thorough: bool = False) -> int:
    """The format of the journal in the file, or 0. `thorough` reads all of it.

    A sound file that holds something else is an InputError.
    """
    if not path.exists():
        return 0
    if not path.is_file():
        raise InputError(f"The journal {path} is not a file.")
    # SQLite would take an empty file for a new one, and delete the log beside it.
    size = path.stat().st_size
    if not size or (size % SMALLEST_PAGE_BYTES and not _has_log(path)):
        raise DamageError("it is cut short, or no database")
    with closing(peek(path, read_only=read_only)) as db:
        [(application, version, tables)] = db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        )
        if (application, version, tables) == (0, 0, 0):
            return 0
        if application != APPLICATION_ID:
            raise InputError(
                f"The journal {path} is another program's database; "
                "move it away, or set another journal.directory."
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"The journal {path} has format {version}, which is newer than this release's "
                f"format {FORMAT_VERSION}; install the release that wrote it, or restore a backup."
            )
        if thorough:
            require_sound(db)
    return int(version)


def require_sound(db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        raise DamageError("it fails SQLite's integrity check")


def peek(path: Path, *, read_only: bool) -> sqlite3.Connection:
    """A brief connection that changes nothing and leaves no file behind."""
    # Closing "rw" would merge an existing log into the file; "ro" would create a missing one.
    mode = "ro" if _has_log(path) else "ro&immutable=1" if read_only else "rw"
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_TIMEOUT_S)


def _has_log(path: Path) -> bool:
    return Path(f"{path.resolve()}-wal").exists()
