"""Open a session, keep it for as long as it is sound, and close it whatever happens.

The steps of `Client.connect` are taken one by one here. That method also starts three background
tasks, to watch and renew what is simply replaced here, and leaves its socket open when cancelled.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.uaerrors import UaError

from drivers.errors import OutsideError
from drivers.opcua.endpoint import Endpoint
from drivers.opcua.failures import TRUST_HINT, explained
from drivers.opcua.points import Point
from drivers.opcua.security import Credentials, Refused
from drivers.opcua.services import Services
from drivers.opcua.session import Session

_MIN_SESSION_TIMEOUT_S = 10.0  # short, so that a crash soon frees one of a PLC's few sessions
_CLOSE_TIMEOUT_S = 1.0
_HEADER_METHOD = "_setup_request_header"
_CHANNEL_SHARE = 0.75  # of its lifetime, after which OPC UA wants a channel renewed

# At debug level this logger prints whole requests, and one of them can hold the password.
logging.getLogger("asyncua.client.ua_client.UASocketProtocol").addFilter(
    lambda record: record.levelno > logging.DEBUG
)


class OpcuaRoute:
    """The way to one server, and to these points on it."""

    def __init__(self, endpoint: Endpoint, points: Iterable[Point] = ()) -> None:
        self._endpoint, self._points = endpoint, {point.name: point for point in points}
        self._client: Client | None = None
        self._idle_s = self._good_until = 0.0

    @asynccontextmanager
    async def link(self) -> AsyncIterator[Session]:
        """A session for a few requests in a row, and for one task at a time.

        Cancellation waits for a handshake under way, whose every step has the endpoint's timeout:
        a session abandoned half open could not be closed.
        """
        try:
            yield Session(await self._resume() or await self._start(), self._points)
        except BaseException:
            await self._hang_up()  # or a write that got no answer could still be sent much later
            raise
        if not self._idle_s:
            await self._hang_up()

    @asynccontextmanager
    async def kept_open(self, idle_s: float) -> AsyncIterator[None]:
        """Links share a session, since a secure handshake takes a small PLC many seconds.

        Only they keep it alive. `idle_s` is the longest pause between them that it should outlast.
        """
        self._idle_s = idle_s
        try:
            yield
        finally:
            self._idle_s = 0.0
            await self._hang_up()

    async def _hang_up(self) -> None:
        client, self._client = self._client, None
        if client:
            await _uninterrupted(_close(client))

    async def _resume(self) -> Services | None:
        """The kept session, if a read shows that it has survived. Nothing is written before."""
        if self._client and time.monotonic() < self._good_until:
            with suppress(OutsideError):
                return await Services.start(self._client, self._endpoint)
        await self._hang_up()
        return None

    async def _start(self) -> Services:
        endpoint, began = self._endpoint, time.monotonic()
        client = self._client = _client(endpoint, self._idle_s)
        with explained(endpoint, "connect to"):
            await _uninterrupted(_open(client, endpoint))
        self._good_until = began + _CHANNEL_SHARE * client.secure_channel_timeout / 1000
        return await Services.start(client, endpoint)


def _client(endpoint: Endpoint, idle_s: float = 0.0) -> Client:
    client = Client(endpoint.url, timeout=endpoint.timeout_s)
    client.name = client.description = "ates-supervisor"
    client.application_uri = client.product_uri = "urn:ates-supervisor"
    session_s = max(_MIN_SESSION_TIMEOUT_S, 2 * endpoint.timeout_s, idle_s)
    client.session_timeout = round(1000 * session_s)
    return client


async def _open(client: Client, endpoint: Endpoint) -> None:
    if endpoint.security:
        await _open_secure(client, endpoint, Credentials.load(endpoint.security))
    else:
        await _greet(client)
        await client.open_secure_channel()
        await client.create_session()
    await client.activate_session(endpoint.user, endpoint.password)


async def _open_secure(client: Client, endpoint: Endpoint, credentials: Credentials) -> None:
    server = credentials.pin or credentials.identify(await _offers(endpoint))
    client.application_uri = credentials.application_uri
    policy = credentials.policy(server)
    client.security_policy = policy  # type: ignore[assignment]
    client.uaclient.set_security(policy)
    await _greet(client)
    try:
        await client.open_secure_channel()
        await client.create_session()
    except (UaError, ConnectionError, TimeoutError, AssertionError) as error:
        # Servers are vague on purpose about a failed handshake, so look for the cause ourselves.
        with suppress(UaError, OSError):
            credentials.identify(await _offers(endpoint))
        credentials.check_own_dates()
        if isinstance(error, UaError | TimeoutError):
            raise
        # The server hung up, or sent a fault whose status asyncua drops before failing an assert.
        raise Refused(f"it broke off the secure handshake; {TRUST_HINT}") from error


async def _offers(endpoint: Endpoint) -> list[ua.EndpointDescription]:
    client = _client(endpoint)
    try:
        await _greet(client)
        await client.open_secure_channel()
        return await client.get_endpoints()
    finally:
        await _close(client)


async def _greet(client: Client) -> None:
    await client.connect_socket()
    # asyncua tells the server to give up opening the channel after 1 s, whatever the timeout. Only
    # a private method can change that, so nothing may fail if a release renames or reshapes it.
    protocol = client.uaclient.protocol
    if protocol and (set_up := getattr(protocol, _HEADER_METHOD, None)):

        def with_our_timeout(*given: object, **named: object) -> object:
            result = set_up(*given, **named)
            for header in (each for each in given if isinstance(each, ua.RequestHeader)):
                header.TimeoutHint = ua.UInt32(round(1000 * protocol.timeout))
            return result

        setattr(protocol, _HEADER_METHOD, with_our_timeout)
    await client.send_hello()


async def _close(client: Client) -> None:
    """Closing never fails: the work is done, and the server soon drops the session anyway."""
    protocol = client.uaclient.protocol
    if protocol is None or (transport := protocol.transport) is None:
        return
    try:
        with suppress(Exception):
            async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                await client.uaclient.close_session(delete_subscriptions=True)
        with suppress(Exception):
            await protocol.close_secure_channel()
    finally:
        transport.abort()  # close() would wait for a frozen server to take what is unsent


async def _uninterrupted(work: Coroutine[None, None, None]) -> None:
    """Finish work that is bounded in time, and only then pass on a cancellation."""
    task = asyncio.create_task(work)
    cancelled = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = error
    try:
        task.result()
    finally:
        if cancelled:
            raise cancelled
