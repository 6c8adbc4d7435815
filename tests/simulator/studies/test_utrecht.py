import csv
import json

from benchmarks.utrecht import settings
from tests.support.processes import run
from tests.support.shared_data import data_file


def test_the_real_wells_of_utrecht_run_under_mcs_and_are_on_the_map(tmp_path):
    (tmp_path / "grid.toml").write_text(settings(data_file("wells/utrecht.csv")))
    run("ates-sim", "run", tmp_path / "grid.toml", "--days", "1", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    wells = [well for site in summary["sites"] for well in site["wells"]]
    assert (len({(well["x_m"], well["y_m"]) for well in wells}), len(wells)) == (48, 51)
    assert (summary["modes"], summary["unmet_kwh"]) == ({"coordinated": 8 * 24}, 0)
    assert {pair["overlap_hours"] for pair in summary["pairs"]} == {0}
    with (tmp_path / "wells.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 51 * 24
