"""Keep a copy of a site's books in the store, for a standby and in case the journal is lost."""

from typing import Literal

from drivers.errors import OutsideError
from drivers.store.contract import Store
from supervisor.calendar import iso
from supervisor.control.carryover import (
    Carryover,
    MeterMark,
    NetworkBooks,
    PermitBooks,
    PumpBooks,
    WellBooks,
)
from supervisor.coordination.messages import MalformedError, Message, decode, encode, key_of
from supervisor.sensing.observer import Observer
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import well_key


class Books(Message):
    """Totals with the meter readings that they belong to, so that an old copy can catch up."""

    version: Literal[1] = 1
    site: str
    hour: int
    meters: dict[str, MeterMark]
    wells: WellBooks
    permit: PermitBooks | None
    pump: PumpBooks | None
    network: NetworkBooks | None


WARNED_H = 24 * 14
_KEPT = ("meters", "wells", "permit", "pump", "network")


async def take_over_books(store: Store, site: SiteSettings, name: str, observer: Observer) -> None:
    """Before the books are brought up to date. It warns if they have to start anew."""
    carryover, sequence = observer.carryover, observer.number("accepted_sequence")
    if site.pump is None or sequence is None:
        return
    if note := await _fetch(store, name, carryover, sole_author=carryover.sequence == sequence):
        observer.notes.append(note)
    if carryover.wells is None and sequence:
        carryover.books_lost_hour = observer.hour
    settings = [
        ".".join((*well_key(key, site.wells), "opening_m3"))
        for key, well in site.every_well.items()
        if well.opening_m3 is not None
    ]
    settings += ["permit.opening_balance_kwh", "permit.last_balanced"] if site.permit else []
    lost_hour = carryover.books_lost_hour
    if settings and lost_hour is not None and observer.hour - lost_hour < WARNED_H:
        observer.warnings.append(
            f"the books from before {iso(3600 * lost_hour)} are unknown, as neither the journal "
            "nor the store has them; check that these settings are right for then: "
            + ", ".join(settings)
        )


async def _fetch(store: Store, site: str, carryover: Carryover, *, sole_author: bool) -> str | None:
    """If another daemon may have newer ones. Returns a note if they cannot be had."""
    if not sole_author and carryover.books_before is None:
        carryover.books_before = carryover.wells.hour if carryover.wells else 0
    if (own_hour := carryover.books_before) is None:
        return None
    try:
        entry = await store.get(key_of(site, "books"))
    except OutsideError:
        return "the books in the store cannot be read yet"
    carryover.books_before = None
    try:
        books = entry and decode(Books, entry.value)
    except MalformedError as error:
        return f"the books in the store are refused: {error}"
    if books and books.site == site and books.hour >= own_hour and _is_whole(books.wells):
        copy = books.model_copy(deep=True)  # a decoded message is shared
        for part in _KEPT:
            setattr(carryover, part, getattr(copy, part))
        carryover.books_lost_hour = None
    return None


async def publish_books(store: Store, site: str, carryover: Carryover) -> None:
    """Not before those in the store have been seen, which may be the better ones."""
    if carryover.wells and carryover.books_before is None:
        parts = {part: getattr(carryover, part) for part in _KEPT}
        books = Books.model_construct(site=site, hour=carryover.wells.hour, **parts)
        await store.put(key_of(site, "books"), encode(books))


def _is_whole(wells: WellBooks) -> bool:
    return len(wells.names) == len(wells.estimates) == len(wells.hidden_m3)
