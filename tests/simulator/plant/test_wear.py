"""The pump's reversals and minimum times."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from simulator.plc.turning import Turning
from tests.support.one_plant import commit, office, run, total

SPRING = {"heat_kw": None, "hours": 24 * 14, "start": "2025-04-10"}


def test_a_reversal_counts_across_a_pause_and_has_its_price():
    changes = {"pump.reversal_eur": 7, "pump.start_eur": 2}
    district, site = office(100, 100, changes)
    found = []
    for told in ({"heat_flow_m3h": 10}, {}, {"cold_flow_m3h": 10}, {}, {"cold_flow_m3h": 10}):
        commit(site, **told)
        [row] = district.advance()
        wear_eur = round(row["cost_eur"] - 0.11 * row["electricity_kwh"], 6)
        found.append((row["reversals"], wear_eur, site.points()["pump_cooling"]))
    assert found == [(0, 2, False), (0, 0, False), (1, 9, True), (0, 0, True), (0, 2, True)]
    assert (site.points()["pump_reversals"], site.points()["pump_running"]) == (1, True)


@pytest.mark.parametrize("most", [1, 2, 3])
def test_rules_keep_the_reversals_of_any_24_hours(most):
    rows = run(office(changes={"pump.reversals_per_day": most}, **SPRING)[0])
    assert np.convolve([row["reversals"] for row in rows], np.ones(24)).max() == most
    assert total(rows, "heat_unmet_kwh", "cold_unmet_kwh") == pytest.approx(0, abs=1e-6)


def test_rules_spend_their_reversals_better_than_at_the_first_call(monkeypatch):
    def cost_eur():
        heat_kw = [10] * 6 + [600] * 18
        return total(run(office(heat_kw, 20, {"pump.reversals_per_day": 2}, 168)[0]), "cost_eur")

    def if_any_is_left(turning, side, *_):
        return turning._pump.reversals_left > 0 or not turning._pump.reverses(side)

    ours_eur = cost_eur()
    monkeypatch.setattr(Turning, "_is_worth_it", if_any_is_left)
    assert ours_eur < 0.9 * cost_eur()


def test_rules_do_not_reverse_for_less_than_it_costs():
    def reversals(price_eur):
        return total(run(office(400, 40, {"pump.reversal_eur": price_eur})[0]), "reversals")

    assert reversals(100) == 0 < reversals(1)


def test_rules_keep_the_pumps_runs_and_rests():
    district, site = office(changes={"pump.min_on_h": 2.5, "pump.min_off_h": 0.75}, **SPRING)
    sides = []
    while not district.finished:
        district.advance(300)
        sides.append(site.equipment.pump.side if site.equipment.pump.running else None)
    spells = [(side, len(list(steps)) / 12) for side, steps in groupby(sides)][1:-1]
    assert min(hours for side, hours in spells if side is not None) == 2.5
    assert min(hours for side, hours in spells if side is None) == 0.75
    assert all(None in (first[0], then[0]) for first, then in pairwise(spells))


@pytest.mark.parametrize("limit", [{"pump.min_off_h": 3}, {"pump.reversals_per_day": 1}])
@pytest.mark.parametrize("broken", [False, True])
def test_interlocks_break_a_limit_on_wear_only_if_no_other_source_is_left(limit, broken):
    district, site = office([100, 100, 300], 100, limit)
    for flow in ("heat_flow_m3h", "cold_flow_m3h"):
        commit(site, **{flow: 10})
        district.advance()
    commit(site)
    site.equipment.circuits[0].level_kwh = 50
    site.plc.write("boiler_fault", broken)
    [row] = district.advance()
    assert (row["reversals"], row["boiler_kwh"] > 0) == (broken, not broken)
    assert row["heat_unmet_kwh"] == pytest.approx(0, abs=1e-6)
