"""The whole contract against a server from another stack, encrypted, with a small PLC's types."""

import asyncio
import json
import time

import pytest

from simulator.plc.handshake import Handshake
from supervisor.settings.contract import site_contract
from supervisor.settings.points import site_points
from tests.support.node_opcua import Plc
from tests.support.plc_site import FIELD, PROGRAM, UNITS, of_office, spec_of
from tests.support.processes import records, run, run_beside
from tests.support.settings import grid_with, write_settings

POINTS = {
    "heat_tank_kwh": {"unit": "%", "scale": 0.1},
    "boiler_kw": {"unit": "%"},
    "heat_flow_m3h": {"unit": "l/s"},
    "heat_forecast_kw": {"nodes": [f"s=heat[{hour}]" for hour in range(24)]},
    "price_forecast_eur_mwh": False,
    "forecast_start": False,
}
CHANGES = {"timing.clock": "system"} | of_office({"opcua.contract": 1, "opcua.points": POINTS})
VALUES = {"enable": True, "heat_tank_kwh": 0, "cold_tank_kwh": 300, "heat_forecast_kw": 1200}
VALUES |= {"warm_volume_m3": 30_000, "warm_temperature_c": 15.5, "cold_temperature_c": 8.5}
VALUES |= {"cold_forecast_kw": [20.0] * 48}
INTEGERS = {"heat_tank_kwh": "Int16", "boiler_kw": "Byte"}
NO_ROOM = {"warm": 0, "cold": 0}


def nodes(points, signals):
    for name, point in points.items():
        kind = {"flag": "Boolean", "whole": "Int32"}.get(signals[name].kind)
        kind = kind or INTEGERS.get(name, "Float")
        value = VALUES.get(name, False if kind == "Boolean" else 0)
        for node in point.nodes:
            yield {"id": node, "type": kind, "value": value, "writable": signals[name].written}


async def run_program(plc, handshake, points):
    """The PLC's program, run beside the server on what is written to it."""
    by_node = {point.nodes[0]: point for point in points.values()}
    while True:
        for node, raw in plc.take_writes():
            handshake.write(by_node[node].name, by_node[node].from_raw(raw))
            if by_node[node].name == "commit_checksum":
                for name in ("owner", "accepted_sequence", "commit_checksum"):
                    plc.set(points[name].nodes[0], value=handshake.status()[name])
        await asyncio.sleep(0.02)


async def test_version_1_works_before_and_after_a_restart_that_moves_the_namespace(tmp_path):
    grid = grid_with(CHANGES, sites=1)
    points, handshake = site_points(grid, "office"), Handshake(grid.sites["office"], NO_ROOM)
    spec = {
        "namespace": "urn:ates:plant",
        "nodes": list(nodes(points, site_contract(grid.sites["office"]).signals)),
        "max_nodes": 10,
        "users": {"ates": "s3cret"},
    }
    assert run("ates", "certificate", tmp_path).returncode == 0
    (tmp_path / "password").write_text("s3cret\n")
    with Plc(spec, tmp_path / "plc") as plc:
        security = {"certificate": "ates-supervisor.der", "private_key": "ates-supervisor.key.pem"}
        login = {"url": plc.url, "user": "ates", "password": {"file": "password"}, "timeout_s": 20}
        login["security"] = security | {"server_certificate": plc.certificate}
        write_settings(
            tmp_path / "grid.toml",
            CHANGES | {f"sites.office.opcua.{k}": v for k, v in login.items()},
            sites=1,
        )
        for moved in ([], ["urn:new"]):
            if moved:
                plc.stop()
                plc.start(namespaces_before=moved)
                handshake = Handshake(grid.sites["office"], NO_ROOM)
            plc.trust(tmp_path / "ates-supervisor.der")
            check = await run_beside("ates", "check", tmp_path / "grid.toml", "--json")
            assert (check.returncode, plc.take_writes()) == (0, []), check.stdout
            assert any(
                f["level"] == "warning" and "server.pem expires" in f["text"]
                for f in json.loads(check.stdout)["findings"]
            )

            await asyncio.sleep(max(time.time() % 3600 - 3570, 0) and 31)  # not across the hour
            program = asyncio.create_task(run_program(plc, handshake, points))
            once = await run_beside("ates", "run", tmp_path / "grid.toml", "--once")
            program.cancel()
            assert once.returncode == 0, once.stderr
            assert handshake.in_force["heat_flow_m3h"] == pytest.approx(60, abs=1e-4)
            assert handshake.in_force["boiler_kw"] == 11 * plc.get("s=office.boiler_kw") > 400
            assert "s3cret" not in check.stdout + once.stdout + once.stderr


async def test_version_2_works_through_a_slow_gateway_that_has_only_floats(tmp_path):
    lacking = {"price_forecast_eur_mwh": False, "forecast_start": False}
    changes = {"timing.clock": "system"} | of_office(FIELD, {"opcua.points": UNITS | lacking})
    values = {"heat_forecast_kw": [600] * 48, "cold_tank_kwh": 300, "c1_temperature_c": 8.5}
    for well in ("w1", "w2"):
        values |= {f"{well}_volume_m3": 20_000, f"{well}_temperature_c": 15.5}
    spec = spec_of(grid_with(changes, sites=1), values, every_type="Float")
    with Plc(spec | {"program": PROGRAM, "lag_s": 0.5}, tmp_path / "plc") as plc:
        served = of_office({"opcua.url": plc.url, "opcua.timeout_s": 30})
        grid = write_settings(tmp_path / "grid.toml", changes | served, sites=1)
        await asyncio.sleep(max(time.time() % 3600 - 3540, 0) and 61)  # not across the hour
        once = await run_beside("ates", "run", tmp_path / "grid.toml", "--once")
        assert once.returncode == 0, once.stdout + once.stderr
        [record], in_force = records(grid, "office"), plc.program()
        assert record.owner == plc.get("s=office.owner")
    assert in_force["B-2_kw"] == round(10 * record.setpoints["B-2_kw"]) > 0
    assert in_force["heat_flow_m3h"] == round(10 * record.setpoints["heat_flow_m3h"]) > 0
