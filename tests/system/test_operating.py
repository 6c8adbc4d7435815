"""Maintenance and new settings, with a running daemon."""

import json
import signal
import sys

import pytest

from tests.support.processes import Process, ports, records, run, run_beside, stepped_plant, until
from tests.support.settings import write_settings

QUICK = {"timing.heartbeat_s": 0.2, "control.time_limit_s": 10, "control.follow_s": 300}


async def test_maintenance_is_seen_at_once_outlasts_a_restart_and_raises_no_alarm(tmp_path):
    path = tmp_path / "grid.toml"
    grid = write_settings(path, QUICK, sites=1, ports=ports())

    async def maintain(*options):
        count = len(records(grid, "office"))
        result = await run_beside("ates", "maintenance", path, *options)
        assert result.returncode == 0, result.stderr
        assert await until(lambda: len(records(grid, "office")) > count)
        return records(grid, "office")[-1]

    async with stepped_plant(grid, start="2025-01-15T08:00") as plant:
        with Process(tmp_path / "log", "ates", "run", path) as daemon:
            assert await until(lambda: records(grid, "office"))
            assert records(grid, "office")[0].setpoints["heat_flow_m3h"] > 0
            until_ten = "--until", "2025-01-15T11:00+01:00"
            out = await maintain("--well", "warm", *until_ten, "--reason", "new <pump>")
            assert (out.setpoints["heat_flow_m3h"], out.mode) == (0, "coordinated")
            assert (
                "warm well is out of service until 2025-01-15T10:00:00Z (new <pump>)"
                in out.sentence
            )
            daemon.kill()
            plant.faults["office", "warm_temperature_c"] = lambda _: None
            daemon.start()
            await plant.hours(1)
            assert await until(lambda: records(grid, "office")[-1].hour == plant.hour)
            still = records(grid, "office")[-1]
            assert (still.setpoints["heat_flow_m3h"], still.warnings) == (0, [])
            plant.faults.clear()
            await plant.hours(1)
            assert await until(lambda: records(grid, "office")[-1].hour == plant.hour)
            assert records(grid, "office")[-1].wells[0].available
            whole = await maintain("--site", "office")
            assert (whole.mode, whole.is_out, plant.sites["office"].plc.owner) == (
                "released",
                True,
                0,
            )
            assert (await maintain("--site", "office", "--end")).mode == "coordinated"
    assert not [event for event in daemon.events() if event["level"] in ("warning", "error")]
    listed = json.loads(run("ates", "maintenance", path, "--json").stdout)
    assert (listed["current"], {each["part"] for each in listed["ended"]}) == ([], {"warm", None})
    said = json.loads(run("ates", "explain", path, "--at", "2025-01-15T09:00", "--json").stdout)
    [boiler] = (each for each in said["sites"][0]["sources"] if each["name"] == "boiler")
    assert "a well was not available" in boiler["reason"] or not boiler["kw"]
    assert "is out of service" in run("ates", "explain", path, "--at", "2025-01-15T09:00").stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--machine", "boyler"], "boiler"),
        (["--machine", "boiler", "--end"], "the boiler is not out of service"),
        (["--end"], "Say what is meant"),
        (["--site", "office", "--until", "soon"], "--until: 'soon' is not like"),
    ],
)
def test_a_mistaken_command_changes_nothing(tmp_path, options, message):
    write_settings(path := tmp_path / "grid.toml", sites=1)
    result = run("ates", "maintenance", path, *options)
    assert (result.returncode, message in result.stderr) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGHUP")
async def test_sighup_takes_up_new_settings_without_a_hand_back(tmp_path):
    path, own = tmp_path / "grid.toml", ports()
    changes = QUICK | {"sites.office.opcua.points.price_forecast_eur_mwh": False}
    grid = write_settings(path, changes, sites=1, ports=own)
    async with stepped_plant(grid) as plant:
        with Process(tmp_path / "log", "ates", "run", path) as daemon:
            assert await until(lambda: records(grid, "office"))
            path.write_text("version = [")
            daemon.popen.send_signal(signal.SIGHUP)
            assert await until(lambda: "the old ones hold" in daemon.log)
            await plant.hours(1)
            changes |= {"prices.electricity_eur_mwh": 333, "journal.replay_days": 3}
            write_settings(path, changes, sites=1, ports=own)
            daemon.popen.send_signal(signal.SIGHUP)
            assert await until(lambda: len(records(grid, "office")) == 3)
            await plant.hours(1)
            assert await until(lambda: len(records(grid, "office")) == 4)
            status = (await run_beside("ates", "status", path)).stdout
            cycles = records(grid, "office")
            daemon.popen.terminate()
            assert await until(lambda: daemon.popen.poll() is not None)
        assert (daemon.popen.returncode, plant.sites["office"].plc.owner) == (0, 0)
    assert {(record.mode, record.owner) for record in cycles} == {("coordinated", cycles[0].owner)}
    prices = [record.measures["electricity_eur_mwh"] for record in cycles]
    assert [price == pytest.approx(333) for price in prices] == [False, False, True, True]
    assert "a change of journal.replay_days needs a restart" in status
    assert "the old ones hold" not in status
