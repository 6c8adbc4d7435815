"""A site's shares of the room around its wells, kept in step with the store and the PLC.

The order is what makes a gift safe: the PLC's limit is lowered first, the journal is written
next, and only then does the neighbour get to hear of it.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from drivers.store.contract import LostRace, Store
from mpc.blocks import Blocks
from mpc.envelope import LOAN_DAYS, DailyTotals, Share
from mpc.plant.units import Vector
from supervisor.coordination.loans import Borrowed, Loans
from supervisor.coordination.messages import Ledger, MalformedError, decode, encode, key_of
from supervisor.coordination.overlap import FRESH_H, heard_in, ruling
from supervisor.settings.layout import WellPair

Radii = Mapping[str, float]
"""By the name of the well."""


class Shares:
    """A site's shares of its pairs during one cycle. What it lends is noted in `loans`."""

    def __init__(self, name: str, pairs: Sequence[WellPair], loans: Loans, hour: int) -> None:
        self._name, self._pairs, self._loans = name, pairs, loans
        self._hour, self._today = hour, hour // 24
        self._keys = {pair.key for pair in pairs}
        self._revision: int | None = None
        self._fenced = self._in_store = False
        self._filled_m: Radii = {}
        for pair in pairs:
            loans.shares[pair.key] = self._merged(pair, pair.start_share(name), loans.shares)
        self._rule()

    def is_apart(self, pair: WellPair) -> bool:
        """Whether the pair's wells must not overlap. Only such a pair has envelopes."""
        return not self._rulings[pair.other_than(self._name)].allows

    def disputes(self) -> list[str]:
        """Why overlap is forbidden, wherever one of two owners wants it."""
        return [each.sentence for each in self._rulings.values() if each.is_disputed]

    def warnings(self) -> Iterator[str]:
        """A neighbour learns that overlap is forbidden again only while its supervisor runs."""
        for other, each in self._rulings.items():
            heard = None if each.allows else self._loans.heard.get(other)
            if heard and heard.has_lifted and self._hour - heard.hour > FRESH_H:
                yield (
                    f"{other} has not confirmed that overlap is forbidden again, so its PLC may "
                    "still have no limit; ask its owner to run `ates restore`"
                )

    def overlap_m(self, pair: WellPair, radius_m: float) -> float | None:
        """By how much our well's radius and the neighbour's pass their distance, if known."""
        theirs_m, heard = pair.fixed_radius_m, self._loans.heard.get(pair.other_than(self._name))
        if pair.supervised and heard and self._hour - heard.hour <= FRESH_H:
            theirs_m = heard.radii_m.get(pair.key)
        return None if theirs_m is None else max(radius_m + theirs_m - pair.distance_m, 0.0)

    async def hear(self, store: Store, *, sole_author: bool) -> list[str]:
        """Take in our own ledger and the neighbours'. Returns notes on those that were refused.

        `sole_author` says that no other daemon has committed to the PLC since we did.
        """
        traded = [pair for pair in self._pairs if pair.supervised]
        if not traded:
            return []
        doubted = await self._fence(store)
        if not self.is_in_doubt(sole_author=sole_author) and not sole_author:
            self._loans.doubted = sorted({*self._loans.doubted, *doubted})
        notes = []
        try:
            for other in sorted({pair.other_than(self._name) for pair in traded}):
                try:
                    if entry := await store.get(key_of(other, "ledger")):
                        self._take_in(other, entry.value)
                except MalformedError as error:
                    notes.append(f"{other}'s ledger is refused: {error}")
        finally:
            self._rule()
        return notes

    async def tell(self, store: Store) -> None:
        """Give our word on overlap in an hour without a plan, so that a withdrawal never waits."""
        await self._fence(store)

    def forget_agreements(self, well: str) -> None:
        """Until they are heard again. Another daemon may have heard them withdrawn."""
        for pair in (pair for pair in self._pairs if pair.well_of(self._name) == well):
            self._loans.heard.pop(pair.other_than(self._name), None)
        self._rule()

    def is_in_doubt(self, *, sole_author: bool) -> bool:
        """Whether another daemon may have given away room unseen. It is remembered if so."""
        doubt = not (sole_author or self._in_store)
        if doubt:
            self._loans.doubted = [pair.key for pair in self._pairs if pair.supervised]
        return doubt

    def keep_to(self, well: str, radius_m: float, *, lapses: bool) -> None:
        """Fall back to the PLC's limit, for as long as that has to hold."""
        shares = self._loans.shares
        for key in (pair.key for pair in self._of_well.get(well, ()) if pair.supervised):
            give = shares[key].lending if lapses else shares[key].giving
            shares[key] = give(self._today, [radius_m])

    def lend(self, envelopes_m: Mapping[str, Sequence[float]], filled_m: Radii) -> None:
        """Lend what the plan has no use for, but nothing that a well fills."""
        self._filled_m, loans = filled_m, self._loans
        for pair in (pair for pair in self._pairs if pair.supervised):
            share, planned_m = loans.shares[pair.key], envelopes_m.get(pair.key, [math.inf])
            keep_m = [max(m, filled_m[pair.well_of(self._name)]) for m in planned_m[:LOAN_DAYS]]
            share = loans.shares[pair.key] = share.lending(self._today, keep_m)
            if pair.key not in envelopes_m:
                continue
            loans.borrowed.pop(pair.key, None)
            if (least_m := min(keep_m)) < (share.start_mm - 1) / 1000:
                loans.borrowed[pair.key] = Borrowed.model_construct(
                    hour=self._hour,
                    reach_m=share.distance_mm / 1000 - least_m,
                    first_day=self._today,
                    left_m=tuple(planned_m),
                )

    def give_back(self, filled_m: Radii) -> None:
        """All borrowed room that the wells do not fill."""
        self._filled_m, shares = filled_m, self._loans.shares
        for pair in (pair for pair in self._pairs if pair.supervised):
            keep_m = max(filled_m[pair.well_of(self._name)], shares[pair.key].start_mm / 1000)
            shares[pair.key] = shares[pair.key].lending(self._today, [keep_m])

    async def publish(self, store: Store, radii_m: Radii | None = None) -> None:
        if self._fenced:
            pairs = [pair for pair in self._pairs if pair.supervised]
            ledger = Ledger(
                site=self._name,
                shares={pair.key: self._loans.shares[pair.key] for pair in pairs},
                doubted=tuple(self._loans.doubted),
                hour=self._hour,
                reach_m={pair.key: self._reach_m(pair) for pair in pairs if self._filled_m},
                radii_m={p.key: radii_m[p.well_of(self._name)] for p in pairs if radii_m},
                allows=self._offered_to(),
                lifted=tuple(other for other, each in self._rulings.items() if each.allows),
            )
            await store.update(key_of(self._name, "ledger"), encode(ledger), self._revision)

    def envelope_m(self, pair: WellPair, blocks: Blocks) -> Vector:
        """The radius allowed at each block's end: the least over the days on either side."""
        first_day = (self._hour + blocks.edges[:-1]) // 24 - self._today
        last_day = (self._hour + blocks.edges[1:] - 1) // 24 - self._today
        daily = self._allowed_m(pair, int(last_day[-1]) + 1)
        within: Vector = np.minimum(np.minimum.reduceat(daily, first_day), daily[last_day])
        within[:-1] = np.minimum(within[:-1], within[1:])
        return within

    def coming_hour_m(self, well: str) -> float:
        """The radius that the well may have through this hour, with what was given just now."""
        days = (self._hour + 1) // 24 - self._today + 1
        allowed = (self._allowed_m(pair, days) for pair in self._of_well.get(well, ()))
        return min((float(each.min()) for each in allowed), default=math.inf)

    def today_m(self, pair: WellPair) -> float:
        return self._loans.shares[pair.key].radius_m(self._today)

    def fixed_m(self, well: str) -> float:
        """The well's radius before any room is traded."""
        starts_mm = (self._loans.shares[pair.key].start_mm for pair in self._of_well.get(well, ()))
        return min(starts_mm, default=math.inf) / 1000

    def for_the_plc(self, well: str) -> tuple[float, float, int]:
        """The radius that is safe for ever, the one after the loans, and the hours until then."""
        now_m = later_m = self.fixed_m(well)
        for pair in self._of_well.get(well, ()):
            share = self._loans.shares[pair.key]
            now_m = min(now_m, share.least_radius_m(self._today), *self._allowed_m(pair, LOAN_DAYS))
            later_m = min(later_m, share.least_radius_m(self._today + LOAN_DAYS))
        return now_m, later_m, (24 * (self._today + LOAN_DAYS) - self._hour) * (now_m < later_m)

    def _rule(self) -> None:
        """Sort out the pairs that keep apart, by what has been heard so far."""
        name, heard = self._name, self._loans.heard
        by_other = {pair.other_than(name): pair for pair in self._pairs}
        self._rulings = {
            other: ruling(pair, name, heard.get(other) if pair.supervised else None)
            for other, pair in by_other.items()
        }
        self._of_well: dict[str, list[WellPair]] = {}
        for pair in filter(self.is_apart, self._pairs):
            self._of_well.setdefault(pair.well_of(name), []).append(pair)

    def _offered_to(self) -> tuple[str, ...]:
        willing = (pair for pair in self._pairs if pair.overlap != "forbidden")
        return tuple(sorted({pair.other_than(self._name) for pair in willing}))

    def _take_in(self, other: str, value: bytes) -> None:
        self._loans.heard.pop(other, None)  # a ledger that cannot be read agrees to nothing
        theirs = decode(Ledger, value)
        self._loans.heard[other] = heard_in(theirs, self._name)
        for pair in self._pairs:
            if pair.other_than(self._name) == other and pair.key in theirs.shares:
                self._receive(pair.key, theirs.shares[pair.key])
                self._note_reach(pair.key, theirs)

    def _allowed_m(self, pair: WellPair, days: int) -> Vector:
        """By day from today: our share, less what the neighbour's water is taken to fill of it."""
        share, water = self._loans.shares[pair.key], self._loans.borrowed.get(pair.key)
        allowed_m = share.radii_m(self._today, days)
        if water and (age := self._today - water.first_day) >= 0:
            free_m, left_m = (
                share.distance_mm / 1000 - water.reach_m,
                water.left_m[age : age + days],
            )
            count = len(left_m)
            allowed_m[:count] = np.minimum(allowed_m[:count], np.maximum(left_m, free_m))
            if water.hour // 24 > water.first_day and self._hour - water.hour <= FRESH_H:
                allowed_m[:2] = np.minimum(allowed_m[:2], free_m)
        return allowed_m.clip(0)

    def _reach_m(self, pair: WellPair) -> float:
        lent_m = self._loans.shares[pair.key].radii_m(self._today, LOAN_DAYS).max()
        return min(
            max(self._filled_m[pair.well_of(self._name)], float(lent_m)), pair.room_mm / 1000
        )

    def _note_reach(self, key: str, theirs: Ledger) -> None:
        """A neighbour that no longer plans with us can still tell how far out it is."""
        water = self._loans.borrowed.get(key)
        if water and key in theirs.reach_m and water.hour <= theirs.hour <= self._hour:
            water.hour, water.reach_m = theirs.hour, theirs.reach_m[key]

    def _merged(self, pair: WellPair, share: Share, known: Mapping[str, Share]) -> Share:
        """With the totals that are known of the pair, also under a key that it had before.

        A second pair between two sites changes the first one's key, and must not undo its gifts.
        """
        if not pair.supervised:
            return share
        for key in known.keys() - self._keys | known.keys() & {pair.key}:
            other, same_sites = (
                known[key],
                re.sub(r"\.[^/]*", "", key) == f"{pair.warm}/{pair.cold}",
            )
            same_terms = (other.distance_mm, other.start_mm) == (share.distance_mm, share.start_mm)
            if key == pair.key or (same_sites and same_terms):
                share = share.merged(other.given, other.received)
        return share

    async def _fence(self, store: Store) -> tuple[str, ...]:
        """Read our ledger and write it back, so that a deposed daemon's late write fails.

        It goes back with our word on overlap, which does not have to wait for a plan.
        Returns the pairs that its author was in doubt about.
        """
        key, allows = key_of(self._name, "ledger"), self._offered_to()
        entry = await store.get(key)
        ledger = Ledger(site=self._name, shares={})
        with suppress(MalformedError):
            ledger = decode(Ledger, entry.value) if entry else ledger
        value = encode(ledger.model_copy(update={"allows": allows}))
        try:
            self._revision = await store.update(key, value, entry.revision if entry else None)
        except LostRace:
            raise LostRace(f"another daemon is writing {self._name}'s ledger") from None
        self._fenced = True
        self._in_store, shares = bool(ledger.shares), self._loans.shares
        for pair in self._pairs:
            shares[pair.key] = self._merged(pair, shares[pair.key], ledger.shares)
        return ledger.doubted

    def _receive(self, key: str, theirs: Share) -> None:
        ours = self._loans.shares[key]
        if not ours.matches(theirs):
            raise MalformedError(f"its settings give {key} another distance or starting share")
        # Their record of our gifts counts only while we cannot vouch for our own.
        given = theirs.received if key in self._loans.doubted else DailyTotals()
        try:
            self._loans.shares[key] = ours.merged(given, theirs.given)
        except ValueError as error:
            raise MalformedError(str(error)) from None
        self._loans.doubted = [other for other in self._loans.doubted if other != key]
