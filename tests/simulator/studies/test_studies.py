import asyncio
import json
import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.bound import lower_bound_eur
from supervisor.calendar import parse_hour
from tests.support.aquifer_cases import mf6
from tests.support.browser import look_at
from tests.support.processes import Process, is_gone, run, until
from tests.support.settings import grid_with, write_settings

DAYS = ("--days", 2, "--start", "2025-01-15")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_settings(folder / "grid.toml", sites=2)
    result = run("ates-sim", "study", folder / "grid.toml", *DAYS, "--out", folder, "--json")
    assert result.returncode == 0, result.stderr
    return folder, {line["controller"]: line for line in json.loads(result.stdout)["controllers"]}


def test_no_controller_beats_the_bound_and_only_dds_runs_dry(study):
    _, lines = study
    assert list(lines) == ["rules", "plain", "dds", "ds", "cs", "mcs"]
    assert all(line["above_bound"] > 0 for line in lines.values())
    assert [name for name, line in lines.items() if not line["within_epsilon"]] == ["dds"]


def test_the_same_seed_gives_the_same_rows_and_another_does_not(study, tmp_path):
    folder, _ = study
    for seed, same in ((0, True), (1, False)):
        run(
            "ates-sim",
            "run",
            folder / "grid.toml",
            *DAYS,
            "--controller",
            "cs",
            "--seed",
            seed,
            "--out",
            tmp_path,
        )
        assert (
            (tmp_path / "hourly.csv").read_text() == (folder / "cs" / "hourly.csv").read_text()
        ) == same


def test_the_report_opens_with_the_comparison_and_its_causes_in_a_real_browser(study):
    folder = study[0]
    causes, pictures = look_at(
        folder / "report.html",
        """return [[...document.querySelectorAll("#causes td:not(.bar)")].map(c => c.innerText),
            document.querySelectorAll("#map image").length]""",
    )
    lines = json.loads((folder / "summary.json").read_text())["controllers"]
    saved_eur = lines[0]["net_cost_eur"] - lines[-1]["net_cost_eur"]
    assert sum(lines[-1]["causes_eur"].values()) == pytest.approx(saved_eur, abs=0.1)
    assert (causes[-2], pictures) == (f"{saved_eur:,.0f}", 1)


async def test_an_interrupted_study_keeps_its_finished_runs(tmp_path):
    write_settings(tmp_path / "grid.toml", sites=1)
    arguments = (
        "study",
        tmp_path / "grid.toml",
        "--days",
        30,
        "--out",
        tmp_path,
        "--controller",
        "rules",
    )
    with Process(tmp_path / "log", "ates-sim", *arguments, "--controller", "mcs") as study:
        assert await until(lambda: (tmp_path / "bound" / "summary.json").exists())
        children = study.popen.children()
        os.killpg(study.popen.pid, signal.SIGINT)
        assert await until(lambda: study.popen.poll() == 130 and all(map(is_gone, children)))
    assert "Traceback" not in study.log
    assert not (tmp_path / "mcs" / "summary.json").exists()
    assert "Keeping the finished runs:" in run("ates-sim", *arguments).stderr
    assert "Keeping" not in run("ates-sim", *arguments, "--seed", 1).stderr


async def test_ctrl_c_while_the_runs_start_is_quiet(tmp_path):
    write_settings(tmp_path / "grid.toml", sites=1)
    arguments = ("study", tmp_path / "grid.toml", "--days", 60, "--out", tmp_path)
    with Process(tmp_path / "log", "ates-sim", *arguments) as study:
        assert await until(study.popen.children)
        await asyncio.sleep(0.3)
        children = study.popen.children()
        os.killpg(study.popen.pid, signal.SIGINT)
        assert await until(lambda: study.popen.poll() == 130 and all(map(is_gone, children)))
    assert "Traceback" not in study.log


def test_a_study_on_modflow_agrees_with_the_built_in_aquifer_and_leaves_nothing(tmp_path):
    write_settings(tmp_path / "grid.toml", sites=1)
    (scratch := tmp_path / "scratch").mkdir()

    def studied(*options):
        period = ("--days", 9, "--start", "2025-01-15", "--controller", "ds", "--json")
        arguments = ("study", tmp_path / "grid.toml", *period, "--out", tmp_path, *options)
        result = run("ates-sim", *arguments, env=os.environ | {"TMPDIR": str(scratch)})
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    ours, theirs = studied(), studied("--aquifer", "modflow", "--modflow", mf6())
    costs = [each["controllers"][0]["cost_eur"] for each in (ours, theirs)]
    assert costs[1] == pytest.approx(costs[0], rel=0.03)
    assert costs[1] != costs[0]
    assert theirs["bound_eur"] == ours["bound_eur"]
    assert not list(scratch.iterdir())


def test_the_bound_of_a_steady_load_on_a_boiler_is_its_gas():
    gone = {f"sites.office.{key}": None for key in ("pump", "warm_well", "cold_well")}
    grid = grid_with(gone | {"sites.office.heat_tank.loss_per_hour": 0}, sites=1)
    scenario = build_scenario(grid, Inputs(parse_hour("", "2025-01-15")), 10)
    district = District(replace(scenario, demand_kw={"office": np.outer([500, 0], np.ones(10))}))
    assert lower_bound_eur(district) == pytest.approx((5000 - 600) / 0.9 * 0.09, abs=0.01)


def test_the_bench_gives_both_solvers_the_same_hours():
    result = run("ates-sim", "bench", "--sites", 1, "--instances", 2, "--limit", 10, "--json")
    for each in json.loads(result.stdout)["instances"]:
        assert each["builtin_bound"] <= each["scip_objective"] + 0.01
        assert (
            each["scip_bound"] - 0.01
            <= each["builtin_objective"]
            <= each["scip_objective"] + 0.02 * each["first_day_eur"]
        )
        assert each["gurobi_status"] == "licence" or each["gurobi_objective"]
    assert result.returncode == 0
