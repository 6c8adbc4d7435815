import asyncio
import gc
import json
import logging
import shutil
import ssl
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import nats
import psutil
import pytest

from drivers.errors import OutsideError
from drivers.store.contract import MAX_VALUE_BYTES, ReadOnlyStore
from drivers.store.nats_server import EmbeddedServer
from drivers.store.nats_store import NatsStore, StoreAddress
from tests.support.nats_cluster import SHIPPED, NatsCluster, write_certificates
from tests.support.ports import free_port

SITES = ["a", "b", "c-3"]
KEY = "site.a.report"


@pytest.fixture
def node(tmp_path):
    with NatsCluster(tmp_path, SITES, nodes=1) as node:
        yield node


@pytest.fixture
def cluster(tmp_path):
    with NatsCluster(tmp_path, SITES) as cluster:
        yield cluster


@pytest.fixture
async def connect(caplog):
    """Makes stores, and checks afterwards that they left no task and logged nothing."""
    stores = []

    def connect(address, **changes):
        stores.append(NatsStore(replace(address, **changes)))
        return stores[-1]

    yield connect
    for store in stores:
        await store.close()
    await asyncio.sleep(0.02)
    gc.collect(1)
    assert asyncio.all_tasks() == {asyncio.current_task()}
    records = caplog.get_records("call") + caplog.records
    assert [record for record in records if record.levelno >= logging.WARNING] == []


@asynccontextmanager
async def plain_client(address, errors=None):
    async def note(error):
        errors.put_nowait(error)

    client = await nats.connect(
        list(address.servers),
        user=address.user,
        password=address.password,
        tls=ssl.create_default_context(cafile=address.ca_file) if address.tls else None,
        error_cb=note if errors else None,
    )
    async with client:
        yield client


async def eventually(call):
    for _ in range(30):
        with suppress(OutsideError):
            return await call()
        await asyncio.sleep(0.1)
    return await call()


async def test_probing_and_dry_runs_create_no_bucket(node, connect):
    store = connect(node.address("a"))
    dry = ReadOnlyStore(store)
    await dry.update(KEY, b"x", None)
    await dry.claim("1.x", "a")
    assert (await store.probe()).count("does not exist yet") == 2
    await store.put(KEY, b"x")
    assert "bucket ates exists; bucket ates-leases does not exist yet" in await store.probe()


async def test_buckets_are_on_disk_read_from_the_leader_and_only_leases_expire(node, connect):
    store = connect(node.address("a"))
    await store.put(KEY, b"x")
    await store.claim("1.x", "a")
    async with plain_client(node.address("a")) as client:
        for bucket, ttl_s in (("ates", 0), ("ates-leases", 7200)):
            config = (await client.jetstream().stream_info(f"KV_{bucket}")).config
            assert (config.storage, config.max_msgs_per_subject) == ("file", 1)
            assert not config.allow_direct
            assert config.max_age == ttl_s


@pytest.mark.parametrize("nodes", [1, 3])
async def test_sites_racing_for_a_lease_agree_on_its_holder(tmp_path, connect, nodes):
    with NatsCluster(tmp_path, SITES, nodes) as cluster:
        stores = {
            site: connect(cluster.address(site), servers=(cluster.urls[i % nodes],), timeout_s=15)
            for i, site in enumerate(SITES)
        }
        for cycle in range(10):
            claims = [store.claim(f"{cycle}.x", site) for site, store in stores.items()]
            [holder] = set(await asyncio.gather(*claims))
            assert holder in SITES


async def test_a_site_reads_another_sites_report_but_is_forbidden_to_write_it(node, connect):
    owner, other = connect(node.address("a")), connect(node.address("b"))
    await owner.put(KEY, b"true")
    with pytest.raises(OutsideError, match=r"write site\.a\.report: that is forbidden"):
        await other.put(KEY, b"false")
    assert (await other.get(KEY)).value == b"true"


