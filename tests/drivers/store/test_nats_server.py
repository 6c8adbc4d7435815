import asyncio
import os
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import pytest

from drivers.errors import OutsideError
from drivers.store.nats_server import EmbeddedServer
from drivers.store.nats_store import NatsStore, StoreAddress
from tests.support.processes import until

DAEMON = """
import asyncio, pathlib, sys
from drivers.store.nats_server import EmbeddedServer
async def main():
    async with EmbeddedServer(pathlib.Path(sys.argv[1])) as server:
        print(server.pid, flush=True)
        await asyncio.sleep(60)
asyncio.run(main())
"""


def folders(directory):
    return {path for path in directory.iterdir() if path.is_dir()}


async def ends(pid):
    with suppress(psutil.NoSuchProcess):
        for _ in range(1000):
            process = psutil.Process(pid)
            if process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1:
                break
            await asyncio.sleep(0.01)
        else:
            return False
    return True


async def test_it_is_private_needs_no_path_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    async with EmbeddedServer(tmp_path / "new földer $1") as server:
        process = psutil.Process(server.pid)
        assert {c.laddr.ip for c in process.net_connections()} == {"127.0.0.1"}
        assert server.address.password not in " ".join(process.cmdline())
        stranger = NatsStore(StoreAddress(server.address.servers))
        with pytest.raises(OutsideError, match="password was refused"):
            await stranger.probe()
    assert not process.is_running()
    assert folders(tmp_path / "new földer $1") == set()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
async def test_it_is_outside_the_terminals_process_group(tmp_path):
    async with EmbeddedServer(tmp_path) as server:
        assert os.getpgid(server.pid) != os.getpgid(0)


async def test_a_dead_server_returns_on_its_port_and_a_live_one_is_left_alone(tmp_path):
    async with EmbeddedServer(tmp_path) as server:
        store, pid = NatsStore(server.address), server.pid
        await store.put("site.a.plan", b"x")
        await server.ensure_running()
        assert server.pid == pid
        psutil.Process(pid).kill()
        assert await ends(pid)
        await server.ensure_running()
        await store.put("site.a.plan", b"y")
        assert (await store.get("site.a.plan")).value == b"y"
        await store.close()


async def test_it_keeps_nothing_on_disk_and_its_buckets_are_not_blamed_for_that(tmp_path):
    async with EmbeddedServer(tmp_path) as server:
        store = NatsStore(server.address)
        await store.put("site.a.plan", b"x")
        assert await store.claim("1.a", "a") == "a"
        assert (await store.flaws(["site.a.plan"]), list(tmp_path.iterdir())) == ([], [])
        await store.close()


async def test_a_frozen_server_is_named_and_replaced(tmp_path):
    async with EmbeddedServer(tmp_path) as server:
        store, pid = NatsStore(replace(server.address, timeout_s=1)), server.pid
        psutil.Process(pid).suspend()
        keeping = asyncio.create_task(server.keep_running(store, 0.01))
        assert await until(lambda: server.fault and "no answer in time" in server.fault)
        assert await until(lambda: server.fault is None)
        keeping.cancel()
        assert await ends(pid)
        await store.put("site.a.plan", b"x")
        await store.close()


async def test_a_taken_port_is_reported_and_tried_again_later(tmp_path):
    async with EmbeddedServer(tmp_path) as server:
        psutil.Process(server.pid).kill()
        assert await ends(server.pid)
        with (
            socket.create_server(("127.0.0.1", urlsplit(server.address.servers[0]).port)),
            pytest.raises(OutsideError, match="already in use"),
        ):
            await server.ensure_running()
        await server.ensure_running()
        assert psutil.pid_exists(server.pid)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
async def test_it_dies_with_its_daemon_and_leaves_nothing(tmp_path):
    command = [sys.executable, "-c", DAEMON, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as daemon:
        try:
            pid = int(daemon.stdout.readline())
        finally:
            daemon.kill()
    assert await ends(pid)
    assert folders(tmp_path) == set()


async def test_an_unusable_directory_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutsideError, match=r"embedded NATS server in .*file did not start"):
        await EmbeddedServer(tmp_path / "file").ensure_running()
