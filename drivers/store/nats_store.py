"""The shared store, kept in two NATS JetStream key-value buckets."""

import asyncio
import logging
import math
import re
import ssl
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from nats import errors
from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, NoStreamResponseError

from drivers.errors import OutsideError
from drivers.store.buckets import Bucket, StoreFlaw
from drivers.store.contract import Entry, LostRace, check_size

MAX_LINKS = 4
PAUSE_S = 0.05
NEVER = 2**62
"""A revision that no key reaches."""

# JetStream's error codes.
NO_LEADER = 10008
NO_MESSAGE = 10037
BUCKET_EXISTS = 10058
NO_BUCKET = 10059
WRONG_REVISION = (10071, 10164)

_FORBIDDEN = "that is forbidden for this user"

T = TypeVar("T")

# nats-py's TLS upgrade makes asyncio log this harmless warning whenever a server hangs up.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received()" not in str(record.msg))


@dataclass(frozen=True)
class StoreAddress:
    servers: tuple[str, ...]
    bucket: str = "ates"
    replicas: int = 1
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    tls: bool = False
    timeout_s: float = 5.0
    in_memory: bool = False


class NatsStore:
    """Each call has a link to itself, and a link that fails is replaced rather than mended."""

    def __init__(self, address: StoreAddress) -> None:
        self._address = address
        self._values = Bucket(address.bucket, address.replicas, address.in_memory)
        self._leases = replace(self._values, name=f"{address.bucket}-leases", holds_leases=True)
        self._name = f"The NATS store at {', '.join(map(_public, address.servers))}"
        self._servers = list(address.servers)
        self._idle: list[_NatsLink] = []
        self._turns = asyncio.Semaphore(MAX_LINKS)

    async def get(self, key: str) -> Entry | None:
        async def read(link: _NatsLink) -> Entry | None:
            if not await link.has_bucket(self._values):
                return None  # not created here, because a dry run must leave no trace
            entry, _ = await link.read(self._values, key)
            return entry

        return await self._call(f"read {key}", read)

    async def put(self, key: str, value: bytes) -> None:
        async def write(link: _NatsLink) -> None:
            await link.require_bucket(self._values)
            await link.write(self._values, key, value)

        check_size(self._name, key, value)
        await self._call(f"write {key}", write)

    async def update(self, key: str, value: bytes, revision: int | None) -> int:
        async def swap(link: _NatsLink) -> int:
            await link.require_bucket(self._values)
            if revision is not None:
                return await link.write(self._values, key, value, revision)
            entry, last = await link.read(self._values, key)
            if entry:
                raise LostRace(key)
            return await link.write(self._values, key, value, last)

        check_size(self._name, key, value)
        return await self._call(f"write {key}", swap)

    async def claim(self, lease: str, holder: str) -> str:
        async def take(link: _NatsLink) -> str:
            await link.require_bucket(self._leases)
            while True:
                entry, last = await link.insist(partial(link.read, self._leases, lease))
                if entry:
                    return entry.value.decode(errors="replace")
                with suppress(LostRace):
                    await link.write(self._leases, lease, holder.encode(), last)
                    return holder
                await asyncio.sleep(PAUSE_S)  # a cluster refuses losers before it shows the winner

        return await self._call(f"claim the lease {lease}", take)

    async def probe(self) -> str:
        """Describe the server and the buckets, changing nothing."""

        async def describe(link: _NatsLink) -> str:
            link.buckets.clear()
            parts = [link.description]
            for bucket in (self._values, self._leases):
                state = "exists" if await link.has_bucket(bucket) else "does not exist yet"
                parts.append(f"bucket {bucket.name} {state}")
            return "; ".join(parts)

        return await self._call("look up its buckets", describe)

    async def flaws(self, keys: Sequence[str]) -> list[StoreFlaw]:
        """How the buckets fall short, and the login if it has keys to write. Changes nothing."""

        async def judge(link: _NatsLink) -> list[StoreFlaw]:
            link.buckets.clear()
            made = [each for each in (self._values, self._leases) if await link.has_bucket(each)]
            return [flaw for each in made for flaw in each.flaws(link.buckets[each])]

        flaws = await self._call("look up its buckets", judge)
        trials = [(key, self._values, key) for key in keys] + [("leases", self._leases, "0.check")]
        for name, bucket, key in trials if keys else ():
            trial = partial(_NatsLink.try_write, bucket=bucket, key=key)
            try:
                await self._call(f"write {name}", trial)
            except OutsideError as error:
                if _FORBIDDEN not in str(error):
                    raise
                text = f"the store does not let this login write {name}"
                return [*flaws, StoreFlaw(f"{text}; have its operator allow that", is_grave=True)]
        return flaws

    async def close(self) -> None:
        """Hang up. A later call connects again."""
        idle, self._idle = self._idle, []  # calls under way find a new list, and hang up too
        for link in idle:
            await link.close()

    async def _call(self, action: str, work: Callable[["_NatsLink"], Awaitable[T]]) -> T:
        idle, link = self._idle, None
        try:
            async with asyncio.timeout(self._address.timeout_s), self._turns:
                link = await self._reuse() or await self._connect()
                return await link.run(work)
        except (OSError, ValueError, errors.Error) as error:
            if link:
                self._try_last(link.server)  # it may be cut off from the rest of its cluster
            raise OutsideError(f"{self._name} could not {action}: {_cause(error)}.") from None
        finally:
            if link and link.sound and idle is self._idle:
                idle.append(link)
            elif link:
                await link.close()

    async def _reuse(self) -> "_NatsLink | None":
        if self._idle:
            link = self._idle.pop()
            with suppress(OSError, errors.Error):
                await link.check()
                return link
            self._try_last(link.server)
        return None

    async def _connect(self) -> "_NatsLink":
        failure: Exception = ValueError("no server is listed")
        for server in list(self._servers):
            link = _NatsLink(self._address, server)
            try:
                await link.open()
                return link
            except (OSError, ValueError, errors.Error) as error:
                failure = error
                self._try_last(server)
        raise failure

    def _try_last(self, server: str) -> None:
        self._servers.remove(server)
        self._servers.append(server)


