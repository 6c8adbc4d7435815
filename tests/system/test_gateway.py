"""The simulated PLC over OPC UA, behind a gateway that lags, converts units or loses its link."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest
import urllib3
from asyncua import Client
from structlog.testing import capture_logs

from drivers.errors import OutsideError
from drivers.opcua import connection
from drivers.plc.contract import Commit, OvertakenError, Setpoint
from supervisor.service.clocks import SimulatorClock
from supervisor.service.health import health_endpoint
from supervisor.service.runner import Runner
from supervisor.settings.points import site_plc
from tests.support.plc_site import of_office
from tests.support.ports import free_port
from tests.support.processes import ports, stepped_plant, until
from tests.support.rig import Rig
from tests.support.settings import grid_with

SITE = {
    "opcua.contract": 1,
    "opcua.timeout_s": 30,
    "pump": {"min_m3h": 6, "max_m3h": 55},
    "boiler": {"min_kw": 30, "max_kw": 165},
    "opcua.points": {"heat_flow_m3h": {"unit": "l/s"}, "boiler_kw": {"unit": "%"}},
}
SHORT = {"control.blocks": [{"hours": 1, "count": 3}], "timing.heartbeat_s": 0.1}


@asynccontextmanager
async def gateway(changes=None):
    grid = grid_with(of_office(SITE) | (changes or {}), sites=1, ports=ports())
    async with stepped_plant(grid, hours=2) as plant:
        plant.grid, plant.program = plant.district.scenario.grid, plant.sites["office"].plc
        plant.plc = site_plc(plant.grid, "office")
        yield plant


async def commit(plant, boiler_kw=99.0, flow_m3h=20.0, plc=None):
    setpoints = {
        "boiler_on": Setpoint(1, 0, 1),
        "boiler_kw": Setpoint(boiler_kw, 30, 165),
        "heat_flow_m3h": Setpoint(flow_m3h, 6, 55),
    }
    offer = Commit(7, plant.hour, plant.program.accepted_sequence, setpoints)
    return await (plc or plant.plc).commit(offer, lambda: True)


def lose_link(plant):
    plant.faults = {("office", name): lambda _: None for name in plant.program.contract.signals}


async def test_version_1_waits_for_late_writes_and_still_tells_a_refusal_and_a_rival():
    async with gateway() as plant:
        program, later = plant.program, asyncio.get_running_loop().call_later
        write = program.write
        for late, lag_s in (("boiler_kw", 0.05), ("commit_checksum", 0.5)):
            program.write = lambda name, value, late=late, lag_s=lag_s: later(
                lag_s * (name == late), write, name, value
            )
            accepted = await commit(plant, boiler_kw=100 + lag_s * 100)
            assert (program.owner, program.accepted_sequence) == (7, accepted.sequence)
        assert [verdict.refusal for *_, verdict in plant.verdicts] == [None, None]

        def spoil_once(name, value):
            if name == "commit_checksum":
                write("boiler_kw", 50)
                program.write = write
            write(name, value)

        program.write = spoil_once
        await commit(plant)
        assert [v.refusal for *_, v in plant.verdicts[2:]] == ["a wrong checksum", None]

        write("override", 1)
        with pytest.raises(OutsideError, match="refused the setpoints: the operator has taken"):
            await commit(plant)
        write("override", 0)

        impatient = site_plc(plant.grid, "office")
        impatient._timeout_s = 0.05
        program.write = lambda name, value: write(name, 0 if name == "boiler_on" else value)
        with pytest.raises(OutsideError, match=r"did not show .* boiler_on: read back as False"):
            await commit(plant, plc=impatient)
        program.write = lambda name, value: write(name, value + (name == "commit_checksum"))
        with pytest.raises(OutsideError, match="refused the setpoints, or got none within"):
            await commit(plant, plc=impatient)

        program.write = lambda *_: setattr(program, "owner", 8)
        with pytest.raises(OvertakenError):
            await commit(plant)


async def test_version_1_takes_limits_and_ties_in_units_that_the_plc_converts():
    async with gateway() as plant:
        async with Client(plant.grid.sites["office"].opcua.url, timeout=30) as client:
            index = await client.get_namespace_index("urn:ates:plant")
            node = client.get_node(f"ns={index};s=office.heat_flow_m3h")
            await node.write_value(15.277777777777779)
        assert plant.program.registers["heat_flow_m3h"] == 55.00000000000001, "it is binary"
        for boiler_kw, flow_m3h in ((165, 55), (30, 6), *((1.65 * n, 20) for n in (29, 31, 47))):
            await commit(plant, boiler_kw, flow_m3h)
            in_force = plant.program.in_force
            assert in_force["boiler_kw"] == pytest.approx(boiler_kw, abs=0.051)
            assert abs(in_force["boiler_kw"] * 10 % 1 - 0.5) > 0.01
            assert in_force["heat_flow_m3h"] == pytest.approx(flow_m3h, abs=1e-4)
        assert [verdict.refusal for *_, verdict in plant.verdicts] == [None] * 5


@pytest.mark.parametrize("version", [1, 2])
async def test_a_link_that_is_lost_at_the_commit_is_a_recorded_release_and_unhealthy(
    version, monkeypatch
):
    port, sessions, records, opened = free_port(), [], [], connection._open
    monkeypatch.setattr(connection, "_open", lambda *given: sessions.append(1) or opened(*given))
    changes = SHORT | {"sites.office.opcua.contract": version, "health.port": port}

    async def healthz():
        url = f"http://127.0.0.1:{port}/healthz"
        answer = await asyncio.to_thread(urllib3.request, "GET", url, retries=False)
        return answer.status, json.loads(answer.data)

    async with gateway(changes) as plant:
        rig = Rig(of_office(SITE) | changes, sites=1, days=1)
        rig.plants["office"], rig.district = plant.plc, plant.district
        rig.solver.before = lambda: lose_link(plant)
        clock, timing = SimulatorClock(plant.plc), plant.grid.timing
        runner = Runner(rig.daemon("office"), plant.plc, clock, timing, records.append)
        async with health_endpoint(plant.grid.health, lambda: {"office": runner.fault()}):
            with capture_logs() as logs:
                serving = asyncio.create_task(runner.serve())
                assert await until(lambda: records and "owner" in (runner.fault() or ""))
            assert records[0].mode == "released"
            assert "is lost, as its owner cannot be read: bad quality" in records[0].reason
            assert "The link to the PLC is lost" in [entry["event"] for entry in logs]
            assert rig.journal.latest("office")
            status, body = await healthz()
            assert (status, body["sites"]) == (503, {"office": False})
            assert body["faults"]["office"].startswith("owner cannot be read")

            rig.solver.before, plant.faults = lambda: None, {}
            assert await until(lambda: records[-1].mode == "coordinated")
            assert await healthz() == (200, {"ok": True, "sites": {"office": True}})
            sessions.clear()
            beats = plant.program.signs_of_life
            assert await until(lambda: plant.program.signs_of_life > beats + 2)
            assert sessions == [], "heartbeats share a session"
            runner.stop()  # which may cut a heartbeat short, and so its session
            await serving
        assert plant.program.owner == 0
