"""Each service, played on loopback with one of its real answers and with bad ones."""

import asyncio
import gzip
import json
import re
import time

import numpy as np
import pytest
from aiohttp import web

from drivers.errors import InputError
from drivers.feeds.client import Request
from drivers.feeds.feed import PERIOD_S, RETRY_S, ServiceFeed
from drivers.feeds.services import SERVICES
from supervisor.calendar import parse_hour
from tests.support.feed_server import feed_server
from tests.support.ports import free_port
from tests.support.shared_data import data_file

TOKEN = "3f9c/a+secret-token"
FILES = {"entsoe": "entsoe-two-steps.xml"}
NOW_S = 3600 * parse_hour("", "2024-10-26T22:00Z") + 1800


def real(name):
    return data_file(f"feeds/{FILES.get(name, name + '.json')}").read_bytes()


def feed_of(name, url, folder, timeout_s=30):
    service = SERVICES[name]
    place = ("NL",) if name in ("entsoe", "energy-charts") else ("52.1", "5.18")
    request = Request(service, url, place, timeout_s, False, TOKEN if service.secret_key else "")
    return ServiceFeed(request, folder / "feed.json")


def serving(name, answer):
    return feed_server({SERVICES[name].path: answer})


@pytest.mark.parametrize(
    ("name", "first", "values"),
    [
        ("open-meteo", "2026-03-01T23:00Z", [3.2, 2.3]),
        ("bright-sky", "2024-10-25T22:00Z", [6.2, 6.6]),
        ("energy-charts", "2024-12-09T23:00Z", [92.85, 89.33]),
        ("entsoe", "2024-10-05T22:00Z", [67.04, 63.97]),
    ],
)
async def test_a_real_answer_is_read(tmp_path, name, first, values):
    async with serving(name, real(name)) as server:
        answer = await feed_of(name, server.url, tmp_path).renew(NOW_S)
    assert answer.first_hour == parse_hour("", first)
    assert answer.hourly[:2] == pytest.approx(values)
    assert len(answer.hourly) >= 48


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("open-meteo", {"latitude": "52.1", "timeformat": "unixtime", "apikey": TOKEN}),
        ("bright-sky", {"lon": "5.18", "date": "2024-10-26", "last_date": "2024-11-05"}),
        ("energy-charts", {"bzn": "NL", "start": "2024-10-27", "end": "2024-10-28"}),
        ("entsoe", {"periodStart": "202410262200", "periodEnd": "202410282300"}),
        ("entsoe", {"in_Domain": "10YNL----------L", "securityToken": TOKEN}),
    ],
)
async def test_the_request_covers_the_markets_days_across_a_clock_change(tmp_path, name, asked):
    async with serving(name, b"") as server:
        await feed_of(name, server.url, tmp_path).renew(NOW_S)
    assert server.requests[0][1].items() >= asked.items()


async def slow(request):
    response = web.StreamResponse()
    await response.prepare(request)
    for _ in range(600):
        await response.write(b" ")
        await asyncio.sleep(0.1)


def cut_off(request):
    request.transport.close()
    return web.Response()


def packed(_):
    return web.Response(body=gzip.compress(bytes(50_000_000)), headers={"Content-Encoding": "gzip"})


BAD = {
    "slow": (slow, "did not answer within"),
    "empty": (b"", "is empty"),
    "huge": (b"[" + b"1," * 3_000_000, "larger than 4 MB"),
    "packed": (packed, "larger than 4 MB|broke off"),
    "null": (b"null", "cannot be used"),
    "nested": (b"[" * 100_000, "cannot be used"),
    "a login page": (b"<html><body>Sign in</body></html>", "cannot be used"),
    "cut off": (cut_off, "broke off"),
    "refused": (lambda r: web.Response(status=401, text=str(r.url)), "refuses the"),
    "echoed": (lambda r: web.json_response({"reason": f"bad {r.url}"}, status=400), "400, 'bad"),
    "moved": (lambda r: web.Response(status=302, headers={"Location": "/other"}), "status 302"),
}


