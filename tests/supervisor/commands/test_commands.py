"""Bad input gets one clear message and the right exit status."""

import json
import sys

import pytest

from benchmarks.proving_ground.plants import settings_file
from supervisor.settings.derive import site_model
from supervisor.settings.example import example
from supervisor.settings.load import load
from tests.support.ports import free_port
from tests.support.processes import ports, run
from tests.support.settings import write_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (example().replace("epsilon =", "epsilom ="), "did you mean 'epsilon'?"),
        (example().replace("min_m3h = 6", "min_m3h = 600"), "600 is above max_m3h (60)"),
        (example() + '[[pairs]]\nwarm = "office"\ncold = "bank"\n', "unknown neighbour 'bank'"),
    ],
    ids=["misspelt", "inverted", "neighbour"],
)
def test_wrong_settings_exit_with_2(tmp_path, text, message):
    (tmp_path / "grid.toml").write_text(text)
    result = run("ates", "check", tmp_path / "grid.toml")
    [line] = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert line.startswith(f"Error: {tmp_path / 'grid.toml'}, line ")
    assert message in line


def test_unreachable_servers_are_each_named_once_and_exit_with_1(tmp_path):
    store, historian = f"nats://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
    changes = {"store": {"servers": [store]}, "historian": {"url": historian, "api": "v1"}}
    plc = (
        write_settings(tmp_path / "grid.toml", changes, sites=1, ports=ports())
        .sites["office"]
        .opcua.url
    )
    check = run("ates", "check", tmp_path / "grid.toml")
    errors = [line for line in check.stdout.splitlines() if line.startswith("error")]
    assert check.returncode == 1
    assert all(
        url in line and "refused" in line
        for url, line in zip((plc, store, historian), errors, strict=True)
    )
    once = run("ates", "run", tmp_path / "grid.toml", "--once")
    [line] = once.stderr.splitlines()
    assert (once.returncode, plc in line) == (1, True)


def test_a_daemon_for_some_sites_needs_a_store(tmp_path):
    write_settings(tmp_path / "grid.toml", ports=ports())
    result = run("ates", "run", tmp_path / "grid.toml", "--site", "office")
    assert (result.returncode, "needs a [store] section" in result.stderr) == (2, True)


def test_check_names_the_licence_that_a_model_outgrows_and_the_day_on_which_one_ends(tmp_path):
    pytest.importorskip("gurobipy")

    def solver_findings(changes):
        write_settings(
            tmp_path / "grid.toml", {"control.solver": "gurobi"} | changes, sites=1, ports=ports()
        )
        findings = json.loads(run("ates", "check", tmp_path / "grid.toml", "--json").stdout)[
            "findings"
        ]
        return " ".join(finding["text"] for finding in findings if finding["subject"] == "solver")

    assert "the free licence allows 200" in solver_findings({})
    assert "its licence ends on 20" in solver_findings(
        {"control.blocks": [{"hours": 1, "count": 4}]}
    )


def test_check_warns_of_a_tight_doublet(tmp_path):
    write_settings(
        tmp_path / "grid.toml", {"sites.office.cold_well.y_m": 40}, sites=1, ports=ports()
    )
    assert (
        "its wells are 40 m apart, which is tight"
        in run("ates", "check", tmp_path / "grid.toml").stdout
    )


def test_init_overwrites_nothing_and_status_needs_no_journal(tmp_path):
    assert run("ates", "init", tmp_path, "--sites", 5).returncode == 0
    assert run("ates", "init", tmp_path).returncode == 2
    assert run("ates", "status", tmp_path / "grid.toml").stdout.count("has had no cycle yet") == 5


@pytest.mark.parametrize("package", ["supervisor", "simulator"])
def test_help_loads_none_of_the_slow_libraries(package):
    result = run(sys.executable, "-c", f"import sys, {package}.cli; print(*sys.modules)")
    assert not {"numpy", "pydantic", "asyncua", "asyncio"} & set(result.stdout.split())


def test_init_offers_the_typical_plant_of_the_proving_ground(tmp_path):
    assert run("ates", "init", tmp_path, "--typical", "--sites", 2).returncode == 2
    assert run("ates", "init", tmp_path, "--typical").returncode == 0
    written, proven = load(tmp_path / "grid.toml"), load(settings_file("typical"))
    assert site_model(written, "office") == site_model(proven, "office")
