"""A price file with two areas, in each place that takes one."""

import pytest

from drivers.errors import InputError
from simulator.api import run
from supervisor.checks.design import check_design
from tests.support.settings import write_settings

NL = ["where=Area=NL"]


@pytest.fixture
def prices(tmp_path):
    rows = [
        f"2025-01-{day}T{hour:02}:00Z,{area},{price}"
        for area, price in (("NL", 80), ("BE", 200))
        for day in (15, 16, 17)
        for hour in range(24)
    ]
    (tmp_path / "prices.csv").write_text("\n".join(["time,Area,EUR/MWh", *rows]))
    return tmp_path / "prices.csv"


@pytest.mark.parametrize(
    ("options", "clock", "level", "words"),
    [
        ([], "simulator", "error", "where=Area=VALUE"),
        (NL, "simulator", "ok", "at 80.00 EUR/MWh on average"),
        (NL, "system", "warning", "so it has no price for this hour"),
    ],
)
def test_the_check_reads_the_file_with_its_options(prices, options, clock, level, words):
    changes = {"prices.file": prices, "prices.options": options, "timing.clock": clock}
    grid = write_settings(prices.parent / "grid.toml", changes, sites=1)
    [found] = (each for each in check_design(grid, ["office"]) if each.subject == "prices")
    assert (found.level, words in found.text) == (level, True)


def test_a_simulation_takes_the_options_of_its_prices(prices):
    path = prices.parent / "grid.toml"
    write_settings(path, {"prices.surcharge_eur_mwh": 10}, sites=1)
    with pytest.raises(InputError, match="where=Area=VALUE"):
        run(path, days=1, controller="rules", prices=prices)
    result = run(path, days=1, controller="rules", prices=prices, prices_options=NL)
    assert [row["electricity_eur_mwh"] for row in result.rows] == pytest.approx([90] * 24)
