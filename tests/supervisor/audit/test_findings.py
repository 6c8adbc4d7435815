"""Each finding, with its price worked out by hand."""

import json
from contextlib import closing

import numpy as np
import pytest

from drivers.journal import Journal
from simulator.studies.backtest import shadow_pasts
from supervisor.audit.audit import audit, journal_findings, wanted_meters
from supervisor.audit.consumers import HEAT_PUMP
from supervisor.audit.dispatch import with_better_lift
from supervisor.audit.fit import metered_eur
from supervisor.audit.operation import operation_of
from supervisor.audit.status import audited_status
from supervisor.checks.operation import check_operation
from supervisor.settings.load import load
from tests.support.logged_plant import (
    A_YEAR,
    COLD_EUR_KWH,
    HEAT_EUR_KWH,
    HEAT_KW,
    HOURS,
    KWH_M3,
    SETTINGS,
    TIMES_S,
    WAVE,
    WELLS,
    grid_of,
    held,
    recorded,
    series,
    write_log,
)

YEARLY_KWH, DAY = HEAT_KW.sum() * A_YEAR, np.arange(HOURS) // 24


def audited(columns, settings=SETTINGS + WELLS, **others):
    return audit(grid_of(settings), "school", recorded(columns, **others))


def prices(result):
    return {each.kind: each.yearly_eur for each in result.findings if each.yearly_eur}


def test_a_sound_plant_has_no_finding_and_its_replay_matches():
    result = audited(series(cold=60 + 20 * WAVE))
    assert (result.findings, result.fit.match.grade) == ([], "good")
    assert result.fit.settings()["pump"]["heat_pump_cop"] == pytest.approx(4, abs=0.05)


FIGHT_KW = 100 * (DAY >= 20)
NIGHT = WAVE < -0.3


