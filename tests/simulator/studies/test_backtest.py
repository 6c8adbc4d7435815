"""`ates-sim backtest --log`, from the file to the owner's page."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from simulator.cli import app
from tests.support.browser import look_at
from tests.support.logged_plant import HEAT_KW, HOURS, SETTINGS, held, series, write_log
from tests.support.shared_data import data_file

CBE = """version = 1
timezone = "America/Los_Angeles"
prices = { gas_eur_mwh = 90, electricity_eur_mwh = 130 }
[sites.block]
boiler = { max_kw = 700 }
log.points.heat_meter_kwh = { column = "hw", unit = "W" }
log.points.heat_supply_c = "sup"
log.points.outdoor_c = "t_out"
"""


def backtest(grid, log, *options):
    out = grid.parent / "audit"
    arguments = ["backtest", str(grid), "--log", str(log), "--out", str(out), *options]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    [site] = json.loads((out / "decision.json").read_text())["sites"]
    return site, (out / "owner.html").read_text("utf-8")


def test_both_pages_give_one_saving_and_no_sure_verdict_for_four_days(tmp_path):
    columns = series(boiler=HEAT_KW / 2)
    site, page = backtest(*write_log(tmp_path, columns, hours=96))
    gas_kwh, electricity_kwh = (
        columns[f"{n}_meter_kwh"][96] - 5000 for n in ("gas", "electricity")
    )
    assert site["metered_eur"] == pytest.approx(0.09 * gas_kwh + 0.12 * electricity_kwh)
    assert site["replayed_eur"] == pytest.approx(site["metered_eur"], rel=0.01)
    assert site["rules_eur"] < 0.6 * site["metered_eur"]
    assert site["fitted"]["boiler"] == {"efficiency": pytest.approx(0.9, abs=0.02)}
    assert [step["trust"] for step in site["steps"]] == ["rough"] * 3
    assert site["steps"][1]["yearly_eur"] == site["findings"][0]["yearly_eur"]
    assert site["verdict"]["pays"] is None
    assert f"{abs(site['saving_eur']):,.0f} EUR" in (verdict := site["verdict"]["text"])
    assert verdict in page
    assert verdict in (tmp_path / "audit" / "report.html").read_text("utf-8")
    script = "return [...document.querySelectorAll('.steps h2')].map((each) => each.innerText)"
    assert look_at(tmp_path / "audit" / "owner.html", script, width=360) == [
        "1. Mend the plant",
        "2. Set its own control better",
        "3. Add the supervisor",
    ]


def test_six_usable_hours_give_no_verdict_and_say_how_much_more_is_needed(tmp_path):
    columns = series()
    columns["gas_meter_kwh"][7:] = np.nan
    site, page = backtest(*write_log(tmp_path, columns, hours=100))
    assert (site["compared_hours"], site["verdict"]["pays"], site["saving_eur"]) == (6, None, None)
    assert "Findings take 66 hours more" in page
    assert "EUR a year" not in page


def test_a_columns_heading_stays_text(tmp_path):
    columns = series() | {"outdoor_c": held(np.where(np.arange(HOURS) < 200, np.nan, 5))}
    grid, log = write_log(tmp_path, columns)
    log.write_text(log.read_text().replace("outdoor_c", "<b>air</b>"))
    grid.write_text(grid.read_text().replace('"outdoor_c"', '"<b>air</b>"'))
    page = backtest(grid, log, "--findings-only")[1]
    assert ("&lt;b&gt;air" in page, "<b>air" in page) == (True, False)


def test_a_site_without_wells_has_its_boiler_judged(tmp_path):
    columns = series(boiler=HEAT_KW, efficiency=0.7)
    columns = {name: values for name, values in columns.items() if "pumped" not in name}
    site, _ = backtest(*write_log(tmp_path, columns, SETTINGS), "--findings-only")
    yearly_eur = HEAT_KW.mean() * 8760 * 0.09 * (1 / 0.7 - 1 / 0.9)
    assert [step["yearly_eur"] for step in site["steps"]] == [
        pytest.approx(yearly_eur, 0.02),
        0,
        None,
    ]


def test_a_real_log_without_a_gas_meter_says_what_it_can(tmp_path):
    (tmp_path / "grid.toml").write_text(CBE)
    site, page = backtest(tmp_path / "grid.toml", data_file("logs/cbe-55.csv"), "--findings-only")
    assert (site["metered_eur"], site["trust"]) == (None, "unknown")
    assert next(iter(site["wanted_meters"])) == "gas_meter_kwh"
    assert "Only a rough guide" in page
