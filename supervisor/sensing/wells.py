"""Keep the books of a site's wells, from one cycle's readings to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from pydantic import Field, model_validator

from drivers.plc import name_of
from mpc.forecast.wells import (
    WellEstimate,
    as_state,
    energy_retention,
    first_estimate,
    unmeasured_c,
    updated,
)
from mpc.plant.sides import COLD, WARM
from mpc.plant.state import SiteState, WellState
from mpc.plant.wells import Well, WellField
from supervisor.sensing.observer import Observer
from supervisor.stored import Stored

RENAMING_WARNED_H = 24 * 14
FLUSHING_H = 0.05
"""The time at full flow after which the water at the thermometer is the well's."""
OFF_K, BEYOND_K = 0.5, 2.0
"""By how much a thermometer may be off, and a header's water may pass its injection temperature."""


class WellBooks(Stored):
    hour: int
    names: list[str]
    """Of the wells that `estimates` and `hidden_m3` are about."""
    estimates: list[WellEstimate] = Field(default_factory=list)
    hidden_m3: list[float] = Field(default_factory=list)
    """What each well holds beyond the PLC's figure, since that was reset."""
    totals_m3: dict[str, float] = Field(default_factory=dict)
    """Of the flow meters."""
    openings_m3: dict[str, float] = Field(default_factory=dict)
    """The settings' figures from which volumes are kept. A new figure starts a well anew."""
    renaming: tuple[int, str] | None = None
    """When wells left the settings as others entered them, and the warning about that."""

    @property
    def hidden_by_name_m3(self) -> dict[str, float]:
        return dict(zip(self.names, self.hidden_m3, strict=True))

    @model_validator(mode="after")
    def _has_all_its_wells(self) -> Self:
        if not len(self.names) == len(self.estimates) == len(self.hidden_m3):
            raise ValueError("the lists of its wells differ in length")
        return self


def known_wells(
    observer: Observer,
    field: WellField,
    before: WellBooks | None,
    state: SiteState,
    openings_m3: Mapping[str, float],
) -> tuple[WellBooks, WellField, SiteState]:
    """The new books, the field with its estimated loss rates, and the state with its energy.

    The volume of a well in `openings_m3` is kept here, since the PLC does not show it.
    """
    before = before or WellBooks(hour=observer.hour, names=[])
    keeper = _Bookkeeper(observer, before, field, state, openings_m3)
    books, wells, states = keeper.advanced(), [], []
    books.renaming = _renaming(before, books)
    observer.warnings += books.renaming[1:] if books.renaming else ()
    for n, (well, estimate) in enumerate(zip(field.wells, books.estimates, strict=True)):
        wells.append(replace(well, energy_retention=energy_retention(field, well, estimate)))
        volume_m3 = estimate.volume_m3
        if well.name in openings_m3:
            volume_m3 = observer.kept_volume_m3(n, volume_m3, _meters_of(field, well))
        measured = replace(state.wells[n], volume_m3=volume_m3, temperature_c=keeper.believed_c[n])
        states.append(as_state(field, well, estimate, measured))
        if (hidden_m3 := books.hidden_m3[n]) >= 1:
            observer.notes.append(
                f"{well.name}_volume_m3 was reset and shows {hidden_m3:.0f} m³ too little"
            )
    return books, replace(field, wells=tuple(wells)), replace(state, wells=tuple(states))


def _renaming(before: WellBooks, now: WellBooks) -> tuple[int, str] | None:
    """Books go by a well's name. The warning lasts for a while, or until a volume is entered."""
    held = zip(before.names, before.estimates, strict=True)
    gone = [f"{name} ({each.volume_m3:,.0f} m³)" for name, each in held if name not in now.names]
    if gone and (new := [name for name in now.names if name not in before.names]):
        return now.hour, (
            f"the books of {', '.join(gone)} cannot follow a well to another name, so "
            f"{', '.join(new)} {'start' if new[1:] else 'starts'} anew; after a renaming, see "
            "that the well's opening_m3, or its volume on the PLC, is what it holds now"
        )
    is_recent = before.renaming and abs(now.hour - before.renaming[0]) < RENAMING_WARNED_H
    return before.renaming if is_recent and now.openings_m3 == before.openings_m3 else None


def _meters_of(field: WellField, well: Well) -> tuple[str, str]:
    shares_header = len(field.by_side[well.side]) > 1
    return name_of.well_totals_m3(well.name, well.side, shares_header=shares_header)


