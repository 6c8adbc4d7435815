import csv
import json
from contextlib import closing
from datetime import date

import pytest

from drivers.journal import Journal
from supervisor.calendar import parse_hour
from supervisor.records.filing.document import filing
from supervisor.records.sampler import COLUMNS, Sampler
from tests.support.processes import run
from tests.support.rig import Rig
from tests.support.settings import write_settings

PERMIT = {"last_balanced": date(2024, 4, 1)}
NEW_YEAR_S = 3600 * parse_hour("", "2025-01-01T00:00+01:00")
AN_HOUR = dict(zip(COLUMNS, (100, 60, 6, 10, 80, 100, 30, 15), strict=False))


def balance_kwh(rig):
    return sum(row["heat_added_kwh"] - row["cold_added_kwh"] for row in rig.rows)


async def test_the_dry_cooler_brings_a_surplus_to_zero_before_the_winter_ends():
    permit = {"last_balanced": date(2020, 6, 1), "opening_balance_kwh": 40_000}
    cooler = {"max_kw": 500, "below_c": 30, "monthly_share": [1] * 12}
    rig = Rig(
        {"sites.office.permit": permit, "sites.office.dry_cooler": cooler},
        sites=1,
        start="2025-03-26",
    )
    await rig.hours(24 * 6)
    assert 40_000 + balance_kwh(rig) < 0
    assert (await rig.cycle())["office"].measures["balance_kwh"] == pytest.approx(
        40_000 + balance_kwh(rig)
    )
    assert (await rig.hours(24))["office"].setpoints["cooler_kw"] == 0, "then it stops"


async def test_the_yearly_volume_is_kept_and_starts_again_in_january():
    rig = Rig(
        {"sites.office.permit": PERMIT | {"yearly_volume_m3": 300}}, sites=1, start="2025-12-30"
    )
    await rig.hours(48)
    assert 250 < sum(row["heat_flow_m3"] + row["cold_flow_m3"] for row in rig.rows) <= 300
    assert (await rig.hours())["office"].measures["year_pumped_m3"] == 0


def write_samples(grid, hours, change=lambda hour, values: values):
    samples = []
    for step in range(6 * hours + 1):
        values = {name: rate * step / 6 for name, rate in AN_HOUR.items()}
        values |= {"warm_injection_c": 16 if step <= 6 * 372 else 18, "cold_injection_c": 8}
        if values := change(step / 6, values):
            samples.append(
                (NEW_YEAR_S + 600 * step, json.dumps([values[name] for name in COLUMNS]))
            )
    with closing(Journal(grid.journal.path)) as journal:
        journal.add_samples("office", samples)
        journal.prune("office", keep_cycles=0, keep_problems=0, keep_history=0)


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
    }
    assert (february["gap_hours"], year["balance_kwh"]) == ("432.0", "39360")
    assert "again by 2029-12-31" in (tmp_path / "office-2025.html").read_text()
    assert (
        run("ates", "report", tmp_path / "grid.toml", "--site", "office", "--year", 2023).returncode
        == 2
    )


def test_gaps_and_resets_are_listed_and_lose_no_more_than_they_must(grid):
    def faults(hour, values):
        if hour > 100:
            values["heat_added_kwh"] -= 10_000
        if 200 < hour < 203:
            values["gas_meter_kwh"] = None
        return None if 740 < hour < 750 else values

    write_samples(grid, 800, faults)
    content = filing(grid, "office", 2025, NEW_YEAR_S + 3600 * 800)
    assert [gap["cause"] for gap in content["gaps"]] == [
        "heat_added_kwh went from 10000 to 17",
        "gas_meter_kwh was unreadable",
        "no samples",
    ]
    assert [month["heat_added_kwh"] for month in content["months"][:2]] == [74_400, 5600]
    assert content["total"]["gap_hours"] == pytest.approx(1 / 6 + 3 + 10, abs=0.01)


async def test_the_sampler_reads_the_plant_every_ten_minutes(tmp_path):
    rig = Rig(
        {"sites.office.permit": PERMIT}, sites=1, start="2024-12-31T23:00", directory=tmp_path
    )
    sampler = Sampler("office", rig.plants["office"], rig.journal)
    for _ in range(12 * 24 + 1):
        await sampler.sample_if_due(rig.district.time_s)
        rig.rows += rig.district.advance(300)
    total = filing(rig.grid, "office", 2025, rig.district.time_s)["total"]
    assert len(list(rig.journal.samples("office"))) == 6 * 24 + 1
    assert (total["gap_hours"], total["balance_kwh"]) == (0, round(balance_kwh(rig)))
