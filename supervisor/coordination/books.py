"""Keep a copy of a site's books in the store, for a standby and in case the journal is lost."""

from typing import Literal

from drivers.errors import OutsideError
from drivers.store.contract import Store
from supervisor.calendar import iso
from supervisor.coordination.messages import MalformedError, Message, decode, encode, key_of
from supervisor.sensing.memory import SensingMemory
from supervisor.sensing.meters import MeterMark, MeterMarks, SiteMeters
from supervisor.sensing.network import NetworkBooks
from supervisor.sensing.observer import Observer
from supervisor.sensing.permit import PermitBooks
from supervisor.sensing.pump import PumpBooks
from supervisor.sensing.wells import WellBooks
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import well_key
from supervisor.stored import Stored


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


class Handover(Stored):
    """How far this daemon has taken over the books of another."""

    books_before: int | None = None
    """While another daemon's books are awaited from the store: the last hour of our own."""
    books_lost_hour: int | None = None


WARNED_H = 24 * 14
_KEPT = ("wells", "permit", "pump", "network")


async def take_over_books(
    store: Store,
    site: SiteSettings,
    name: str,
    observer: Observer,
    memory: SensingMemory,
    handover: Handover,
) -> None:
    """Call it before the books are brought up to date. It warns if they have to start anew."""
    if site.pump is None or (sequence := observer.number("accepted_sequence")) is None:
        return
    if sequence != observer.expected.sequence and handover.books_before is None:
        handover.books_before = memory.wells.hour if memory.wells else 0
    if note := await _fetch(store, name, observer.meters, memory, handover):
        observer.notes.append(note)
    if memory.wells is None and sequence:
        handover.books_lost_hour = observer.hour
    settings = [
        ".".join((*well_key(key, site.wells), "opening_m3"))
        for key, well in site.every_well.items()
        if well.opening_m3 is not None
    ]
    settings += ["permit.opening_balance_kwh", "permit.last_balanced"] if site.permit else []
    lost_hour = handover.books_lost_hour
    if settings and lost_hour is not None and observer.hour - lost_hour < WARNED_H:
        observer.warnings.append(
            f"the books from before {iso(3600 * lost_hour)} are unknown, as neither the journal "
            "nor the store has them; check that these settings are right for then: "
            + ", ".join(settings)
        )


async def _fetch(
    store: Store, site: str, meters: SiteMeters, memory: SensingMemory, handover: Handover
) -> str | None:
    """Take the books in the store, if they may be newer. Returns a note if they cannot be had."""
    if (own_hour := handover.books_before) is None:
        return None
    try:
        entry = await store.get(key_of(site, "books"))
    except OutsideError:
        return "the books in the store cannot be read yet"
    handover.books_before = None
    try:
        books = entry and decode(Books, entry.value)
    except MalformedError as error:
        return f"the books in the store are refused: {error}"
    if books and books.site == site and books.hour >= own_hour:
        copy = books.model_copy(deep=True)  # a decoded message is shared
        memory.meters = MeterMarks(meters=copy.meters)
        meters.resume(memory.meters)
        for part in _KEPT:
            setattr(memory, part, getattr(copy, part))
        handover.books_lost_hour = None
    return None


async def publish_books(store: Store, site: str, memory: SensingMemory, handover: Handover) -> None:
    """The books wait until those in the store have been seen, which may be the better ones."""
    if memory.wells and handover.books_before is None:
        parts = {part: getattr(memory, part) for part in _KEPT} | {"meters": memory.meters.meters}
        books = Books.model_construct(site=site, hour=memory.wells.hour, **parts)
        await store.put(key_of(site, "books"), encode(books))
