"""`ates` as a user runs it, against the simulated plant over OPC UA."""

import asyncio
import json
import signal
import socket

import pytest
import urllib3

from supervisor.calendar import iso, parse_hour
from tests.support.ports import free_port
from tests.support.processes import (
    Process,
    is_gone,
    ports,
    records,
    run_beside,
    stepped_plant,
    until,
)
from tests.support.settings import write_settings

QUICK = {"timing.heartbeat_s": 0.5, "control.time_limit_s": 2}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "grid.toml"


@pytest.fixture
async def plant(path, request):
    changes = QUICK | {"sites.office.opcua.contract": getattr(request, "param", 2)}
    async with stepped_plant(write_settings(path, changes, sites=1, ports=ports())) as plant:
        plant.grid, plant.plc = plant.district.scenario.grid, plant.sites["office"].plc
        yield plant


def daemon(path, log="log"):
    return Process(path.with_name(log), "ates", "run", path)


async def test_check_lists_every_point_and_neither_it_nor_shadow_writes_anything(
    plant, path, monkeypatch
):
    writes = []
    monkeypatch.setattr(plant.plc, "write", lambda *write: writes.append(write))
    result = await run_beside("ates", "check", path, "--json")
    assert result.returncode == 0
    points = {row["point"]: row for row in json.loads(result.stdout)["points"]}
    expected = {"site": "office", "value": 600, "type": "Double", "access": "r", "fault": None}
    assert points["heat_tank_kwh"].items() >= expected.items()
    assert (points["commit_owner"]["type"], points["commit_owner"]["access"]) == ("Int32", "rw")
    assert not plant.grid.journal.directory.exists()

    result = await run_beside("ates", "run", path, "--once", "--shadow")
    assert result.stdout.startswith("office is coordinated, in shadow: ")
    assert (result.returncode, writes) == (0, [])

    plant.faults["office", "cold_tank_kwh"] = lambda _: float("nan")
    result = await run_beside("ates", "check", path)
    assert result.returncode == 1
    assert "not finite" in next(
        line for line in result.stdout.splitlines() if "cold_tank_kwh" in line
    )


async def test_one_cycle_is_written_shown_by_status_and_replayed(plant, path):
    for _ in range(7):
        plant.district.advance()
    once = await run_beside("ates", "run", path, "--once")
    assert once.returncode == 0
    [(_, _, verdict)] = plant.verdicts
    assert once.stdout.strip() in (await run_beside("ates", "status", path)).stdout

    arguments = "replay", path, "--site", "office", "--at", iso(plant.district.time_s)
    replay = json.loads((await run_beside("ates", *arguments, "--json")).stdout)
    assert replay["replayed"].items() <= verdict.setpoints.items()
    assert any("the heat tank is at its margin in hours" in line for line in replay["binding"])
    missing = await run_beside("ates", *arguments[:-1], "2020-01-01")
    assert (missing.returncode, "holds no plan of office for 2020-01-01" in missing.stderr) == (
        2,
        True,
    )


@pytest.mark.parametrize("plant", [1, 2], indirect=True)
async def test_a_standby_takes_over_after_a_kill_and_sigterm_hands_control_back(plant, path):
    with daemon(path) as primary:
        assert await until(plant.is_written)
        first_owner, children = plant.plc.owner, primary.popen.children()
        assert len(children) == 2, "the solver and the store"
        with daemon(path, "standby") as standby:
            assert await until(lambda: "Standing by" in standby.log)
            await plant.hours(2)
            assert not await until(lambda: plant.plc.owner != first_owner, 4), (
                "the heartbeat holds it"
            )

            primary.kill()
            assert await until(lambda: plant.plc.in_force is None), (
                "the watchdog ends the setpoints"
            )
            assert await until(lambda: all(map(is_gone, children)))
            await plant.hours(1)
            assert plant.plc.owner not in (0, first_owner)

            children = standby.popen.children()
            standby.popen.send_signal(signal.SIGTERM)
            assert await until(lambda: standby.popen.poll() is not None)
            assert (standby.popen.returncode, plant.plc.owner) == (0, 0)
            assert all(map(is_gone, children))
            assert standby.events()[-1]["event"] == (
                "office is released (the supervisor was stopped): the PLC is in control."
            )
        primary.start()
        await plant.hours(1)
        assert plant.plc.owner == first_owner