class _NatsLink:
    """One connection to one listed server. It never reconnects, so it follows no advertisement."""

    def __init__(self, address: StoreAddress, server: str) -> None:
        self.server = server
        self.description = ""
        self.sound = False
        self.buckets: dict[Bucket, api.StreamConfig] = {}
        self._address = address
        self._client = Client()
        self._jetstream = self._client.jetstream(timeout=address.timeout_s)
        # Short enough to leave time for the other servers when this one is frozen.
        self._patience_s = address.timeout_s / (len(address.servers) + 1)
        self._trouble: asyncio.Future[Exception] = asyncio.Future()

    async def open(self) -> None:
        try:
            async with asyncio.timeout(self._patience_s * 1.5):
                await self._client.connect(
                    self.server,
                    user=self._address.user,
                    password=self._address.password,
                    tls=_tls_context(self._address),
                    allow_reconnect=False,
                    max_reconnect_attempts=1,  # 0 would mean for ever
                    reconnect_time_wait=0,
                    connect_timeout=math.ceil(self._address.timeout_s),
                    error_cb=self._note,
                    closed_cb=self._note,
                )
        except BaseException as error:
            await self.close()
            if isinstance(error, errors.NoServersError):
                raise self._trouble.result() from None
            raise
        version = self._client.connected_server_version
        self.description = f"NATS {version.major}.{version.minor} at {_public(self.server)}"

    async def check(self) -> None:
        """Ping, since the link may have died unnoticed in the hour since its last use."""
        try:
            async with asyncio.timeout(self._patience_s):
                await self.run(lambda _: self._client.flush())
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        # The client's own close waits for the server, which may be frozen.
        if writer := getattr(getattr(self._client, "_transport", None), "_bare_io_writer", None):
            writer.transport.abort()
        with suppress(OSError, RuntimeError, errors.Error):
            await self._client.close()

    async def run(self, work: Callable[["_NatsLink"], Awaitable[T]]) -> T:
        """Do the work, but stop at a refusal or a hang-up, which only the callbacks hear of."""
        self.sound = False
        task = asyncio.create_task(self._persist(work))
        try:
            await asyncio.wait((task, self._trouble), return_when=asyncio.FIRST_COMPLETED)
            if not task.done():
                raise self._trouble.result()
            self.sound = isinstance(task.exception(), LostRace | None)
            return task.result()
        finally:
            task.cancel()
            task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())

    async def insist(self, request: Callable[[], Awaitable[T]]) -> T:
        """Repeat a small request. A cluster drops it while its bucket is new or has no leader."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._patience_s):
                    return await request()

    async def has_bucket(self, bucket: Bucket) -> bool:
        while bucket not in self.buckets:
            try:
                info = await self.insist(partial(self._jetstream.stream_info, bucket.stream))
            except APIError as error:
                if error.err_code != NO_BUCKET:
                    raise
                return False
            if not info.cluster or info.cluster.leader:
                self.buckets[bucket] = info.config
            else:
                await asyncio.sleep(PAUSE_S)
        return True

    async def require_bucket(self, bucket: Bucket) -> None:
        while not await self.has_bucket(bucket):
            try:
                with suppress(TimeoutError):  # of several creators, only one may get an answer
                    async with asyncio.timeout(self._patience_s):
                        await self._jetstream.add_stream(bucket.config())
            except APIError as error:
                if error.err_code != BUCKET_EXISTS:
                    raise

    async def read(self, bucket: Bucket, key: str) -> tuple[Entry | None, int]:
        """The entry and the key's last revision, which outlasts an operator's delete."""
        try:
            message = await self._jetstream.get_msg(bucket.stream, subject=bucket.subject(key))
        except APIError as error:
            if error.err_code != NO_MESSAGE:
                raise
            return None, 0
        revision = message.seq or 0
        deleted = "KV-Operation" in (message.headers or {})
        return None if deleted else Entry(message.data or b"", revision), revision

    async def write(self, bucket: Bucket, key: str, value: bytes, after: int | None = None) -> int:
        headers = None if after is None else _only_after(after)
        try:
            ack = await self._jetstream.publish(bucket.subject(key), value, headers=headers)
        except APIError as error:
            if error.err_code in WRONG_REVISION:
                raise LostRace(key) from None
            raise
        return ack.seq

    async def try_write(self, bucket: Bucket, key: str) -> None:
        """Try the login with requests that the store must turn down, if they get that far."""
        if await self.has_bucket(bucket):
            with suppress(LostRace):
                await self.write(bucket, key, b"", NEVER)
            return
        await self._client.publish(f"$JS.API.STREAM.CREATE.{bucket.stream}", b"no settings")
        await self._client.publish(bucket.subject(key), b"", headers=_only_after(NEVER))
        for _ in range(2):  # the first ping can overtake what the client has yet to send
            await self._client.flush()
        if self._trouble.done():
            raise self._trouble.result()

    async def _persist(self, work: Callable[["_NatsLink"], Awaitable[T]]) -> T:
        """Repeat the work while its bucket is gone or between leaders: nothing was written."""
        while not self._client.is_closed:
            try:
                return await work(self)
            except NoStreamResponseError:
                pass
            except APIError as error:
                if error.err_code not in (NO_BUCKET, NO_LEADER):
                    raise
            self.buckets.clear()
            await asyncio.sleep(PAUSE_S)
        raise errors.ConnectionClosedError

    async def _note(self, error: Exception | None = None) -> None:
        if not self._trouble.done():
            self._trouble.set_result(error or errors.ConnectionClosedError())


def _only_after(revision: int) -> dict[str, str]:
    return {"Nats-Expected-Last-Subject-Sequence": str(revision)}


def _tls_context(address: StoreAddress) -> ssl.SSLContext | None:
    if not address.tls and not address.ca_file:
        return None
    try:
        return ssl.create_default_context(cafile=address.ca_file)
    except OSError:
        raise ValueError(f"{address.ca_file} is not a readable CA certificate") from None


def _cause(error: Exception) -> str:
    text = str(error).removeprefix("nats: ").strip("'. ")
    match error:
        case TimeoutError():
            return "no answer in time (a server is frozen or cut off, or there is no quorum)"
        case ssl.SSLCertVerificationError():
            return f"its certificate is not trusted ({error.verify_message})"
        case errors.SecureConnWantedError():
            return "the server offers no TLS, so the password was not sent"
        case ConnectionRefusedError():
            return "the connection was refused"
        case errors.ConnectionClosedError() | errors.StaleConnectionError():
            return "the connection was lost"
        case APIError():
            return error.description or "JetStream is not enabled"
        case _ if "permissions violation" in text.lower():
            return f"{_FORBIDDEN} ({text})"
        case _ if "authorization violation" in text.lower():
            return "the user or password was refused"
    return text or type(error).__name__


def _public(server: str) -> str:
    return re.sub(r"^(\w+://)?.*@", r"\1", server)
