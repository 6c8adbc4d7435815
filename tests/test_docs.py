"""The manual against the code."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from drivers.plc.signals import SITE_SIGNALS
from simulator.cli import app as simulator_app
from simulator.plant.district import flat
from supervisor.api import status
from supervisor.cli import app as supervisor_app
from supervisor.settings.bacnet import ObjectSettings
from supervisor.settings.base import Secret
from supervisor.settings.connections import ColumnSettings
from supervisor.settings.contract import sources_of
from supervisor.settings.extras import EXTRAS
from supervisor.settings.grid import Grid
from supervisor.settings.load import parse, sections_in
from supervisor.settings.units import UNITS
from tests.support.processes import BIN, run
from tests.support.rig import Rig
from tests.support.shared_data import data_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)


def keys(model, section="", table=None):
    """Each key with its section, its table within that, and its default as TOML if it has one."""
    for key, field in model.model_fields.items():
        inner = next(sections_in(field.annotation), None)
        if inner in (ColumnSettings, ObjectSettings):
            continue  # its row refers to that of a node's keys
        if inner and inner is not Secret:
            yield from keys(inner, section or key, key if section else None)
        else:
            default = field.default
            shown = None
            if isinstance(default, bool | str | Path):
                shown = json.dumps(default if isinstance(default, bool) else str(default))
            elif isinstance(default, int | float):
                shown = f"{default:g}"
            yield section, table, key, shown


def test_every_setting_is_listed_in_its_section_with_its_default():
    top, *rest = page("settings.md").split("\n## ")
    sections = {"": top} | {text.split("\n")[0]: text for text in rest}
    for section, table, key, default in keys(Grid):
        rows = [
            line.split(" | ") for line in sections[section].splitlines() if line.startswith("| `")
        ]
        [row] = [row for row in rows if f"`{table or key}`" in row[0]][:1] or [None]
        assert row, (section, table, key)
        if table and default:
            assert f"`{key} = {default}`" in row[1], (table, key)
        elif table:
            assert re.search(rf"\b{key}\b", " ".join(row[1:])), (table, key)
        elif default:
            assert row[1] == f"`{default}`", key
    assert all(f"`{unit}`" in sections["sites"] for units in UNITS.values() for unit in units)


@pytest.mark.parametrize(
    ("program", "app"), [("ates", supervisor_app), ("ates-sim", simulator_app)]
)
def test_every_command_is_listed_with_exactly_its_options(program, app):
    commands, _, inputs = page("commands.md").partition("| INPUTS |")
    listed = dict(re.findall(rf"(?m)^\| `{program} (\w+)[^|]*\|([^|]*)\|", commands))
    inputs = " ".join(line.split("|")[1] for line in inputs.splitlines()[2:])
    assert {
        name: set(re.findall(r"--[\w-]+", cell.replace("INPUTS", inputs)))
        for name, cell in listed.items()
    } == {
        name: {flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }


def test_the_mapping_example_loads_and_every_extra_point_is_listed():
    [plant], [mapping] = blocks("commissioning.md", "toml"), blocks("points.md", "toml")
    site = parse(plant + mapping.replace("office", "school"), Path("grid.toml")).sites["school"]
    assert len(sources_of(site)["heat_meter_kwh"]) == 3
    assert all(f"`{name}`" in page("points.md") for name in EXTRAS.keys() - SITE_SIGNALS.keys())


def test_the_bacnet_example_loads():
    text = "".join(blocks("commissioning.md", "toml") + blocks("bacnet.md", "toml"))
    assert len(parse(text, Path("grid.toml")).sites["school"].source.points) == 4


async def test_every_column_of_hourly_csv_is_listed():
    rig = Rig(sites=1)
    [row] = rig.district.advance()
    table = page("simulator.md").split("| Columns of `hourly.csv`")[1].split("\n\n")[0]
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
    assert path.name == "README.md" or f"docs/{path.name}" in PAGES[0].read_text(encoding="utf-8")


def test_the_study_on_measured_loads_ends_in_a_report_with_the_saving(tmp_path):
    shutil.copy(data_file("loads/stanford.csv"), tmp_path)
    (tmp_path / "grid.toml").write_text(*blocks("measured-loads.md", "toml"))
    script = "".join(blocks("measured-loads.md", "sh")).replace("--days 365", "--days 5")
    script = script.replace("ates-sim tune", "ates-sim tune --trials 3")
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    assert re.search(
        r"With mcs, the plant cost [\d.]+% \w+ than with fixed rules",
        (tmp_path / "study" / "report.html").read_text(),
    )
    assert json.loads((tmp_path / "study" / "mcs" / "summary.json").read_text())["modes"] == {
        "released": 48,
        "coordinated": 72,
    }


def test_the_backtests_commands_run_and_its_tables_have_every_key(tmp_path):
    script = blocks("backtest.md", "sh")[0].replace("--days 365", "--days 8 --start 2025-01-06")
    script = script.replace("--out audit", "--out audit --findings-only")
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    decision = json.loads((tmp_path / "audit" / "decision.json").read_text())
    [site] = decision["sites"]
    assert "changeover" in [finding["kind"] for finding in site["findings"]]
    keys = {*decision, *site, *site["findings"][0], *site["steps"][0], *site["verdict"]}
    assert {key for key in keys if f"`{key}`" not in page("backtest.md")} == set()


def test_the_python_example_runs(tmp_path):
    run("ates", "init", tmp_path)
    result = run(sys.executable, "-c", *blocks("architecture.md", "python"), cwd=tmp_path)
    assert re.fullmatch(
        r"rules: \d+ EUR, \d+ kWh of gas\nmcs: \d+ EUR, \d+ kWh of gas\n", result.stdout
    )
    assert [site["name"] for site in status(tmp_path / "grid.toml")["sites"]] == [
        "office",
        "hospital",
        "university",
    ]
