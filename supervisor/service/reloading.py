"""Which changed settings a running daemon can take up."""

from collections.abc import Sequence

from drivers.errors import InputError
from supervisor.settings.contract import site_contract
from supervisor.settings.grid import Grid

_OPENED_ONCE = ("journal", "store", "historian", "health")
_OF_THE_SOLVER = ("solver", "time_limit_s")


def reloadable(old: Grid, new: Grid, names: Sequence[str]) -> tuple[Grid, list[str]]:
    """The new settings, but with the old values of the keys that need a restart, and those keys.

    Raises InputError if the new ones are about other plants.
    """
    if changed := sorted(old.sites.keys() ^ new.sites.keys()):
        raise InputError(f"adding or removing sites.{changed[0]} needs a restart")
    if old.timing.clock != new.timing.clock:
        raise InputError("a change of timing.clock needs a restart")
    for name in names:
        if (source := old.sites[name].source).place != new.sites[name].source.place:
            raise InputError(f"a change of sites.{name}.{source.key}.url needs a restart")
        if site_contract(old.sites[name]).version != site_contract(new.sites[name]).version:
            raise InputError(f"a change of sites.{name}.{source.key}.contract needs a restart")
    keys = []
    for section in _OPENED_ONCE:
        before, after = (dict(getattr(grid, section) or {}) for grid in (old, new))
        if before and after:
            keys += [f"{section}.{key}" for key in before if before[key] != after[key]]
        elif before or after:
            keys.append(section)
    solver = {key: getattr(old.control, key) for key in _OF_THE_SOLVER}
    keys += [f"control.{key}" for key in solver if solver[key] != getattr(new.control, key)]
    kept = new.model_copy(update={section: getattr(old, section) for section in _OPENED_ONCE})
    return kept.with_control(**solver), keys
