"""An owner upgrades the daemon, and keeps the settings, the journal, the PLCs and InfluxDB.

The old daemon runs three hours and is killed. The new one has no time to solve in the fourth hour,
and plans the fifth. The PLCs are the old release's throughout.
"""

import asyncio
import shutil
from contextlib import closing
from datetime import date
from types import SimpleNamespace

import pytest

from drivers.journal import Journal
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.site import SimulatedSite
from supervisor.calendar import iso
from supervisor.coordination.messages import Reports, decode
from supervisor.settings.load import load
from tests.compatibility.plant import FIRST_HOUR, on_one_free_port, running_plant
from tests.support.carryover import as_one_record
from tests.support.influx_server import InfluxServer
from tests.support.processes import records, until
from tests.support.releases import NEW, lost, shape, write_toml

SITES = ("office", "hospital", "university")
LAST_OLD, HELD, PLANNED = (FIRST_HOUR + n for n in (2, 3, 4))
RESET = {"site": "hospital", "kind": "stuck", "point": "cold_volume_m3", "value": 0, "at_h": 0.5}
"""From then on, only the daemon's books know what this well holds."""
DEAD_PUMP = {"site": "office", "kind": "dead", "machine": "pump"}
READERS = {
    "status": (),
    "replay": ("--site", "office", "--at", iso(3600 * LAST_OLD)),
    "report": ("--site", "office", "--year", 2025),
    "check": (),
}