async def test_a_hung_solver_is_killed_while_the_heartbeat_goes_on(plant, path):
    with daemon(path) as process:
        assert await until(plant.is_written)
        [solver] = process.solvers()
        solver.suspend()
        plant.district.advance()
        beats = plant.plc.signs_of_life
        assert await until(lambda: is_gone(solver))
        assert plant.plc.signs_of_life >= beats + 2
        assert await until(lambda: len(records(plant.grid, "office")) == 2)
        held = records(plant.grid, "office")[-1]
        assert (held.mode, "it was killed after 3 s" in held.reason) == ("held", True)
        await plant.hours(1)
        assert await until(lambda: records(plant.grid, "office")[-1].mode == "coordinated")


async def test_control_returns_within_the_hour_when_the_operator_lets_go(plant, path):
    with daemon(path):
        assert await until(plant.is_written)
        plant.plc.write("override", 1)
        assert await until(
            lambda: (
                records(plant.grid, "office")[-1:]
                and records(plant.grid, "office")[-1].mode == "released"
            )
        )
        plant.plc.write("override", 0)
        assert await until(plant.is_written)
        assert {hour for _, hour, _ in plant.verdicts} == {plant.hour}


async def test_healthz_and_systemd_hear_of_the_daemons_life(path, monkeypatch):
    port = free_port()
    grid = write_settings(path, QUICK | {"health.port": port}, sites=1, ports=ports())

    async def get(route):
        answer = await asyncio.to_thread(
            urllib3.request, "GET", f"http://127.0.0.1:{port}{route}", retries=False
        )
        return answer.status, answer.data

    async def health_once(status):
        async with asyncio.timeout(10):
            while (answer := await get("/healthz"))[0] != status:
                await asyncio.sleep(0.1)
        return answer[1]

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0ates-{port}")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@ates-{port}")
        async with stepped_plant(grid) as plant:
            with daemon(path) as process:
                assert await asyncio.to_thread(systemd.recv, 99) == b"READY=1"
                assert await until(lambda: records(grid, "office"))
                assert await health_once(200) == b'{"ok": true, "sites": {"office": true}}'
                assert (await get("/"))[0] == 404
                listening = [
                    c.laddr.ip
                    for p in (process.popen, *process.popen.children())
                    for c in p.net_connections()
                    if c.status == "LISTEN"
                ]
                assert listening == ["127.0.0.1"] * 2

                process.solvers()[0].suspend()
                plant.district.advance()
                plant.district.advance(1000)
                assert b'"office": false' in await health_once(503)
                process.popen.terminate()
                assert await until(lambda: process.popen.poll() == 0)
        assert [systemd.recv(99) for _ in range(2)] == [b"WATCHDOG=1", b"STOPPING=1"]


@pytest.mark.parametrize("source", ["weather", "history"])
async def test_a_plc_with_no_demand_forecast_is_controlled_from_an_imported_history(path, source):
    hours = range(parse_hour("", "2025-01-01"), parse_hour("", "2025-01-15"))
    rows = "".join(f"{iso(3600 * hour)};700,0;20\n" for hour in hours)
    path.with_name("past.csv").write_text("time;heat (kW);cold (kW)\n" + rows)
    changes = {"sites.office.forecast": source, "sites.office.history": {"file": "past.csv"}}
    async with stepped_plant(write_settings(path, changes, sites=1, ports=ports())) as plant:
        assert (await run_beside("ates", "run", path, "--once")).returncode == 0
        [record] = records(plant.district.scenario.grid, "office")
    assert (record.measures["heat_forecast_kw"], record.notes) == (pytest.approx(700), [])
