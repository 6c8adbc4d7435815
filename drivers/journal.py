"""The local record of cycles and follow steps, and the outbox of lines for the database."""

import sqlite3
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog

from drivers.errors import InputError, OutsideError
from drivers.journal_file import JournalFile, Loss, full_disk
from drivers.journal_format import SCHEMA, inspect, is_damage, peek

LOSS_NOTICE_S = 30 * 86_400
_LATER_TABLES = ("steps", "tallies", "notices")
"""The tables that an older journal lacks. Reading leaves it as it is."""

log = structlog.get_logger()


class RenewedError(OutsideError):
    """The journal proved damaged on the way. The next try finds a new one."""


@dataclass(frozen=True)
class JournalEntry:
    site: str
    slot: int  # Unix seconds at the start of the hour
    shadow: bool
    record: str


class Journal:
    """Rows are ordered by insertion, never by slot, because clocks step.

    With no path it lives in memory. Read-only, a file that does not exist yet reads as empty, and
    a damaged one is an InputError. A writer replaces a file that is damaged or gone, at any call.
    """

    def __init__(self, path: Path | None, *, read_only: bool = False) -> None:
        self._name = f"The journal {path or 'in memory'}"
        self._path, self._lock = path, threading.Lock()
        self._write_fault: str | None = None
        self._watched = path if read_only else None
        self._file = JournalFile(path, self._restore) if path and not read_only else None
        self._carryovers: dict[tuple[str, bool], str] = {}
        self._hours: dict[str, dict[int, str]] = defaultdict(dict)
        """A new file is given these hours and the carryovers, of the sites that this one writes."""
        self._scratch = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        self._scratch.executescript(
            f"{SCHEMA} PRAGMA foreign_keys = ON; PRAGMA query_only = {read_only};"
        )
        with self._guard("opened"):
            if self._file:
                self._file.connection()
            elif path:
                inspect(path, read_only=True)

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
            self._carryovers[row.site, bool(row.shadow)] = carryover
            self._hours[row.site].update(history)

    def add_steps(self, site: str, steps: Sequence[tuple[str, Sequence[str]]], keep: int) -> None:
        """Add records, each with its lines for the outbox. Only the site's newest `keep` stay.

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
        """The site's last follow steps, newest first."""
        query = "SELECT record FROM steps WHERE site = ? ORDER BY number DESC LIMIT ?"
        return [record for (record,) in self._rows(query, site, max(count, 0))]

    def history(self, site: str) -> list[tuple[int, str]]:
        rows = self._rows("SELECT slot, content FROM history WHERE site = ? ORDER BY rowid", site)
        with self._lock:
            self._hours[site].update(rows)
        return rows

    def add_samples(
        self, site: str, samples: Sequence[tuple[int, str]], keep: int | None = None
    ) -> None:
        with self._writing() as db:
            db.executemany(
                "INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", [(site, *s) for s in samples]
            )
            if keep is not None:
                db.execute(
                    "DELETE FROM samples WHERE site = ?1 AND time <= (SELECT time FROM samples"
                    " WHERE site = ?1 ORDER BY time DESC LIMIT 1 OFFSET ?2)",
                    (site, keep),
                )

    def keep_tallies(self, site: str, content: str) -> None:
        with self._writing() as db:  # made when first needed, like `notices`
            db.execute("CREATE TABLE IF NOT EXISTS tallies (site TEXT PRIMARY KEY, content TEXT)")
            db.execute("REPLACE INTO tallies VALUES (?, ?)", (site, content))

    def tallies(self, site: str) -> str | None:
        return self._text("SELECT content FROM tallies WHERE site = ?", site)

    def sampled(self, site: str) -> tuple[int, int] | None:
        """The times of the first and the last sample."""
        [span] = self._rows("SELECT min(time), max(time) FROM samples WHERE site = ?", site)
        return None if span[0] is None else span

    def samples(self, site: str) -> Generator[tuple[int, str]]:
        """The site's samples, in time order."""
        with self._reading() as db:
            query = "SELECT time, content FROM samples WHERE site = ? ORDER BY time"
            yield from db.execute(query, (site,))

    def carryover(self, site: str, shadow: bool) -> str | None:
        return self._text("SELECT memory FROM memories WHERE site = ? AND shadow = ?", site, shadow)

    def nearest(self, site: str, slot: int, within_s: int) -> str | None:
        """The record of the cycle nearest to this time."""
        query = (
            "SELECT record FROM cycles WHERE site = ? AND slot BETWEEN ? AND ?"
            " ORDER BY abs(slot - ?) LIMIT 1"
        )
        return self._text(query, site, slot - within_s, slot + within_s, slot)

    def latest(self, site: str, count: int = 1) -> list[JournalEntry]:
        """The site's last cycles, newest first."""
        query = "SELECT slot, shadow, record FROM cycles WHERE site = ? ORDER BY id DESC LIMIT ?"
        rows = self._rows(query, site, max(count, 0))
        return [JournalEntry(site, slot, bool(shadow), record) for slot, shadow, record in rows]

    def between(self, site: str, first_slot: int, last_slot: int) -> list[JournalEntry]:
        """The site's cycles of these slots, in the order in which they were written."""
        query = "SELECT slot, shadow, record FROM cycles WHERE site = ? AND slot BETWEEN ? AND ?"
        rows = self._rows(f"{query} ORDER BY id", site, first_slot, last_slot)
        return [JournalEntry(site, slot, bool(shadow), record) for slot, shadow, record in rows]

    def cycled(self, site: str) -> tuple[int, int] | None:
        """The slots of the first and the last cycle that were written."""
        query = "SELECT slot FROM cycles WHERE site = ? ORDER BY id {} LIMIT 1"
        ends = [row[0] for way in ("ASC", "DESC") for row in self._rows(query.format(way), site)]
        return (ends[0], ends[-1]) if ends else None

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
        return self._rows("SELECT id, line FROM outbox ORDER BY id LIMIT ?", max(limit, 0))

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

    def rejected(self, limit: int, after: int = 0) -> list[tuple[int, str, str]]:
        """Ids, lines and reasons of those set aside, oldest first from beyond the id `after`."""
        query = "SELECT id, line, reason FROM rejected WHERE id > ? ORDER BY id LIMIT ?"
        return self._rows(query, after, max(limit, 0))

    def settle_rejected(self, ids: Sequence[int], again: Mapping[int, str]) -> None:
        """Forget lines that were set aside, except those that are rejected again."""
        with self._writing() as db:
            db.executemany(
                "UPDATE rejected SET reason = ? WHERE id = ?", [(r, n) for n, r in again.items()]
            )
            db.executemany(
                "DELETE FROM rejected WHERE id = ?", [(n,) for n in ids if n not in again]
            )

    def post(self, subject: str, texts: Sequence[str], until_s: float) -> None:
        """Leave notices for `ates status`, in place of earlier ones on the subject."""
        with self._writing() as db:
            _post(db, subject, texts, until_s)

    def notices(self, now_s: float) -> list[str]:
        query = "SELECT DISTINCT text FROM notices WHERE until > ? ORDER BY rowid"
        return [text for (text,) in self._rows(query, now_s)]

    def fault(self) -> str | None:
        """Why the journal cannot be written: its disk is full, or else the last write failed."""
        return (self._path and full_disk(self._path)) or self._write_fault

    def verify(self) -> None:
        """Read the whole file, as a writer does when it opens it."""
        with self._guard("read"):
            if self._watched:
                inspect(self._watched, read_only=True, thorough=True)

    def counts(self) -> tuple[int, int]:
        """How many lines are queued, and how many were rejected."""
        query = "SELECT (SELECT count(*) FROM outbox), (SELECT count(*) FROM rejected)"
        [(queued, rejected)] = self._rows(query)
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
            hours = self._hours[site]
            for slot in list(hours)[: max(len(hours) - keep_history, 0)]:
                del hours[slot]

    def close(self) -> None:
        with self._guard("closed"):
            self._scratch.close()
            if self._file:
                self._file.close()

    def _restore(self, db: sqlite3.Connection, loss: Loss) -> None:
        """Give a file that has taken another's place what this process remembers."""
        log.warning(f"{loss.sentence[0].upper()}{loss.sentence[1:]}.", cause=loss.cause)
        with suppress(sqlite3.OperationalError), db:  # on a full disk, the next write says so
            db.execute("BEGIN IMMEDIATE")
            memories = [(*key, text) for key, text in self._carryovers.items()]
            db.executemany("REPLACE INTO memories VALUES (?, ?, ?)", memories)
            hours = [(site, *hour) for site, own in self._hours.items() for hour in own.items()]
            db.executemany("INSERT OR IGNORE INTO history VALUES (?, ?, ?)", hours)
            if not loss.is_set_aside:  # else the file itself is the notice
                _post(db, loss.cause, [loss.sentence], time.time() + LOSS_NOTICE_S)

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._reading() as db:
            try:
                return db.execute(query, values).fetchall()
            except sqlite3.OperationalError as error:
                if str(error).removeprefix("no such table: ") in _LATER_TABLES:
                    return []
                raise

    def _text(self, query: str, *values: object) -> str | None:
        return next((str(text) for (text,) in self._rows(query, *values)), None)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._guard("read"):
            if self._watched and inspect(self._watched, read_only=True):
                with closing(peek(self._watched, read_only=True)) as db:
                    yield db
            else:
                yield self._db()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._guard("written"):
                db = self._db()
                with self._file.writing() if self._file else nullcontext(), db:
                    db.execute("BEGIN IMMEDIATE")
                    yield db
        except OutsideError as error:
            self._write_fault = f"the last write failed: {str(error).rstrip('.')}"
            raise
        self._write_fault = None

    def _db(self) -> sqlite3.Connection:
        try:
            return self._file.connection() if self._file else self._scratch
        except InputError as error:  # a file that is not ours to move has taken its place
            raise OutsideError(str(error)) from None

    @contextmanager
    def _guard(self, verb: str) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (sqlite3.Error, OSError, zlib.error) as error:
                if is_damage(error) and self._file:
                    self._file.condemn(str(error))
                    raise RenewedError(f"{self._name} is damaged: {error}.") from None
                if is_damage(error):
                    raise InputError(
                        f"{self._name} is damaged: {error}. Restore a backup, or let `ates run` "
                        "set it aside and begin a new one."
                    ) from None
                # SQLite reports a full disk as an I/O error, too.
                cause = "its disk is full" if self._path and full_disk(self._path) else error
                raise OutsideError(f"{self._name} cannot be {verb}: {cause}.") from None


def _post(db: sqlite3.Connection, subject: str, texts: Sequence[str], until_s: float) -> None:
    # Made when first needed, and no new format: a release that does not know it is none the worse.
    db.execute("CREATE TABLE IF NOT EXISTS notices (subject TEXT, text TEXT, until REAL)")
    db.execute("DELETE FROM notices WHERE subject = ?", (subject,))
    db.executemany("INSERT INTO notices VALUES (?, ?, ?)", [(subject, t, until_s) for t in texts])
