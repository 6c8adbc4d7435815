import json
import tomllib

import pytest

from supervisor.checks.trend_log import checked_log
from supervisor.settings.load import load
from tests.supervisor.records.test_trend_log import PLANT, readings, wide
from tests.support import point_names
from tests.support.point_names import PLANTS, score
from tests.support.processes import run
from tests.support.shared_data import data_file


@pytest.mark.parametrize("as_log", [True, False], ids=["log", "server"])
@pytest.mark.parametrize("plant", PLANTS)
def test_no_guess_is_wrong_and_most_points_are_found(plant, as_log):
    right, wrong, left = score(plant, as_log=as_log)
    assert wrong == {}
    assert len(right) >= 4 * len(left)


@pytest.mark.parametrize(
    "lines",
    [
        "- | Heat meter | kWh | monthly 300",
        "- | Heat meter | kW | total 300",
        "- | Heat meter | | total 1",
        "- | Heat meter A | GJ | total 1\n- | Heat meter B | GJ | total 2",
        "- | Warm well temperature | C | near 8\n- | Cold well temperature | C | near 16",
        "- | Warm well flow | m3/h | rate 20",
        "- | Heat tank top | C | near 5",
        "- | Boiler status | | rate 50",
    ],
)
def test_what_the_values_or_a_rival_put_in_doubt_is_not_guessed(monkeypatch, lines):
    monkeypatch.setitem(point_names.PLANTS, "doubtful", lines)
    assert score("doubtful", as_log=True) == ([], {}, [])


def test_a_logs_draft_can_be_added_to_the_settings_as_it_is(tmp_path):
    times_s, columns = readings()
    nasty = 'Boiler "on" ] \\ = 1 ü'
    names = "Heat meter [MWh]", "Flow warm to cold [m³/h]", "Warm well T", "Cold well T", nasty
    columns = dict(zip(names, columns.values(), strict=True)) | {"Chiller on": columns["Boiler"]}
    (log := tmp_path / "log.csv").write_text(wide(times_s, columns), "utf-8")
    (grid := tmp_path / "grid.toml").write_text(site := PLANT.removesuffix("[sites.school.log]\n"))
    draft = json.loads(run("ates", "discover", log, "--grid", grid, "--json").stdout)["draft"]
    grid.write_text(site + draft)
    assert load(grid).sites["school"].log.points["boiler_running"].node == nasty
    recorded = checked_log(load(grid), "school", log)
    assert recorded.amounts("heat_meter_kwh").sum() == pytest.approx(7200)
    assert recorded.amounts("heat_pumped_m3").sum() == pytest.approx(720)
    assert (recorded.usual("warm_temperature_c"), recorded.usual("cold_temperature_c")) == (15, 9)


def test_a_real_buildings_log_is_drafted():
    listed = run("ates", "discover", data_file("logs/cbe-55.csv"), "--json")
    points = tomllib.loads(json.loads(listed.stdout)["draft"])["sites"]["site"]["log"]["points"]
    assert {name: (each["column"], each["unit"]) for name, each in points.items()} == {
        "heat_meter_kwh": ("hw", "W"),
        "heat_supply_c": ("sup", "C"),
        "heat_return_c": ("ret", "C"),
        "heat_setpoint_c": ("sup_stpt", "C"),
        "outdoor_c": ("t_out", "C"),
    }
