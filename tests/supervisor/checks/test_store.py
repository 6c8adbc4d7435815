"""The store as `ates check` and the daemon judge it, on the shipped NATS configuration."""

import asyncio
import ssl
import time
from contextlib import asynccontextmanager, closing

import nats
import pytest
from structlog.testing import capture_logs

from drivers.journal import Journal
from drivers.store.nats_store import NatsStore
from supervisor.checks.store import check_store
from supervisor.records.status import grid_status
from supervisor.service.store_watch import watch_store
from tests.support.nats_cluster import NatsCluster
from tests.support.processes import until
from tests.support.settings import grid_with


@pytest.fixture
def node(tmp_path, monkeypatch):
    with NatsCluster(tmp_path / "nats", ["office", "hospital"], nodes=1) as node:
        monkeypatch.setenv("ATES_TEST_PASSWORD", node.password("office"))
        yield node


def settings(node, **store):
    login = {"user": "office", "password": {"env": "ATES_TEST_PASSWORD"}, "ca_file": node.ca_file}
    store = {"servers": node.urls, "timeout_s": 30} | login | store
    return grid_with({"store": store}, directory=node.directory)


async def faults(grid, name="office"):
    return [(f.level, f.text) for f in await check_store(grid, [name]) if f.level != "ok"]


@asynccontextmanager
async def neighbour(node):
    tls = ssl.create_default_context(cafile=node.ca_file)
    login = {"user": "hospital", "password": node.password("hospital")}
    async with await nats.connect(node.urls[0], tls=tls, **login) as client:
        yield client.jetstream()


async def test_a_login_is_judged_before_and_after_the_buckets_exist_and_nothing_is_written(node):
    grid = settings(node)
    store = NatsStore(grid.store.address())
    for absent in (2, 0):
        assert await faults(grid) == []
        [(level, text)] = await faults(grid, "hospital")
        assert (level, "this login write site.hospital.report" in text) == ("error", True)
        assert (await store.probe()).count("does not exist yet") == absent
        assert await store.get("site.office.report") is None
        await store.put("site.office.ledger", b"kept")
        assert await store.claim("0.check", "office") == "office"
    assert await faults(grid) == []
    assert (await store.get("site.office.ledger")).value == b"kept"
    await store.close()

    texts = [text for level, text in await faults(settings(node, replicas=3)) if level == "error"]
    assert ["has 1 of the 3 replicas" in text for text in texts] == [True, True]


async def test_the_first_releases_buckets_are_warned_of_and_still_serve(node):
    async with neighbour(node) as jetstream:
        for name, ttl_s in (("ates", None), ("ates-leases", 7200)):
            recipe = {"max_msgs_per_subject": 1, "discard": "new", "max_age": ttl_s}
            await jetstream.add_stream(name=f"KV_{name}", subjects=[f"$KV.{name}.>"], **recipe)
    grid = settings(node)
    found = await faults(grid)
    assert [level for level, _ in found] == ["warning", "warning"]
    assert "limits neither keys nor bytes" in found[0][1]
    assert "lets a site overwrite another's lease" in found[1][1]
    store = NatsStore(grid.store.address())
    assert await store.claim("1.x", "office") == "office"
    await store.close()


async def test_a_bucket_with_the_clients_defaults_fails_the_check_and_the_daemon_warns(node):
    async with neighbour(node) as jetstream:
        await jetstream.create_key_value(bucket="ates", ttl=60)
    grid = settings(node)
    (level, text), _ = await faults(grid)
    assert (level, "allows roll-ups" in text, "after 60 s" in text) == ("error", True, True)

    store = NatsStore(grid.store.address())
    with closing(Journal(grid.journal.path)) as journal, capture_logs() as logs:
        watch = asyncio.create_task(watch_store(store, journal, ["office"]))
        assert await until(lambda: journal.notices(time.time()))
        watch.cancel()
    await store.close()
    assert logs[0]["cause"] == text
    assert text in grid_status(grid, ["office"], time.time())["sites"][0]["warnings"]
