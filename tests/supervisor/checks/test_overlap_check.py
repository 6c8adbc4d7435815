"""`ates check` says which rule holds with each neighbour, by its word in a real store."""

import pytest

from drivers.store.nats_store import NatsStore
from supervisor.checks.overlap import check_overlap
from supervisor.coordination.messages import Ledger, encode
from tests.support.nats_cluster import NatsCluster
from tests.support.settings import grid_with


async def test_the_check_follows_the_neighbours_ledger(tmp_path, monkeypatch):
    async def finding(overlap):
        login = {"user": "office", "password": {"env": "PASSWORD"}, "ca_file": node.ca_file}
        store = {"servers": node.urls, "timeout_s": 30} | login
        grid = grid_with({"store": store, "aquifer.overlap": overlap}, 2, node.directory)
        [found] = await check_overlap(grid, ["office"])
        return found.level, found.text

    with NatsCluster(tmp_path / "nats", ["office", "hospital"], nodes=1) as node:
        monkeypatch.setenv("PASSWORD", node.password("office"))
        hospital = NatsStore(node.address("hospital"))
        for allows, overlap, level, words in (
            (None, "allowed", "warning", "it runs an older release"),
            ((), "allowed", "warning", "its settings do not allow it"),
            ((), "forbidden", "ok", "forbidden by aquifer.overlap"),
            (("office",), "forbidden", "warning", "aquifer.overlap here forbids it"),
            (("office",), "allowed", "ok", "allowed, since both owners agree"),
        ):
            ledger = Ledger(site="hospital", shares={}, allows=allows)
            await hospital.put("site.hospital.ledger", encode(ledger))
            found = await finding(overlap)
            assert (found[0], words in found[1]) == (level, True), found
        await hospital.close()


@pytest.mark.parametrize("overlap", ["allowed", "forbidden"])
async def test_one_file_without_a_store_speaks_for_its_sites_once_for_each_two(overlap):
    grid = grid_with({"aquifer.overlap": overlap})
    found = await check_overlap(grid, list(grid.sites))
    assert [(each.level, f"is {overlap}" in each.text) for each in found] == [("ok", True)] * 2
