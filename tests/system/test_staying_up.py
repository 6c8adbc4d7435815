"""`ates run` on a disk that fills up, and in a terminal that is closed."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import urllib3

from tests.support.ports import free_port
from tests.support.processes import BIN, Process, ports, records, stepped_plant, until
from tests.support.settings import write_settings
from tests.support.shared_data import missing

QUICK = {"timing.heartbeat_s": 0.5, "control.time_limit_s": 10}
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


class SmallDisk:
    """A tmpfs at `folder`, which needs no rights, and which only commands after `enter` see."""

    def __init__(self, folder):
        folder.mkdir()
        script = 'mount -t tmpfs -o size=8m small "$0" && echo mounted && read _'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
        self.holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.enter = [shutil.which("nsenter"), f"-t{self.holder.pid}", "-U", "-m"]
        self.enter += ["--preserve-credentials"]
        self._filler = Path(f"/proc/{self.holder.pid}/root{folder}/filler")

    def fill(self):
        with suppress(OSError), self._filler.open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))

    def make_room(self):
        self._filler.unlink()

    async def ates(self, *arguments):
        command = [*self.enter, BIN / "ates", *arguments]
        return await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)


@pytest.fixture
def disk(tmp_path):
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        missing("needs unshare and nsenter")
    disk = SmallDisk(tmp_path / "state")
    with disk.holder:
        if disk.holder.stdout.readline() != b"mounted\n":
            missing("needs user namespaces, to mount a small disk")
        yield disk


async def test_a_full_disk_is_named_costs_no_coordination_and_loses_no_cycle(disk, tmp_path):
    path, port = tmp_path / "grid.toml", free_port()
    grid = write_settings(path, QUICK | {"health.port": port}, sites=2, ports=ports())

    async def faults():
        url = f"http://127.0.0.1:{port}/healthz"
        answer = await asyncio.to_thread(urllib3.request, "GET", url, retries=False)
        return answer.status, answer.json().get("faults")

    def modes():
        cycles = [e for e in daemon.events() if e["event"].startswith("office is")]
        return [each["mode"] for each in cycles]

    async def hours(count):
        for _ in range(count):
            before = len(modes())
            await plant.hours(1)
            assert await until(lambda before=before: len(modes()) > before)

    async with stepped_plant(grid) as plant:
        with Process(tmp_path / "log", *disk.enter, BIN / "ates", "run", path) as daemon:
            assert await until(lambda: plant.is_written() and modes())
            disk.fill()
            await hours(4)
            status, found = await faults()
            check = await disk.ates("check", path)
            shown = await disk.ates("status", path)
            disk.make_room()
            await hours(2)
            assert modes() == ["coordinated"] * 7
            assert "The journal cannot be written" in daemon.log
            cause = f"the disk that holds {grid.journal.path} is full"
            assert (status, cause in found["office"]) == (503, True)
            assert (check.returncode, f"error   journal: {cause}" in check.stdout) == (1, True)
            assert f"Warning: {cause}" in shown.stdout

            shown = json.loads((await disk.ates("status", path, "--json")).stdout)
            assert (shown["sites"][0]["recent_modes"], shown["warnings"]) == (
                {"coordinated": 7},
                [],
            )
            assert await faults() == (200, None)


async def test_sighup_without_new_settings_is_logged_once_and_changes_nothing(tmp_path):
    path = tmp_path / "grid.toml"
    async with stepped_plant(write_settings(path, QUICK, sites=1, ports=ports())) as plant:
        with Process(tmp_path / "log", "ates", "run", path) as daemon:
            assert await until(plant.is_written)
            daemon.popen.send_signal(signal.SIGHUP)
            assert await until(lambda: "SIGHUP" in daemon.log or daemon.popen.poll())
            assert daemon.popen.poll() is None
            await plant.hours(1)
            assert daemon.log.count("SIGHUP") == 1
            assert "released" not in daemon.log


async def test_the_daemon_outlives_its_terminal_and_still_stops_cleanly(tmp_path):
    path = tmp_path / "grid.toml"
    grid = write_settings(path, QUICK, sites=1, ports=ports())
    async with stepped_plant(grid) as plant:
        window, terminal = os.openpty()
        command = [BIN / "ates", "run", path]
        with subprocess.Popen(command, preexec_fn=lambda: os.login_tty(terminal)) as daemon:
            try:
                os.close(terminal)
                assert await until(plant.is_written)
                os.close(window)
                await asyncio.sleep(0.5)
                assert daemon.poll() is None
                await plant.hours(2)
                daemon.terminate()
                assert await until(lambda: daemon.poll() is not None)
            finally:
                daemon.kill()
        assert (daemon.returncode, plant.sites["office"].plc.owner) == (0, 0)
    assert [each.mode for each in records(grid, "office")] == ["coordinated"] * 3 + ["released"]
