"""Tell a monitor over HTTP, and systemd through its socket, whether cycles still finish."""

import asyncio
import json
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from drivers.errors import OutsideError
from supervisor.settings.grid import HealthSettings

Health = Callable[[], dict[str, str | None]]
"""By site, what keeps the daemon from serving it, if anything."""

REQUEST_TIMEOUT_S = 5


@asynccontextmanager
async def health_endpoint(settings: HealthSettings | None, health: Health) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, asyncio.LimitOverrunError):
            request = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), REQUEST_TIMEOUT_S)
            writer.write(_response(request, health()))
        writer.close()

    if settings is None:
        yield
        return
    try:
        server = await asyncio.start_server(answer, settings.host, settings.port)
    except OSError as error:
        raise OutsideError(
            f"/healthz cannot be served on port {settings.port}: {error.strerror}."
        ) from None
    try:
        yield
    finally:
        server.close()


def _response(request: bytes, health: dict[str, str | None]) -> bytes:
    method, _, rest = request.partition(b" ")
    status, body = "404 Not Found", ""
    if method in (b"GET", b"HEAD") and rest.startswith((b"/healthz ", b"/healthz?")):
        faults = {name: fault for name, fault in health.items() if fault}
        answer = {"ok": not faults, "sites": {name: name not in faults for name in health}}
        status = "503 Service Unavailable" if faults else "200 OK"
        body = json.dumps(answer | {"faults": faults} if faults else answer)
    head = f"HTTP/1.1 {status}\r\nContent-Type: application/json\r\nContent-Length: {len(body)}\r\n"
    return f"{head}Connection: close\r\n\r\n{'' if method == b'HEAD' else body}".encode()


async def keep_systemd_informed(is_stuck: Callable[[], bool]) -> None:
    """Feed systemd's watchdog until cancelled. A daemon that stops feeding it is restarted."""
    _notify("READY=1")
    try:
        while True:
            if not is_stuck():
                _notify("WATCHDOG=1")
            await asyncio.sleep(int(os.environ.get("WATCHDOG_USEC", 10**10)) / 4e6)
    finally:
        _notify("STOPPING=1")


def _notify(state: str) -> None:
    if (address := os.environ.get("NOTIFY_SOCKET")) and hasattr(socket, "AF_UNIX"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
