import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import Process, is_gone, run, until
from tests.support.shared_data import data_file

ROOT = Path(__file__).parents[2]


def test_two_days_of_the_demo_are_coordinated_balanced_and_within_epsilon(tmp_path):
    weather = data_file("weather/NLD_DBL_EPW_YR2011.epw")
    result = run(
        "ates-sim",
        "demo",
        "--weather",
        weather,
        "--start",
        "2011-03-27",
        "--out",
        tmp_path,
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count(" is coordinated with ") == 3 * 48
    assert result.stdout.count("Following the load took") == 48
    assert result.stdout.endswith(f"Report: {tmp_path / 'report.html'}\n")
    summary = json.loads((tmp_path / "summary.json").read_text())
    rows = list(csv.DictReader((tmp_path / "hourly.csv").read_text().splitlines()))
    for site in summary["sites"]:
        own = [row for row in rows if row["site"] == site["name"]]
        assert [row["mode"] for row in own] == ["coordinated"] * 48
        assert sum(int(row["shortfall"]) for row in own) <= summary["epsilon"] * 48
        for side, machine in (("heat", "boiler"), ("cold", "chiller")):
            level_kwh = site[f"{side}_tank_start_kwh"]
            for row in own:
                gains = (machine, f"{side}_import", f"ates_{side}", f"{side}_unmet")
                level_kwh += sum(float(row[f"{name}_kwh"]) for name in gains)
                level_kwh -= float(row[f"{side}_demand_kwh"]) + float(row[f"{side}_loss_kwh"])
                assert level_kwh == pytest.approx(float(row[f"{side}_tank_kwh"]), abs=1e-3)
    assert summary["cost_eur"] == pytest.approx(sum(float(row["cost_eur"]) for row in rows))


async def test_ctrl_c_leaves_no_process_and_no_traceback(tmp_path):
    with Process(tmp_path / "log", "ates-sim", "demo", "--out", tmp_path) as demo:
        assert await until(lambda: "is coordinated" in demo.log)
        children = demo.popen.children(recursive=True)
        os.killpg(demo.popen.pid, signal.SIGINT)
        assert await until(lambda: demo.popen.poll() is not None)
        assert demo.popen.returncode == 130
    assert children
    assert all(map(is_gone, children))
    assert "Traceback" not in demo.log


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_outside_the_checkout(tmp_path, source):
    """The dependencies are this environment's; a fresh clone's `make demo` installs its own."""
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        build = [
            sys.executable,
            "-m",
            "build",
            "--wheel",
            "--no-isolation",
            "--outdir",
            tmp_path,
            ROOT,
        ]
        subprocess.run(build, check=True, capture_output=True)
        [wanted] = tmp_path.glob("*.whl")
    target = tmp_path / "installed"
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        wanted,
    ]
    subprocess.run(install, check=True, capture_output=True)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import mpc; print(mpc.__file__)"], text=True, **options
    )
    assert where.startswith(str(target))
    result = run(target / "bin" / "ates-sim", "demo", "--hours", 2, **options)
    assert (result.returncode, result.stdout.count("is coordinated")) == (0, 6)
    assert (tmp_path / "out" / "demo" / "report.html").exists()
