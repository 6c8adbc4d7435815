"""From an ordinary building system to the owner's page, by docs/start/commissioning.md."""

import json
from contextlib import closing

import pytest

from drivers.journal import Journal
from supervisor.settings.load import load
from tests.support.browser import look_at
from tests.support.node_opcua import Plc
from tests.support.ordinary_plant import EQUIPMENT, OrdinaryPlant
from tests.support.processes import Process, records, run, until

HOURS = 14 * 24
CLOCK = 'points.simulated_time = "s=Klok"\n'


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder, plant = tmp_path_factory.mktemp("shadow"), OrdinaryPlant(HOURS)
    with Plc(plant.spec(), folder / "server") as server:
        listed = run(
            "ates", "discover", server.url, "--site", "school", "--out", folder / "draft.toml"
        )
        text = EQUIPMENT + (folder / "draft.toml").read_text("utf-8") + CLOCK
        (folder / "grid.toml").write_text(text, "utf-8")
        yield plant, server, folder / "grid.toml", listed


def test_discover_lists_the_variables_and_guesses_each_point(found):
    plant, _, path, listed = found
    assert ["Meters/Geleverde", "warmte", "Float", "GJ", "8100"] in [
        line.split()[:5] for line in listed.stdout.splitlines()
    ]
    points = load(path).sites["school"].opcua.points
    expected = {
        "heat_meter_kwh": "Meters/Geleverde warmte",
        "cold_meter_kwh": "Meters/Geleverde koude",
        "heat_pumped_m3": "WKO/Warme bron/Onttrokken volume",
        "cold_pumped_m3": "WKO/Koude bron/Onttrokken volume",
        "heat_added_kwh": "WKO/Warmte toegevoegd aan bodem",
        "cold_added_kwh": "WKO/Koude toegevoegd aan bodem",
        "warm_temperature_c": "WKO/Warme bron/Temperatuur",
        "cold_temperature_c": "WKO/Koude bron/Temperatuur",
        "boiler_running": "Ketel 1/Status",
        "chiller_running": "Koelmachine 1/Status",
        "electricity_meter_kwh": "Meters/Elektriciteit installatie",
        "gas_meter_kwh": "Meters/Gasverbruik",
        "outdoor_c": "Weerstation/Buitentemperatuur",
    }
    guessed = {name: point.node for name, point in points.items() if point.guessed and point.node}
    assert guessed == {name: plant.node(where) for name, where in expected.items()}
    layers = tuple(plant.node(f"Buffervat CV/T {place}") for place in ("boven", "midden", "onder"))
    assert (points["heat_tank_c"].nodes, points["boiler_running"].true_when) == (layers, (2,))


def test_the_shadow_check_passes_where_control_is_refused(found):
    path = found[2]
    checked = run("ates", "check", path, "--shadow")
    assert checked.returncode == 0, checked.stdout
    assert "note    school: these optional points are absent: boiler_fault" in checked.stdout
    assert "the readings make sense together" in checked.stdout
    refused = run("ates", "run", path, "--once")
    assert (refused.returncode, "is still a guess" in refused.stderr) == (2, True)


def test_the_shadow_check_finds_a_mapping_that_makes_no_sense(found, tmp_path):
    plant, _, path, _ = found
    text = path.read_text("utf-8").replace('unit = "MWh"', 'unit = "kWh"', 1)
    for pair in (
        ("WKO/Warme bron/Temperatuur", "WKO/Koude bron/Temperatuur"),
        ("Buffervat CV/T boven", "Buffervat CV/T onder"),
    ):
        one, other = map(plant.node, pair)
        text = text.replace(one, "\0").replace(other, one).replace("\0", other)
    (tmp_path / "grid.toml").write_text(text, "utf-8")
    checked = run("ates", "check", tmp_path / "grid.toml", "--shadow")
    assert checked.returncode == 1
    for words in (
        "warm and cold seem swapped",
        "heat tank seems upside down",
        "cold_added_kwh has",
    ):
        assert words in checked.stdout


async def test_two_weeks_in_shadow_end_in_the_owners_page(found):
    plant, server, path, _ = found
    grid, out = load(path), path.parent / "backtest"

    def has_seen_the_hour():
        with closing(Journal(grid.journal.path, read_only=True)) as journal:
            span_s, slots = (
                journal.sampled("school/shadow"),
                [r.slot for r in journal.latest("school")],
            )
        return span_s and [span_s[1]] == slots == [plant.district.time_s]

    assert "has nothing of school" in run("ates-sim", "backtest", path, "--out", out).stderr
    with Process(path.parent / "log", "ates", "run", path, "--shadow") as daemon:
        assert await until(lambda: records(grid, "school")), daemon.log
        for _ in range(HOURS):
            plant.advance()
            server.set_values(plant.values())
            assert await until(has_seen_the_hour), daemon.log
    cycles = records(grid, "school")
    assert {cycle.mode for cycle in cycles} == {"coordinated"}, "from its first hour"
    assert server.take_writes() == []
    for cycle, row in zip(cycles[1:], plant.rows, strict=True):
        for name in ("warm_volume_m3", "cold_volume_m3"):
            assert cycle.measures[name] == pytest.approx(row[name], rel=0.02, abs=20)

    result = run("ates-sim", "backtest", path, "--out", out)
    [site] = json.loads((out / "decision.json").read_text())["sites"]
    paid_eur = sum(0.13 * row["electricity_kwh"] + 0.09 * row["gas_kwh"] for row in plant.rows)
    assert site["metered_eur"] == pytest.approx(paid_eur, rel=0.001)
    assert (site["compared_hours"], abs(site["bias"]) < 0.1) == (HOURS, True)
    assert site["replayed_eur"] == pytest.approx(paid_eur, rel=0.05)
    assert site["verdict"]["text"] in result.stdout
    seen = look_at(out / "owner.html", "return document.querySelector('main').innerText", width=390)
    assert f"{paid_eur:,.0f}"[:-1] in seen
    assert all(words in seen for words in (site["verdict"]["text"], "Tuned rules"))
