"""The manual against the code."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import urllib3

from simulator.cli import app as simulator_app
from simulator.plant.district import flat
from supervisor.api import status
from supervisor.cli import app as supervisor_app
from supervisor.settings.contract import sources_of
from supervisor.settings.load import parse
from tests.support.processes import BIN, Process, run, until
from tests.support.rig import QUICK, Rig
from tests.support.settings import write_settings
from tests.support.shared_data import data_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)


def shell(script, folder):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.check_output(["sh", "-ec", script], cwd=folder, env=environment, text=True)


def test_every_command_in_the_manual_has_the_options_that_it_is_given():
    apps = {"ates": supervisor_app, "ates-sim": simulator_app}
    commands = {program: typer.main.get_command(app).commands for program, app in apps.items()}
    text = "".join(path.read_text("utf-8") for path in PAGES).replace("\\\n", "")
    uses = re.findall(r"(?m)(?:^ *|`)(ates|ates-sim) ([a-z]+)([^`#\n─]*)", text)
    assert len(uses) > 100
    for program, name, rest in uses:
        known = {flag for parameter in commands[program][name].params for flag in parameter.opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= known, (program, name, rest)


def test_the_mapping_example_loads():
    [plant], mapping = blocks("start/commissioning.md", "toml"), blocks("mapping.md", "toml")[0]
    site = parse(plant + mapping.replace("office", "school"), Path("grid.toml")).sites["school"]
    assert len(sources_of(site)["heat_meter_kwh"]) == 3


def test_the_bacnet_example_loads():
    text = "".join(blocks("start/commissioning.md", "toml") + blocks("mapping.md", "toml")[1:2])
    assert len(parse(text, Path("grid.toml")).sites["school"].source.points) == 4


async def test_every_column_of_hourly_csv_is_listed():
    rig = Rig(sites=1)
    [row] = rig.district.advance()
    table = page("reference/outputs.md").split("| Columns of `hourly.csv`")[1].split("\n\n")[0]
    assert {
        name
        for line in table.splitlines()[2:]
        for name in re.findall(r"`(\w+)`", line.split("|")[1])
    } == set(flat(row))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
    ):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
    assert path == PAGES[0] or path.relative_to(ROOT).as_posix() in PAGES[0].read_text("utf-8")


def test_the_study_on_measured_loads_ends_in_a_report_with_the_saving(tmp_path):
    shutil.copy(data_file("loads/stanford.csv"), tmp_path)
    (tmp_path / "grid.toml").write_text(*blocks("studies.md", "toml"))
    script = "".join(blocks("studies.md", "sh")).replace("--days 365", "--days 5")
    script = script.replace("ates-sim tune", "ates-sim tune --trials 3")
    shell(script, tmp_path)
    assert re.search(
        r"With mcs, the plant cost [\d.]+% \w+ than with fixed rules",
        (tmp_path / "study" / "report.html").read_text(),
    )
    assert json.loads((tmp_path / "study" / "mcs" / "summary.json").read_text())["modes"] == {
        "released": 48,
        "coordinated": 72,
    }


def test_the_owners_path_runs_and_the_reference_has_every_key(tmp_path):
    [script] = blocks("start/owner.md", "sh")
    assert script in PAGES[0].read_text("utf-8")
    script = script.replace("--days 365", "--days 8 --start 2025-01-06")
    script = script.replace("--out audit", "--out audit --findings-only")
    shell(script, tmp_path)
    decision = json.loads((tmp_path / "audit" / "decision.json").read_text())
    [site] = decision["sites"]
    assert "changeover" in [finding["kind"] for finding in site["findings"]]
    keys = {*decision, *site, *site["findings"][0], *site["steps"][0], *site["verdict"]}
    assert {key for key in keys if f"`{key}`" not in page("reference/outputs.md")} == set()


async def test_the_operators_path_runs(tmp_path):
    write_settings(tmp_path / "grid.toml", QUICK, sites=1)
    rig = Rig(sites=1, directory=tmp_path, start="2025-01-15T06:00")
    await rig.hours(2)
    rig.journal.close()
    look, web, maintain = blocks("start/operator.md", "sh")
    assert re.search(r"(?s)office.*The boiler .*because", shell(look, tmp_path))
    shell(maintain, tmp_path)
    assert "new burner" in (tmp_path / "state" / "maintenance.json").read_text()
    command = [{"grid.toml": tmp_path / "grid.toml", "8080": 0}.get(w, w) for w in web.split()]
    with Process(tmp_path / "log", *command) as server:
        assert await until(lambda: "Open " in server.log)
        assert b"office" in urllib3.request("GET", re.search(r"http://\S+", server.log)[0]).data


def test_the_researchers_path_compares_the_papers_controllers(tmp_path):
    init, study = blocks("start/researcher.md", "sh")
    shell(init, tmp_path)
    tables = tomllib.loads(*blocks("start/researcher.md", "toml"))
    changes = {f"{name}.{key}": value for name in tables for key, value in tables[name].items()}
    write_settings(tmp_path / "paper" / "grid.toml", changes, sites=3)
    shell(study.replace("--days 365", "--days 1"), tmp_path)
    runs = {path.parent.name for path in tmp_path.glob("study/*/summary.json")}
    assert runs >= {"rules", "dds", "ds", "cs", "mcs"}
    assert (tmp_path / "study" / "report.html").exists()


def test_the_python_example_runs(tmp_path):
    run("ates", "init", tmp_path)
    result = run(sys.executable, "-c", *blocks("reference/formats.md", "python"), cwd=tmp_path)
    assert re.fullmatch(
        r"rules: \d+ EUR, \d+ kWh of gas\nmcs: \d+ EUR, \d+ kWh of gas\n", result.stdout
    )
    assert [site["name"] for site in status(tmp_path / "grid.toml")["sites"]] == [
        "office",
        "hospital",
        "university",
    ]
