from pathlib import Path

import numpy as np
import pytest

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.trend_log import as_stated, badly_set, write_trend_log
from supervisor.calendar import parse_hour
from supervisor.checks.trend_log import checked_log
from supervisor.settings.example import example
from supervisor.settings.load import load, parse

EXAMPLES = [
    Path(__file__).parents[3] / "examples" / f"{n}.toml" for n in ("all-electric", "hospital")
]


def logged(grid, folder, start, *, is_bad=False):
    given = Inputs(parse_hour("", start))
    with District(build_scenario(badly_set(grid) if is_bad else grid, given, 72)) as district:
        stated = as_stated(grid, given, district)
        rows = write_trend_log(district, stated, folder, by_calendar=is_bad)
    return rows, load(folder / "grid.toml")


@pytest.mark.parametrize("path", [None, *EXAMPLES], ids=lambda path: path and path.name)
def test_a_log_reads_back_as_the_plants_true_hours_across_a_clock_change(path, tmp_path):
    grid = load(path) if path else parse(example(2), Path("grid.toml"))
    rows, stated = logged(grid, tmp_path, "2025-10-25")
    assert stated.prices == grid.prices
    for name, site in stated.sites.items():
        assert site.every_machine == grid.sites[name].every_machine
        recorded = checked_log(stated, name, tmp_path / "trend.csv")
        assert (recorded.first_hour, recorded.hours) == (parse_hour("", "2025-10-25"), 72)
        true_kwh = [row["electricity_kwh"] for row in rows if row["site"] == name]
        assert recorded.amounts("electricity_meter_kwh") == pytest.approx(
            true_kwh, rel=0.01, abs=1.5
        )


def test_a_badly_set_plc_leaves_a_cold_april_to_the_boiler(tmp_path):
    grid, pumped_m3 = parse(example(1), Path("grid.toml")), []
    for is_bad in (False, True):
        _, stated = logged(grid, tmp_path, "2025-04-05", is_bad=is_bad)
        assert stated.sites["office"].rules == grid.sites["office"].rules
        recorded = checked_log(stated, "office", tmp_path / "trend.csv")
        pumped_m3.append(np.sum(recorded.amounts("heat_pumped_m3")))
    assert pumped_m3[0] > 100
    assert pumped_m3[1] == 0