async def test_a_site_cannot_change_another_sites_report_in_roundabout_ways(node, connect):
    owner = connect(node.address("a"))
    await owner.put(KEY, b"true")
    before = await owner.get(KEY)
    errors = asyncio.Queue()
    async with plain_client(node.address("b"), errors) as client:
        for verb in ("DELETE", "PURGE", "UPDATE", "MSG.DELETE", "RESTORE"):
            await client.publish(f"$JS.API.STREAM.{verb}.KV_ates", b"{}", client.new_inbox())
            assert "permissions violation" in str(await asyncio.wait_for(errors.get(), 10))
        own = "$KV.ates.site.b.report"
        answer = await client.request(own, b"x", 10, headers={"Nats-Rollup": "all"})
        assert "error" in json.loads(answer.data)
        for subject in (own, "$JS.API.STREAM.INFO.KV_ates"):
            await client.publish(subject, b"", reply=f"$KV.ates.{KEY}")
            await client.request(subject, b"", 10)
    await owner.put("site.a.plan", b"written after anything that was still under way")
    assert await owner.get(KEY) == before


async def test_a_site_can_neither_add_keys_nor_change_a_lease_that_is_taken(node, connect):
    owner, other = connect(node.address("a")), connect(node.address("b"))
    with pytest.raises(OutsideError, match="that is forbidden"):
        await other.put("site.b.junk", b"x")
    assert await owner.claim("1.x", "a") == "a"
    async with plain_client(node.address("b")) as client:
        for lease, value, headers in (
            ("1.x", b"b", None),
            ("1.x", b"", {"KV-Operation": "DEL"}),
            ("2.x", bytes(2000), None),
        ):
            answer = await client.request(f"$KV.ates-leases.{lease}", value, 10, headers=headers)
            assert "error" in json.loads(answer.data)
    assert await other.claim("1.x", "b") == "a"


@pytest.mark.parametrize("greed", [{"max_bytes": 2**31}, {"storage": "memory"}])
async def test_no_site_can_make_a_bucket_beyond_the_shipped_limits(node, greed):
    async with plain_client(node.address("a")) as client:
        with pytest.raises(nats.js.errors.APIError, match="insufficient"):
            await client.jetstream().add_stream(name="KV_ates", subjects=["$KV.ates.>"], **greed)


async def test_a_key_that_an_operator_deleted_can_be_created_again(tmp_path, connect):
    async with EmbeddedServer(tmp_path) as server:
        store = connect(server.address)
        await store.put(KEY, b"old")
        async with plain_client(server.address) as client:
            await (await client.jetstream().key_value("ates")).delete(KEY)
        assert await store.get(KEY) is None
        await store.update(KEY, b"new", None)
        assert (await store.get(KEY)).value == b"new"


async def test_a_bucket_deleted_under_a_live_connection_is_created_again(tmp_path, connect):
    async with EmbeddedServer(tmp_path) as server:
        store = connect(server.address)
        await store.put(KEY, b"old")
        async with plain_client(server.address) as client:
            await client.jetstream().delete_key_value("ates")
        await store.put(KEY, b"new")
        assert (await store.get(KEY)).value == b"new"


async def test_the_store_works_again_after_a_restart_with_or_without_its_data(node, connect):
    store = connect(node.address("a"))
    await store.put(KEY, b"kept")
    node.kill(0)
    with pytest.raises(OutsideError, match=f"{node.urls[0]} .* connection was refused"):
        await store.get(KEY)
    node.start(0)
    node.wait_ready()
    assert (await store.get(KEY)).value == b"kept"

    node.kill(0)
    shutil.rmtree(node.directory / "data-0")
    node.start(0)
    node.wait_ready()
    assert await store.get(KEY) is None
    assert await store.claim("1.x", "a") == "a"


