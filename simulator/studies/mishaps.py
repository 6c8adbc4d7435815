"""What goes wrong in a study: faults in the plant, and supervisors that die."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from simulator.hil.script import ScriptedFault, Setup, load_script
from supervisor.settings.grid import Grid
from supervisor.settings.suggest import unknown


@dataclass(frozen=True)
class Mishaps:
    faults: Sequence[ScriptedFault] = ()
    stop_at_h: float = math.inf
    stopping: Collection[str] = ()
    """The sites whose supervisors die then, without notice. All of them if none is named."""


def mishaps_of(
    grid: Grid, scenario: Path | None, stop_at_h: float | None, stopping: Sequence[str]
) -> Mishaps:
    """From the command line."""
    for name in stopping:
        if name not in grid.sites:
            raise InputError(f"--stop-site: {unknown('site', name, grid.sites)}.")
        if stop_at_h is None:
            raise InputError("--stop-site needs --stop-at-h, which says when.")
    faults = load_script(scenario, Setup(grid)).faults if scenario else ()
    for number, fault in enumerate(faults, 1):
        if fault.kind == "silent":
            raise InputError(
                f"{scenario}: fault {number} silences a server, and this command has none. "
                "Play it with ates-sim plant."
            )
    return Mishaps(faults, math.inf if stop_at_h is None else stop_at_h, stopping)
