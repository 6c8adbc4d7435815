"""The settings that the store's buckets need. Whoever makes a bucket chooses them for all sites."""

from collections.abc import Iterator
from dataclasses import dataclass

from nats.js import api

from drivers.store.contract import MAX_VALUE_BYTES

LEASE_TTL_S = 2 * 3600
MOST_KEYS = 20_000
"""A bucket with this many keys is enough for 5,000 sites."""
HEADER_BYTES = 1024
"""Room for a message's headers, and for the name that a lease holds."""


@dataclass(frozen=True)
class StoreFlaw:
    text: str
    is_grave: bool
    """Whether it can lose or refuse what sites store. Otherwise a guard is missing."""


@dataclass(frozen=True)
class Bucket:
    name: str
    replicas: int
    in_memory: bool = False
    holds_leases: bool = False

    @property
    def stream(self) -> str:
        return f"KV_{self.name}"

    def subject(self, key: str) -> str:
        return f"$KV.{self.name}.{key}"

    def config(self) -> api.StreamConfig:
        """The stream has no limit on bytes, for which a server would have to reserve the disk."""
        return api.StreamConfig(
            name=self.stream,
            subjects=[self.subject(">")],
            max_msgs_per_subject=1,
            max_msgs=MOST_KEYS,
            max_msg_size=HEADER_BYTES + (0 if self.holds_leases else MAX_VALUE_BYTES),
            max_age=LEASE_TTL_S if self.holds_leases else None,
            num_replicas=self.replicas,
            storage=api.StorageType.MEMORY if self.in_memory else api.StorageType.FILE,
            discard=api.DiscardPolicy.NEW,
            discard_new_per_subject=self.holds_leases,  # so the first claim stands
            allow_direct=False,  # a direct read may come from a replica that lags
            allow_rollup_hdrs=False,  # which the client's own recipe allows
            deny_delete=True,
            deny_purge=True,
        )

    def flaws(self, found: api.StreamConfig) -> Iterator[StoreFlaw]:
        remedy = f"have the store's operator edit the stream {self.stream}, or delete it"
        for is_grave, causes in ((True, self._dangers(found)), (False, self._gaps(found))):
            if text := ", and ".join(causes):
                yield StoreFlaw(f"the store's bucket {self.name} {text}; {remedy}", is_grave)

    def _dangers(self, found: api.StreamConfig) -> Iterator[str]:
        if (replicas := found.num_replicas or 1) < self.replicas:
            yield f"has {replicas} of the {self.replicas} replicas that store.replicas asks for"
        if found.allow_rollup_hdrs:
            yield "allows roll-ups, with which any site can erase every key"
        if found.storage != api.StorageType.FILE and not self.in_memory:
            yield "is not kept on disk"
        is_limited = _is_set(found.max_msgs) or _is_set(found.max_bytes)
        if is_limited and found.discard != api.DiscardPolicy.NEW:
            yield "drops other sites' keys when it is full"
        if found.max_age and (not self.holds_leases or found.max_age < 3600):
            yield f"forgets a key after {found.max_age:g} s"
        if not self.holds_leases and 0 < (found.max_msg_size or 0) < MAX_VALUE_BYTES:
            yield f"takes no value above {found.max_msg_size} bytes"
        if not self.holds_leases and found.discard_new_per_subject:
            yield "lets no key be written again"

    def _gaps(self, found: api.StreamConfig) -> Iterator[str]:
        if not (_is_set(found.max_msgs) or _is_set(found.max_bytes)):
            yield "limits neither keys nor bytes"
        if found.max_msgs_per_subject != 1:
            yield "keeps the old values of a key"
        if self.holds_leases and not found.max_age:
            yield "keeps leases for ever"
        if self.holds_leases and not found.discard_new_per_subject:
            yield "lets a site overwrite another's lease"


def _is_set(limit: int | None) -> bool:
    return (limit or 0) > 0
