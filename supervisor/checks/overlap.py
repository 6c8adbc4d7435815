"""Say for each pair whether its wells may overlap, by these settings and the neighbour's word."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from drivers.errors import InputError, OutsideError
from drivers.store.nats_store import NatsStore
from supervisor.checks.finding import Finding
from supervisor.coordination.messages import Ledger, MalformedError, decode, key_of
from supervisor.coordination.overlap import heard_in, ruling
from supervisor.settings.grid import Grid
from supervisor.settings.layout import WellPair, well_pairs

MOST_NAMED = 4


async def check_overlap(grid: Grid, names: Sequence[str]) -> list[Finding]:
    pairs = {name: well_pairs(grid, name) for name in names}
    others = {p.other_than(name) for name, own in pairs.items() for p in own if p.supervised}
    return list(_findings(pairs, await _ledgers(grid, others)))


def _findings(
    pairs: Mapping[str, Sequence[WellPair]], ledgers: Mapping[str, Ledger]
) -> Iterator[Finding]:
    """One for each two sites, unless the second sees it differently."""
    said = set()
    for name, own in pairs.items():
        by_other: dict[str, list[WellPair]] = defaultdict(list)
        for pair in own:
            by_other[pair.other_than(name)].append(pair)
        for other, shared in by_other.items():
            heard = heard_in(ledgers[other], name) if other in ledgers else None
            found = ruling(shared[0], name, heard)
            if found.is_disputed or (other, name, found.allows) not in said:
                said.add((name, other, found.allows))
                keys = ", ".join(pair.key for pair in shared[:MOST_NAMED])
                more = f" and {len(shared) - MOST_NAMED} more" if shared[MOST_NAMED:] else ""
                text = f"{found.sentence} (pairs: {keys}{more})"
                yield Finding("warning" if found.is_disputed else "ok", name, text)


async def _ledgers(grid: Grid, sites: Collection[str]) -> dict[str, Ledger]:
    """Those that can be had. What is wrong with the store is for its own check to say."""
    ledgers: dict[str, Ledger] = {}
    if grid.store is None:
        return ledgers
    with suppress(OutsideError, InputError):
        store = NatsStore(grid.store.address())
        try:
            for site in sorted(sites):
                with suppress(MalformedError):
                    if entry := await store.get(key_of(site, "ledger")):
                        ledgers[site] = decode(Ledger, entry.value)
        finally:
            await store.close()
    return ledgers
