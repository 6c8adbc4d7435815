"""A daemon whose PLC has neither weather nor prices, with both services on loopback."""

import asyncio
import json
import os
import time

import pytest
from aiohttp import web

from drivers.errors import InputError
from supervisor.calendar import parse_hour
from tests.support.feed_server import feed_server
from tests.support.processes import Process, ports, records, run, stepped_plant, until
from tests.support.settings import grid_with, write_settings

TOKEN = "0123-secret-4567"
ENV = os.environ | {"ENTSOE": TOKEN}
START_S = 3600 * parse_hour("", "2025-01-15")
PLANT = {"sites.office.dry_cooler": {"max_kw": 200}, "timing.heartbeat_s": 0.5}


def feeds(url, **prices):
    weather = {"source": "open-meteo", "latitude": 52.1, "longitude": 5.18, "url": url}
    prices = {"source": "energy-charts", "zone": "NL", "url": url} | prices
    return {"weather": weather} | {f"prices.{key}": value for key, value in prices.items()}


def answers(first_s):
    times = [first_s + 3600 * n for n in range(48)]
    weather = {"hourly": {"time": times, "temperature_2m": [-7.5] * 48}}
    prices = {"unix_seconds": times, "price": [400 + n for n in range(48)], "unit": "EUR / MWh"}
    return {"/v1/forecast": json.dumps(weather), "/price": json.dumps(prices)}


async def ates(*arguments):
    return await asyncio.to_thread(run, "ates", *arguments, env=ENV)


async def test_the_first_cycle_has_both_feeds_and_a_restart_needs_no_service(tmp_path):
    path, own = tmp_path / "grid.toml", ports()
    absent = {"outdoor_forecast_c": False, "price_forecast_eur_mwh": False}
    served = write_settings(path, PLANT, sites=1, ports=own)
    async with stepped_plant(served) as plant:
        async with feed_server(answers(START_S)) as server:
            changes = PLANT | feeds(server.url) | {"sites.office.opcua.points": absent}
            grid = write_settings(path, changes, sites=1, ports=own)
            assert (await ates("run", path, "--once")).returncode == 0
        while not plant.next_period():
            pass
        with Process(tmp_path / "log", "ates", "run", path):
            assert await until(lambda: len(records(grid, "office")) >= 2)
    surcharge = grid.prices.surcharge_eur_mwh
    for record, market in zip(records(grid, "office"), (400, 401), strict=False):
        assert record.mode != "released"
        assert record.measures["electricity_eur_mwh"] == pytest.approx(market + surcharge)
        assert not any("has given no" in warning for warning in record.warnings)
    status = (await ates("status", path)).stdout
    assert "minutes old, and reaches to 2025-01-17T00:00:00Z. Weather data by Open-Meteo" in status
    assert len(server.requests) == 2


async def test_a_service_that_hangs_or_refuses_costs_no_control_and_leaks_no_token(tmp_path):
    async def hang(_):
        await asyncio.sleep(600)

    echo = lambda request: web.Response(status=400, text=f"<text>{request.url}</text>")  # noqa: E731
    path = tmp_path / "grid.toml"
    async with feed_server({"/v1/forecast": hang, "/api": echo}) as server:
        changes = feeds(server.url, source="entsoe", token={"env": "ENTSOE"})
        changes["weather"]["timeout_s"] = 1
        grid = write_settings(path, PLANT | changes, sites=1, ports=ports())
        async with stepped_plant(grid):
            results = [await ates(*each, path) for each in (["run", "--once"], ["check"])]
    results.append(await ates("status", path, "--json"))
    [record] = records(grid, "office")
    assert record.mode != "released"
    assert "Open-Meteo has given no weather for this hour (it did not answer" in str(
        record.warnings
    )
    assert (
        "error   prices: ENTSO-E gave no prices: it answered with status 400" in results[1].stdout
    )
    assert [result.returncode for result in results[:2]] == [0, 1]
    assert not any(TOKEN in result.stdout + result.stderr for result in results)
    assert not any(TOKEN.encode() in f.read_bytes() for f in tmp_path.rglob("*") if f.is_file())


async def test_the_check_needs_no_forecast_from_a_plc_that_has_none(tmp_path):
    path, own = tmp_path / "grid.toml", ports()
    lacking = {"sites.office.opcua.points.outdoor_forecast_c": "s=elsewhere"}
    async with (
        feed_server(answers(3600 * int(time.time() / 3600))) as server,
        stepped_plant(write_settings(path, PLANT | lacking, sites=1, ports=own)),
    ):
        write_settings(path, PLANT, sites=1, ports=own)
        without = await ates("check", path)
        write_settings(path, PLANT | feeds(server.url), sites=1, ports=own)
        fed = await ates("check", path)
    assert (without.returncode, fed.returncode) == (1, 0), fed.stdout
    assert "from 400 to 447 EUR/MWh. Prices from Energy-Charts.info" in fed.stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices.source": "energy-charts"}, "needs a bidding zone"),
        ({"prices.zone": "NL"}, "this needs a source"),
        ({"prices.source": "entsoe", "prices.zone": "NL"}, "entsoe needs token"),
        (feeds("http://127.0.0.1", source="entsoe", token=TOKEN), "keep secrets out of this file"),
        (feeds("http://127.0.0.1", token={"env": "A"}), "energy-charts takes no token"),
        (feeds("http://mirror.test", source="entsoe", token={"env": "A"}), "without encryption"),
        (feeds("http://127.0.0.1", source="entsoe", token={"env": "A"}, zone="nl"), "EIC code"),
        (PLANT | {"sites.office.opcua.points.outdoor_forecast_c": False}, "add a .weather."),
    ],
)
def test_a_feed_that_cannot_work_is_refused_with_the_settings(changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        grid_with(changes, sites=1)
    assert TOKEN not in str(refusal.value)
