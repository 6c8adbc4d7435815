"""Read cycle records back from the journal."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from drivers.errors import InputError
from drivers.journal import JournalEntry
from supervisor.records.cycle_record import CycleRecord
from supervisor.settings.grid import Grid


def parsed(rows: Iterable[JournalEntry]) -> list[CycleRecord]:
    return [CycleRecord.model_validate_json(row.record) for row in rows]


@contextmanager
def readable(grid: Grid) -> Iterator[None]:
    try:
        yield
    except ValidationError:
        raise InputError(
            f"The journal {grid.journal.path} holds a record that this release cannot read. "
            "Install the release that wrote it, or restore a backup."
        ) from None
