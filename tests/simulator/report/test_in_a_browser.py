"""The charts, drawn by Chromium."""

import pytest

from simulator.report import render
from tests.simulator.report.pages import field, give_wells, hourly_row, make_run
from tests.support.browser import look_at

ZOOM = """
const [supply, turns] = ["#dispatch .chart", "#wear .chart"].map((q) => document.querySelector(q));
const demand = () => supply.data.find((trace) => trace.name === "Demand");
const year = {days: demand().y.length - 1, reversals: turns.data[0].y[0]};
const day = document.querySelector("#zoom input");
day.value = "2011-07-05";
day.dispatchEvent(new Event("change"));
await new Promise((done) => setTimeout(done, 500));
Plotly.Fx.hover(supply, {xval: Date.parse("2011-07-05T13:00:00Z")});
const pointed = supply.querySelector(".hoverlayer").textContent;
await Plotly.relayout(supply, {"xaxis.range[0]": "2011-12-01", "xaxis.range[1]": "2011-12-03"});
await new Promise((done) => setTimeout(done, 500));
return {...year, pointed, followed: turns.layout.xaxis.range};
"""


def test_a_reader_zooms_from_the_year_to_a_day_and_reads_an_hour(tmp_path):
    (tmp_path / "page.html").write_text(render(*make_run(8760, sites=1)), "utf-8")
    seen = look_at(tmp_path / "page.html", ZOOM)
    assert (seen["days"], seen["reversals"]) == (365, 2)
    assert "5 Jul 2011, 13:00 UTC" in seen["pointed"]
    demand_kw = hourly_row("", 100 * 24 + 13, 1)["heat_demand_kwh"]
    assert f"Demand : {demand_kw:.1f}" in seen["pointed"]
    assert [end[:10] for end in seen["followed"]] == ["2011-12-01", "2011-12-03"]


@pytest.mark.parametrize("width", [360, 1200])
def test_48_wells_fit_a_phone_and_a_desk(width, tmp_path):
    summary, rows = make_run(hours=48, sites=1)
    give_wells(summary["sites"][0], rows, field(48))
    (tmp_path / "page.html").write_text(render(summary, rows), "utf-8")
    script = """return [document.querySelectorAll("#map .scatterlayer .point").length,
        [...document.querySelectorAll(".chart .nsewdrag")].map((plot) => plot.getBBox())
            .map((box) => [box.width, box.height])]"""
    dots, plots = look_at(tmp_path / "page.html", script, width)
    assert (dots, len(plots)) == (48, 9)
    assert all(wide > 200 and high > 80 for wide, high in plots), plots
