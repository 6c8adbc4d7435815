"""`ates-sim plant --scenario` as a tester runs it."""

import asyncio
import signal
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from asyncua import ua

from tests.support.ports import free_port
from tests.support.processes import Process, ports, records, until
from tests.support.settings import write_settings
from tests.support.stand_in_plc import run_program

EXAMPLE = Path(__file__).parents[2] / "examples" / "scenario.toml"


def simulator(folder, scenario, *options):
    options += ("--scenario", scenario, "--junit", folder / "junit.xml", "--start", "2025-01-15")
    return Process(folder / "sim.log", "ates-sim", "plant", folder, "--speed", 36_000, *options)


async def exit_status(process):
    assert await until(lambda: process.popen.poll() is not None, 600), process.log
    assert "Traceback" not in process.log
    return process.popen.returncode


def verdicts(folder):
    """Each limit's failure, or None."""
    [suite] = ElementTree.parse(folder / "junit.xml").getroot()
    found = {
        (case.get("classname"), case.get("name")): next(
            (failure.get("message") for failure in case.iter("failure")), None
        )
        for case in suite
    }
    assert suite.get("tests") == str(len(found))
    assert suite.get("failures") == str(sum(map(bool, found.values())))
    return found


async def test_a_real_supervisor_passes_the_example(tmp_path):
    grid = write_settings(
        tmp_path / "grid.toml", {"sites.office.opcua.timeout_s": 60}, sites=1, ports=ports()
    )
    with simulator(tmp_path, EXAMPLE) as plant:
        assert await until(lambda: "Serving at" in plant.log), plant.log
        with Process(tmp_path / "ates.log", "ates", "run", tmp_path):
            assert await exit_status(plant) == 0, plant.log
    assert plant.log.endswith("Passed: 6 of 6 limits kept.\n")
    assert list(verdicts(tmp_path).values()) == [None] * 6
    notes = " ".join(note for record in records(grid, "office") for note in record.notes)
    for seen in ("heat_tank_kwh is faulty", "chiller reports a fault", "are counted"):
        assert seen in notes


async def test_the_example_fails_without_a_supervisor(tmp_path):
    write_settings(tmp_path / "grid.toml", sites=1, ports=ports())
    scenario = tmp_path / "alone.toml"
    scenario.write_text("wait_s = 0\n" + EXAMPLE.read_text())
    with simulator(tmp_path, scenario) as plant:
        assert await exit_status(plant) == 1
    assert plant.log.endswith("Failed: 4 of 6 limits kept.\n")
    assert {key: message for key, message in verdicts(tmp_path).items() if message} == {
        ("alone.office", "unsupervised_h"): "unsupervised_h is 12, and the limit is 3.5",
        ("alone.office", "takeover_h"): "takeover_h is 3, and the limit is 0.25",
    }


async def test_an_interrupted_run_neither_passes_nor_leaves_old_verdicts(tmp_path):
    write_settings(tmp_path / "grid.toml", sites=1, ports=ports())
    (tmp_path / "junit.xml").write_text("<testsuites/>")
    with simulator(tmp_path, EXAMPLE) as plant:
        assert await until(lambda: "Serving at" in plant.log), plant.log
        plant.popen.send_signal(signal.SIGTERM)
        assert await exit_status(plant) == 130
    assert not (tmp_path / "junit.xml").exists()


async def test_an_outside_plc_drives_the_machines_step_by_step(tmp_path):
    grid = write_settings(tmp_path / "grid.toml", sites=1, ports=ports())
    scenario, url, scans = tmp_path / "plc.toml", f"opc.tcp://127.0.0.1:{free_port()}", []
    scenario.write_text(
        "version = 1\nlength_h = 8\nlimits = { unmet_kwh = 0, shortfall_h = 0 }\n"
        'faults = [{ site = "office", kind = "override", at_h = 7 }]'
    )
    with simulator(tmp_path, scenario, "--outside-plc", "office", "--listen", url) as plant:
        assert await until(lambda: "Serving at" in plant.log), plant.log
        assert grid.sites["office"].opcua.url not in plant.log
        program = asyncio.create_task(run_program(url, "office", scans))
        assert await exit_status(plant) == 0, plant.log
        program.cancel()
        with suppress(asyncio.CancelledError, OSError, ua.UaError):
            await program
    times_s = sorted({scan["simulated_time"].timestamp() for scan in scans})
    assert len(times_s) >= 8 * 12
    assert max(after - before for before, after in pairwise(times_s)) <= 300.001
    assert {scan["boiler_running"] for scan in scans} == {False, True}
    assert (scans[0]["override"], scans[-1]["override"]) == (False, True)
