import asyncio
from contextlib import closing

from drivers.influx import Influx
from drivers.journal import Journal, JournalEntry
from supervisor.api import status
from supervisor.checks.services import check_historian
from supervisor.records.fields import SCHEMA
from supervisor.records.influx_feed import InfluxFeed
from tests.support.influx_server import InfluxServer
from tests.support.processes import run, until
from tests.support.rig import Rig
from tests.support.settings import grid_with, write_settings

SHORT = {"control.blocks": [{"hours": 1, "count": 3}], "control.plan_year": False}


async def test_a_month_without_influxdb_loses_no_point_and_a_bad_one_blocks_nothing(tmp_path):
    with InfluxServer(tmp_path) as server:
        server.create_database("ates")
        rig = Rig(SHORT | {"historian": {"url": server.url, "api": "v1"}}, sites=1, days=32)
        historian = InfluxFeed(rig.journal, Influx(rig.grid.historian.address()))
        serving = asyncio.create_task(historian.serve())
        server.stop()
        rig.journal.append(
            JournalEntry("x", 0, False, ""), carryover="", problem=None, lines=["cycle no good"]
        )
        for _ in range(31):
            assert await rig.modes(24) == ["coordinated"] * 24
            historian.wake()
        # Each cycle has its own point, three of its plan, two machines and two wells.
        assert rig.journal.counts() == (1 + 1 + 744 * (1 + 3 + 2 + 2), 0)
        server.start()
        historian.wake()
        assert await until(lambda: rig.journal.counts() == (0, 1))
        historian.stop()
        await serving
        assert server.query("ates", "SELECT count(level) FROM cycle")[0]["count"] == 744
        assert server.query("ates", "SELECT count(boiler_kw) FROM plan")[0]["count"] == 744 * 3
        kinds = {"float": float, "integer": int, "string": str}
        for row in server.query("ates", "SHOW FIELD KEYS FROM cycle"):
            assert kinds[row["fieldType"]] is SCHEMA["cycle"][row["fieldKey"]].kind


def test_check_finds_out_by_a_real_write_what_a_ping_would_not(tmp_path):
    with InfluxServer(tmp_path) as server:
        grid = grid_with({"historian": {"url": server.url, "api": "v1"}})
        assert 'CREATE DATABASE "ates"' in check_historian(grid).text
        server.create_database("ates")
        assert check_historian(grid).level == "ok"
        assert len(server.query("ates", 'SELECT * FROM "check"')) == 1


async def test_status_names_the_command_that_sends_rejected_points_again(tmp_path):
    path, lines = tmp_path / "grid.toml", ["cycle level=3i 7200", "cycle no good"]
    with InfluxServer(tmp_path) as server:
        server.create_database("ates")
        grid = write_settings(path, {"historian": {"url": server.url, "api": "v1"}}, sites=1)
        influx = Influx(grid.historian.address())
        influx.write(['cycle level="another type" 3600'])
        with closing(Journal(grid.journal.path)) as journal:
            journal.append(JournalEntry("x", 0, False, ""), carryover="", problem=None, lines=lines)
            feed = InfluxFeed(journal, influx)
            feed.stop()
            await feed.serve()
            [warning] = status(path)["sites"][0]["warnings"]
            assert "field type conflict" in warning
            assert warning.endswith("run `ates resend`")

            server.query("ates", "DROP MEASUREMENT cycle")
            result = run("ates", "resend", path)
            assert (result.returncode, journal.counts()) == (1, (0, 1))
            assert result.stdout == "Points stored: 1. Rejected again: 1.\n"
            assert "unable to parse 'cycle no good'" in result.stderr
            assert server.query("ates", "SELECT * FROM cycle") == [{"time": 7200, "level": 3}]
            assert run("ates", "resend", path, "--discard").returncode == 0
            assert status(path)["sites"][0]["warnings"] == []
