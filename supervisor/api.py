"""The supervisor's public Python interface. Its other modules may change in any release."""

import time
from pathlib import Path
from typing import Any

from drivers.errors import InputError, OutsideError
from supervisor.audit.status import audited_status
from supervisor.settings.load import load

__all__ = ["InputError", "OutsideError", "status"]


def status(settings: str | Path) -> dict[str, Any]:
    """What `ates status --json` prints."""
    grid = load(Path(settings))
    return audited_status(grid, list(grid.sites), time.time())
