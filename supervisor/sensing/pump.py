"""Which way the pump last ran, and how often it has reversed in the last day."""

from dataclasses import replace

from pydantic import Field

from drivers.plc import name_of
from mpc.plant.state import PumpState
from supervisor.sensing.meters import MOST_REVERSALS_AN_HOUR
from supervisor.sensing.observer import Observer
from supervisor.stored import Stored

DAY_H = 24
LEAST_PUMPED_M3 = 0.05


class PumpBooks(Stored):
    hour: int
    side: int | None = None
    """The one that it served last."""
    ordered_side: int | None = None
    """The one that it was told to serve since then."""
    reversed_hours: list[int] = Field(default_factory=list)
    totals: dict[str, float] = Field(default_factory=dict)


def known_pump(observer: Observer, books: PumpBooks, now: PumpState) -> PumpState:
    """From the PLC's own flag and count, else from the flow meters, else from what was ordered."""
    totals = observer.meters.totals((*name_of.pumped_m3, "pump_reversals"))
    moved = {
        name: total - books.totals[name] for name, total in totals.items() if name in books.totals
    }
    side = _side(observer, books, moved)
    made = moved.get("pump_reversals", books.side not in (None, side))
    # Each counts as late as it can have been, so that the limit holds whenever it was.
    hour = observer.hour - (books.hour != observer.hour)
    books.reversed_hours += [hour] * min(round(made), MOST_REVERSALS_AN_HOUR)
    books.reversed_hours = [h for h in books.reversed_hours if 0 <= observer.hour - h < DAY_H][
        -1000:
    ]
    books.hour, books.side, books.ordered_side, books.totals = observer.hour, side, None, totals
    return replace(
        now, side=side, reversed_h_ago=tuple(observer.hour - h for h in books.reversed_hours)
    )


def _side(observer: Observer, books: PumpBooks, moved: dict[str, float]) -> int | None:
    if (cooling := observer.number("pump_cooling")) is not None:
        return int(cooling)
    pumped_m3 = [moved.get(name) for name in name_of.pumped_m3]
    if None in pumped_m3:
        return books.side if books.ordered_side is None else books.ordered_side
    sides = [side for side, m3 in enumerate(pumped_m3) if m3 and m3 > LEAST_PUMPED_M3]
    return next((side for side in sides if side != books.side), books.side)
