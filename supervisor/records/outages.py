"""Take equipment out of service, and give it back."""

import getpass
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from filelock import SoftFileLock, Timeout

from drivers.errors import InputError
from drivers.files.output import require_writable, write_file
from drivers.journal import Journal
from supervisor.records.reading import parsed, readable
from supervisor.sensing.maintenance import Outage, Outages, outages_path, part_titles, read_outages
from supervisor.settings.grid import Grid
from supervisor.settings.suggest import unknown

MOST_ENDED = 500


def plant_time_s(grid: Grid, name: str) -> float:
    """A simulated plant's time is that of its last cycle."""
    if grid.timing.clock == "system":
        return time.time()
    with closing(Journal(grid.journal.path, read_only=True)) as journal, readable(grid):
        return next((record.time_s for record in parsed(journal.latest(name))), 0.0)


def title_of(grid: Grid, name: str, part: str | None, what: str) -> str:
    """`what` is the kind of part that the user asked for."""
    site = grid.sites[name]
    known = (
        [*site.every_well] if what == "well" else [*site.every_machine, *["pump"] * bool(site.pump)]
    )
    if part is not None and part not in known:
        raise InputError(f"--{what}: at {name}, {unknown(what, part, known)}.")
    return part_titles(site)[part] if part else "the site"


def take_out(grid: Grid, outage: Outage) -> None:
    with suppress(OSError, KeyError):  # a container's user may have no name
        outage.user = getpass.getuser()
    with _changing(grid) as outages:
        _end(outages, outage.site, outage.part, outage.since_s)
        outages.current.append(outage)


def give_back(grid: Grid, name: str, part: str | None, time_s: float) -> bool:
    """Returns whether it was out of service."""
    with _changing(grid) as outages:
        return _end(outages, name, part, time_s)


def _end(outages: Outages, name: str, part: str | None, time_s: float) -> bool:
    was_out = False
    for outage in [each for each in outages.current if (each.site, each.part) == (name, part)]:
        if was_out := outage.holds(time_s):
            outage.until_s = time_s
        outages.current.remove(outage)
        outages.ended = [*outages.ended, outage][-MOST_ENDED:]
    return was_out


@contextmanager
def _changing(grid: Grid) -> Iterator[Outages]:
    path = outages_path(grid)
    require_writable(path.parent)
    try:
        # This kind of lock leaves no file behind that only its maker could open.
        with SoftFileLock(f"{path}.lock", timeout=10):
            yield (outages := read_outages(path))
            write_file(path, outages.model_dump_json(indent=2))
    except Timeout:
        raise InputError(f"{path} is being changed; if not, delete {path}.lock.") from None
    with suppress(OSError):  # the daemon runs as another user
        path.chmod(0o644)
