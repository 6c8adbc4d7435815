"""A site's room as its PLC knows it: the limits in each set, and putting them right on leaving."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping

from drivers.errors import OutsideError
from drivers.plc.contract import NO_LIMIT_M3, Commit, Setpoint
from drivers.plc.reading import Reading
from drivers.store.contract import LostRace
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from supervisor.calendar import hour_of
from supervisor.control.carryover import Carryover
from supervisor.control.restoring import Lent, as_it_runs, kept_by_plc, lent_wells, would_raise
from supervisor.control.setpoints import Room, setpoints, well_limits
from supervisor.control.surroundings import Surroundings
from supervisor.coordination.shares import Shares
from supervisor.sensing.observer import UnsafeError, require_permission
from supervisor.settings.grid import Grid
from supervisor.settings.layout import fixed_shares_m, well_pairs
from supervisor.settings.points import site_contract

LEAVING_S = 2.0
"""How long a stopping site waits for neighbours that stop with it to hand their loans back."""


class Lender:
    def __init__(
        self, grid: Grid, name: str, model: SiteModel, world: Surroundings, owner: int
    ) -> None:
        self._name, self._model, self._world, self._owner = name, model, world, owner
        self.pairs, self._shares_m = well_pairs(grid, name), fixed_shares_m(grid, name)
        self.signals = site_contract(grid.sites[name]).signals
        self._is_trading = any(pair.supervised for pair in self.pairs)

    def shares(self, carryover: Carryover, hour: int) -> Shares:
        return Shares(self._name, self.pairs, carryover, hour)

    async def hear(
        self, shares: Shares, carryover: Carryover, readings: Mapping[str, Reading], *, asks: bool
    ) -> tuple[list[str], str | None]:
        """Returns notes, and why the store could not be asked. Raises if no limit is safe."""
        sequence, notes, cause = readings["accepted_sequence"].value, [], None
        sole_author = carryover.sequence == sequence
        try:
            notes = await shares.hear(self._world.store, sole_author=sole_author) if asks else []
        except (OutsideError, LostRace) as error:
            cause = str(error)
        # A PLC that has never taken a set still has its fixed shares.
        if self._is_trading and shares.is_in_doubt(sole_author=sole_author) and sequence:
            kept = kept_by_plc(self._model, readings)
            for well in self._model.wells:
                if (limit_m3 := kept[f"{well.name}_limit_m3"]) is not None:
                    shares.keep_to(
                        well.name,
                        well.radius_m(limit_m3),
                        lapses=bool(kept[f"{well.name}_lapse_h"]),
                    )
                elif any(p.supervised and p.well_of(self._name) == well.name for p in self.pairs):
                    point = f"{well.name}_limit_kept_m3"
                    raise UnsafeError(
                        f"{point} cannot be read ({readings[point].fault}), and nothing else "
                        "tells how much room has been lent"
                    )
        return notes, cause

    def limits(self, shares: Shares, carryover: Carryover) -> dict[str, Setpoint]:
        hidden_m3 = _hidden_m3(carryover)
        rooms = {
            name: Room(*shares.for_the_plc(name, share_m), hidden_m3.get(name, 0.0))
            for name, share_m in self._shares_m.items()
        }
        return {n: s for n, s in well_limits(self._model, rooms).items() if n in self.signals}

    def note(self, carryover: Carryover, kept: Mapping[str, float | None]) -> list[Lent]:
        """Remember what the PLC keeps, by the names of the setpoints."""
        hidden_m3 = _hidden_m3(carryover)
        shares_m3 = {
            w.name: min(w.volume_m3(self._shares_m[w.name]), NO_LIMIT_M3)
            - hidden_m3.get(w.name, 0.0)
            for w in self._model.wells
        }
        carryover.lent = lent_wells(self._model, shares_m3, kept) if self._is_trading else []
        return carryover.lent

    async def hand_back_loans(
        self, carryover: Carryover, save: Callable[[], Awaitable[bool]]
    ) -> None:
        """Only once the PLC has every gift so far, since the neighbours now hear of them all."""
        if not (self._is_trading and carryover.wells and self._model.field):
            return
        field, books = self._model.field, carryover.wells
        shares = self.shares(carryover, hour_of(self._world.clock.now()))
        await shares.hear(self._world.store, sole_author=True)
        # An hour of pumping may have come on top of what the books say.
        shares.give_back(
            {
                well.name: well.radius_m(estimate.volume_m3 + field.most_m3h(well))
                for well, estimate in zip(field.wells, books.estimates, strict=True)
            }
        )
        if await save():
            await shares.publish(self._world.store)

    async def restore(
        self,
        carryover: Carryover,
        order: Order | None,
        *,
        wait_s: float = 0.0,
        always: bool = False,
    ) -> bool:
        """Write a set with all the room that is ours again. The caller releases the PLC after it.

        `order` is the one in force, if there is one. Returns whether a set was written.
        """
        if not self._is_trading:
            return False
        world, deadline_s = self._world, time.monotonic() + wait_s
        readings = await world.plant.read(hour := hour_of(world.clock.now()))
        _require_free(readings, self._owner)
        lent = self.note(carryover, kept_by_plc(self._model, readings))
        if not (lent or always):
            return False
        while True:
            shares = self.shares(carryover, hour)
            await self.hear(shares, carryover, readings, asks=True)
            limits = self.limits(shares, carryover)
            is_whole = all(limits[f"{e.well}_limit_m3"].value >= e.share_m3 - 1 for e in lent)
            if is_whole or time.monotonic() >= deadline_s:
                break
            await asyncio.sleep(0.2)
        if not (always or would_raise(lent, limits)):
            return False
        wanted = setpoints(self._model, order or as_it_runs(self._model, readings))
        wanted = {name: each for name, each in wanted.items() if name in self.signals} | limits
        follows = readings["accepted_sequence"].value
        assert isinstance(follows, float | int)
        accepted = await world.plant.commit(
            Commit(self._owner, hour, round(follows), wanted), lambda: True
        )
        carryover.sequence = accepted.sequence
        self.note(carryover, accepted.setpoints)
        return True


def _hidden_m3(carryover: Carryover) -> dict[str, float]:
    books = carryover.wells
    return dict(zip(books.names, books.hidden_m3, strict=True)) if books else {}


def _require_free(readings: Mapping[str, Reading], owner: int) -> None:
    require_permission(readings)
    if readings["owner"].value not in (0, owner):
        raise UnsafeError("another supervisor has the PLC")
