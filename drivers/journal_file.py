"""A writer's hold on the journal's file, which may be damaged, deleted or replaced at any time.

Several daemons may share the file, so only the holder of a lock opens, moves or makes one. Only
that holder writes or closes it too: before 3.51.3, SQLite can corrupt a file when one process
writes while another merges the log, as any commit or close may do.
"""

import os
import shutil
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from filelock import FileLock

from drivers.journal_format import (
    BUSY_TIMEOUT_S,
    FORMAT_VERSION,
    SCHEMA,
    inspect,
    is_damage,
    require_sound,
)

LOCK_TIMEOUT_S = 60
"""How long opening waits for the lock, whose holder may be reading the whole file."""
WRITE_TIMEOUT_S = 10
"""How long a write waits. It is then tried again later, so that a frozen daemon stops no other."""
FULL_BYTES = 1_000_000
"""A disk with less room than this counts as full: the next cycle may not fit."""
_SUFFIXES = ("", "-wal", "-shm")


@dataclass(frozen=True)
class Loss:
    cause: str
    sentence: str
    """What happened and what to do."""
    is_set_aside: bool = False


class JournalFile:
    def __init__(self, path: Path, on_loss: Callable[[sqlite3.Connection, Loss], None]) -> None:
        """`on_loss` is given the file that has taken the place of another."""
        self._path, self._on_loss = path.resolve(), on_loss
        self._parts = _parts(self._path)
        self._lock = FileLock(f"{self._path}.lock", thread_local=False)
        self._db: sqlite3.Connection | None = None
        self._inodes: list[int | None] = []
        """The inodes of the parts that `_db` has open."""
        self._stamp: tuple[int, int] | None = None
        self._log_bytes = 0
        self._damage: str | None = None
        self._loss: Loss | None = None

    def connection(self) -> sqlite3.Connection:
        """A connection to the file that is at the path now."""
        if self._db and not self._damage and self._is_in_place() and self._is_unharmed(self._db):
            return self._db
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._lock.acquire(LOCK_TIMEOUT_S):
            return self._renew()

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._lock.acquire(WRITE_TIMEOUT_S):
            yield
            self._note_own_write()

    def condemn(self, cause: str) -> None:
        self._damage = cause

    def close(self) -> None:
        """Close the file, at worst without the lock: its holder is then frozen, or only reads."""
        with ExitStack() as stack:
            with suppress(OSError):
                stack.enter_context(self._lock.acquire(WRITE_TIMEOUT_S))
            if self._db:
                self._db.close()

    def _note_own_write(self) -> None:
        self._stamp, self._log_bytes = self._measure()

    def _is_in_place(self) -> bool:
        return list(map(_inode, self._parts)) == self._inodes

    def _is_unharmed(self, db: sqlite3.Connection) -> bool:
        """SQLite's cache and log can hide damage for weeks, so look when another has been at it.

        That is seldom: other daemons append to the log, and touch the file only to merge it.
        """
        stamp, log_bytes = self._measure()
        if stamp != self._stamp or log_bytes < self._log_bytes:
            db.execute("PRAGMA shrink_memory")
            self._damage = self._find_damage()
        self._stamp, self._log_bytes = stamp, log_bytes
        return not self._damage

    def _measure(self) -> tuple[tuple[int, int] | None, int]:
        file, log = map(_stat, self._parts[:2])
        return (file.st_size, file.st_mtime_ns) if file else None, log.st_size if log else 0

    def _find_damage(self) -> str | None:
        try:
            inspect(self._path, read_only=False, thorough=True)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            return str(error)
        return None

    def _renew(self) -> sqlite3.Connection:
        path, old, inode = self._path, self._db, _inode(self._path)
        is_other = inode is not None and (old is None or inode != self._inodes[0])
        if is_other:
            self._admit()
        elif inode is not None and self._damage:
            self._set_aside(self._damage)
        elif old and not self._loss:
            self._copy_back(old)
        if not path.exists():
            self._create(None)
        db = _open(path)
        if old:
            with closing(old):  # SQLite leaves alone the log of a file that has moved
                if is_other and not self._damage:
                    _copy_samples(old, db)
        self._db, self._inodes = db, list(map(_inode, self._parts))
        loss, self._loss, self._damage = self._loss, None, None
        if loss:
            self._on_loss(db, loss)
        self._note_own_write()
        return db

    def _admit(self) -> None:
        """Take on a file that this process has not had open."""
        for part, inode in zip(self._parts[1:], self._inodes[1:], strict=False):
            if _inode(part) == inode:
                part.unlink(missing_ok=True)  # our log would damage another file
        if damage := self._find_damage():
            self._set_aside(damage)
        elif self._db:
            self._loss = self._loss or Loss(
                "replaced",
                f"the journal {self._path} was replaced on {_today()} while a daemon ran, and may "
                "lack cycles and unsent points; stop the daemon before you restore a backup",
            )

    def _copy_back(self, db: sqlite3.Connection) -> None:
        """A deleted file can still be read by those who have it open."""
        try:
            require_sound(db)
            self._create(db)
            outcome = "and was made anew with all that it held; find out what deletes it"
        except sqlite3.Error:
            if self._path.exists():  # only its log is gone, so it is not to be given up
                raise
            outcome = "and its cycles and permit samples are lost; restore a backup"
        was = f"the journal {self._path} or its log was deleted on {_today()} while a daemon ran"
        self._loss = Loss("deleted", f"{was}, {outcome}")

    def _set_aside(self, cause: str) -> None:
        path, time = self._path, f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        names = (path.with_stem(f"{path.stem}.damaged-{time}-{n}") for n in count(1))
        aside = next(name for name in names if not name.exists())
        # Elsewhere it is closed once it has moved, so that SQLite merges no log into it.
        if sys.platform == "win32" and self._db:
            self._db.close()
        for part, target in zip(self._parts, _parts(aside), strict=True):
            with suppress(FileNotFoundError):
                part.rename(target)
        self._loss = Loss(cause, set_aside_sentence(aside), is_set_aside=True)

    def _create(self, source: sqlite3.Connection | None) -> None:
        """It gets its name only once it is whole, so an empty file is always a damaged one."""
        draft = self._path.with_name(f"{self._path.name}.new")
        _remove(_parts(draft))
        try:
            with closing(sqlite3.connect(draft, isolation_level=None)) as db:
                if source:
                    source.backup(db)
                else:
                    db.executescript(SCHEMA)
                db.execute("PRAGMA journal_mode = WAL").fetchall()
            _remove(self._parts[1:])
            draft.replace(self._path)
        finally:
            _remove(_parts(draft))


