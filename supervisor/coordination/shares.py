"""A site's shares of the room around its wells, kept in step with the store and the PLC.

The order is what makes a gift safe: the PLC's limit is lowered first, the journal is written
next, and only then does the neighbour get to hear of it.
"""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from drivers.store.contract import LostRace, Store
from mpc.blocks import Blocks
from mpc.envelope import Share, Steps
from mpc.plant.units import Vector
from supervisor.control.carryover import Carryover
from supervisor.coordination.messages import Ledger, MalformedError, decode, encode, key_of
from supervisor.settings.layout import WellPair

Radii = Mapping[str, float]
"""By the name of the well."""


class Shares:
    """One cycle's dealings. What lasts is in the memory."""

    def __init__(
        self, name: str, pairs: Sequence[WellPair], carryover: Carryover, hour: int
    ) -> None:
        self._name, self._pairs, self._carryover = name, pairs, carryover
        self._hour, self._today = hour, hour // 24
        self._keys = {pair.key for pair in pairs}
        self._revision: int | None = None
        self._fenced = self._in_store = False
        for pair in pairs:
            carryover.shares[pair.key] = self._merged(
                pair, pair.start_share(name), carryover.shares
            )

    async def hear(self, store: Store, *, sole_author: bool) -> list[str]:
        """Take in our own ledger and the neighbours'. Returns notes on those that were refused.

        `sole_author` says that no other daemon has committed to the PLC since we did.
        """
        traded = [pair for pair in self._pairs if pair.supervised]
        if not traded:
            return []
        doubted = await self._fence(store)
        if not self._doubt(sole_author=sole_author) and not sole_author:
            self._carryover.doubted = sorted({*self._carryover.doubted, *doubted})
        notes = []
        for other in sorted({pair.other_than(self._name) for pair in traded}):
            try:
                entry = await store.get(key_of(other, "ledger"))
                theirs = decode(Ledger, entry.value).shares if entry else {}
                for pair in traded:
                    if pair.other_than(self._name) == other and pair.key in theirs:
                        self._receive(pair.key, theirs[pair.key])
            except MalformedError as error:
                notes.append(f"{other}'s ledger is refused: {error}")
        return notes

    def distrust(self, kept_m: Radii, *, sole_author: bool) -> None:
        """If another daemon may have given away room unseen, fall back to the PLC's limits."""
        if self._doubt(sole_author=sole_author):
            for pair in self._pairs:
                self._give(pair, np.array([kept_m[pair.well_of(self._name)]]))

    def give(self, envelopes_m: Mapping[str, Sequence[float]], filled_m: Radii) -> None:
        """Give up what the plan has no use for, but nothing that a well fills."""
        for pair in self._pairs:
            if pair.key in envelopes_m:
                self._give(
                    pair, np.maximum(envelopes_m[pair.key], filled_m[pair.well_of(self._name)])
                )

    async def publish(self, store: Store) -> None:
        if self._fenced:
            shares = {p.key: self._carryover.shares[p.key] for p in self._pairs if p.supervised}
            ledger = encode(
                Ledger(site=self._name, shares=shares, doubted=tuple(self._carryover.doubted))
            )
            await store.update(key_of(self._name, "ledger"), ledger, self._revision)

    def envelope_m(self, pair: WellPair, blocks: Blocks) -> Vector:
        """The radius allowed at each block's end: the least over the days on either side."""
        hours = self._hour + np.arange(blocks.horizon_h)
        daily = self._carryover.shares[pair.key].radius_m(
            np.arange(self._today, hours[-1] // 24 + 1)
        )
        within: Vector = np.minimum.reduceat(daily[hours // 24 - self._today], blocks.edges[:-1])
        within[:-1] = np.minimum(within[:-1], within[1:])
        return within

    def coming_hour_m(self, well: str) -> float:
        """The radius that the well may have through this hour, with what was given just now."""
        days = [self._today, (self._hour + 1) // 24]
        shares = (
            self._carryover.shares[p.key] for p in self._pairs if p.well_of(self._name) == well
        )
        return min((float(share.radius_m(days).min()) for share in shares), default=math.inf)

    def today_m(self) -> dict[str, float]:
        return {
            p.key: float(self._carryover.shares[p.key].radius_m(self._today)) for p in self._pairs
        }

    def lasting_m(self, well: str) -> float:
        """The radius that stays safe for ever; infinite for a well without a neighbour."""
        shares = (
            self._carryover.shares[p.key] for p in self._pairs if p.well_of(self._name) == well
        )
        return min((share.least_radius_m(self._today) for share in shares), default=math.inf)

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

        Returns the pairs that its author was in doubt about.
        """
        key = key_of(self._name, "ledger")
        entry = await store.get(key)
        value = entry.value if entry else encode(Ledger(site=self._name, shares={}))
        try:
            self._revision = await store.update(key, value, entry.revision if entry else None)
        except LostRace:
            raise LostRace(f"another daemon is writing {self._name}'s ledger") from None
        self._fenced = True
        try:
            ledger = decode(Ledger, value)
        except MalformedError:
            return ()
        self._in_store, shares = bool(ledger.shares), self._carryover.shares
        for pair in self._pairs:
            shares[pair.key] = self._merged(pair, shares[pair.key], ledger.shares)
        return ledger.doubted

    def _doubt(self, *, sole_author: bool) -> bool:
        doubt = not (sole_author or self._in_store)
        if doubt:
            self._carryover.doubted = [pair.key for pair in self._pairs if pair.supervised]
        return doubt

    def _receive(self, key: str, theirs: Share) -> None:
        ours = self._carryover.shares[key]
        if not ours.matches(theirs):
            raise MalformedError(f"its settings give {key} another distance or starting share")
        # Their record of our gifts counts only while we cannot vouch for our own.
        given = theirs.received if key in self._carryover.doubted else Steps()
        try:
            self._carryover.shares[key] = ours.merged(given, theirs.given)
        except ValueError as error:
            raise MalformedError(str(error)) from None
        self._carryover.doubted = [other for other in self._carryover.doubted if other != key]

    def _give(self, pair: WellPair, keep_m: Vector) -> None:
        if pair.supervised:
            self._carryover.shares[pair.key] = self._carryover.shares[pair.key].giving(
                self._today, keep_m
            )
