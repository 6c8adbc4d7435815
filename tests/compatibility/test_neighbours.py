"""One owner runs an earlier release and the other today's, with one NATS store between them.

Each case is a street of its own, so that two daemons serve them all. The old daemon leads the
first hour and the new one the second.
"""

import asyncio
import json
from contextlib import AsyncExitStack, closing
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from itertools import permutations
from types import SimpleNamespace

import pytest

from drivers.journal import Journal
from drivers.store.nats_store import NatsStore
from supervisor.coordination.messages import key_of
from supervisor.settings.layout import well_pairs
from supervisor.settings.load import load
from tests.compatibility.plant import FIRST_HOUR, on_one_free_port, running_plant, store_login
from tests.support.carryover import as_one_record
from tests.support.nats_cluster import NatsCluster
from tests.support.processes import PATIENCE_S, records, steps, until
from tests.support.releases import NEW, earlier_release, write_toml

OLD_LEADS, NEW_LEADS = HOURS = FIRST_HOUR, FIRST_HOUR + 1
in_both_hours = pytest.mark.parametrize("hour", HOURS, ids=["old leads", "new leads"])
FLOWS = ("heat_flow_m3h", "cold_flow_m3h")


def unchanged(site):
    pass


def without(machine):
    return lambda site: site.pop(machine)


def listed(site):
    """The same equipment under names of its own, and in another order."""
    site["opcua"]["contract"] = 2
    site["wells"] = {
        name: {"kind": kind} | site.pop(f"{kind}_well")
        for name, kind in (("north", "cold"), ("south", "warm"))
    }
    site["machines"] = {
        name: {"kind": kind} | site.pop(kind)
        for name, kind in (("roof", "chiller"), ("cellar", "boiler"))
    }


def enlarged(site):
    warm = site["warm_well"]
    site["wells"] = {"far": warm | {"kind": "warm", "y_m": warm["y_m"] + 300}}
    site["machines"] = {"spare": {"kind": "boiler", "min_kw": 50, "max_kw": 300}}


def connected(site):
    site["connection"] = {"max_kw": 2000, "peak_eur_kw_month": 3.5}


def equipped(site):
    """With all that the second release can plan."""
    enlarged(site)
    connected(site)
    site["machines"] |= {
        "lift": {"kind": "heat_pump", "min_kw": 50, "max_kw": 500},
        "roof": {"kind": "air_heat_pump", "min_kw": 30, "max_kw": 200},
    }
    del site["pump"]["heat_pump_cop"]
    site["pump"]["reversals_per_day"] = 4
    site["heat_recovery"], site["dry_cooler"] = {"max_kw": 200}, {"max_kw": 300}
    site["permit"] = {"last_balanced": date(2024, 4, 1), "yearly_volume_m3": 400_000}


SECOND_STREETS = (
    {"old-a": unchanged, "plain": unchanged},
    {"old-b": equipped, "equipped": equipped},
)
FIRST_STREETS = (
    {"old-a": unchanged, "plain": unchanged},
    {"old-b": unchanged, "listed": listed},
    {"old-c": unchanged, "enlarged": enlarged},
    {
        "old-d": without("chiller"),
        "middle": without("boiler"),
        "connected": connected,
        "end": unchanged,
    },
)


@dataclass
class Owner:
    grid: object
    plant: object
    daemon: object

    async def has_recorded(self, hour):
        def all_have():
            latest = (records(self.grid, name, 1) for name in self.grid.sites)
            return all(found and found[0].hour == hour for found in latest)

        assert await until(all_have), self.daemon.log


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return beside(earlier_release("first"), FIRST_STREETS, tmp_path_factory.mktemp("first"))


@pytest.fixture(scope="module")
def seen_beside_second(tmp_path_factory):
    return beside(earlier_release("second"), SECOND_STREETS, tmp_path_factory.mktemp("second"))


def beside(old, streets, folder):
    example = old.example(folder, sites=4)
    sites, wells = laid_out(example, streets)
    olds = [name for name in sites if name.startswith("old")]
    served = {"old": olds, "new": [name for name in sites if name not in olds]}
    settings = {
        user: on_one_free_port(example | {"sites": {name: sites[name] for name in own}})
        | {"neighbours": {name: wells[name] for name in sites if name not in own}}
        for user, own in served.items()
    }
    if not old.is_first:  # beside an older release, this must change nothing
        settings["new"]["aquifer"] = example["aquifer"] | {"overlap": "allowed"}
    with NatsCluster(folder / "nats", served, nodes=1, served=served) as nats:
        return asyncio.run(two_hours((old, NEW), folder, settings, nats))


