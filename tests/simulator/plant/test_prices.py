"""Contracts: weekend tariffs, a site's own prices, and the market's quarter hours."""

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.prices import read_prices
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.bound import lower_bound_eur
from simulator.studies.offline import simulate
from supervisor.calendar import iso, parse_hour
from supervisor.coordination.planning import InlineSolver
from tests.support.one_plant import NO_WELLS, commit, machine, office, run, total
from tests.support.settings import grid_with

FRIDAY = parse_hour("", "2025-01-17T21:00")
AIR = NO_WELLS | {"machines.air": machine("air_heat_pump", 0, 900), "boiler.start_eur": 0}
AIR |= {"boiler.min_on_h": 0, "boiler.min_kw": 0, "/prices.surcharge_eur_mwh": 0}


def quarter_file(folder, quarters, first_hour, hours=72):
    rows = [f"{iso(3600 * first_hour + 900 * n)},{quarters[n % 4]}" for n in range(4 * hours)]
    (path := folder / "prices.csv").write_text("\n".join(["time,price EUR/MWh", *rows]))
    return path


def test_each_site_is_planned_and_charged_by_its_own_contract(monkeypatch):
    changes = {"prices.electricity_eur_mwh": 130, "prices.weekend_electricity_eur_mwh": 90}
    changes["sites.hospital.prices"] = {"electricity_eur_mwh": 200, "gas_eur_mwh": 50}
    changes["sites.university.prices"] = {"weekend_electricity_eur_mwh": [70] + [60] * 23}
    problems, solve = [], InlineSolver.solve
    monkeypatch.setattr(InlineSolver, "solve", lambda s, p: problems.append(p) or solve(s, p))
    rows = simulate(District(build_scenario(grid_with(changes), Inputs(FRIDAY), 4)), "mcs")
    # Saturday begins at 23:00 UTC.
    expected = {
        "office": [130, 130, 90, 90],
        "hospital": [200] * 4,
        "university": [130, 130, 70, 60],
    }
    for name, prices in expected.items():
        paid = [row["electricity_eur_mwh"] for row in rows if row["site"] == name]
        outlook = problems[0].site(name).outlook
        assert paid == pytest.approx(prices)
        assert 1000 * np.array(outlook.electricity_eur_kwh[:4]) == pytest.approx(prices)
        assert outlook.gas_eur_kwh == (0.05 if name == "hospital" else 0.09)


def test_a_site_with_a_boiler_needs_a_gas_price_from_somewhere():
    own = {"prices.gas_eur_mwh": None, "sites.office.prices.gas_eur_mwh": 80}
    assert grid_with(own, sites=1).prices_of("office").gas_eur_mwh == 80
    with pytest.raises(InputError, match="since hospital has a boiler"):
        grid_with(own)


def test_a_file_keeps_its_quarter_hours_beside_their_means(tmp_path):
    prices = read_prices(quarter_file(tmp_path, (80, 100, 120, 180), FRIDAY))
    assert (prices.eur_mwh[5], *prices.quarters_eur_mwh[5]) == (120, 80, 100, 120, 180)
    assert read_prices(quarter_file(tmp_path, (90,) * 4, FRIDAY)).quarters_eur_mwh is None


@pytest.mark.parametrize(("market", "paid_eur_mwh"), [(True, 90), (False, 135)])
def test_electricity_costs_the_price_of_its_own_quarter_hour(tmp_path, market, paid_eur_mwh):
    file = quarter_file(tmp_path, (80, 100, 120, 180), parse_hour("", "2025-01-15"))
    own = {"market": market, "electricity_eur_mwh": 135}
    district, site = office(300, 0, AIR | {"/prices.file": file, "prices": own}, 2, outdoor_c=7)
    commit(site, air_on=1, air_kw=600)
    district.advance(1800)
    commit(site)
    [row] = district.advance()
    assert row["electricity_kwh"] == pytest.approx(100)
    assert (row["cost_eur"], row["electricity_eur_mwh"]) == pytest.approx(
        (0.1 * paid_eur_mwh, paid_eur_mwh)
    )


def test_follow_steps_buy_in_the_cheap_quarters_and_stay_above_the_bound(tmp_path):
    file = quarter_file(tmp_path, (220, 220, 20, 20), parse_hour("", "2025-01-15"))
    changes = AIR | {"/prices.file": file, "/control.follow_s": 180}

    def district():
        made = office(None, None, changes, 12, outdoor_c=7)[0]
        made.scenario.demand_kw["office"][:] = made.scenario.forecast_kw["office"][:] = [[300], [0]]
        return made

    steady, followed = run(district()), simulate(district(), "mcs")
    assert np.mean([row["electricity_eur_mwh"] for row in steady[4:]]) == pytest.approx(120, abs=10)
    assert total(followed, "cost_eur") / total(followed, "electricity_kwh") < 0.06
    assert total(followed, "cost_eur") > lower_bound_eur(district())
    assert total(followed, "heat_unmet_kwh", "shortfall") == 0


def test_the_year_plan_is_told_how_the_market_has_varied_in_the_months_that_were_seen(
    tmp_path, monkeypatch
):
    first = parse_hour("", "2025-01-15")
    rows = [f"{iso(3600 * (first + n))},{200 if n % 24 == 17 else 80}" for n in range(96)]
    (file := tmp_path / "prices.csv").write_text("\n".join(["time,price EUR/MWh", *rows]))
    asked, plan_year = [], InlineSolver.plan_year
    monkeypatch.setattr(InlineSolver, "plan_year", lambda s, p: asked.append(p) or plan_year(s, p))
    simulate(office(None, None, {"/prices.file": file}, 25)[0], "mcs")
    january, *others = asked[-1].sites[0].seasons.above_mean_eur_kwh
    assert january == pytest.approx([-0.005] * 18 + [0.115] + [-0.005] * 5)
    assert not np.any(others)
