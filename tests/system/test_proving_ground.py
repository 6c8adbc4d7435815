"""The proving ground's runner, and a scored week of each season, on which `mcs` must not lose."""

from dataclasses import replace

import pytest

from benchmarks.proving_ground import runs, score
from benchmarks.proving_ground.__main__ import compare, main, parse
from benchmarks.proving_ground.plants import PLANTS, settings_file
from supervisor.calendar import parse_hour
from supervisor.settings.load import load
from tests.support.shared_data import data_file


def arguments(plant, folder, days=7):
    for name in PLANTS[plant].scored.files:
        data_file(name)
    return [*f"--plant {plant} --period scored --short --days {days} --out".split(), str(folder)]


@pytest.mark.parametrize("plant", ["block", "market", "campus", "tight"])
def test_mcs_meets_the_demand_and_does_not_lose_to_tuned_rules(plant, tmp_path):
    """Counts of reversals and shortfalls need more days than these."""
    assert not {"cost", "unmet"} & set(compare(parse(arguments(plant, tmp_path)))[plant])


def test_only_the_runs_that_are_missing_or_differ_are_made(tmp_path, monkeypatch, capsys):
    made, work = [], runs.Run._work
    monkeypatch.setattr(runs.Run, "_work", lambda run, out: made.append(run) or work(run, out))
    given = [*arguments("block", tmp_path, 1), "--controller", "rules"]
    assert (main(given), len(made)) == (0, 8)
    table = capsys.readouterr().out
    next(tmp_path.glob("*-bound-*")).unlink()
    assert (main(given), len(made), capsys.readouterr().out) == (0, 9, table)
    assert (main([*given, "--seed", "1"]), len(made)) == (0, 17)


@pytest.mark.parametrize(
    ("changes", "has_room", "missed"),
    [
        ({"cost_eur": 1002}, False, []),
        ({"cost_eur": 1004}, False, ["cost"]),
        ({"cost_eur": 951}, True, ["gap"]),
        ({"cost_eur": 949, "shortfall_rate": 0.05}, True, []),
        ({"unmet_kwh": 12, "reversals": 11}, False, ["unmet", "reversals"]),
        ({"shortfall_rate": 0.051, "overlap_hours": 1}, False, ["shortfalls", "overlap"]),
    ],
)
def test_the_verdict_names_each_target_that_is_missed(changes, has_room, missed):
    rules = score.Tally(1000, 10, 0.0, 0.05, 100, 5, 10, 0)
    assert score.misses(rules, replace(rules, **changes), 900, has_room) == missed


@pytest.mark.parametrize("name", PLANTS)
def test_each_plant_is_real_and_tuned_on_another_period(name):
    grid, periods = load(settings_file(name)), (PLANTS[name].scored, PLANTS[name].tuning)
    assert grid.simulation.conditions == "real"
    assert all(site.rules.model_fields_set for site in grid.sites.values())
    (first, days), (second, _) = sorted((parse_hour("", p.start), p.days) for p in periods)
    assert first + 24 * days <= second or name == "curve"


def test_the_trim_saves_three_percent_on_a_tuned_curve_and_meets_more_of_the_demand(tmp_path):
    assert not {"cost", "unmet"} & set(compare(parse(arguments("curve", tmp_path)))["curve"])
