"""An owner upgrades one of a site's two daemons, and they take over from each other.

Each standby has an empty journal, so it can know the books only from the store. At last today's
daemon takes the place of the second release's in the middle of an hour, and has only its journal.
"""

import asyncio
from contextlib import ExitStack
from datetime import date
from types import SimpleNamespace

import pytest

from tests.compatibility.plant import PATIENT, store_login
from tests.support.nats_cluster import NatsCluster
from tests.support.processes import ports, records, stepped_plant, steps, until
from tests.support.releases import NEW, earlier_release
from tests.support.settings import grid_with, write_settings

SITE, START, STEPS_AN_HOUR = "office", "2025-12-31T22:00", 12
CHANGES = {
    "timing": PATIENT,
    "control.follow_s": 3600 // STEPS_AN_HOUR,
    "sites.office.opcua.timeout_s": 60,
    "sites.office.simulation.building": "hospital",  # it needs heat on New Year's Eve too
    "sites.office.heat_tank.capacity_kwh": 300,
    "sites.office.permit": {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 200_000},
    "sites.office.warm_well.opening_m3": 20_000,
}
TAKEOVERS = ["new from old", "old from new", "new on the old journal"]


class Site:
    def __init__(self, folder, nats, plc_ports, stack):
        self._folder, self._nats, self._ports, self._stack = folder, nats, plc_ports, stack

    def start(self, release, machine, *, has_store=True):
        """A daemon with the settings and the journal of that machine."""
        path = self._folder / machine / "grid.toml"
        store = store_login(self._nats, SITE, path.parent) if has_store else None
        grid = write_settings(path, CHANGES | {"store": store}, sites=1, ports=self._ports)
        process = release.process(path.with_name(f"{release.name}.log"), "ates", "run", path)
        return SimpleNamespace(grid=grid, process=self._stack.enter_context(process))


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standby")
    with NatsCluster(folder / "nats", [SITE], nodes=1) as nats, ExitStack() as stack:
        plc_ports = ports()
        site = Site(folder, nats, plc_ports, stack)
        return asyncio.run(take_turns(site, grid_with(CHANGES, 1, ports=plc_ports)))


async def take_turns(site, grid):
    old, seen = earlier_release("second"), SimpleNamespace(records=[], true=[])
    async with stepped_plant(grid, START, 12) as plant:
        office = plant.sites[SITE]
        meters, plc = office.equipment.circuits[0].meters, office.plc

        def note(daemon):
            seen.records.append(records(daemon.grid, SITE)[-1])
            warm_m3 = office.equipment.wells[0].volume_m3
            seen.true.append((warm_m3, meters.flow_m3 - seen.new_year_m3, -meters.ground_kwh))

        active = site.start(old, "a")
        assert await until(plant.is_written), active.process.log
        await follow(plant, active, 2 * STEPS_AN_HOUR)
        seen.new_year_m3, seen.replaced_kwh = meters.flow_m3, meters.ground_kwh
        plant.faults[SITE, "cold_added_kwh"] = lambda kwh: kwh - seen.replaced_kwh
        for release, machine in ((NEW, "b"), (old, "c")):
            standby = site.start(release, machine)
            assert await until(lambda process=standby.process: "Standing by" in process.log)
            await follow(plant, active, STEPS_AN_HOUR)
            active.process.kill()
            plant.district.advance()
            plc.drop_owner()
            await follow(plant, active := standby, 0)
            note(active)

        await follow(plant, active, 3)
        active.process.kill()
        seen.owner, sequence = plc.owner, plc.accepted_sequence
        active = site.start(NEW, "c", has_store=False)
        assert await until(lambda: plc.accepted_sequence != sequence), active.process.log
        await follow(plant, active, STEPS_AN_HOUR - 3)
        note(active)
        seen.steps, seen.verdicts = steps(active.grid, SITE), plant.verdicts
    return seen


async def follow(plant, daemon, periods):
    """Until the last one's step is in the journal, which comes after a cycle's books are sent."""

    def has_stepped():
        return [step.time_s for step in steps(daemon.grid, SITE, 1)] == [plant.district.time_s]

    assert await until(has_stepped), daemon.process.log
    for _ in range(periods):
        plant.next_period()
        assert await until(has_stepped), daemon.process.log


@pytest.mark.parametrize("turn", range(len(TAKEOVERS)), ids=TAKEOVERS)
def test_the_books_go_on(seen, turn):
    """Without them the well would start anew, and the year and the balance from the meters."""
    record, (warm_m3, year_m3, balance_kwh) = seen.records[turn], seen.true[turn]
    assert (seen.new_year_m3 > 10, seen.replaced_kwh > 50, warm_m3 < 19_950) == (True,) * 3
    assert (record.mode, record.warnings) == ("coordinated", [])
    assert record.wells[0].volume_m3 == pytest.approx(warm_m3, abs=1)
    assert record.measures["year_pumped_m3"] == pytest.approx(year_m3, abs=1)
    assert record.measures["balance_kwh"] == pytest.approx(balance_kwh, abs=2)


def test_todays_daemon_follows_on_from_the_old_ones_steps_as_the_same_owner(seen):
    assert len(seen.steps) > STEPS_AN_HOUR
    assert {(step.owner, step.fault) for step in seen.steps} == {(seen.owner, None)}
    assert [verdict.refusal for *_, verdict in seen.verdicts if verdict.refusal] == []
