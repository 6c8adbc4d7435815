"""The unit as systemd-analyze sees it. No test runs it under systemd."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from drivers.store import nats_server
from supervisor.control import solver_process
from tests.support.processes import BIN
from tests.support.shared_data import missing

SHIPPED = Path(__file__).parents[2] / "deploy" / "systemd"
UNIT = (SHIPPED / "ates.service").read_text()
MOST_EXPOSURE = 20
"""Of 100. A unit without any hardening has more than 90."""


@pytest.fixture
def analyze(tmp_path):
    if not shutil.which("systemd-analyze"):
        missing("needs systemd-analyze, from Debian's package systemd")

    def run(unit, *arguments):
        path = tmp_path / "ates.service"
        path.write_text(unit.replace("/opt/ates/bin", str(BIN)))
        result = subprocess.run(
            ["systemd-analyze", *arguments, path], capture_output=True, text=True, timeout=120
        )
        # A misspelt key is only a warning, and other units of the machine may have their own.
        return result.returncode, [line for line in result.stderr.splitlines() if "ates" in line]

    return run


def setting(key):
    [value] = re.findall(rf"(?m)^{key}=(.*)$", UNIT)
    return value


def test_the_unit_verifies_and_a_misspelt_one_does_not(analyze):
    assert analyze(UNIT, "verify") == (0, [])
    assert analyze(UNIT.replace("WatchdogSec", "WatchdogSecs"), "verify") != (0, [])


def test_the_unit_is_hardened_and_a_bare_one_is_not(analyze):
    arguments = "security", "--offline=true", f"--threshold={MOST_EXPOSURE}"
    assert analyze(UNIT, *arguments) == (0, [])
    assert analyze(UNIT.partition("CapabilityBoundingSet")[0], *arguments)[0] != 0


def test_the_unit_leaves_the_daemon_what_it_needs():
    assert (setting("Type"), setting("KillMode")) == ("notify", "mixed")
    assert setting("MemoryDenyWriteExecute") == "no"
    assert "AF_UNIX" in setting("RestrictAddressFamilies").split(), "for the notifications"
    assert setting("Environment") == f"NUMBA_CACHE_DIR=/var/cache/{setting('CacheDirectory')}"
    starting_s = solver_process.START_TIMEOUT_S + nats_server.START_TIMEOUT_S
    assert int(setting("TimeoutStartSec")) > starting_s
    assert (SHIPPED / "ates.sysusers").read_text().split()[:2] == ["u", setting("User")]


def test_the_unit_waits_for_the_clock_but_starts_without_it_too(tmp_path):
    """With a stand-in for timedatectl, which says no once."""
    asked, program = tmp_path / "asked", tmp_path / "timedatectl"
    program.write_text(
        f"#!/bin/sh\n[ -e {asked} ] && is=yes || is=no\necho NTPSynchronized=$is | tee -a {asked}\n"
    )
    program.chmod(0o755)
    line = setting("ExecStartPre")
    assert line.startswith("-/usr/bin/timeout "), "its failure is ignored, and its wait bounded"
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(shlex.split(line[1:]), env={"PATH": path}, check=True)
    assert asked.read_text().split() == ["NTPSynchronized=no", "NTPSynchronized=yes"]