@pytest.mark.parametrize(
    ("changes", "kind", "yearly_eur"),
    [
        ({"boiler": HEAT_KW / 2}, "boiler_first", YEARLY_KWH / 2 * (0.1 - HEAT_EUR_KWH)),
        ({"cold": 120, "chiller": 120}, "changeover", 8760 * 120 * (0.03 - COLD_EUR_KWH)),
        ({"cold": 120, "chiller": 100}, "chiller_first", 8760 * 100 * (0.03 - COLD_EUR_KWH)),
        ({"kwh_m3": KWH_M3 / 2}, "low_spread", 0.12 * 0.24 * 0.75 * YEARLY_KWH / KWH_M3),
        ({"cop": 2.5}, "efficiency", 0.12 * YEARLY_KWH * (1 / 2.5 - 1 / 4)),
        (
            {"heat": HEAT_KW * ~NIGHT, "idle_m3": 15 * NIGHT},
            "idle_pumping",
            0.12 * 0.24 * 15 * NIGHT.sum() * A_YEAR,
        ),
        (
            {"heat": 200 + 80 * WAVE + FIGHT_KW, "cold": 50 + FIGHT_KW},
            "heating_against_cooling",
            FIGHT_KW.sum() * A_YEAR * (HEAT_EUR_KWH + COLD_EUR_KWH),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_fault_is_the_only_finding_with_a_price(changes, kind, yearly_eur):
    result = audited(series(**changes) | {"heat_tank_kwh": held(400)})
    # The first idle water of a night could have filled the tank, within its sensors' error.
    assert prices(result) == {kind: pytest.approx(yearly_eur, 0.2 if "idle" in kind else 0.1)}
    first = result.findings[0]
    assert first.change
    assert {len(values) for values in first.evidence.bars.values()} == {len(first.evidence.labels)}


def test_a_poor_boiler_that_takes_the_wells_work_is_paid_for_once():
    found = prices(audited(series(boiler=HEAT_KW / 2, efficiency=0.6)))
    whole_eur = YEARLY_KWH / 2 * (0.09 / 0.6 - HEAT_EUR_KWH)
    assert found == {"boiler_first": pytest.approx(whole_eur, rel=0.03)}


def test_a_better_heat_pump_leaves_more_to_the_boiler_where_the_flow_is_at_its_limit():
    # 20 m³/h give 0.9 × 20 × 8.13 = 146 kW from the ground: 244 kW of heat at a COP of 2.5.
    settings, ground_kw = SETTINGS + WELLS.replace("= 100", "= 20"), 0.9 * 20 * KWH_M3
    columns = series(heat=500, boiler=500 - ground_kw / 0.6, cop=2.5)
    fitted = audited(columns, settings).fit.operation
    poor = operation_of(fitted.plant, {**fitted.rates, HEAT_PUMP: np.full(HOURS, 1 / 2.5)})
    mended = with_better_lift(poor, poor.with_rates({HEAT_PUMP: np.full(HOURS, 1 / 4)}))
    assert mended.made["boiler"].mean() == pytest.approx(500 - ground_kw / 0.75, rel=0.001)
    assert mended.flow_m3.sum() == pytest.approx(poor.flow_m3.sum(), rel=0.001)


def test_a_machine_a_little_under_its_rating_is_named_but_not_counted():
    [finding] = audited(series(cop=3.45, cold=60 + 20 * WAVE)).findings
    assert (finding.yearly_eur, "under the 4 of the settings" in finding.text) == (0, True)


def test_a_flat_curve_costs_what_its_kelvins_cost():
    outdoor_c = 20 - HEAT_KW / 20
    design = "heating = { design_kw = 850, design_supply_c = 50, design_return_c = 40 }\n"
    columns = series() | {"outdoor_c": held(outdoor_c), "heat_supply_c": held(50)}
    share = 1.3 * HEAT_KW / 850
    needed_c = 20 + 25 * share ** (1 / 1.3) + 5 * share
    yearly_eur = 0.12 * 0.025 * (HEAT_KW / 4) @ (50 - needed_c) * A_YEAR
    found = prices(audited(columns, SETTINGS + WELLS + design))
    assert found == {"heating_curve": pytest.approx(yearly_eur, rel=0.1)}
    well_set = columns | {"heat_supply_c": held(needed_c + 2)}
    assert "heating_curve" not in prices(audited(well_set, SETTINGS + WELLS + design))


def test_short_runs_of_a_boiler_without_wells_cost_their_starts():
    times_s = np.arange(TIMES_S[0], TIMES_S[-1] + 1, 900)
    flag = times_s, np.arange(len(times_s)) % 2.0
    result = audited(series(heat=50, boiler=50), SETTINGS, boiler_running=flag)
    # It starts twice an hour. A band of 440 kWh takes 8.8 hours to fill, and as long to empty.
    start_eur = 2 + 100 / 30 * 0.1
    assert prices(result) == {"short_runs": pytest.approx(8760 * (2 - 1 / 17.6) * start_eur, 0.01)}


def test_a_shared_loop_is_not_taken_for_a_fault():
    settings = SETTINGS + WELLS.replace("= 100", "= 100, shared_loop = true")
    result = audited(series(cold=60, loop=60, cop=3.8), settings)
    assert (prices(result), result.fit.match.grade) == ({}, "good")
    assert result.fit.settings()["heat_pump"]["cop"] == pytest.approx(3.8, abs=0.15)


@pytest.mark.parametrize(
    ("heat_kw", "cold_kw", "words"),
    [(170, 150, ""), (100, 300, "The ground warms up"), (300, 50, "The warm well will run empty")],
)
def test_a_drifting_balance_is_judged_over_a_whole_year(heat_kw, cold_kw, words):
    season = f"season = {{ heat_mean_kw = {[heat_kw] * 12}, cold_mean_kw = {[cold_kw] * 12} }}\n"
    texts = [each.text for each in audited(series(), SETTINGS + WELLS + season).findings]
    assert [words in text for text in texts] == [True] * bool(words)


def test_the_match_is_judged_on_weeks_that_the_fit_did_not_see():
    result = audited(series(cop=np.where(DAY // 7 % 2, 3.0, 4.0), cold=60 + 20 * WAVE))
    assert result.fit.settings()["pump"]["heat_pump_cop"] == pytest.approx(4, abs=0.1)
    assert (result.fit.match.grade, result.fit.match.hours) == ("poor", HOURS / 2)
    assert result.fit.match.bias < -0.15


def test_a_gap_counts_in_the_cost_and_stays_a_gap_in_the_chart():
    whole = series(boiler=HEAT_KW / 2)
    gapped = {name: np.where(held(abs(DAY - 9) < 2), np.nan, v) for name, v in whole.items()}
    result = audited(gapped)
    assert metered_eur(result.plant).sum() == pytest.approx(metered_eur(audited(whole).plant).sum())
    [values] = result.findings[0].evidence.bars.values()
    assert [day for day, kw in enumerate(values) if kw is None] == [8, 9, 10]


def test_an_empty_tank_and_a_failing_sensor_are_named():
    columns = series() | {"heat_tank_kwh": held(0), "outdoor_c": held(np.where(DAY < 7, np.nan, 5))}
    assert [each.text.split(".")[0] for each in audited(columns).findings] == [
        "The heat tank was empty for 672 hours in which heat was used",
        "outdoor_c could not be read 25% of the time",
    ]


def test_without_a_flow_meter_it_says_so_and_judges_nothing_of_that_side():
    columns = series(boiler=HEAT_KW / 2, efficiency=0.6)
    del columns["heat_pumped_m3"]
    result = audited(columns)
    assert (result.findings, result.fit.match.grade) == ([], "unknown")
    assert next(iter(wanted_meters(result.plant))) == "heat_pumped_m3"


def test_shadow_modes_samples_give_the_same_findings(tmp_path, monkeypatch):
    columns = series(boiler=HEAT_KW / 2)
    grid = load(write_log(tmp_path, columns)[0])
    assert journal_findings(grid, "school") == []
    with closing(Journal(grid.journal.path)) as journal:
        rows = ({name: float(v[n]) for name, v in columns.items()} for n in range(HOURS + 1))
        samples = zip(map(int, TIMES_S), map(json.dumps, rows), strict=True)
        journal.add_samples("school/shadow", list(samples))
    assert journal_findings(grid, "school") == audited(columns).findings
    assert shadow_pasts(grid, ["school"])["school"].recorded.hours == HOURS
    sites = [{"name": "school", "shadow": each} for each in (True, False)]
    monkeypatch.setattr("supervisor.audit.status.grid_status", lambda *_: {"sites": sites})
    shown = [site["findings"] for site in audited_status(grid, ["school"], 0)["sites"]]
    assert [[each["kind"] for each in own] for own in shown] == [["boiler_first"], []]
    [note] = check_operation(grid, "school")
    assert note.text.startswith("A boiler that takes the wells' work (5")


def test_short_runs_of_two_machines_are_one_finding():
    times_s = np.arange(TIMES_S[0], TIMES_S[-1] + 1, 900)
    flag = times_s, np.arange(len(times_s)) % 2.0
    columns = series(heat=50, boiler=50, cold=50, chiller=50)
    both = audited(columns, SETTINGS, boiler_running=flag, chiller_running=flag)
    (finding,) = both.findings
    assert finding.title == "Short runs of the boiler and the chiller"
    alone = [audited(columns, SETTINGS, **{f"{n}_running": flag}) for n in ("boiler", "chiller")]
    assert finding.yearly_eur == pytest.approx(sum(prices(each)["short_runs"] for each in alone))
