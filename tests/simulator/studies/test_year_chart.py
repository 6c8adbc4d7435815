from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import simulate
from simulator.studies.results import summarise, write_results
from supervisor.calendar import parse_hour
from tests.simulator.report.pages import charts, parse, section
from tests.support.settings import grid_with


def test_the_year_plans_axis_runs_on_beyond_the_run(tmp_path):
    inputs = Inputs(parse_hour("", "2025-04-10"))
    with District(build_scenario(grid_with({}, sites=1), inputs, 2)) as district:
        rows = simulate(district, "mcs")
        write_results(tmp_path, summarise(district, rows, "mcs"), rows, district.ground())
    page = (tmp_path / "report.html").read_text("utf-8")
    [chart] = charts(section(parse(page), "years"))
    assert [layer["x"][-1][:7] for layer in chart["layers"]] == ["2025-04", "2026-04"] * 2