@pytest.fixture(scope="module")
def seen(old, tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgrade")
    with InfluxServer(folder / "influx") as influx:
        return asyncio.run(upgrade(old, folder, influx))


async def upgrade(old, folder, influx):
    settings = on_one_free_port(old.example(folder))
    office, hospital = (settings["sites"][name] for name in SITES[:2])
    office["permit"] = {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 200_000}
    office["heat_recovery"], office["dry_cooler"] = {"max_kw": 200}, {"max_kw": 300}
    # With so small a pump the boiler has to start, and it is then bound to stay on.
    hospital["pump"] |= {"min_m3h": 2, "max_m3h": 20}
    hospital["boiler"]["min_on_h"] = 8
    faults = [RESET] if old.is_first else [RESET, DEAD_PUMP]
    if not old.is_first:
        as_hourly_with_a_loan(settings, folder)

    def written(database, **control):
        influx.create_database(database)
        historian = {"url": influx.url, "api": "v1", "database": database, "timeout_s": 60}
        changes = {"historian": historian, "control": settings["control"] | control}
        return write_toml(folder / "grid.toml", settings | changes)

    seen, path = SimpleNamespace(), written("old")
    grid = load(path)
    async with running_plant(old, folder, settings, 5, faults) as plant:
        with old.process(folder / "old.log", "ates", "run", path) as daemon:
            while plant.hour <= LAST_OLD:
                assert await until(lambda: is_settled(grid, plant.hour)), daemon.log
                if plant.hour == LAST_OLD:
                    daemon.kill()
                await plant.next_hour()
        # So that the envelopes can come from nowhere but the journal.
        [store] = grid.journal.directory.glob("nats-*")
        shutil.rmtree(store)
        seen.left = carryovers(grid)
        seen.old_json = read_with(old, path)
        seen.new_json = read_with(NEW, written("new"))

        NEW.run("ates", "run", written("new", time_limit_s=1e-6), "--once")
        seen.taken_over = carryovers(grid)
        await plant.next_hour()
        NEW.run("ates", "run", written("new"), "--once")
        seen.accepted = {name: await plant.read(name, "accepted_sequence") for name in SITES}
        seen.verdict = await plant.verdict()

    seen.records = {name: {r.hour: r for r in records(grid, name)} for name in SITES}
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        reports = decode(Reports, journal.problem("office", 3600 * PLANNED)[1]).reports
    seen.states = {report.site: report.situation.state for report in reports}
    seen.influx = [influx_names(influx, database) for database in ("old", "new")]
    return seen


def as_hourly_with_a_loan(settings, folder):
    """A plant of the second release waits for follow steps, and its sites lend only in need."""
    settings["control"]["follow_s"], settings["simulation"] = 0, {"conditions": "ideal"}
    settings["sites"]["office"]["simulation"]["building"] = "hospital"  # so it pumps at night
    scenario = build_scenario(load(folder / "grid.toml"), Inputs(FIRST_HOUR), 1)
    share_m3 = SimulatedSite(scenario, "university").plc.limits_m3["cold"]
    settings["sites"]["university"]["cold_well"]["opening_m3"] = share_m3 - 100


def is_settled(grid, hour):
    """Whether the hour's cycles are in the journal, and their points in InfluxDB."""
    if not all([r.hour for r in records(grid, name, 1)] == [hour] for name in SITES):
        return False
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        return journal.counts() == (0, 0)


def carryovers(grid):
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        return {name: as_one_record(journal.carryover(name, False)) for name in SITES}


def read_with(release, path):
    out = {"report": ("--out", path.with_name(release.name))}
    return {
        command: release.json("ates", command, path, *options, *out.get(command, ()))
        for command, options in READERS.items()
    }


def influx_names(influx, database):
    def shown(what, name):
        return influx.query(database, f'SHOW {what} FROM "{name}"')

    return {
        name: {
            # A further tag would split every series in two, so these have to be equal.
            "tags": [row["tagKey"] for row in shown("TAG KEYS", name)],
            "fields": {row["fieldKey"]: row["fieldType"] for row in shown("FIELD KEYS", name)},
        }
        for name in (row["name"] for row in influx.query(database, "SHOW MEASUREMENTS"))
    }


def test_the_old_plcs_accept_the_new_daemon_as_the_owner_that_they_had(seen):
    assert seen.verdict == (0, "Passed: 4 of 4 limits kept.")
    for name, by_hour in seen.records.items():
        assert [r.mode for r in by_hour.values()] == [*["coordinated"] * 3, "held", "coordinated"]
        assert (by_hour[PLANNED].sequence - seen.accepted[name]) % 10**6 == 0  # version 2 wraps
        assert by_hour[PLANNED].owner == by_hour[LAST_OLD].owner
        assert by_hour[PLANNED].setpoints.keys() == by_hour[LAST_OLD].setpoints.keys()


@pytest.mark.parametrize("command", READERS)
def test_json_output_keeps_its_keys(seen, command):
    assert shape(seen.old_json[command]) - shape(seen.new_json[command]) == set()


@pytest.mark.parametrize("command", ["status", "report"])
def test_the_old_journal_reads_as_it_did(seen, command):
    """But for its verdicts, since the earlier releases called limits kept that it had not seen."""
    before = {key: value for key, value in seen.old_json[command].items() if key != "limits"}
    assert lost(before, seen.new_json[command]) == []


def test_an_hour_of_the_old_journal_is_replayed_at_the_same_cost(seen):
    before, now = seen.old_json["replay"], seen.new_json["replay"]
    assert (now["sentence"], now["written"]) == (before["sentence"], before["written"])
    within_eur = max(before["gap_eur"], now["gap_eur"]) + 1
    assert now["objective_eur"] == pytest.approx(before["objective_eur"], abs=within_eur)


def test_the_old_daemons_last_plan_is_held(seen, old):
    for name in SITES:
        record, plan = seen.records[name][HELD], seen.left[name]["plan"]["plan"]
        heat = plan["circuits"][0]
        boiler_on = heat["machine_on"] if old.is_first else plan["machines"][0]["on"]
        assert record.reason.startswith("hour 1 of 3; ")
        assert record.setpoints["boiler_on"] == boiler_on[1]
        assert seen.taken_over[name]["plan"]["plan"]["wells"][0]["drawn_m3h"] == heat["flow_m3h"]


def test_room_that_was_traded_stays_traded(seen):
    for name, way in (("hospital", "given"), ("university", "received")):
        assert any(any(share[way]["values_mm"]) for share in seen.left[name]["shares"].values())
    for name in SITES:
        assert seen.taken_over[name]["shares"] == seen.left[name]["shares"]


def test_a_well_whose_room_is_lent_keeps_its_lower_limit(seen, old):
    before, now = (seen.records["hospital"][hour] for hour in (LAST_OLD, HELD))
    assert old.is_first or [lent.well for lent in before.lent] == ["warm"]
    assert "warm" in [lent.well for lent in now.lent]
    assert now.setpoints["warm_limit_m3"] <= before.setpoints["warm_limit_m3"] + 1


def test_a_pump_that_the_old_daemon_found_dead_goes_on_resting(seen, old):
    """The first release has no watch, so its pump is sound, and must not be doubted."""
    for hour in (LAST_OLD, PLANNED):
        record = seen.records["office"][hour]
        is_named = any("the pump is ordered but" in warning for warning in record.warnings)
        assert is_named != old.is_first, record.warnings
    assert old.is_first or record.setpoints["heat_flow_m3h"] == 0


def test_the_year_plan_stays_in_force(seen, old):
    for name in SITES:
        before, now = (each[name].get("year") for each in (seen.left, seen.taken_over))
        assert (before is None, lost(before, now)) == (old.is_first, [])


def test_the_wells_books_go_on(seen):
    before, now = (seen.records["hospital"][hour].measures for hour in (LAST_OLD, PLANNED))
    injected_m3 = now["heat_pumped_m3"] - before["heat_pumped_m3"]
    assert before["cold_volume_m3"] > 10_000
    assert injected_m3 > 10
    assert now["cold_volume_m3"] == pytest.approx(before["cold_volume_m3"] + injected_m3, abs=2)


def test_a_minimum_time_goes_on_from_a_start_under_the_old_daemon(seen):
    started = min(hour for hour, r in seen.records["hospital"].items() if r.setpoints["boiler_on"])
    assert started < LAST_OLD
    boiler = seen.states["hospital"].machines[0]
    assert (boiler.on, boiler.hours) == (True, PLANNED - started)


def test_influxdb_gets_the_same_measurements_tags_fields_and_types(seen):
    before, now = seen.influx
    before.pop("year", None)  # the next is a day later; test_interface.py compares its fields
    assert before.keys() >= {"check", "cycle", "event", "pair", "plan"}
    assert lost(before, now) == []
