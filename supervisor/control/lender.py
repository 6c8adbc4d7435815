"""A site's room as its PLC knows it: the limits in each set, and what of its share is lent."""

from collections.abc import Mapping

from drivers.errors import OutsideError
from drivers.plc import name_of
from drivers.plc.contract import NO_LIMIT_M3, Setpoint
from drivers.plc.reading import Reading
from drivers.store.contract import LostRace, Store
from mpc.plant.equipment import SiteModel
from supervisor.control.restoring import kept_by_plc, lent_wells, loose_limits_m3
from supervisor.control.setpoints import Room, well_limits
from supervisor.coordination.loans import Lent, Loans
from supervisor.coordination.shares import Shares
from supervisor.sensing.observer import UnsafeError
from supervisor.sensing.wells import WellBooks
from supervisor.settings.grid import Grid
from supervisor.settings.layout import fixed_shares_m, well_pairs


class Lender:
    def __init__(self, grid: Grid, name: str, model: SiteModel, store: Store, loans: Loans) -> None:
        self._name, self._model, self._store, self.loans = name, model, store, loans
        self.pairs, self._shares_m = well_pairs(grid, name), fixed_shares_m(grid, name)
        self.is_trading = any(pair.supervised for pair in self.pairs)
        self.loose_m3: dict[str, float] = {}
        """By well, the PLC's limits that are above what these settings allow by themselves."""

    def shares(self, hour: int) -> Shares:
        return Shares(self._name, self.pairs, self.loans, hour)

    async def hear(
        self,
        shares: Shares,
        last_sequence: int | None,
        readings: Mapping[str, Reading],
        *,
        asks: bool,
    ) -> tuple[list[str], str | None]:
        """Returns notes, and why the store could not be asked. Raises if no limit is safe."""
        sequence, notes, cause = readings["accepted_sequence"].value, [], None
        sole_author, kept = last_sequence == sequence, kept_by_plc(self._model, readings)
        for well in () if sole_author else self._model.wells:
            if kept[name_of.limit_m3(well.name)] != NO_LIMIT_M3:
                shares.forget_agreements(well.name)
        try:
            notes = await shares.hear(self._store, sole_author=sole_author) if asks else []
        except (OutsideError, LostRace) as error:
            cause = str(error)
        # A PLC that has never taken a set still has its fixed shares.
        if self.is_trading and shares.is_in_doubt(sole_author=sole_author) and sequence:
            for well in self._model.wells:
                if (limit_m3 := kept[name_of.limit_m3(well.name)]) is not None:
                    shares.keep_to(
                        well.name,
                        well.radius_m(limit_m3),
                        lapses=bool(kept[name_of.lapse_h(well.name)]),
                    )
                elif any(p.supervised and p.well_of(self._name) == well.name for p in self.pairs):
                    point = name_of.limit_kept_m3(well.name)
                    raise UnsafeError(
                        f"{point} cannot be read ({readings[point].fault}), and nothing else "
                        "tells how much room has been lent"
                    )
        return notes, cause

    def limits(self, shares: Shares, books: WellBooks | None) -> dict[str, Setpoint]:
        hidden_m3 = books.hidden_by_name_m3 if books else {}
        rooms = {
            name: Room(*shares.for_the_plc(name), hidden_m3.get(name, 0.0))
            for name in self._shares_m
        }
        return well_limits(self._model, rooms)

    def note(self, books: WellBooks | None, kept: Mapping[str, float | None]) -> list[Lent]:
        """Remember what the PLC keeps, by the names of the setpoints."""
        hidden_m3 = books.hidden_by_name_m3 if books else {}
        shares_m3 = {
            w.name: min(w.volume_m3(self._shares_m[w.name]), NO_LIMIT_M3)
            - hidden_m3.get(w.name, 0.0)
            for w in self._model.wells
        }
        self.loans.lent = lent_wells(self._model, shares_m3, kept) if self.is_trading else []
        self.loose_m3 = loose_limits_m3(shares_m3, kept)
        return self.loans.lent