def full_disk(path: Path) -> str | None:
    """A sentence if the disk that holds this file is full. Telling that takes no write."""
    for folder in path.absolute().parents:
        with suppress(OSError):  # the folder may not exist yet
            if shutil.disk_usage(folder).free >= FULL_BYTES:
                return None
            return (
                f"the disk that holds {path} is full; make room before you stop the daemon, "
                "whose cycles and permit samples wait in memory"
            )
    return None


def set_aside_files(path: Path) -> list[Path]:
    path = path.resolve()
    return sorted(path.parent.glob(f"{path.stem}.damaged-*{path.suffix}"))


def set_aside_sentence(aside: Path) -> str:
    return (
        f"a damaged journal is set aside as {aside}, and the new one lacks its cycles and permit "
        "samples; check the disk, restore a backup if you have one, and move that file away"
    )


def _open(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(
        path, timeout=BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
    )
    try:
        db.execute("PRAGMA journal_mode = WAL").fetchall()
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("PRAGMA journal_size_limit = 8000000")
        [(version,)] = db.execute("PRAGMA user_version")
        if version < FORMAT_VERSION:
            db.executescript(SCHEMA)
    except BaseException:
        db.close()
        raise
    return db


def _copy_samples(old: sqlite3.Connection, db: sqlite3.Connection) -> None:
    """The permit's record exists nowhere else."""
    with suppress(sqlite3.Error), db:
        db.execute("BEGIN IMMEDIATE")
        samples = old.execute("SELECT site, time, content FROM samples")
        db.executemany("INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", samples)


def _parts(path: Path) -> list[Path]:
    return [Path(f"{path}{suffix}") for suffix in _SUFFIXES]


def _remove(parts: list[Path]) -> None:
    for part in parts:
        part.unlink(missing_ok=True)


def _stat(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _inode(path: Path) -> int | None:
    return found.st_ino if (found := _stat(path)) else None


def _today() -> str:
    return f"{datetime.now(UTC):%Y-%m-%d}"
