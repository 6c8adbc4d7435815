"""Keep the books of a site's wells, from one cycle's readings to the next."""

from dataclasses import replace

from mpc.forecast.wells import as_state, energy_retention, first_estimate, updated
from mpc.plant.equipment import Doublet
from mpc.plant.sides import CIRCUIT_NAMES, COLD, SIDES, WARM, WELL_KINDS
from mpc.plant.state import SiteState
from supervisor.control.carryover import WellBooks
from supervisor.sensing.meters import meter_total
from supervisor.sensing.observer import Observer


def known_wells(
    observer: Observer, doublet: Doublet, state: SiteState
) -> tuple[Doublet, SiteState]:
    """The doublet with its loss rates as estimated, and the state with its stored energy."""
    meters = [
        meter_total(observer, f"{name}_pumped_m3", 2 * doublet.max_m3h) for name in CIRCUIT_NAMES
    ]
    books = observer.carryover.wells
    if books is None:
        estimates = [first_estimate(doublet, side, state.wells[side]) for side in SIDES]
        books = WellBooks(
            hour=observer.hour, pumped_m3=meters, estimates=estimates, hidden_m3=[0, 0]
        )
    books = observer.carryover.wells = _advanced(observer, doublet, state, books, meters)
    wells, states = [], []
    for side, estimate in enumerate(books.estimates):
        wells.append(
            replace(doublet.wells[side], energy_retention=energy_retention(doublet, side, estimate))
        )
        measured = replace(state.wells[side], volume_m3=estimate.volume_m3)
        states.append(as_state(doublet, side, estimate, measured))
        if books.hidden_m3[side] >= 1:
            name, hidden_m3 = f"{WELL_KINDS[side]}_volume_m3", books.hidden_m3[side]
            observer.notes.append(f"{name} was reset and shows {hidden_m3:.0f} m³ too little")
    doublet = replace(doublet, wells=(wells[WARM], wells[COLD]))
    return doublet, replace(state, wells=(states[WARM], states[COLD]))


def _advanced(
    observer: Observer,
    doublet: Doublet,
    state: SiteState,
    books: WellBooks,
    meters: list[float | None],
) -> WellBooks:
    hours = abs(observer.hour - books.hour)
    pumped_m3, most_m3 = _pumped_m3(state, books, meters), 1.5 * doublet.max_m3h * (hours + 1)
    estimates, hidden_m3 = [], []
    for side, estimate in enumerate(books.estimates):
        shown_m3 = volume_m3 = state.wells[side].volume_m3
        flows_m3 = min(pumped_m3[1 - side], most_m3), min(pumped_m3[side], most_m3)
        kept = doublet.wells[side].volume_retention ** hours
        expected_m3 = kept * estimate.volume_m3 + flows_m3[0] - flows_m3[1]
        # A PLC that lost its memory shows an empty well, but the water is still in the ground.
        was_reset = shown_m3 < min(most_m3, expected_m3 - most_m3)
        was_corrected = shown_m3 - (estimate.volume_m3 - books.hidden_m3[side]) > most_m3
        if f"{WELL_KINDS[side]}_volume_m3" not in observer.bridged and (
            was_reset or (books.hidden_m3[side] and not was_corrected)
        ):
            volume_m3 = max(expected_m3, shown_m3)
            hidden_m3.append(volume_m3 - shown_m3)
        else:
            hidden_m3.append(
                books.hidden_m3[side]
                if f"{WELL_KINDS[side]}_volume_m3" in observer.bridged
                else 0.0
            )
        measured = replace(state.wells[side], volume_m3=volume_m3)
        estimates.append(updated(doublet, side, estimate, measured, flows_m3, hours))
    return WellBooks(hour=observer.hour, pumped_m3=meters, estimates=estimates, hidden_m3=hidden_m3)


def _pumped_m3(state: SiteState, books: WellBooks, meters: list[float | None]) -> list[float]:
    """By side. Without flow meters, it is what the other side's well has gained."""
    pumped_m3 = []
    for side, (before, now) in enumerate(zip(books.pumped_m3, meters, strict=True)):
        shown_m3 = books.estimates[1 - side].volume_m3 - books.hidden_m3[1 - side]
        gained_m3 = state.wells[1 - side].volume_m3 - shown_m3
        pumped_m3.append(max(gained_m3 if before is None or now is None else now - before, 0.0))
    return pumped_m3
