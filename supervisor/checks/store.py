"""Judge the shared store: its buckets as they really are, and what this login may write."""

from collections.abc import Sequence

from drivers.errors import InputError, OutsideError
from drivers.store.nats_server import server_program
from drivers.store.nats_store import NatsStore
from supervisor.checks.finding import Finding
from supervisor.coordination.messages import keys_of
from supervisor.settings.grid import Grid
from supervisor.settings.layout import sites_served_elsewhere


async def check_store(grid: Grid, names: Sequence[str]) -> list[Finding]:
    try:
        if grid.store is None:
            return [_check_embedded(grid, names)]
        store = NatsStore(grid.store.address())
        try:
            description, flaws = await store.probe(), await store.flaws(keys_of(names))
        finally:
            await store.close()
    except (OutsideError, InputError) as error:
        return [Finding("error", "store", str(error))]
    faults = [Finding("error" if f.is_grave else "warning", "store", f.text) for f in flaws]
    if grid.store.replicas == 1 and len(grid.store.servers) >= 3:
        text = "store.replicas is 1, so a bucket that this site makes is on one node for all sites"
        faults.append(Finding("warning", "store", text))
    return [Finding("ok", "store", description), *faults]


def _check_embedded(grid: Grid, names: Sequence[str]) -> Finding:
    server_program()
    if others := sites_served_elsewhere(grid, names):
        return Finding("warning", "store", f"a daemon needs one to share with {others[0]}")
    return Finding("ok", "store", "none is set, so the daemon starts its own on loopback")