def laid_out(example, streets):
    """The sites, and what the other owner knows of their wells."""
    sites, wells = {}, {}
    for number, street in enumerate(streets):
        for (name, change), site in zip(street.items(), example["sites"].values(), strict=False):
            sites[name], wells[name] = deepcopy(site), {}
            for key in ("warm_well", "cold_well"):
                well = sites[name][key]
                well["y_m"] += 1000 * number
                wells[name][key] = {each: well[each] for each in ("x_m", "y_m", "radius_m")}
            change(sites[name])
    return sites, wells


async def two_hours(releases, folder, settings, nats):
    seen, owners = SimpleNamespace(plans={}, flows={}), []
    async with AsyncExitStack() as stack:
        store = NatsStore(nats.address("new"))
        stack.push_async_callback(store.close)
        for release in releases:
            home, own = folder / release.name, settings[release.name]
            login = {"store": store_login(nats, release.name, home)}
            path = write_toml(home / "grid.toml", own | login)
            # Both owners have the old PLCs, if that release's plant can wait for follow steps.
            maker = release if releases[0].is_first else releases[0]
            plain = own | {"aquifer": settings["old"]["aquifer"]}
            plant = await stack.enter_async_context(running_plant(maker, home, plain, 2))
            daemon = release.process(home / "daemon.log", "ates", "run", path)
            stack.callback(lambda daemon=daemon: daemon.popen and daemon.kill())
            owners.append(Owner(load(path), plant, daemon))

        for hour, (leader, follower) in zip(HOURS, (owners, owners[::-1]), strict=True):
            # The first to see all reports leads, so the other is frozen once it has reported.
            await begin(follower, hour)
            await reported(store, follower.grid.sites, hour)
            follower.daemon.popen.suspend()
            await begin(leader, hour)
            await leader.has_recorded(hour)
            follower.daemon.popen.resume()
            for owner in owners:
                await owner.has_recorded(hour)
            seen.flows[hour] = kept_flows_m3h(owners[1].grid)
            seen.plans[hour] = {
                name: json.loads(entry.value)
                for owner in owners
                for name in owner.grid.sites
                if (entry := await store.get(key_of(name, "plan")))
            }
        seen.verdicts = [(await owner.plant.verdict())[0] for owner in owners]
    grids = {name: owner.grid for owner in owners for name in owner.grid.sites}
    seen.pairs = {name: well_pairs(grid, name) for name, grid in grids.items()}
    seen.records = {
        hour: {name: records(grid, name)[hour - FIRST_HOUR] for name, grid in grids.items()}
        for hour in HOURS
    }
    following = owners[releases[0].is_first :]
    seen.steps = {name: steps(each.grid, name) for each in following for name in each.grid.sites}
    return seen


def kept_flows_m3h(grid):
    """Of the plans that today's daemon follows. What it writes is its follow step's."""
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        kept = {name: as_one_record(journal.carryover(name, False))["plan"] for name in grid.sites}
    return {name: [c["flow_m3h"] for c in k["plan"]["circuits"]] for name, k in kept.items()}


async def begin(owner, hour):
    if hour == FIRST_HOUR:
        owner.daemon.start()
    else:
        await owner.plant.next_hour()


async def reported(store, names, hour):
    async with asyncio.timeout(PATIENCE_S):
        for name in names:
            key = key_of(name, "report")
            while not ((entry := await store.get(key)) and json.loads(entry.value)["hour"] == hour):
                await asyncio.sleep(0.1)


def assert_planned_together(seen, hour, names, version):
    group = [seen.records[hour][name] for name in names]
    assert [record.mode for record in group] == ["coordinated"] * len(names)
    [leader] = {record.leader for record in group}
    plan = seen.plans[hour][leader]
    assert (plan["version"], plan["parts"].keys()) == (version, set(names))
    for record in group:
        assert record.solve.model_dump() == plan["solve"]
        planned_m3h = [c["flow_m3h"] for c in plan["parts"][record.site]["plan"]["circuits"]]
        assert any(map(any, planned_m3h))
        if record.site in seen.flows[hour]:
            assert seen.flows[hour][record.site] == planned_m3h
        elif record.source == "plan":
            first_m3h = pytest.approx([each[0] for each in planned_m3h], abs=0.1)
            assert [record.setpoints[flow] for flow in FLOWS] == first_m3h
    return leader


def envelopes_m(seen, hour, name, other):
    pairs = seen.records[hour][name].pairs
    return {pair.key: pair.envelope_m for pair in pairs if other in (pair.warm, pair.cold)}


