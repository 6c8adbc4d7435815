"""The contract of the store through which sites share reports, plans and leases."""

from dataclasses import dataclass
from typing import Protocol

from drivers.errors import OutsideError

MAX_VALUE_BYTES = 1_000_000  # NATS carries 1 MiB by default, headers included
MAX_LEASES_IN_MEMORY = 1024


@dataclass(frozen=True)
class Entry:
    value: bytes
    revision: int


class LostRace(Exception):
    """The store answered, and somebody else had written the key first."""


class Store(Protocol):
    """Every call may raise OutsideError. A write that does may still have been stored."""

    async def get(self, key: str) -> Entry | None:
        """The key's newest entry, if it has one."""

    async def put(self, key: str, value: bytes) -> None:
        """Write whatever the key holds now."""

    async def update(self, key: str, value: bytes, revision: int | None) -> int:
        """Write if the key is at `revision` (None: absent) and return the new one, or LostRace."""

    async def claim(self, lease: str, holder: str) -> str:
        """Take the lease if nobody has it, and return whoever holds it.

        A lease is never renewed and is forgotten later, so use each name for one cycle.
        """


def check_size(store: str, key: str, value: bytes) -> None:
    if len(value) > MAX_VALUE_BYTES:
        raise OutsideError(
            f"{store} cannot hold {key}: "
            f"{len(value)} bytes is larger than the limit of {MAX_VALUE_BYTES}."
        )


class MemoryStore:
    """A store within one process, for studies that run years of cycles."""

    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}
        self._leases: dict[str, str] = {}
        self._revision = 0

    async def get(self, key: str) -> Entry | None:
        return self._entries.get(key)

    async def put(self, key: str, value: bytes) -> None:
        self._write(key, value)

    async def update(self, key: str, value: bytes, revision: int | None) -> int:
        if revision != _revision_of(self._entries.get(key)):
            raise LostRace(key)
        return self._write(key, value)

    async def claim(self, lease: str, holder: str) -> str:
        holder = self._leases.setdefault(lease, holder)
        if len(self._leases) > MAX_LEASES_IN_MEMORY:
            del self._leases[next(iter(self._leases))]
        return holder

    def _write(self, key: str, value: bytes) -> int:
        check_size("The store in memory", key, value)
        self._revision += 1
        self._entries[key] = Entry(value, self._revision)
        return self._revision


class ReadOnlyStore:
    """Reads through to another store, but keeps every write and claim to itself."""

    def __init__(self, inner: Store) -> None:
        self._inner = inner
        self._written: dict[str, Entry] = {}
        self._leases = MemoryStore()
        self._revision = 0

    async def get(self, key: str) -> Entry | None:
        shared = None if key in self._written else await self._inner.get(key)
        return self._written.get(key, shared)  # another task may have written meanwhile

    async def put(self, key: str, value: bytes) -> None:
        self._write(key, value)

    async def update(self, key: str, value: bytes, revision: int | None) -> int:
        if revision != _revision_of(await self.get(key)):
            raise LostRace(key)
        return self._write(key, value)

    async def claim(self, lease: str, holder: str) -> str:
        return await self._leases.claim(lease, holder)

    def _write(self, key: str, value: bytes) -> int:
        check_size("The read-only store", key, value)
        # Counting down, so that no revision of the inner store can pass for one of these.
        self._revision -= 1
        self._written[key] = Entry(value, self._revision)
        return self._revision


def _revision_of(entry: Entry | None) -> int | None:
    return entry.revision if entry else None
