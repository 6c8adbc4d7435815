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
AN_HOUR = dict(zip(COLUMNS, (100, 60, 6, 10, 500, 100, 30, 470), strict=False))
AN_HOUR |= {"aquifer_heat_kwh": 80, "aquifer_cold_kwh": 100, "aquifer_electricity_kwh": 45}
YEAR_H = 8760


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


def write_samples(grid, hours, change=lambda hour, values: values, an_hour=6):
    samples = []
    for step in range(0, 6 * hours + 1, 6 // an_hour):
        values = {name: rate * step / 6 for name, rate in AN_HOUR.items()}
        values |= {"warm_injection_c": 16 if step <= 6 * 372 else 18, "cold_injection_c": 8}
        values |= {"warm_extraction_c": 15, "cold_extraction_c": 9}
        if values := change(step / 6, values):
            samples.append(
                (NEW_YEAR_S + 600 * step, json.dumps([values.get(name) for name in COLUMNS]))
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
        **{"heat_added_mwh": "74.4", "cold_added_mwh": "44.64", "balance_mwh": "29.76"},
        **{"heat_delivered_mwh": "59.52", "cold_delivered_mwh": "74.4", "electricity_mwh": "33.48"},
        **{"flushed_m3": "", "productivity_kwh_m3": "10.0"},
        **{"warm_extraction_c": "15.0", "cold_extraction_c": "9.0"},
        **{"warm_injection_lowest_c": "16", "warm_injection_highest_c": "18"},
        **{"cold_injection_lowest_c": "8", "cold_injection_highest_c": "8"},
    }
    assert list(january)[:10] == [
        *("period", "heat_added_kwh", "cold_added_kwh", "balance_kwh", "heat_pumped_m3"),
        *("cold_pumped_m3", "warm_injection_c", "cold_injection_c", "spf", "gap_hours"),
    ], "as in the first release"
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


def verdicts(grid, year=2025):
    content = filing(grid, "office", year, NEW_YEAR_S + 3600 * 9 * YEAR_H)
    return {limit["what"].split()[-1]: limit["kept"] for limit in content["limits"]}


def permitted(tmp_path, changes=None, **permit):
    changes = {"sites.office.permit": PERMIT | permit} | (changes or {})
    return write_settings(tmp_path / "grid.toml", changes, sites=1)


@pytest.mark.parametrize(("reached_h", "kept"), [(1000, True), (3000, False)])
def test_a_missed_deadline_stays_missed_when_the_balance_is_reached_later(
    tmp_path, reached_h, kept
):
    """It is due on 1 April 2025, which is 2,160 hours into the year."""
    grid = permitted(tmp_path, last_balanced=date(2020, 4, 1), opening_balance_kwh=40 * reached_h)
    swapped = {"heat_added_kwh": "cold_added_kwh", "cold_added_kwh": "heat_added_kwh"}
    write_samples(grid, 9000, lambda _, v: {swapped.get(k, k): v[k] for k in v}, an_hour=1)
    assert [verdicts(grid, year)["added"] for year in (2025, 2026)] == [kept, kept]


def test_one_meter_alone_does_not_reach_the_balance(tmp_path):
    grid = permitted(tmp_path, last_balanced=date(2020, 4, 1), opening_balance_kwh=100)
    write_samples(grid, 50, lambda h, v: v | {"heat_added_kwh": None} if 0 < h < 40 else v)
    assert verdicts(grid)["added"] is False


@pytest.mark.parametrize(
    ("missing", "volume", "temperature"),
    [(range(0), True, True), (range(5, YEAR_H + 1), None, None), (range(5, 8000), True, None)],
    ids=["whole", "ends early", "the meters count through a gap"],
)
def test_a_limit_is_not_called_kept_on_readings_that_are_missing(
    tmp_path, missing, volume, temperature
):
    grid = permitted(tmp_path, yearly_volume_m3=150_000)  # and 140,160 m³ are pumped
    write_samples(grid, YEAR_H, lambda hour, values: int(hour) not in missing and values)
    assert verdicts(grid).items() >= {"pumped": volume, "temperature": temperature}.items()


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
    assert len(list(rig.journal.samples("office"))) == 6 * 24 + 1
    assert (total["gap_hours"], total["balance_kwh"]) == (0, round(balance_kwh(rig)))
