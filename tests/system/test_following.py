"""`ates run` follows the load over OPC UA."""

import json
import signal

import pytest

from drivers.opcua import connection
from supervisor.calendar import iso
from supervisor.settings.points import site_plc
from tests.support.processes import Process, ports, records, run_beside, stepped_plant, steps, until
from tests.support.rig import Rig
from tests.support.settings import grid_with, write_settings

START = "2025-01-15T08:00"
FOLLOWED = {
    "control.follow_s": 300,
    "simulation.conditions": "real",
    # So little room and so large a pump that the flow has to move with the load.
    "sites.office.heat_tank.capacity_kwh": 150,
    "sites.office.pump.max_m3h": 150,
    "control.blocks": [{"hours": 1, "count": 6}],
    "timing.heartbeat_s": 2,
}


def daemon(path):
    return Process(path.with_name("log"), "ates", "run", path)


@pytest.mark.parametrize("contract", [1, 2])
async def test_every_period_has_its_step_through_a_kill_and_a_stop(tmp_path, contract):
    path, changes = tmp_path / "grid.toml", FOLLOWED | {"sites.office.opcua.contract": contract}
    grid = write_settings(path, changes, sites=1, ports=ports())
    async with stepped_plant(grid, START, 3) as plant:
        plc, began_s = plant.sites["office"].plc, plant.district.time_s
        with daemon(path) as process:
            assert await until(plant.is_written)
            await plant.hours(1)
            await plant.step(4)
            assert await until(lambda: len(steps(grid, "office")) == 17)
            taken = steps(grid, "office")
            assert [step.time_s - began_s for step in taken] == [*range(0, 4801, 300)]
            assert {step.fault for step in taken} == {None}
            assert {v.refusal for *_, v in plant.verdicts} == {None}
            assert len({step.sequence for step in taken}) == len(plant.verdicts) > 10
            assert taken[-1].setpoints.items() <= plc.in_force.items()

            process.kill()
            plc.drop_owner()
            process.start()
            assert await until(lambda: plant.is_written() or "Standing by" in process.log)
            assert plant.is_written(), "it knows the hour's last set as its own"
            await plant.step()
            process.popen.send_signal(signal.SIGTERM)
            assert await until(lambda: process.popen.poll() is not None)
            assert (process.popen.returncode, plc.owner) == (0, 0)
            assert len(steps(grid, "office")) == 19
    if contract == 2:
        replay = await run_beside("ates", "replay", path, "--site", "office", "--at", iso(began_s))
        assert "What was written came from the hour's first follow step" in replay.stdout


async def test_a_step_has_one_session_and_reads_no_forecast(monkeypatch):
    grid, sessions, read = grid_with(FOLLOWED, sites=1, ports=ports()), [], set()
    opened, rig = connection._open, Rig(FOLLOWED, sites=1, start=START, days=1)
    monkeypatch.setattr(connection, "_open", lambda *given: sessions.append(1) or opened(*given))
    async with stepped_plant(grid, START, 2) as plant:
        rig.plants["office"], rig.district = site_plc(grid, "office"), plant.district
        cycle = rig.daemon("office")
        await cycle.run()
        plant.next_period()
        sessions.clear()
        monkeypatch.setattr(plant.live, "_note", lambda _, point: read.add(point))
        await cycle.follow()
    assert (len(sessions), len(plant.verdicts)) == (1, 2)
    assert "heat_tank_kwh" in read
    assert not read & {"heat_forecast_kw", "cold_forecast_kw"}


async def test_on_a_clock_that_is_too_fast_the_plans_setpoints_hold_for_the_hour(tmp_path):
    path = tmp_path / "grid.toml"
    grid = write_settings(path, FOLLOWED, sites=1, ports=ports())
    async with stepped_plant(grid, START, 4, speed=36_000) as plant:
        with daemon(path) as process:
            assert await until(plant.is_written)
            await plant.hours(2)
            assert await until(lambda: len(records(grid, "office")) == 3)
    assert ({r.source for r in records(grid, "office")}, steps(grid, "office")) == ({"plan"}, [])
    assert process.log.count("The clock is too fast to follow the load") == 1
    [site] = json.loads((await run_beside("ates", "status", path, "--json")).stdout)["sites"]
    assert any(warning.startswith("the load is not followed") for warning in site["warnings"])


async def test_the_simulated_plant_waits_for_every_step_of_a_scenario(tmp_path):
    path, scenario = tmp_path / "grid.toml", tmp_path / "scenario.toml"
    grid = write_settings(path, FOLLOWED, sites=1, ports=ports())
    scenario.write_text("version = 1\nlength_h = 2\nwait_s = 120\n[limits]\nrefused_commits = 0\n")
    options = "--scenario", scenario, "--start", START, "--speed", 6000
    with Process(tmp_path / "sim.log", "ates-sim", "plant", path, *options) as simulator:
        assert await until(lambda: "Serving at" in simulator.log)
        with daemon(path):
            assert await until(lambda: simulator.popen.poll() is not None)
    assert simulator.popen.returncode == 0, simulator.log
    times_s = [step.time_s for step in steps(grid, "office") if not step.fault]
    assert [time_s - times_s[0] for time_s in times_s[:24]] == [*range(0, 7200, 300)]
