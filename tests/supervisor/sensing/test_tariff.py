"""A daemon's market prices: real spikes reach the plan, and a broken file costs no control."""

import os

import pytest

from drivers.plc.reading import Reading
from supervisor.coordination.planning import InlineSolver
from supervisor.settings.points import site_points
from tests.support.rig import BAD, Rig
from tests.support.settings import grid_with

SURCHARGE = {"prices.surcharge_eur_mwh": 10}


def write(path, prices, last=""):
    rows = [f"2025-01-{14 + n // 24}T{n % 24:02}:00Z,{price}\n" for n, price in enumerate(prices)]
    path.write_text("time,price (EUR/MWh)\n" + "".join(rows) + last)
    os.utime(path, ns=(0, len(path.read_text())))


def daemon_with(path, changes=None):
    """Its prices come from the file alone. Its first hour is the file's 25th."""
    rig = Rig(SURCHARGE | (changes or {}), sites=1, days=2, directory=path.parent)
    prices = rig.grid.prices.model_copy(update={"file": path})
    rig.grid = rig.grid.model_copy(update={"prices": prices})
    rig.plants["office"].shown["price_forecast_eur_mwh"] = BAD
    rig.cycles["office"] = rig.daemon("office")
    return rig


@pytest.mark.parametrize("spike", [4000, -500, 9000, 20_000])
async def test_a_spike_in_the_file_reaches_the_plan(tmp_path, spike):
    write(tmp_path / "p.csv", [80] * 25 + [spike] * 3 + [80] * 20)
    rig = daemon_with(tmp_path / "p.csv", {"control.follow_s": 300})
    records = [(await rig.hours())["office"] for _ in range(5)]
    paid = min(spike + 10, 20_000)
    assert [r.measures["electricity_eur_mwh"] for r in records] == pytest.approx(
        [90, paid, paid, paid, 90]
    )
    assert {record.mode for record in records} == {"coordinated"}


def test_a_plc_may_serve_prices_past_todays_limits_of_the_market():
    point = site_points(grid_with(sites=1), "office")["price_forecast_eur_mwh"]
    assert (point.low, point.high) == (-10_000, 20_000)


@pytest.mark.parametrize(
    "row",
    [
        "3025-01-16T00:00Z,80",
        "9999-12-31T23:00Z,80",
        "2125-01-16T00:00Z,80",
        "1970-01-01T00:00Z,80",
        "2025-01-16T00:00Z,1e9",
    ],
)
async def test_an_absurd_row_is_named_and_the_last_good_prices_stay(tmp_path, row):
    write(path := tmp_path / "p.csv", range(100, 148))
    rig = daemon_with(path)
    await rig.hours()
    write(path, range(100, 148), row)
    for price in (135, 136):
        record = (await rig.hours())["office"]
        assert record.mode == "coordinated"
        assert record.measures["electricity_eur_mwh"] == pytest.approx(price)
        assert "p.csv, line 50" in " ".join(record.warnings)
        rig.cycles["office"] = rig.daemon("office")


@pytest.mark.parametrize(
    ("served", "above"), [(BAD, (-0.03, -0.01, 0.01, 0.03)), (Reading((55.0,)), ())]
)
async def test_a_files_quarter_hours_count_unless_the_plc_has_another_price(
    tmp_path, monkeypatch, served, above
):
    rows = [f"2025-01-15T{n // 4:02}:{n % 4 * 15:02}Z,{50 + 20 * (n % 4)}\n" for n in range(96)]
    (tmp_path / "p.csv").write_text("time,price (EUR/MWh)\n" + "".join(rows))
    rig, problems, solve = daemon_with(tmp_path / "p.csv"), [], InlineSolver.solve
    rig.plants["office"].shown["price_forecast_eur_mwh"] = served
    monkeypatch.setattr(InlineSolver, "solve", lambda s, p: problems.append(p) or solve(s, p))
    await rig.hours()
    assert problems[0].sites[0].outlook.quarters_eur_kwh == pytest.approx(above)
