"""Reading properties from one device, in requests that are small enough for it."""

import asyncio
import os
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from drivers.bacnet.address import ANY_DEVICE, DeviceAddress
from drivers.bacnet.messages import Content, Property, answer, request
from drivers.errors import OutsideError

TRIES = 3
MOST_PROPERTIES = 20
"""In one request. Their numbers fit the 480 bytes of an MS/TP frame."""
RETRY_LARGE_S = 86_400
"""A refusal may have been a busy moment, so large requests get another try after this."""


class _Silence(OutsideError):
    pass


class Device:
    """One request at a time, as small controllers drop a second. A failure raises OutsideError."""

    def __init__(self, address: DeviceAddress, timeout_s: float) -> None:
        self.address, self._timeout_s = address, timeout_s
        self._socket: socket.socket | None = None
        self._invoke_id, self._most, self._refused_s = 0, MOST_PROPERTIES, 0.0

    async def open(self) -> None:
        """Make sure that the device is there, since another may have got its IP address."""
        # A connected socket hears this host alone, and the system refuses it any broadcast.
        try:
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            async with asyncio.timeout(self._timeout_s):
                place = self.address.host, self.address.port
                await asyncio.get_running_loop().sock_connect(self._socket, place)
        except OSError as error:
            raise self._unreachable(error) from None
        self.address = replace(self.address, number=await self._number())
        if time.monotonic() > self._refused_s + RETRY_LARGE_S:
            self._most = MOST_PROPERTIES

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    async def read(self, asked: Sequence[Property]) -> dict[Property, Content]:
        """A refused request is halved, down to ReadProperty, which every device has."""
        asked = [*dict.fromkeys(asked)]
        found: dict[Property, Content] = {}
        while part := asked[len(found) : len(found) + self._most]:
            try:
                contents = await self._ask(part)
            except _Silence:
                if len(part) == 1:
                    raise
                await self._number()  # if it is still there, it ignores such requests
                self._most, self._refused_s = 1, time.monotonic()
                continue
            if isinstance(contents, list):
                found |= zip(part, contents, strict=True)
            elif len(part) == 1:
                found[part[0]] = contents
            else:
                self._most, self._refused_s = len(part) // 2, time.monotonic()
        return found

    async def array(self, whole: Property, most: int) -> tuple[list[Content], bool]:
        """Up to `most` elements, and whether those are all. A long array is read by index."""
        with suppress(_Silence):  # some devices drop an answer that is too long
            if not (content := await self._one(whole)).error:
                elements = [Content((value,), content.type) for value in content.values]
                return elements[:most], len(elements) <= most
        if not isinstance(length := (await self._one(whole._replace(element=0))).value, int):
            return [], False
        found = await self.read([whole._replace(element=n + 1) for n in range(min(length, most))])
        return [*found.values()], length <= most and not any(c.error for c in found.values())

    async def _number(self) -> int:
        ours = self.address.number
        content = await self._one(Property(f"device,{ours}", "object-identifier"))
        if content.error == "unknown-object" and ours != ANY_DEVICE:
            other = await self._one(Property(f"device,{ANY_DEVICE}", "object-identifier"))
            content = content if other.error else other
        if not str(content.value).startswith("device,"):
            cause = content.error or "unreadable answer"
            raise OutsideError(f"{self._name} does not confirm its number: {cause}")
        number = int(content.value.removeprefix("device,"))
        if ours not in (number, ANY_DEVICE):
            raise OutsideError(f"{self._name} is not there: device {number} has that address")
        return number

    async def _one(self, asked: Property) -> Content:
        contents = await self._ask([asked])
        return contents[0] if isinstance(contents, list) else contents

    async def _ask(self, asked: Sequence[Property]) -> list[Content] | Content:
        assert self._socket
        loop = asyncio.get_running_loop()
        self._invoke_id = (self._invoke_id + 1) % 256
        datagram = request(self.address, self._invoke_id, asked)
        try:
            for _ in range(TRIES):  # under one id, so that a late answer to any try will do
                await loop.sock_sendall(self._socket, datagram)
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._timeout_s / TRIES):
                        while True:
                            heard = await loop.sock_recv(self._socket, 2048)
                            if contents := answer(self.address, self._invoke_id, asked, heard):
                                return contents
                            await asyncio.sleep(0)  # a flood must not hold up the timeout
        except OSError as error:
            raise self._unreachable(error) from None
        raise _Silence(f"{self._name} did not answer within {self._timeout_s:g} s")

    @property
    def _name(self) -> str:
        return f"the device at {self.address}"

    def _unreachable(self, error: OSError) -> OutsideError:
        if isinstance(error, socket.gaierror | TimeoutError):
            return OutsideError(f"{self._name} cannot be reached: its host's name is not found")
        cause = os.strerror(error.errno) if error.errno else error
        return OutsideError(f"{self._name} cannot be reached: {cause}")
