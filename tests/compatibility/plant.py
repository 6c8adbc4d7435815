"""`ates-sim plant` of any release, with a clock that the test turns from outside."""

import asyncio
from contextlib import asynccontextmanager
from copy import deepcopy

from asyncua import Client, ua

from supervisor.calendar import parse_hour
from tests.support.ports import free_port
from tests.support.processes import PATIENCE_S, until
from tests.support.releases import write_toml

START = "2025-01-15T00:00"
FIRST_HOUR = parse_hour("", START)
PATIENT = {"clock": "simulator", "heartbeat_s": 900, "gather_s": 600}
"""No watchdog trips on a busy machine, and whoever waits for a neighbour in vain hangs."""
GATE = "gate"
"""A disabled site. The clock waits in each hour until its speed has been read, as by a daemon."""


class Plant:
    def __init__(self, url, namespace, process):
        self._url, self._namespace, self._process = url, namespace, process
        self.hour = FIRST_HOUR

    async def read(self, site, point):
        async with Client(self._url, timeout=60) as client:
            index = await client.get_namespace_index(self._namespace)
            return await client.get_node(ua.NodeId(f"{site}.{point}", index)).read_value()

    async def next_hour(self):
        """It goes on only once every other site has accepted setpoints for this hour."""
        await self.read(GATE, "simulated_speed")
        self.hour += 1
        async with asyncio.timeout(PATIENCE_S):
            while (await self.read(GATE, "simulated_time")).timestamp() < 3600 * self.hour:
                await asyncio.sleep(0.2)

    async def verdict(self):
        """Runs the last hour. Returns the exit status and the last line."""
        await self.read(GATE, "simulated_speed")
        assert await until(lambda: self._process.popen.poll() is not None), self._process.log
        return self._process.popen.returncode, self._process.log.splitlines()[-1]


def store_login(nats, user, home):
    """The `store` table of a settings file in that folder."""
    home.mkdir(exist_ok=True)
    (home / "password").write_text(nats.password(user))
    secret = {"user": user, "password": {"file": "password"}, "ca_file": nats.ca_file}
    return {"servers": list(nats.urls), "timeout_s": 60, **secret}


def on_one_free_port(settings):
    connection = {"url": f"opc.tcp://127.0.0.1:{free_port()}", "timeout_s": 60}
    sites = {
        name: site | {"opcua": site["opcua"] | connection | {"prefix": f"{name}."}}
        for name, site in settings["sites"].items()
    }
    return settings | {"sites": sites, "timing": PATIENT}


@asynccontextmanager
async def running_plant(release, folder, settings, hours, faults=()):
    """`settings` are as `on_one_free_port` gives them, and the first site has a plain doublet."""
    gate = deepcopy(next(iter(settings["sites"].values())))
    gate["opcua"]["prefix"] = f"{GATE}."
    for well in ("warm_well", "cold_well"):
        gate[well]["x_m"] = -1000
    scenario = {
        "version": 1,
        "length_h": hours,
        "wait_s": 3600,
        "limits": {"refused_commits": 0},
        "faults": [{"site": GATE, "kind": "disable"}, *faults],
    }
    path = write_toml(folder / "plant.toml", settings | {"sites": settings["sites"] | {GATE: gate}})
    options = "--scenario", write_toml(folder / "scenario.toml", scenario), "--start", START
    command = "ates-sim", "plant", path, *options, "--speed", 3600
    with release.process(folder / "plant.log", *command) as process:
        await until(lambda: "Serving at" in process.log or process.popen.poll() is not None)
        assert "Serving at" in process.log, process.log
        yield Plant(gate["opcua"]["url"], gate["opcua"]["namespace"], process)
