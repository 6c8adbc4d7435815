"""Whatever happens to messages and daemons, two envelopes never add up to more than their room.

Nor does room get lost: once nobody needs more, both have their shares again.
"""

import asyncio
import copy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from drivers.errors import OutsideError
from drivers.store.contract import Entry, LostRace, MemoryStore
from mpc.envelope import LOAN_DAYS, Share
from mpc.forecast.uncertainty import Risk
from supervisor.coordination.loans import Loans
from supervisor.coordination.messages import key_of
from supervisor.coordination.shares import Shares
from supervisor.records.carryover import Carryover
from supervisor.settings.layout import WellPair

ROOM_M = 100
PAIR = WellPair("a", "b", ("w", "w"), "a/b", ROOM_M, 1000 * ROOM_M, 40_000, True, Risk())
DAYS = np.arange(12)
names = st.sampled_from("ab")


def share_m(name):
    return PAIR.start_share(name).start_mm / 1000


class Network(MemoryStore):
    """A neighbour's ledger arrives as any copy ever sent, or not at all."""

    def __init__(self):
        super().__init__()
        self.sent, self.reader, self.age, self.up = {}, "", 0, True

    async def get(self, key):
        if not self.up:
            raise OutsideError("down")
        if key == key_of(self.reader, "ledger"):
            return await super().get(key)
        copies = self.sent.get(key, [])
        return Entry(copies[-1 - self.age], 1) if self.age < len(copies) else None

    async def update(self, key, value, revision):
        revision = await super().update(key, value, revision)
        self.sent.setdefault(key, []).append(value)
        return revision


class Site:
    """Two daemons with a journal each, and what the PLC holds."""

    def __init__(self, name):
        self.journals = [Carryover(), Carryover()]
        self.sequence, self.kept_m = 0, share_m(name)
        self.lapse = None
        """The day on which its limit lapses, and to what."""
        self.acting_m = np.full(len(DAYS), self.kept_m)
        self.delayed = []


