"""The charts, drawn by Chromium."""

import pytest

from simulator.report import render
from tests.simulator.report.pages import field, give_wells, hourly_row, make_run
from tests.support.browser import look_at

ZOOM = """
const [supply, turns] = ["#dispatch .chart", "#wear .chart"].map((q) => document.querySelector(q));
const demand = () => supply.data.find((trace) => trace.name === "Demand");
const point = (time) => {
  Plotly.Fx.hover(supply, {xval: Date.parse(time)});
  return supply.querySelector(".hoverlayer").textContent;
};
const year = {days: demand().y.length - 2, reversals: turns.data[0].y[0]};
year.mean = point("2011-07-05T22:00:00Z");
const day = document.querySelector("#zoom input");
for (const typed of ["0002-07-05", "0020-07-05", "0201-07-05", "2011-07-05"]) {
  day.value = typed;
  day.dispatchEvent(new Event("change"));
  if (day.value !== typed) throw Error(`${typed} became ${day.value}`);
}
supply.nextElementSibling.open = true;
await new Promise((done) => setTimeout(done, 500));
const pointed = point("2011-07-05T13:50:00Z");
year.table = [...supply.nextElementSibling.querySelectorAll("tr")]
  .map((row) => [...row.cells].map((cell) => cell.textContent));
await Plotly.relayout(supply, {"xaxis.range[0]": "2011-12-01", "xaxis.range[1]": "2011-12-03"});
await new Promise((done) => setTimeout(done, 500));
return {...year, pointed, followed: turns.layout.xaxis.range};
"""


def test_a_reader_zooms_from_the_year_to_a_day_and_reads_an_hour(tmp_path):
    (tmp_path / "page.html").write_text(render(*make_run(8760, sites=1)), "utf-8")
    seen = look_at(tmp_path / "page.html", ZOOM)
    assert (seen["days"], seen["reversals"]) == (365, 2)
    assert "5 Jul 2011, the day's mean" in seen["mean"]
    assert "5 Jul 2011, the hour from 13:00 UTC" in seen["pointed"]
    demand_kw = hourly_row("", 100 * 24 + 13, 1)["heat_demand_kwh"]
    assert f"Demand : {demand_kw:.1f}" in seen["pointed"]
    head, *hours = seen["table"]
    assert (len(hours), hours[13][0]) == (24, "2011-07-05 13:00")
    assert hours[13][head.index("Demand")] == f"{demand_kw:.1f}"
    assert [end[:10] for end in seen["followed"]] == ["2011-12-01", "2011-12-03"]


@pytest.mark.parametrize("width", [360, 1200])
def test_48_wells_fit_a_phone_and_a_desk(width, tmp_path):
    summary, rows = make_run(hours=48, sites=1)
    give_wells(summary["sites"][0], rows, field(48))
    (tmp_path / "page.html").write_text(render(summary, rows), "utf-8")
    script = """return [document.querySelectorAll("#map .scatterlayer .point").length,
        [...document.querySelectorAll(".chart .nsewdrag")].map((plot) => plot.getBBox())
            .map((box) => [box.width, box.height]),
        document.querySelector("#dispatch .chart").layout.dragmode !== false]"""
    dots, plots, drag_zooms = look_at(tmp_path / "page.html", script, width)
    assert (dots, len(plots), drag_zooms) == (48, 9, width > 360)
    assert all(wide > 200 and high > 80 for wide, high in plots), plots
