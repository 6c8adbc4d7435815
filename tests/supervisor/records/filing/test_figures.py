import csv
import re

import pytest

from supervisor.records.filing.document import as_html, filing
from supervisor.records.sampler import Sampler
from tests.support.processes import run
from tests.support.rig import Rig
from tests.support.samples import NEW_YEAR_S, PERMIT, filed, permitted, write_samples
from tests.support.settings import write_settings


@pytest.fixture
def grid(tmp_path):
    changes = {"sites.office.permit": PERMIT | {"yearly_volume_m3": 10_000}}
    return write_settings(tmp_path / "grid.toml", changes, sites=1)


def test_the_filing_adds_up_by_month_and_outlasts_the_journals_retention(grid, tmp_path):
    write_samples(grid, 744 + 240)
    result = run(
        "ates",
        "report",
        tmp_path / "grid.toml",
        "--site",
        "office",
        "--year",
        2025,
        "--out",
        tmp_path,
    )
    assert "Volume pumped: 15,744.0 m³ (10,000.0 m³), BROKEN." in result.stdout
    january, february, *_, year = csv.DictReader(
        (tmp_path / "office-2025.csv").read_text().splitlines()
    )
    assert january == {
        **{"period": "2025-01", "heat_added_kwh": "74400", "cold_added_kwh": "44640"},
        **{"balance_kwh": "29760", "heat_pumped_m3": "4464", "cold_pumped_m3": "7440"},
        **{"warm_injection_c": "17.0", "cold_injection_c": "8.0", "spf": "4.0", "gap_hours": "0.0"},
        **{"heat_added_mwh": "74.4", "cold_added_mwh": "44.64", "balance_mwh": "29.76"},
        **{"heat_delivered_mwh": "59.52", "cold_delivered_mwh": "74.4", "electricity_mwh": "33.48"},
        **{"flushed_m3": "", "productivity_kwh_m3": "10.0", "incomplete": ""},
        **{"warm_extraction_c": "15.0", "cold_extraction_c": "9.0"},
        **{"warm_injection_lowest_c": "16.0", "warm_injection_highest_c": "18.0"},
        **{"cold_injection_lowest_c": "8.0", "cold_injection_highest_c": "8.0"},
    }
    assert list(january)[:10] == [
        *("period", "heat_added_kwh", "cold_added_kwh", "balance_kwh", "heat_pumped_m3"),
        *("cold_pumped_m3", "warm_injection_c", "cold_injection_c", "spf", "gap_hours"),
    ], "as in the first release"
    assert (february["gap_hours"], year["balance_kwh"]) == ("432.0", "39360")
    assert "again by 2029-04-01" in (tmp_path / "office-2025.html").read_text()
    assert (
        run("ates", "report", tmp_path / "grid.toml", "--site", "office", "--year", 2023).returncode
        == 2
    )


def test_gaps_and_resets_are_listed_and_lose_no_more_than_they_must(grid):
    def faults(hour, values):
        if hour > 100:
            values["heat_added_kwh"] -= 10_000
        if 200 < hour < 203:
            values["aquifer_heat_kwh"] = None
        return None if 740 < hour < 750 else values

    write_samples(grid, 800, faults)
    content = filing(grid, "office", 2025, NEW_YEAR_S + 3600 * 800)
    assert [gap["cause"] for gap in content["gaps"]] == [
        "heat_added_kwh went from 10000 to 17",
        "aquifer_heat_kwh was unreadable",
        "no samples",
    ]
    assert [month["heat_added_kwh"] for month in content["months"][:2]] == [74_400, 5600]
    assert content["total"]["gap_hours"] == pytest.approx(1 / 6 + 3 + 10, abs=0.01)


@pytest.mark.parametrize(("changes", "spf"), [({}, None), ({"boiler": None, "chiller": None}, 20)])
def test_without_its_own_meters_the_spf_is_known_only_if_nothing_else_supplies(
    tmp_path, changes, spf
):
    grid = permitted(tmp_path, {f"sites.office.{key}": value for key, value in changes.items()})
    write_samples(grid, 10, lambda _, v: {k: v[k] for k in v if not k.startswith("aquifer")})
    assert filing(grid, "office", None, NEW_YEAR_S)["total"]["spf"] == spf


async def test_the_sampler_reads_the_plant_every_ten_minutes(tmp_path):
    rig = Rig(
        {"sites.office.permit": PERMIT}, sites=1, start="2024-12-31T23:00", directory=tmp_path
    )
    sampler = Sampler("office", rig.grid.sites["office"], rig.plants["office"], rig.journal)
    for _ in range(12 * 24 + 1):
        await sampler.sample_if_due(rig.district.time_s)
        rig.rows += rig.district.advance(300)
    total = filing(rig.grid, "office", 2025, rig.district.time_s)["total"]
    balance_kwh = sum(row["heat_added_kwh"] - row["cold_added_kwh"] for row in rig.rows)
    assert len(list(rig.journal.samples("office"))) == 6 * 24 + 1
    assert (total["gap_hours"], total["balance_kwh"]) == (0, round(balance_kwh))


def test_the_page_of_one_day_names_its_period_and_leaves_the_coming_months_blank(tmp_path):
    grid = permitted(tmp_path, opening_balance_kwh=12_000)
    write_samples(grid, 24, lambda _, v: v | {"heat_added_kwh": v["heat_added_kwh"] + 500})
    page = as_html(filed(grid, 24 * 40))
    assert "2025-01-01 00:00 to 2025-01-02 00:00" in page
    assert "not the whole year" in page
    assert "<dt>Date of issue</dt><dd>2025-02-10</dd>" in page
    assert "<dt>Opening balance</dt><dd>12.50 MWh" in page
    rows = [re.findall("<td>(.*?)</td>", row) for row in re.findall("<tr><td>2025-.*", page)]
    assert {cell for row in rows if row[0] == "2025-03" for cell in row[1:]} == {""}
    assert [row[1:3] for row in rows if row[0] == "2025-02 *"] == [["–", "–"]] * 3


def test_a_meter_that_was_never_read_is_not_shown_as_zero(grid):
    write_samples(grid, 24, lambda _, v: v | {"heat_pumped_m3": None, "cold_added_kwh": None})
    content = filed(grid, 24)
    assert content["total"]["incomplete"] == "cold_added_kwh heat_pumped_m3"
    assert (content["total"]["balance_kwh"], content["total"]["gap_hours"]) == (None, 24)
    assert "<td>2025 *</td><td>–</td><td>240</td>" in as_html(content)
