import asyncio

import pytest

from drivers.errors import OutsideError
from drivers.store.contract import (
    MAX_LEASES_IN_MEMORY,
    MAX_VALUE_BYTES,
    Entry,
    LostRace,
    MemoryStore,
    ReadOnlyStore,
)
from drivers.store.nats_server import EmbeddedServer
from drivers.store.nats_store import NatsStore

KEY = "site.a.report"


@pytest.fixture(params=["memory", "read-only", "nats"])
async def store(request, tmp_path):
    if request.param == "nats":
        async with EmbeddedServer(tmp_path) as server:
            store = NatsStore(server.address)
            yield store
            await store.close()
    else:
        yield MemoryStore() if request.param == "memory" else ReadOnlyStore(MemoryStore())


async def test_a_key_is_absent_until_written_and_then_holds_the_last_value(store):
    assert await store.get(KEY) is None
    for value in (b"first", b"", bytes(range(256))):
        await store.put(KEY, value)
        assert (await store.get(KEY)).value == value
    assert await store.get("site.b.report") is None


async def test_an_update_succeeds_only_from_the_current_revision(store):
    with pytest.raises(LostRace):
        await store.update(KEY, b"early", 7)
    first = await store.update(KEY, b"one", None)
    await store.put("site.b.report", b"unrelated")
    second = await store.update(KEY, b"two", first)
    for stale in (None, first):
        with pytest.raises(LostRace):
            await store.update(KEY, b"late", stale)
    assert await store.get(KEY) == Entry(b"two", second)


async def test_one_of_many_simultaneous_updates_wins(store):
    updates = [store.update(KEY, bytes([i]), None) for i in range(10)]
    results = await asyncio.gather(*updates, return_exceptions=True)
    entry = await store.get(KEY)
    assert results.pop(entry.value[0]) == entry.revision
    assert all(isinstance(result, LostRace) for result in results)


async def test_all_claimants_of_a_lease_learn_the_same_holder(store):
    holders = await asyncio.gather(*(store.claim("497000.ab12cd", name) for name in "abcdef"))
    assert len(set(holders)) == 1
    assert await store.claim("497000.ab12cd", "late") == holders[0]
    assert await store.claim("497001.ab12cd", "late") == "late"


async def test_the_largest_value_fits_and_a_larger_one_is_refused(store):
    await store.update(KEY, bytes(MAX_VALUE_BYTES), None)
    with pytest.raises(OutsideError, match="larger than the limit"):
        await store.put(KEY, bytes(MAX_VALUE_BYTES + 1))
    assert len((await store.get(KEY)).value) == MAX_VALUE_BYTES


async def test_the_memory_store_forgets_its_oldest_leases():
    store = MemoryStore()
    for cycle in range(MAX_LEASES_IN_MEMORY + 1):
        await store.claim(f"{cycle}.x", "a")
    assert await store.claim("1.x", "b") == "a"
    assert await store.claim("0.x", "b") == "b"


async def test_a_read_only_store_sees_others_but_keeps_its_writes_to_itself():
    inner = MemoryStore()
    store = ReadOnlyStore(inner)
    await inner.put(KEY, b"shared")
    shared = await store.get(KEY)
    await store.update(KEY, b"mine", shared.revision)
    await store.claim("1.x", "dry")
    assert (await store.get(KEY)).value == b"mine"
    assert await inner.get(KEY) == shared
    assert await inner.claim("1.x", "live") == "live"
