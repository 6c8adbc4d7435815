"""The status, with the findings on each site that runs in shadow."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from drivers.errors import InputError
from supervisor.records.status import grid_status
from supervisor.settings.grid import Grid

_KEYS = "kind", "title", "text", "change", "yearly_eur", "sentence"


def audited_status(grid: Grid, names: Sequence[str], now_s: float) -> dict[str, Any]:
    """Once the supervisor is in control, what shadow mode saw no longer holds."""
    status = grid_status(grid, names, now_s)
    for site in status["sites"]:
        site["findings"] = []
        if site.get("shadow"):
            from supervisor.audit.audit import journal_findings  # slow to import

            with suppress(InputError):  # a broken price file is among the warnings already
                site["findings"] = [
                    {key: getattr(each, key) for key in _KEYS}
                    for each in journal_findings(grid, site["name"])
                ]
    return status
