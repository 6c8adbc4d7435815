"""`ates web` over HTTP and in Chromium, on journals that real cycles have written."""

import asyncio
import hashlib
import re
import shutil

import pytest
import urllib3

from supervisor.web.server import is_own_host
from tests.support.browser import browsing
from tests.support.processes import Process, until
from tests.support.rig import BAD, QUICK, Rig
from tests.support.settings import write_settings

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    names = ["sound", f"warned {MARKUP}", "missing", "damaged", "unreadable"]
    paths = [folder / name / "grid.toml" for name in names]
    for path in paths:
        path.parent.mkdir()
        write_settings(path, QUICK, sites=1)

    async def cycles(path, shown):
        rig = Rig(sites=1, directory=path.parent, start="2025-01-15T06:00")
        await rig.hours(3)
        rig.plants["office"].shown = shown
        await rig.hours()
        rig.journal.close()

    asyncio.run(cycles(paths[0], {}))
    asyncio.run(cycles(paths[1], {"warm_temperature_c": BAD}))
    shutil.copytree(paths[0].parent / "state", paths[3].parent / "state")
    (paths[3].parent / "state" / "journal.sqlite").write_bytes(b"not a database" * 100)
    paths[4].write_text("version = [")
    with Process(folder / "log", "ates", "web", *paths, "--port", 0) as server:
        assert asyncio.run(until(lambda: "Open " in server.log))
        yield re.search(r"http://\S+", server.log)[0], folder
    assert "Traceback" not in server.log


def get(url, **options):
    return urllib3.request(options.pop("method", "GET"), url, retries=False, timeout=60, **options)


def test_the_list_puts_trouble_first_and_changes_no_journal(fleet):
    url, folder = fleet

    def journals():
        return {f: hashlib.sha256(f.read_bytes()).digest() for f in folder.rglob("*.sqlite")}

    before, page = journals(), get(url).data.decode()
    assert re.findall(r"fleet\d/(\w+)[^/]*/grid.toml</small>", page) == [
        *("missing", "damaged", "unreadable", "warned", "sound")
    ]
    assert "4 of 5 plants need attention" in page
    assert all(
        said in page for said in ("is no journal", "not valid TOML", "warm_temperature_c is faulty")
    )
    assert MARKUP not in page
    assert get(f"{url}plants/1/office").status == 200
    assert journals() == before


@pytest.mark.parametrize(
    ("path", "options", "status"),
    [
        ("", {"headers": {"Host": "plant.example"}}, 403),
        ("", {"headers": {"Host": "localhost:1"}}, 200),
        ("", {"method": "POST"}, 405),
        ("plants/9/office", {}, 404),
        ("plants/1/nobody", {}, 404),
        ("plants/4/office", {}, 404),
        ("plants/1/office?at=0001-01-01", {}, 200),
    ],
)
def test_a_wrong_request_is_refused(fleet, path, options, status):
    assert get(fleet[0] + path, **options).status == status


@pytest.mark.parametrize(
    ("header", "local", "open_"),
    [("[::1]:80", True, True), ("10.0.0.7", False, True), ("127.0.0.1.example", False, False)],
)
def test_only_an_open_server_answers_to_other_addresses(header, local, open_):
    answers = [is_own_host(header, {"localhost"}, any_address=each) for each in (False, True)]
    assert answers == [local, open_]


async def test_a_phone_and_a_keyboard_reach_the_reasons_for_an_hour(fleet):
    fits = "document.documentElement.scrollWidth <= innerWidth"
    async with browsing(fleet[0], width=360) as tab:
        assert await tab.value(fits)
        await tab.press("Tab", "Tab")
        await tab.enter()
        assert await tab.value("location.pathname") == "/plants/1/office"
        assert "10:00 CET" in await tab.value("document.body.innerText")
        for _ in range(12):
            await tab.press("Tab")
            if await tab.value("document.activeElement.textContent") == "Hour before":
                break
        await tab.enter()
        assert "09:00 CET" in await tab.value("document.body.innerText")
        assert ", because " in await tab.value("document.querySelector('#reasons').innerText")
        await tab.value("Promise.all([...charts.keys()].map(draw)).then(() => 0)")
        drawn = "[...charts.keys()].every((chart) => chart.querySelector('svg')) && charts.size"
        assert await tab.value(drawn) >= 5
        assert await tab.value(fits)
        assert tab.errors == []