class Neighbours(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.store, self.today, self.sites = Network(), 0, {name: Site(name) for name in "ab"}
        self.run = asyncio.new_event_loop().run_until_complete

    @rule(
        name=names,
        daemon=st.integers(0, 1),
        age=st.sampled_from([0, 0, 0, 1, 2, 5, 99]),
        up=st.booleans(),
        keep_m=st.lists(st.floats(0, ROOM_M), min_size=1, max_size=4),
        steps=st.sampled_from([0, 1, 2, 3, 3, 3, 3]),
        delay=st.booleans(),
    )
    def cycle(self, name, daemon, age, up, keep_m, steps, delay):
        """As the real one, from a fresh start, and killed after so many of its three writes."""
        site, self.store.reader, self.store.age, self.store.up = self.sites[name], name, age, up
        carryover = copy.deepcopy(site.journals[daemon])
        shares, sole_author = (
            Shares(name, [PAIR], carryover.loans, 24 * self.today),
            carryover.last_set.sequence == site.sequence,
        )
        heard = self.attempt(shares.hear(self.store, sole_author=sole_author))
        if shares.is_in_doubt(sole_author=sole_author):
            shares.keep_to("w", site.kept_m, lapses=bool(site.lapse))
        if heard:
            shares.lend({PAIR.key: keep_m}, {"w": 0.0})
        if steps >= 1:
            site.sequence = carryover.last_set.sequence = site.sequence + 1
            site.kept_m, later_m, hours = shares.for_the_plc("w")
            site.lapse = (self.today + hours // 24, later_m) if hours else None
            site.acting_m = carryover.loans.shares[PAIR.key].radii_m(0, len(DAYS))
        if steps >= 2:
            site.journals[daemon] = copy.deepcopy(carryover)
        if steps >= 3:
            site.delayed.append(shares)
            if not delay:
                self.deliver(name, -1)

    @rule(name=names, which=st.integers(0, 3))
    def deliver(self, name, which):
        """A publication that was under way, perhaps for long, and perhaps sent before."""
        if which < len(delayed := self.sites[name].delayed) and delayed:
            self.attempt(delayed[which].publish(self.store))

    @rule(name=names, keep_m=st.lists(st.integers(0, 60), min_size=1, max_size=3))
    def trade(self, name, keep_m):
        """One gives and the other hears of it, so that there is something at stake."""
        self.cycle(name, 0, 0, True, keep_m, 3, False)
        self.cycle(PAIR.other_than(name), 0, 0, True, [ROOM_M], 3, False)

    @rule(event=st.sampled_from(["day", "store", "a", "b"]), daemon=st.integers(0, 1))
    def disturb(self, event, daemon):
        """A day passes, or the store or a journal is lost."""
        if event == "day":
            self.pass_day(6)
        elif event == "store":
            self.store._entries.clear()
            self.store.sent.clear()
        else:
            self.sites[event].journals[daemon] = Carryover()

    def pass_day(self, last):
        self.today = min(self.today + 1, last)
        for site in self.sites.values():
            if site.lapse and site.lapse[0] <= self.today:
                site.kept_m, site.lapse = site.lapse[1], None

    @invariant()
    def envelopes_fit(self):
        a, b = self.sites.values()
        assert np.all((a.acting_m + b.acting_m)[self.today :] <= ROOM_M + 1e-9)
        for plc, other in ((a, b), (b, a)):
            lapse_day, later_m = plc.lapse or (0, plc.kept_m)
            kept_m = np.where(lapse_day > DAYS, plc.kept_m, later_m)
            assert np.all((kept_m + other.acting_m)[self.today :] <= ROOM_M + 1e-9)

    def shares_come_back(self):
        """Both ask for their shares for a few hours, and then die."""
        for name in "ab" * 3:
            self.cycle(name, 0, 0, True, [share_m(name)], 3, False)
        for _ in range(LOAN_DAYS):
            self.pass_day(len(DAYS))
        assert {name: site.kept_m for name, site in self.sites.items()} == {"a": 40, "b": 60}

    def attempt(self, work):
        try:
            self.run(work)
        except (OutsideError, LostRace):
            return False
        return True

    def teardown(self):
        try:
            self.shares_come_back()
        finally:
            self.run.__self__.close()


TestNeighbours = Neighbours.TestCase
TestNeighbours.settings = settings(
    max_examples=80, stateful_step_count=30, derandomize=True, deadline=None, database=None
)


async def test_room_moves_only_once_the_giver_has_published_and_none_is_lost():
    store, memories = MemoryStore(), {"a": Loans(), "b": Loans()}

    async def hear(name):
        shares = Shares(name, [PAIR], memories[name], 0)
        await shares.hear(store, sole_author=True)
        return shares

    giver = await hear("a")
    giver.lend({PAIR.key: [10.0]}, {"w": 25.0})
    assert giver.today_m(PAIR) == 25, "it keeps what its well fills"
    assert (await hear("b")).today_m(PAIR) == 60
    await giver.publish(store)
    assert (await hear("b")).today_m(PAIR) == 75


def test_the_property_fails_for_a_site_that_gives_everything_away(monkeypatch):
    monkeypatch.setattr(Share, "lending", lambda share, today, _: share.giving(today, [0.0]))
    world = Neighbours()
    world.trade("a", [40])
    world.envelopes_fit()
    with pytest.raises(AssertionError):
        world.teardown()


def test_doubt_outlives_the_journal_of_the_daemon_that_had_it():
    world = Neighbours()
    for losses in ((), (), ("a", "store"), ("a",)):
        for loss in losses:
            world.disturb(loss, 0)
        world.trade("a", [1 if losses == ("a",) else 0])
        world.envelopes_fit()
    world.teardown()


@pytest.mark.parametrize("journal", ["kept", "lost"])
async def test_a_gift_stands_when_a_second_well_changes_the_pairs_key(journal):
    store, loans = MemoryStore(), Loans()
    before = Shares("a", [PAIR], loans, 0)
    await before.hear(store, sole_author=True)
    before.lend({PAIR.key: [10.0]}, {"w": 0.0})
    await before.publish(store)
    first = replace(PAIR, key="a.w/b.w")
    second = replace(PAIR, key="a.new/b.w", wells=("new", "w"), room_mm=150_000)
    after = Shares("a", [first, second], loans if journal == "kept" else Loans(), 0)
    await after.hear(store, sole_author=journal == "kept")
    assert (after.today_m(first), after.today_m(second)) == (10, 40)