def starting_shares_m(seen, name, other):
    pairs = (pair for pair in seen.pairs[name] if pair.other_than(name) == other)
    return {pair.key: pair.start_share(name).start_mm / 1000 for pair in pairs}


@in_both_hours
@pytest.mark.parametrize("names", [("old-a", "plain"), ("old-b", "listed"), ("old-d", "middle")])
def test_old_and_new_follow_one_plan_whichever_leads(seen, hour, names):
    assert assert_planned_together(seen, hour, names, version=1) == names[hour == NEW_LEADS]


@pytest.mark.parametrize("names", [("old-a", "plain"), ("old-b", "listed")])
def test_old_and_new_trade_room_and_never_claim_more_than_there_is(seen, names):
    first, second = (envelopes_m(seen, NEW_LEADS, *each) for each in (names, names[::-1]))
    assert len(first) == 2
    for pair in seen.pairs[names[0]]:
        assert first[pair.key] + second[pair.key] <= pair.room_mm / 1000 + 1e-9
    # The old leader's plan trades room. Today's needs none, so each hands back what it got.
    for each in (names, names[::-1]):
        shares_m = starting_shares_m(seen, *each)
        traded_m, later_m = (envelopes_m(seen, hour, *each) for hour in HOURS)
        assert any(traded_m[key] < m - 0.1 for key, m in shares_m.items())
        assert all(later_m[key] <= m + 0.01 for key, m in shares_m.items())


@in_both_hours
def test_beside_a_site_that_version_1_cannot_describe_each_plans_alone_and_says_why(seen, hour):
    before, now = (seen.records[hour][name] for name in ("old-c", "enlarged"))
    assert (before.mode, now.mode) == ("alone", "alone")
    assert before.reason == "enlarged is absent: its report is refused: version: Input should be 1"
    assert now.reason == (
        "old-c is absent: it plans with a first release, which cannot describe this site"
    )


def test_sites_that_cannot_plan_together_keep_their_envelopes(seen):
    for each in permutations(("old-c", "enlarged")):
        shares_m = starting_shares_m(seen, *each)
        assert len(shares_m) == 2
        assert envelopes_m(seen, NEW_LEADS, *each) == shares_m


@in_both_hours
def test_a_chain_splits_at_the_first_site_that_version_1_cannot_describe(seen, hour):
    assert_planned_together(seen, hour, ("old-d", "middle"), version=1)
    assert_planned_together(seen, hour, ("connected", "end"), version=2)
    cannot = {"connected": "the first release in this group cannot describe it"}
    assert seen.records[hour]["middle"].absent == cannot
    for name in ("connected", "end"):
        assert seen.records[hour][name].absent.keys() == {"middle"}
    west, east = (envelopes_m(seen, hour, *each) for each in permutations(("middle", "connected")))
    assert len(west) == 2
    for pair in seen.pairs["middle"]:
        if pair.key in west:
            assert west[pair.key] + east[pair.key] <= pair.room_mm / 1000 + 1e-9


@pytest.mark.parametrize("name", ["plain", "listed", "middle"])
def test_the_load_is_followed_on_an_old_leaders_plan_which_has_no_prices(seen, name):
    taken = [step for step in seen.steps[name] if step.time_s // 3600 == OLD_LEADS]
    assert [step.fault for step in taken] == [None] * 20


def test_neither_owners_plant_sees_a_refused_commit(seen):
    assert seen.verdicts == [0, 0]


@in_both_hours
@pytest.mark.parametrize("names", [("old-a", "plain"), ("old-b", "equipped")])
def test_the_second_release_and_todays_plan_together(seen_beside_second, hour, names):
    seen = seen_beside_second
    assert assert_planned_together(seen, hour, names, version=2) == names[hour == NEW_LEADS]
    west, east = (envelopes_m(seen, hour, *each) for each in permutations(names))
    assert len(west) == 2
    for pair in seen.pairs[names[0]]:
        assert west[pair.key] + east[pair.key] <= pair.room_mm / 1000 + 1e-9


@pytest.mark.parametrize("name", ["plain", "equipped"])
def test_overlap_stays_forbidden_beside_the_second_release_with_that_reason(
    seen_beside_second, name
):
    record = seen_beside_second.records[NEW_LEADS][name]
    assert [pair.overlap_allowed for pair in record.pairs] == [False, False]
    assert "is forbidden, since it runs an older release" in record.sentence


def test_both_follow_the_load_on_the_second_releases_plcs_whichever_leads(seen_beside_second):
    seen = seen_beside_second
    faults = {name: [step.fault for step in taken] for name, taken in seen.steps.items()}
    assert faults == {name: [None] * 40 for street in SECOND_STREETS for name in street}
    assert seen.verdicts == [0, 0]
