"""A row for each site, with those that need a visit first."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import structlog

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from supervisor.records.status import shared_warnings, site_status
from supervisor.settings.grid import Grid
from supervisor.settings.load import load, settings_file

UNREADABLE, STOPPED, WARNED, SOUND = range(4)

log = structlog.get_logger()


@dataclass
class FleetRow:
    number: int
    """The place of its settings on the command line, from 1."""
    path: Path
    name: str | None = None
    status: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None

    @property
    def warnings(self) -> list[str]:
        return [self.fault] if self.fault else list(self.status.get("warnings", ()))

    @property
    def urgency(self) -> int:
        status = self.status
        if self.fault or status["time"] is None:
            return UNREADABLE
        if status["is_overdue"] or (status["mode"] == "released" and not status["is_out"]):
            return STOPPED
        is_degraded = status["reason"] and status["mode"] in ("alone", "held")
        return WARNED if self.warnings or is_degraded else SOUND


def current_grid(path: Path) -> Grid:
    """The settings, read again whenever they have changed."""
    try:
        status = settings_file(path).stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _load(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1024)
def _load(path: Path, _modified_ns: int, _size: int) -> Grid:
    return load(path)


def cause_of(error: Exception, path: Path) -> str:
    if isinstance(error, InputError | OutsideError):
        return str(error)
    log.error("A plant cannot be shown", settings=str(path), exc_info=error)
    return f"Reading it failed with {type(error).__name__}."


def site_row(number: int, path: Path, grid: Grid, name: str) -> FleetRow:
    now_s = time.time()
    try:
        if not grid.journal.path.exists():
            raise InputError(f"There is no journal {grid.journal.path}; has the daemon run?")
        with closing(Journal(grid.journal.path, read_only=True)) as journal:
            status = site_status(grid, name, journal, now_s, shared_warnings(grid, journal, now_s))
    except Exception as error:  # whatever is wrong with one journal, the other rows are wanted
        return FleetRow(number, path, name, fault=cause_of(error, path))
    return FleetRow(number, path, name, status)


def fleet_rows(paths: Sequence[Path]) -> list[FleetRow]:
    rows = (row for number, path in enumerate(paths, 1) for row in _rows(number, path))
    return sorted(rows, key=lambda row: (row.urgency, -len(row.warnings)))


def _rows(number: int, path: Path) -> Iterator[FleetRow]:
    try:
        grid = current_grid(path)
    except Exception as error:
        yield FleetRow(number, path, fault=cause_of(error, path))
    else:
        yield from (site_row(number, path, grid, name) for name in grid.sites)