@pytest.mark.parametrize("name", SERVICES)
@pytest.mark.parametrize("kind", BAD)
async def test_a_bad_answer_is_named_and_leaves_the_last_good_one(tmp_path, name, kind):
    async with serving(name, real(name)) as server:
        good = await feed_of(name, server.url, tmp_path).renew(NOW_S)
        server.answers[SERVICES[name].path], cause = BAD[kind]
        feed = feed_of(name, server.url, tmp_path, 0.2 if kind == "slow" else 30)
        await feed.recall()
        assert await feed.renew(NOW_S) is None
    assert re.search(cause, feed.state.fault)
    np.testing.assert_array_equal(feed.answer.hourly, good.hourly)
    assert "secret-token" not in (tmp_path / "feed.json").read_text()


async def test_a_closed_port_is_named_without_the_token(tmp_path):
    feed = feed_of("entsoe", url := f"http://127.0.0.1:{free_port()}", tmp_path)
    await feed.renew(NOW_S)
    assert feed.state.fault == f"{url} refuses the connection"


async def test_no_data_with_status_200_is_no_answer(tmp_path):
    body = b"<Acknowledgement><Reason><text>No matching data</text></Reason></Acknowledgement>"
    async with serving("entsoe", body) as server:
        feed = feed_of("entsoe", server.url, tmp_path)
        assert await feed.renew(NOW_S) is None
    assert "No matching data" in feed.state.fault


@pytest.mark.parametrize(
    ("values", "read"),
    [([3, None, 5], [3, np.nan, 5]), ([None] * 3, "no temperature"), ([3, 999, 5], "999 °C")],
)
def test_a_missing_temperature_stays_missing(values, read):
    text = json.dumps({"hourly": {"time": [3600, 7200, 10_800], "temperature_2m": values}})
    if isinstance(read, str):
        with pytest.raises(InputError, match=read):
            SERVICES["open-meteo"].read(text)
    else:
        np.testing.assert_array_equal(SERVICES["open-meteo"].read(text).hourly, read)


def test_prices_that_are_not_yet_published_are_left_out():
    document = json.loads(real("energy-charts"))
    document["price"][24:] = [None] * 24
    assert len(SERVICES["energy-charts"].read(json.dumps(document)).hourly) == 24


async def test_a_restart_takes_up_the_kept_answer_and_asks_no_sooner(tmp_path):
    async with serving("bright-sky", real("bright-sky")) as server:
        await feed_of("bright-sky", server.url, tmp_path).renew(NOW_S)
    again, elsewhere = (feed_of("bright-sky", u, tmp_path) for u in (server.url, "http://[::1]"))
    for feed in (again, elsewhere):
        await feed.recall()
    assert RETRY_S < again.due_in_s(NOW_S) <= PERIOD_S
    assert (elsewhere.answer, elsewhere.due_in_s(NOW_S)) == (None, 0)


async def test_a_damaged_file_costs_one_call(tmp_path):
    (tmp_path / "feed.json").write_bytes(b"\xff{")
    feed = feed_of("bright-sky", "http://127.0.0.1", tmp_path)
    await feed.recall()
    assert feed.due_in_s(NOW_S) == 0


async def test_energy_charts_gets_two_calls_a_minute_from_all_processes(tmp_path):
    async def ask():
        await (feed := feed_of("energy-charts", server.url, tmp_path)).recall()
        await feed.renew(NOW_S)

    async with serving("energy-charts", b"") as server:
        await ask()
        await ask()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(ask(), 0.5)
    assert len(server.requests) == 2


async def test_a_pause_that_the_service_asks_for_is_kept(tmp_path, monkeypatch):
    refusal = lambda _: web.Response(status=429, headers={"Retry-After": "7200"})  # noqa: E731
    async with serving("open-meteo", refusal) as server:
        feed = feed_of("open-meteo", server.url, tmp_path)
        await feed.renew(NOW_S)
    assert PERIOD_S < feed.due_in_s(NOW_S) <= 7200
    monkeypatch.setattr(time, "time", lambda: 0.0)  # a clock that was far ahead is put right
    assert feed.due_in_s(NOW_S) == 0
