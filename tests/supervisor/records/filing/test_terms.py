"""What a change of the settings does to a year that is over."""

import asyncio
import json
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

from drivers.journal import Journal
from supervisor.checks.design import check_design
from supervisor.records.sampler import sampler_for
from tests.support.processes import run
from tests.support.rig import Rig
from tests.support.samples import NEW_YEAR_S, YEAR_H, filed, permitted, write_samples

LIMITS = {"yearly_volume_m3": 10_000, "max_flow_m3h": 60, "opening_balance_kwh": 500}
CHANGES = {
    "pump": {"sites.office.pump": {"max_m3h": 2}},
    "volume": {"sites.office.permit.yearly_volume_m3": 900_000},
    "flow": {"sites.office.permit.max_flow_m3h": 90},
    "temperature": {"sites.office.permit.max_injection_c": 17},
    "term": {"sites.office.permit.balance_years": 1},
    "balanced": {"sites.office.permit.last_balanced": date(2026, 3, 1)},
    "no permit": {"sites.office.permit": None},
    "zone": {"timezone": "America/New_York"},
    "machines": {"sites.office.boiler": None, "sites.office.chiller": None},
    "injection": {"sites.office.warm_well.injection_c": 13},
}


def sample_once(grid, hour):
    """As a daemon with these settings does, though on a PLC that shows nothing."""
    plant = Rig(sites=1).plants["office"]
    plant.read = lambda _: asyncio.sleep(0, {})
    with closing(Journal(grid.journal.path)) as journal:
        if sampler := sampler_for(grid, "office", plant, journal, shadow=False):
            asyncio.run(sampler.sample_if_due(NEW_YEAR_S + 3600 * hour))


def figures(grid):
    return {key: value for key, value in filed(grid).items() if key != "changed_settings"}


@pytest.fixture
def grid(tmp_path):
    write_samples(grid := permitted(tmp_path, **LIMITS), 800)
    sample_once(grid, 800)
    return grid


@pytest.mark.parametrize("change", CHANGES)
def test_a_later_change_alters_nothing(grid, tmp_path, change):
    sample_once(grid, YEAR_H + 50)
    before, later = figures(grid), permitted(tmp_path, CHANGES[change], **LIMITS)
    assert figures(later) == before
    sample_once(later, YEAR_H + 100)
    assert figures(later) == before


def test_a_smaller_pump_alters_no_figure_of_an_earlier_releases_journal(tmp_path):
    write_samples(grid := permitted(tmp_path, **LIMITS), 800)
    before = filed(grid)
    assert filed(permitted(tmp_path, CHANGES["pump"], **LIMITS)) == before
    assert before["total"]["heat_pumped_m3"] == 4800


def test_a_corrected_opening_balance_takes_effect(grid, tmp_path):
    content = filed(permitted(tmp_path, **LIMITS | {"opening_balance_kwh": 9000}))
    assert (content["opening_balance_kwh"], content["total"]["balance_kwh"]) == (9000, 41_000)


def test_a_year_under_way_follows_the_settings(grid, tmp_path):
    content = filed(permitted(tmp_path, CHANGES["volume"], **LIMITS), 800)
    assert "900,000" in json.dumps(content["limits"])


def test_a_mistyped_limit_is_named_and_can_be_corrected_on_request(grid, tmp_path):
    permitted(tmp_path, CHANGES["volume"], **LIMITS)
    command = "ates", "report", tmp_path / "grid.toml", "--year", 2025, "--out", tmp_path
    printed = run(*command).stdout
    assert "(10,000.0 m³), BROKEN" in printed
    assert "permit.yearly_volume_m3" in printed
    assert "(900,000.0 m³), kept" in run(*command, "--present-settings").stdout


def test_a_balance_that_is_dated_in_the_future_is_refused_and_warned_of(grid, tmp_path):
    day = datetime.now(UTC).date() + timedelta(3)
    findings = check_design(permitted(tmp_path, last_balanced=day), ["office"])
    assert [each.level for each in findings if "last_balanced" in each.text] == ["warning"]
    result = run("ates", "report", tmp_path / "grid.toml", "--out", tmp_path / "out")
    assert result.returncode == 2
    assert f"sites.office.permit.last_balanced is {day}, which is in the future" in result.stderr
    assert not (tmp_path / "out").exists()
