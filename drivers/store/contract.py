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

    _name, _revision_step = "The store in memory", 1

    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}
        self._leases: dict[str, str] = {}
        self._revision = 0

    async def get(self, key: str) -> Entry | None:
        return self._entries.get(key)

    async def put(self, key: str, value: bytes) -> None:
        self._write(key, value)

    async def update(self, key: str, value: bytes, revision: int | None) -> int:
        entry = await self.get(key)
        if revision != (entry.revision if entry else None):
            raise LostRace(key)
        return self._write(key, value)

    async def claim(self, lease: str, holder: str) -> str:
        holder = self._leases.setdefault(lease, holder)
        if len(self._leases) > MAX_LEASES_IN_MEMORY:
            del self._leases[next(iter(self._leases))]
        return holder

    def _write(self, key: str, value: bytes) -> int:
        check_size(self._name, key, value)
        self._revision += self._revision_step
        self._entries[key] = Entry(value, self._revision)
        return self._revision


class ReadOnlyStore(MemoryStore):
    """Reads through to another store, but keeps every write and claim to itself."""

    # Counting down, so that no revision of the inner store can pass for one of these.
    _name, _revision_step = "The read-only store", -1

    def __init__(self, inner: Store) -> None:
        super().__init__()
        self._inner = inner

    async def get(self, key: str) -> Entry | None:
        shared = None if key in self._entries else await self._inner.get(key)
        return self._entries.get(key, shared)  # another task may have written meanwhile
