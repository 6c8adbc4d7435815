"""A trend log, once its readings make sense together and beside the settings."""

import re
from pathlib import Path

from drivers.errors import InputError
from supervisor.checks.sense import doubts
from supervisor.records.recorded import Recorded
from supervisor.records.trend_log import from_log, read_log
from supervisor.settings.grid import Grid


def checked_log(grid: Grid, name: str, path: Path) -> Recorded:
    """Raises InputError for swapped wells or a wrong unit. Lesser doubts join the notes."""
    recorded, errors = read_log(grid, name, path), []
    for doubt in doubts(from_log(grid, name), name, recorded):
        text = re.sub(r"[\w-]+", lambda word: recorded.label(word[0]), doubt.text)
        if doubt.level == "error":
            errors.append(text)
        else:
            recorded.notes.append(f"{path.name}: {text}.")
    if errors:
        raise InputError("\n".join(f"{path}: sites.{name}.log: {text}" for text in errors))
    return recorded
