"""Put a PLC's limits right when no plan is made: on a stop, in a long release, and by command."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from drivers.errors import InputError, OutsideError
from drivers.plc import name_of
from drivers.plc.contract import Commit
from drivers.store.contract import LostRace, Store
from mpc.follow.types import Order
from supervisor.calendar import hour_of
from supervisor.control.lender import Lender
from supervisor.control.restoring import as_it_runs, kept_by_plc, would_lower, would_raise
from supervisor.control.set_writer import LastSet, Outlet, whole
from supervisor.sensing.observer import UnsafeError, require_permission
from supervisor.sensing.wells import WellBooks

LEAVING_S = 2.0
"""How long a stopping site waits for neighbours that stop with it to hand their loans back."""
_FAILURES = (OutsideError, InputError, UnsafeError, LostRace, TimeoutError)


@dataclass(frozen=True)
class Leaving:
    outlet: Outlet
    store: Store
    lender: Lender
    last: LastSet
    books: WellBooks | None
    save: Callable[[str], Awaitable[bool]]
    """Puts the carryover in the journal, with this reason."""

    async def on_stop(self, order: Order | None) -> None:
        """While `order` is in force. A store that is down must not hold up the release."""
        with suppress(*_FAILURES):
            async with asyncio.timeout(3 * LEAVING_S):
                await self._hand_back_loans()
                await self._restore(order, wait_s=LEAVING_S)

    async def while_released(self) -> None:
        if self.lender.loose_m3 or any(not each.lapses for each in self.lender.loans.lent):
            with suppress(*_FAILURES):
                await self._restore_and_release()

    async def by_command(self, *, first: bool) -> None:
        """All sites go `first`, to hand back their loans, and then once more."""
        # The first set is always written, so that the PLC has every gift before anyone hears of it.
        if await self._restore_and_release(always=first and self.lender.is_trading):
            await (self._hand_back_loans() if first else self.save("its shares are restored"))

    async def _hand_back_loans(self) -> None:
        field, books = self.outlet.model.field, self.books
        if not (self.lender.is_trading and field and books):
            return
        shares = self.lender.shares(hour_of(self.outlet.clock.now()))
        await shares.hear(self.store, sole_author=True)
        # An hour of pumping may have come on top of what the books say.
        wells = zip(field.wells, books.estimates, strict=True)
        shares.give_back({w.name: w.radius_m(e.volume_m3 + field.most_m3h(w)) for w, e in wells})
        if await self.save("it hands back the room that it has borrowed"):
            await shares.publish(self.store)

    async def _restore_and_release(self, *, always: bool = False) -> bool:
        try:
            return await self._restore(None, always=always)
        finally:
            await self.outlet.plant.release(self.outlet.owner)

    async def _restore(
        self, order: Order | None, *, wait_s: float = 0, always: bool = False
    ) -> bool:
        """Write a set with all the room that is ours, and no more. Returns whether that was done.

        `order` is the one in force, if there is one.
        """
        lender, books, deadline_s = self.lender, self.books, time.monotonic() + wait_s
        if not lender.pairs:
            return False
        readings = await self.outlet.plant.read(hour := hour_of(self.outlet.clock.now()))
        lent = lender.note(books, kept_by_plc(self.outlet.model, readings))
        if not (lent or lender.loose_m3 or always):
            return False
        require_permission(readings)
        if readings["owner"].value not in (0, self.outlet.owner):
            raise UnsafeError("another supervisor has the PLC")
        while True:
            shares = lender.shares(hour)
            await lender.hear(shares, self.last.sequence, readings, asks=True)
            limits = lender.limits(shares, books)
            is_whole = all(limits[name_of.limit_m3(e.well)].value >= e.share_m3 - 1 for e in lent)
            if is_whole or time.monotonic() >= deadline_s:
                break
            await asyncio.sleep(0.2)
        if not (always or would_raise(lent, limits) or would_lower(lender.loose_m3, limits)):
            return False
        wanted = self.outlet.set_for(order or as_it_runs(self.outlet.model, readings), limits)
        commit = Commit(self.outlet.owner, hour, whole(readings, "accepted_sequence"), wanted)
        accepted = await self.outlet.plant.commit(commit, lambda: True)
        self.last.sequence = accepted.sequence
        lender.note(books, accepted.setpoints)
        return True
