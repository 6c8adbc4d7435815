import json
import socket
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from drivers.errors import OutsideError
from drivers.influx import Influx, InfluxAddress, line
from tests.support.influx_server import InfluxServer, VictoriaServer
from tests.support.nats_cluster import write_certificates

NOON = 1_750_000_000
SCHEMA = {"flow": float, "count": int, "on": bool, "note": str}
PASSWORD = "pass word&1"


def point(hour=0, site="a", **fields):
    return line("cycle", {"site": site}, fields, SCHEMA, NOON + 3600 * hour)


def write(url, database, lines, api="v1", **options):
    options = {"user": "admin", "secret": PASSWORD} | options
    with closing(Influx(InfluxAddress(url, api, database, **options))) as influx:
        return influx.write(lines)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    directory = tmp_path_factory.mktemp("influx")
    with InfluxServer(directory, admin=("admin", PASSWORD), max_body_bytes=2000) as server:
        yield server


@pytest.fixture
def database(server, request):
    server.create_database(request.node.name)
    return request.node.name


def test_the_schema_decides_each_fields_type():
    expected = f'cycle,site=a flow=0.0,count=3i,on=true,note="7" {NOON}'
    assert point(flow=0, count=3.0, on=1, note=7) == expected
    assert point(flow=np.array(0), count=np.int8(3), on=np.True_, note=np.str_("7")) == expected


@pytest.mark.parametrize("gap", [None, float("nan"), float("inf"), np.float32("-inf")])
def test_missing_and_non_finite_values_are_left_out(gap):
    assert point(flow=gap, count=gap, on=gap, note="x") == f'cycle,site=a note="x" {NOON}'
    assert point(flow=gap) == ""


def test_importing_the_driver_does_not_import_the_slow_client():
    check = "import sys, drivers.influx; sys.exit('influxdb_client' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_point_is_readable_at_its_second_as_soon_as_write_returns(server, database):
    lines = [point(flow=1e-7, count=2, on=False, note="ok"), point(flow=None)]
    assert write(server.url, database, lines) == {}
    assert server.query(database, "SELECT * FROM cycle") == [
        {"time": NOON, "site": "a", "flow": 1e-7, "count": 2, "on": False, "note": "ok"}
    ]


def test_awkward_text_stays_text(server, database):
    notes = ['say "no", x=1', "C:\\new\\", '\\"', "two\nlines", "", "12 °C"]
    lines = [point(hour, site="a b,c=d\\", note=note) for hour, note in enumerate(notes)]
    assert write(server.url, database, lines) == {}
    rows = server.query(database, "SELECT * FROM cycle")
    assert [row["note"] for row in rows] == [note.replace("\n", " ") for note in notes]
    assert {row["site"] for row in rows} == {"a b,c=d/"}


def test_bad_lines_are_set_aside_while_the_rest_is_stored(server, database):
    write(server.url, database, [point(flow=1)])
    lines = [point(hour, flow=hour) for hour in range(1, 9)]
    lines[2] = f"cycle,site=a flow=3i {NOON + 1}"
    lines[7] = "nonsense"
    rejected = write(server.url, database, lines)
    assert rejected.keys() == {2, 7}
    assert "field type conflict" in rejected[2]
    assert len(server.query(database, "SELECT * FROM cycle")) == 7


def test_a_batch_too_large_is_split_and_only_a_line_too_large_is_rejected(server, database):
    lines = [point(hour, flow=hour) for hour in range(150)] + [point(note="x" * 3000)]
    assert write(server.url, database, lines).keys() == {150}
    assert len(server.query(database, "SELECT * FROM cycle")) == 150


def test_a_missing_database_says_how_to_create_it(server):
    with pytest.raises(OutsideError, match=f'{server.url} .*CREATE DATABASE "absent"'):
        write(server.url, "absent", [point(flow=1)])


@pytest.mark.parametrize("login", [{"secret": "hunter2"}, {"user": None, "secret": None}])
def test_bad_credentials_are_reported_but_not_shown(server, database, login):
    with pytest.raises(OutsideError, match="refused the credentials") as failure:
        write(server.url, database, [point(flow=1)], **login)
    assert "hunter2" not in f"{failure.value} {InfluxAddress(server.url, 'v1', 'x', **login)}"


def test_a_token_with_a_line_break_is_reported_but_not_shown(server):
    with pytest.raises(OutsideError, match="line break") as failure:
        write(server.url, "x", [point(flow=1)], api="v2", user=None, secret="hunter2\n")
    assert "hunter2" not in str(failure.value)


def test_the_v2_api_against_a_v1_server_fails_clearly(server, database):
    with pytest.raises(OutsideError, match="has no v2 write API"):
        write(server.url, database, [point(flow=1)], api="v2")


def test_the_v2_api_stores_points_at_their_second(tmp_path):
    with VictoriaServer(tmp_path) as server:
        assert write(server.url, "ates", [point(flow=1.5)], api="v2", org="o", user=None) == {}
        [series] = server.export("cycle_flow")
    assert (series["values"], series["timestamps"]) == ([1.5], [NOON * 1000])


def test_https_needs_a_trusted_certificate_and_plain_http_to_it_rejects_no_line(tmp_path):
    write_certificates(tmp_path)
    with InfluxServer(tmp_path, tls=True) as server:
        server.create_database("ates")
        lines = [point(flow=1)]
        assert write(server.url, "ates", lines, ca_file=tmp_path / "ca.pem") == {}
        with pytest.raises(OutsideError, match="certificate verify failed"):
            write(server.url, "ates", lines)
        with pytest.raises(OutsideError):
            write(server.url.replace("https", "http"), "ates", lines)


def test_writing_works_again_after_an_outage(tmp_path):
    with (
        InfluxServer(tmp_path) as server,
        closing(Influx(InfluxAddress(server.url, "v1", "ates"))) as influx,
    ):
        server.create_database("ates")
        influx.write([point(0, flow=1)])
        server.stop()
        with pytest.raises(OutsideError, match="connection was refused"):
            influx.write([point(1, flow=2)])
        server.start()
        influx.write([point(1, flow=2)])
        assert [row["flow"] for row in server.query("ates", "SELECT * FROM cycle")] == [1, 2]


def test_a_silent_server_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(OutsideError, match=r"no answer within 0\.1 s"):
            write(url, "ates", [point(flow=1)], timeout_s=0.1)


@contextmanager
def influxdb_3(status, answer):
    """A stand-in that refuses every write in InfluxDB 3's words, as that server is not packaged."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (400, "write buffer error: error from wal: wal buffer full with 100000 ops"),
        (400, "write buffer error: error from wal: wal is shutdown and not accepting writes"),
        (400, "invalid character in database name"),
        (422, "Adding a new database would exceed limit of 5 databases"),
    ],
)
def test_a_fault_of_the_servers_own_rejects_no_line(status, message):
    answer = {"code": "invalid", "message": message}
    with influxdb_3(status, answer) as url, pytest.raises(OutsideError, match=message):
        write(url, "ates", [point(flow=1)], api="v2")


def test_a_line_that_influxdb_3_blames_is_rejected_with_the_detail():
    blamed = [{"line_number": 1, "error_message": "invalid column type for column 'flow'"}]
    answer = {"error": "partial write of line protocol occurred", "data": blamed}
    with influxdb_3(400, answer) as url:
        assert "column 'flow'" in write(url, "ates", [point(flow=1)], api="v2")[0]
