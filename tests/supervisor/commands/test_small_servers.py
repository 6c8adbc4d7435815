"""`ates discover` and `ates check` on a server that has room for short messages only."""

import json

import pytest

from tests.support.node_opcua import Plc
from tests.support.plc_site import spec_of
from tests.support.processes import run
from tests.support.settings import write_settings

FOLDERS, EACH = 9, 25
LISTED = [
    {"id": f"s=f{folder}.v{n}", "path": [f"f{folder}", f"v{n}"], "type": "Float", "value": n}
    for folder in range(FOLDERS)
    for n in range(EACH)
]
UNRESTRICTED = {"most_answered": None, "longest_page": None, "page": None, "empty_pages": None}


def settings(path, changes=None):
    return write_settings(path, {"timing.clock": "system"} | (changes or {}), sites=1)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plc")
    spec = spec_of(settings(folder / "grid.toml"))
    with Plc(spec | {"nodes": spec["nodes"] + LISTED, "max_nodes": 1000}, folder) as server:
        yield server


@pytest.fixture
def server(started):
    started.restrict(**UNRESTRICTED)
    return started


def discovered(server, *options):
    """The values of the listed nodes, and whether the list is said to be whole."""
    found = json.loads(run("ates", "discover", server.url, "--json", *options).stdout)
    own = [each for each in found["variables"] if each["path"][0].startswith("f")]
    return {each["node"]: each["fault"] or each["value"] for each in own}, found["whole"]


def test_max_nodes_holds_where_the_server_allows_more(server, tmp_path):
    path = tmp_path / "grid.toml"
    settings(path, {"sites.office.opcua.url": server.url, "sites.office.opcua.max_nodes": 4})
    server.largest_requests()
    assert len(discovered(server, "--grid", path)[0]) == FOLDERS * EACH
    assert server.largest_requests() == {"read": 4, "browse": 4}


@pytest.mark.parametrize(
    "restriction",
    [{"page": 10, "empty_pages": 2}, {"most_answered": 5, "longest_page": 20}],
    ids=["empty pages", "short answers"],
)
def test_discover_lists_every_variable(server, restriction):
    server.restrict(**restriction)
    assert discovered(server) == ({node["id"]: node["value"] for node in LISTED}, True)


def test_a_list_whose_empty_pages_never_end_is_not_called_whole(server):
    server.restrict(page=2, empty_pages=10**9)
    assert discovered(server)[1] is False


def test_reads_are_split_and_a_value_that_is_too_large_spoils_no_other(server, tmp_path):
    path = tmp_path / "grid.toml"
    settings(path, {"sites.office.opcua.url": server.url})
    server.restrict(most_answered=5)
    server.set("s=office.cold_tank_kwh", huge=True)
    points = json.loads(run("ates", "check", path, "--json").stdout)["points"]
    server.set("s=office.cold_tank_kwh", huge=False)
    assert len(points) > 30
    assert {row["point"]: row["fault"] for row in points if row["fault"]} == {
        "cold_tank_kwh": "bad quality (BadResponseTooLarge)"
    }
