"""The supervisor's public Python interface. Its other modules may change in any release."""

import time
from pathlib import Path
from typing import Any

from drivers.errors import InputError, OutsideError
from supervisor.records.status import grid_status
from supervisor.settings.load import load

__all__ = ["InputError", "OutsideError", "status"]


def status(settings: str | Path) -> dict[str, Any]:
    """What `ates status --json` prints."""
    grid = load(Path(settings))
    return grid_status(grid, list(grid.sites), time.time())
