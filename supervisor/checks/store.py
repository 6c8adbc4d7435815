"""Judge the shared store: its buckets as they really are, and what this login may write."""

from collections.abc import Sequence
from typing import get_args, get_type_hints

from drivers.errors import InputError, OutsideError
from drivers.store.nats_server import server_program
from drivers.store.nats_store import NatsStore
from supervisor.checks.finding import Finding
from supervisor.coordination.messages import key_of
from supervisor.settings.grid import Grid
from supervisor.settings.layout import sites_served_elsewhere

_KINDS_OF_KEY = get_args(get_type_hints(key_of)["kind"])


async def check_store(grid: Grid, names: Sequence[str]) -> list[Finding]:
    try:
        if grid.store is None:
            return [_check_embedded(grid, names)]
        store = NatsStore(grid.store.address())
        try:
            description, faults = await store.probe(), await store_faults(store, names)
        finally:
            await store.close()
    except (OutsideError, InputError) as error:
        return [Finding("error", "store", str(error))]
    if grid.store.replicas == 1 and len(grid.store.servers) >= 3:
        text = "store.replicas is 1, so a bucket that this site makes is on one node for all sites"
        faults.append(Finding("warning", "store", text))
    return [Finding("ok", "store", description), *faults]


async def store_faults(store: NatsStore, names: Sequence[str]) -> list[Finding]:
    """`names` are the sites whose keys the login has to write. Raises if the store is down."""
    faults = [
        Finding("error" if flaw.is_grave else "warning", "store", flaw.text)
        for flaw in await store.flaws()
    ]
    keys = [key_of(name, kind) for name in names for kind in _KINDS_OF_KEY]
    if keys and (refused := await store.forbidden(keys)):
        text = f"the store does not let this login write {refused}; have its operator allow that"
        faults.append(Finding("error", "store", text))
    return faults


def _check_embedded(grid: Grid, names: Sequence[str]) -> Finding:
    server_program()
    if others := sites_served_elsewhere(grid, names):
        return Finding("warning", "store", f"a daemon needs one to share with {others[0]}")
    return Finding("ok", "store", "none is set, so the daemon starts its own on loopback")