async def test_a_frozen_server_times_out_and_leaks_no_socket(node, connect):
    store = connect(node.address("a"), timeout_s=0.4)
    await eventually(lambda: store.put(KEY, b"x"))
    node.freeze(0)
    for failure in await asyncio.gather(
        *(store.get(KEY) for _ in range(9)), return_exceptions=True
    ):
        assert isinstance(failure, OutsideError)
        assert "no answer in time" in str(failure)
    await asyncio.sleep(0.05)
    peers = [
        f"nats://{c.raddr.ip}:{c.raddr.port}" for c in psutil.Process().net_connections() if c.raddr
    ]
    assert node.urls[0] not in peers
    node.thaw(0)
    assert (await eventually(lambda: store.get(KEY))).value == b"x"


async def test_a_call_can_be_cancelled_at_any_point(node, connect):
    store = connect(node.address("a"))
    for step in range(60):
        call = asyncio.create_task(store.put(KEY, b"x"))
        for _ in range(step):
            await asyncio.sleep(0.0001)
        call.cancel()
        with suppress(asyncio.CancelledError):
            await call
    await store.put("site.a.plan", b"y")
    assert (await store.get("site.a.plan")).value == b"y"


async def test_a_cluster_outlives_its_frozen_leader_and_refuses_writes_alone(cluster, connect):
    address = cluster.address("a")
    large = bytes(MAX_VALUE_BYTES)
    await connect(address, timeout_s=15).put(KEY, large)
    async with plain_client(address) as client:
        leader = int((await client.jetstream().stream_info("KV_ates")).cluster.leader[-1])
    store = connect(address, servers=cluster.urls[leader:] + cluster.urls[:leader], timeout_s=2)
    cluster.freeze(leader)
    await eventually(lambda: store.put("site.a.plan", b"after"))
    assert (await eventually(lambda: store.get(KEY))).value == large

    cluster.kill((leader + 1) % 3)
    with pytest.raises(OutsideError):
        await store.put("site.a.plan", b"alone")


async def test_a_server_without_tls_never_receives_the_password(tmp_path, connect):
    async with EmbeddedServer(tmp_path) as server:
        with pytest.raises(OutsideError, match="offers no TLS"):
            await connect(server.address, tls=True).probe()


async def test_an_untrusted_certificate_is_refused(node, tmp_path_factory, connect):
    other = tmp_path_factory.mktemp("other")
    write_certificates(other)
    for ca_file in (other / "ca.pem", None):
        with pytest.raises(OutsideError, match="certificate is not trusted"):
            await connect(node.address("a"), ca_file=ca_file).probe()
    with pytest.raises(OutsideError, match=r"absent\.pem is not a readable CA"):
        await connect(node.address("a"), ca_file=other / "absent.pem").probe()


async def test_a_wrong_password_is_named_but_not_shown(node, connect):
    address = replace(node.address("a"), password="hunter2")
    with pytest.raises(OutsideError, match="user or password was refused") as failure:
        await connect(address).get(KEY)
    assert "hunter2" not in f"{failure.value} {address}"


async def test_a_password_inside_a_url_is_not_shown(connect):
    with pytest.raises(OutsideError) as failure:
        await connect(StoreAddress((f"nats://a:hunter2@127.0.0.1:{free_port()}",))).get(KEY)
    assert "hunter2" not in str(failure.value)


async def test_too_many_replicas_for_one_server_is_explained(node, connect):
    with pytest.raises(OutsideError, match="replicas"):
        await connect(node.address("a"), replicas=3).put(KEY, b"x")


async def test_only_listed_servers_are_used_and_a_lost_node_may_return(cluster, connect):
    store = connect(cluster.address("a"), servers=cluster.urls[:1], timeout_s=15)
    await store.put(KEY, b"x")
    cluster.kill(0)
    with pytest.raises(OutsideError, match="connection was refused"):
        await store.get(KEY)
    cluster.start(0)
    cluster.wait_ready()
    assert (await eventually(lambda: store.get(KEY))).value == b"x"


def test_the_shipped_config_syncs_every_write_to_disk():
    assert "\n  sync_interval: always\n" in (SHIPPED / "server.conf").read_text()
