"""The year plan, as the cycle makes it, keeps it and shows it."""

from datetime import date

import pytest

from supervisor.api import status
from supervisor.coordination.messages import Reports, decode
from supervisor.records.lines import cycle_lines
from supervisor.records.status import describe
from supervisor.settings.climate import cooler_shares, winters_end_month
from supervisor.settings.grid import DE_BILT_C
from tests.support.rig import Rig
from tests.support.settings import grid_with, write_settings


def outlook(rig, record):
    _, problem = rig.journal.problem(record.site, 3600 * record.hour)
    [own] = (each for each in decode(Reports, problem).reports if each.site == record.site)
    return own.situation.outlook


async def test_it_is_made_once_a_day_and_ends_the_plans_from_the_next_hour_on():
    rig = Rig(sites=2)
    records = [(await rig.hours())["hospital"] for _ in range(26)]
    assert [n for n, record in enumerate(records) if record.year] == [0, 24]
    assert outlook(rig, records[0]).ending is None
    ending, year = outlook(rig, records[1]).ending, records[0].year
    assert ending.volume_m3 == pytest.approx([each[13] for each in year.volume_m3], abs=100)
    assert ending.worth_eur_m3[0] > 0.05 > 0 > ending.worth_eur_m3[1], "it lacks heat and room"


async def test_a_neighbour_that_is_away_for_an_hour_does_not_undo_it():
    rig = Rig(sites=2)
    await rig.hours(23)
    rig.links["office"].up = False
    assert not any([(await rig.hours())["hospital"].year for _ in range(3)])
    rig.links["office"].up = True
    assert (await rig.hours())["hospital"].year.sites == 2


async def test_without_it_control_goes_on(monkeypatch):
    async def fail(_):
        return "it was killed"

    rig = Rig(sites=2)
    monkeypatch.setattr(rig.solver, "plan_year", fail)
    record = (await rig.hours(2))["office"]
    assert (record.mode, outlook(rig, record).ending) == ("coordinated", None)
    assert "there is no new year plan (it was killed)" in record.notes


@pytest.mark.parametrize(
    "changes",
    [{"sites.office.season": None}, {"control.plan_year": False}, {"control.controller": "cs"}],
)
async def test_a_group_makes_none_unless_all_know_their_seasons_and_want_one(changes):
    records = await Rig(changes, sites=2).hours()
    assert [(r.mode, r.year) for r in records.values()] == [("coordinated", None)] * 2


async def test_status_and_the_historian_have_each_wells_year_and_the_balance(tmp_path):
    permit = {"last_balanced": date(2020, 6, 1), "opening_balance_kwh": 5e6}
    changes = {"sites.office.permit": permit}
    write_settings(tmp_path / "grid.toml", changes, sites=1)
    rig = Rig(changes, sites=1, directory=tmp_path)
    first = (await rig.hours())["office"]
    last = (await rig.hours())["office"]
    shown = status(tmp_path / "grid.toml")
    year = shown["sites"][0]["year"]
    assert year["wells"][0]["so_far"][-1]["volume_m3"] == last.wells[0].volume_m3
    assert [len(well["planned"]) for well in year["wells"]] == [52, 52]
    assert year["balance"]["will_be_met"] is False
    text = "\n".join(describe(shown))
    assert "Warm well: so far " in text
    assert "Warning: the permit's balance will be missed by about 4," in text
    assert sum(line.startswith("year,") for line in cycle_lines(first, None)) == 3 * 52


def test_seasons_follow_the_sites_own_climate():
    changes = {"sites.office.dry_cooler": {"max_kw": 300}, "sites.office.season": None}
    north = grid_with(changes, 1)
    south = grid_with(changes | {"monthly_outdoor_c": DE_BILT_C[6:] + DE_BILT_C[:6]}, 1)
    months = [winters_end_month(grid, grid.sites["office"]) for grid in (north, south, grid_with())]
    assert months == [4, 10, 4]
    cold, warm = cooler_shares(south, south.sites["office"])
    # De Bilt's Januaries of 2021 to 2024 had 47% of their hours at or below 4 °C.
    assert (cold[6], cold[0], warm[6]) == (pytest.approx(0.47, abs=0.1), 0, 0)
