"""The thresholds of `rules`, and the search for them."""

import tomllib

import pytest

from drivers.errors import InputError
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.studies.excerpts import excerpts, tanks_gain_eur
from simulator.studies.tuning import try_rules, tune
from supervisor.calendar import iso, parse_hour
from supervisor.settings.example import example
from supervisor.settings.load import load
from tests.support import processes
from tests.support.one_plant import NO_WELLS, office, run, total
from tests.support.settings import grid_with

CHARGED = {"connection": {"peak_eur_kw_month": 10}}


def test_a_machine_holds_the_level_that_the_settings_give():
    changes = NO_WELLS | {"rules": {"machine_on": 0.5, "machine_target": 0.6}}
    assert run(office(500, 0, changes, hours=12)[0])[-1]["heat_tank_kwh"] == pytest.approx(720)


@pytest.mark.parametrize(("tank_kwh", "top"), [(3000, 0.35), (150, 0.8)])
def test_by_default_a_machine_leaves_most_of_a_large_tank_empty(tank_kwh, top):
    changes = {"heat_tank.capacity_kwh": tank_kwh, "boiler.min_on_h": 0}
    district, site = office(100, 0, NO_WELLS | changes | {"/simulation.conditions": "real"})
    shown_kwh = []
    while not district.finished:
        district.advance(180)
        shown_kwh.append(site.points()["heat_tank_kwh"])
    assert max(shown_kwh[400:]) / tank_kwh == pytest.approx(top, abs=0.06)


def test_thresholds_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"rules\.pump_on: 0\.99 is above pump_off \(0\.95\)"):
        grid_with({"sites.office.rules.pump_on": 0.99})


def test_the_peak_limit_moves_load_to_the_boiler_but_gives_way_to_comfort():
    def rows(heat_kw, cold_kw, **rules):
        return run(office(heat_kw, cold_kw, CHARGED | {"rules": rules}, hours=12)[0])

    free, limited, cooled = rows(500, 0), rows(500, 0, peak_kw=80), rows(0, 1000, peak_kw=80)
    assert max(row["peak_kw"] for row in free) > 130
    assert max(row["peak_kw"] for row in limited) == pytest.approx(80)
    assert total(limited, "boiler_kwh") > total(free, "boiler_kwh") + 1000
    assert max(row["peak_kw"] for row in cooled) > 80
    assert total(limited + cooled, "heat_unmet_kwh", "cold_unmet_kwh", "shortfall") < 1e-6


def test_the_search_finds_a_peak_limit_within_its_trials_and_repeats():
    parts, trials = [office([100, 100, 600], 0, CHARGED, hours=12)[0].scenario], []
    first, best = tune(parts, 30, lambda: trials.append(1))["office"]
    assert best.rules.peak_kw < first.peak_kw
    assert best.cost_eur < 0.8 * first.cost_eur
    assert try_rules(parts, {"office": best.rules})["office"] == best
    assert len(trials) <= 30
    assert tune(parts, 1)["office"] == (first, first)


def test_excerpts_end_months_in_each_season_and_keep_their_hours():
    grid = grid_with({"sites.office.connection.peak_eur_kw_month": 7.3}, sites=1)
    year = build_scenario(grid, Inputs(parse_hour("", "2025-01-01")), 8760)
    parts = excerpts(year, 4)
    starts = [iso(3600 * part.first_hour)[5:10] for part in parts]
    assert starts == ["01-24", "04-23", "07-24", "10-24"]
    for part in parts:
        first = part.first_hour - year.first_hour
        assert (part.demand_kw["office"] == year.demand_kw["office"][:, first:][:, :216]).all()
        assert part.grid.sites["office"].connection.peak_eur_kw_month == pytest.approx(1.68)
    assert excerpts(parts[0], 4)[0] is parts[0]


def test_a_tank_that_ends_lower_is_charged_at_the_runs_cost():
    district, site = office(500, 0, NO_WELLS, hours=12)
    run(district)
    assert tanks_gain_eur(site) == pytest.approx(-300 * 0.1)


def test_the_command_prints_settings_that_load(tmp_path):
    (path := tmp_path / "grid.toml").write_text(example(2))
    printed = processes.run("ates-sim", "tune", path, "--days", 2, "--trials", 4).stdout
    assert list(tomllib.loads(printed)["sites"]) == ["office", "hospital"]
    path.write_text(path.read_text() + printed)
    assert "turn_h" in load(path).sites["hospital"].rules.model_fields_set