@dataclass
class _Bookkeeper:
    observer: Observer
    books: WellBooks
    field: WellField
    state: SiteState
    openings_m3: Mapping[str, float]

    def __post_init__(self) -> None:
        observer, field = self.observer, self.field
        names = [name for well in field.wells for name in _meters_of(field, well)]
        self._totals = observer.meters.totals((*name_of.pumped_m3, *names))
        self._hours = abs(observer.hour - self.books.hour)
        self.believed_c: list[float] = []

    def advanced(self) -> WellBooks:
        entries = [
            self._entry(*each) for each in zip(self.field.wells, self.state.wells, strict=True)
        ]
        # A volume that is kept here catches up on what passed while its meter was unreadable.
        awaited = {
            name: self.books.totals_m3[name]
            for well in self.field.wells
            for name in _meters_of(self.field, well)
            if well.name in self.openings_m3 and name in self.books.totals_m3
        }
        return WellBooks(
            hour=self.observer.hour,
            names=[well.name for well in self.field.wells],
            totals_m3=awaited | self._totals,
            estimates=[estimate for estimate, _ in entries],
            hidden_m3=[hidden_m3 for _, hidden_m3 in entries],
            openings_m3=dict(self.openings_m3),
        )

    def _entry(self, well: Well, shown: WellState) -> tuple[WellEstimate, float]:
        """The well's estimate, and what it holds beyond the PLC's figure."""
        books, opening_m3 = self.books, self.openings_m3.get(well.name)
        if well.name not in books.names or opening_m3 not in (
            None,
            books.openings_m3.get(well.name),
        ):
            opened = replace(shown, volume_m3=shown.volume_m3 if opening_m3 is None else opening_m3)
            opened = self._believed(well, opened, None, (0.0, 0.0))
            first = first_estimate(self.field, well, opened)
            return updated(self.field, well, first, opened, (0.0, 0.0), 0), 0.0
        place = books.names.index(well.name)
        before, hidden_m3 = books.estimates[place], books.hidden_m3[place]
        most_m3 = 1.5 * self.field.most_m3h(well) * (self._hours + 1)
        in_m3, out_m3 = self._flows_m3(well, shown)
        if opening_m3 is None:
            in_m3, out_m3 = min(in_m3, most_m3), min(out_m3, most_m3)
        expected_m3 = well.volume_retention**self._hours * before.volume_m3 + in_m3 - out_m3
        volume_m3 = shown.volume_m3
        # A PLC that lost its memory shows an empty well, but the water is still in the ground.
        was_reset = volume_m3 < min(most_m3, expected_m3 - most_m3)
        was_corrected = volume_m3 - (before.volume_m3 - hidden_m3) > most_m3
        if opening_m3 is not None:
            volume_m3 = max(expected_m3, 0.0)
        elif f"{well.name}_volume_m3" not in self.observer.bridged:
            if was_reset or (hidden_m3 and not was_corrected):
                volume_m3 = max(expected_m3, volume_m3)
            hidden_m3 = volume_m3 - shown.volume_m3
        measured = self._believed(
            well, replace(shown, volume_m3=volume_m3), before, (in_m3, out_m3)
        )
        return updated(self.field, well, before, measured, (in_m3, out_m3), self._hours), hidden_m3

    def _believed(
        self,
        well: Well,
        shown: WellState,
        before: WellEstimate | None,
        flows_m3: tuple[float, float],
    ) -> WellState:
        """A thermometer in a pipe without flow shows the plant room."""
        field, shown_c = self.field, shown.temperature_c
        is_drawn = self._is_drawn_on(well)
        if before is None:
            lowest_c, highest_c = sorted((field.ambient_c, field.injection_c[well.side]))
            believes = is_drawn or lowest_c - OFF_K <= shown_c <= highest_c + OFF_K
        else:
            believes = is_drawn is not False and flows_m3[1] >= FLUSHING_H * field.most_m3h(well)
        if (
            believes
            and not field.injection_c[COLD] - BEYOND_K
            <= shown_c
            <= field.injection_c[WARM] + BEYOND_K
        ):
            believes = False
            self.observer.warnings.append(
                f"{well.name}_temperature_c shows {shown_c:.1f} °C, which its water cannot be"
            )
        if not believes:
            shown_c = unmeasured_c(field, well, before, shown.volume_m3, flows_m3, self._hours)
        self.believed_c.append(shown_c)
        return replace(shown, temperature_c=shown_c)

    def _is_drawn_on(self, well: Well) -> bool | None:
        """At this moment. None if neither the PLC nor our last set tells."""
        observer, order = self.observer, self.observer.expected.order
        running, cooling = observer.number("pump_running"), observer.number("pump_cooling")
        if running == 0 or (running and cooling not in (None, well.side)):
            return False
        if order and not order.wells_m3h[self.field.wells.index(well)] * order.flow_m3h[well.side]:
            return False
        is_alone = len(self.field.by_side[well.side]) == 1
        return True if order or (running and cooling is not None and is_alone) else None

    def _flows_m3(self, well: Well, shown: WellState) -> tuple[float, float]:
        """In and out. Without flow meters, they follow from what the wells have gained."""
        gained_m3 = self._gained_m3(well, shown)
        guesses_m3 = [gained_m3, -gained_m3]
        if len(self.field.by_side[well.side]) == 1:
            others = self.field.by_side[1 - well.side]
            guesses_m3[1] = sum(
                self._gained_m3(self.field.wells[n], self.state.wells[n]) for n in others
            )
        if well.name in self.openings_m3:
            guesses_m3 = [0.0, 0.0]
        before = self.books.totals_m3
        in_m3, out_m3 = (
            self._totals[name] - before[name]
            if name in self._totals and name in before
            else guess_m3
            for name, guess_m3 in zip(_meters_of(self.field, well), guesses_m3, strict=True)
        )
        return max(in_m3, 0.0), max(out_m3, 0.0)

    def _gained_m3(self, well: Well, shown: WellState) -> float:
        if well.name not in self.books.names or well.name in self.openings_m3:
            return 0.0
        place = self.books.names.index(well.name)
        return shown.volume_m3 - (
            self.books.estimates[place].volume_m3 - self.books.hidden_m3[place]
        )
