import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from supervisor.commands.data import data
from tests.support.shared_data import data_file


def run(*arguments):
    app = typer.Typer()
    app.command()(data)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
def meter(tmp_path):
    rows = "2024-01-15 00:00,10\n2024-01-15 01:00,\n2024-01-15 02:00,30\n"
    (tmp_path / "m.csv").write_text("time,[bold]A[/bold]\n" + rows)
    options = ["heat=2", "unit=kW", "zone=UTC+1"]
    return [tmp_path / "m.csv", "--kind", "loads", *(f"--option={each}" for each in options)]


def test_json_tells_how_the_file_was_understood(meter):
    summary = json.loads(run(*meter, "--json"))
    assert "Interpolated 1 hour of missing heat" in summary.pop("notes")[0]
    gap = {"quantity": "heat", "start": "2024-01-15T00:00:00Z", "index": 1, "hours": 1}
    assert summary == {
        "hours": 3,
        "start": "2024-01-14T23:00:00Z",
        "end": "2024-01-15T01:00:00Z",
        "zone": "UTC+01:00",
        "step_minutes": 60,
        "columns": {"time": "time", "heat": "[bold]A[/bold]"},
        "units": {"heat": "kW"},
        "series": {"heat_kw": {"mean": 20, "min": 10, "max": 30}},
        "gaps": [{**gap, "filled": True}],
    }


def test_text_shows_headings_as_they_were_written(meter):
    text = run(*meter)
    assert "heat: [bold]A[/bold], read as kW" in text
    assert "heat: 1 h from 2024-01-15T00:00:00Z, interpolated" in text


@pytest.mark.parametrize(
    ("name", "hours", "start", "series", "mean"),
    [
        ("weather/NLD_DBL_EPW_YR2011.epw", 8760, "2011-01-01T00:00:00Z", "temperature_c", 10.93),
        ("prices/DA_prices_2023.csv", 8760, "2022-12-31T23:00:00Z", "price_eur_mwh", 95.82),
        ("loads/ghetool-office.csv", 8760, None, "heat_kw", 13.41),
    ],
)
def test_a_public_file_of_each_kind_is_summarised(name, hours, start, series, mean):
    summary = json.loads(run(data_file(name), "--kind", name.partition("/")[0], "--json"))
    assert (summary["hours"], summary["start"]) == (hours, start)
    assert summary["series"][series]["mean"] == pytest.approx(mean, abs=0.005)


def test_assumed_sun_and_wind_are_not_reported_as_the_files_own():
    path = data_file("weather/KNMI_2024_temp.txt")
    summary = json.loads(run(path, "--kind", "weather", "--json"))
    assert (list(summary["series"]), summary["columns"]) == (
        ["temperature_c"],
        {"temperature": "T"},
    )


def test_loading_the_command_does_not_load_numpy():
    code = "import sys, supervisor.commands.data; print('numpy' in sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[3])
    assert output.strip() == b"False"
