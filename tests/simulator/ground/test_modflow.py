import json
import sys
import tempfile
from contextlib import closing

import psutil
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError, OutsideError
from simulator.commands.doublet import doublet
from simulator.ground import open_aquifer
from simulator.ground.doublet import GROUND, doublet_wells
from supervisor.commands.console import application
from tests.support.aquifer_cases import REFERENCE, mf6

WELLS = doublet_wells(30, 100)


def run_doublet(*extra):
    case = ["--volume", "250000", "--screen", "30", "--distance", "98.6", "--years", "1"]
    return CliRunner().invoke(application("", doublet), ["doublet", *case, *map(str, extra)])


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_a_real_year_agrees_with_the_reference_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children())
    result = run_doublet("--aquifer", "modflow", "--modflow", mf6(), "--json")
    assert json.loads(result.stdout)["warm_recovery"] == pytest.approx(REFERENCE[1.5][:1], abs=0.03)
    assert not list(tmp_path.iterdir())
    assert set(psutil.Process().children()) <= before


def test_the_command_prints_a_row_a_year():
    lines = run_doublet().stdout.splitlines()
    assert lines[0] == "Thermal radius 65.7 m, spacing 1.50 radii"
    assert [float(cell) for cell in lines[-1].split()] == pytest.approx([1, 0.728], abs=0.05)


def test_the_command_refuses_bad_options():
    assert run_doublet("--volume", "0").exit_code == 2
    assert "add --aquifer modflow" in str(run_doublet("--modflow", "mf6").exception)


def test_without_the_program_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"no mf6 on PATH.*get-modflow"):
        open_aquifer("modflow", WELLS, GROUND)
    with pytest.raises(InputError, match="is not an executable file"):
        open_aquifer("modflow", WELLS, GROUND, tmp_path)


def test_without_flopy_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "flopy", None)
    with pytest.raises(InputError, match=r"ates-supervisor\[modflow\]"):
        open_aquifer("modflow", WELLS, GROUND)


def test_a_program_that_cannot_start_is_quoted(tmp_path):
    program = script(tmp_path / "mf6", "echo libgfortran is missing >&2; exit 127")
    with pytest.raises(InputError, match=r"does not run as MODFLOW 6 \(libgfortran is missing"):
        open_aquifer("modflow", WELLS, GROUND, program)


def test_a_failed_step_is_quoted(tmp_path, monkeypatch):
    script(tmp_path / "mf6", '[ "$1" = -v ] && echo mf6: 6.2.1 || { echo diverged; exit 2; }')
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        closing(open_aquifer("modflow", WELLS, GROUND)) as aquifer,
        pytest.raises(OutsideError, match="status 2: diverged"),
    ):
        aquifer.advance(24, [100, 0], [0, 100])
