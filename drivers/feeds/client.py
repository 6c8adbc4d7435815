"""Ask a service once. The address holds the owner's token, so no message repeats a library's."""

import json
import re
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from drivers.errors import OutsideError
from drivers.feeds.services import Service

MAX_BYTES = 4_000_000
"""Twenty times the longest real answer."""


class RateLimitError(OutsideError):
    def __init__(self, wait_s: float) -> None:
        super().__init__("it is asked too often (status 429)")
        self.wait_s = wait_s


@dataclass(frozen=True)
class Request:
    service: Service
    origin: str
    place: tuple[str, ...]
    timeout_s: float
    uses_proxy: bool
    """Whether to go through the proxy that the environment names."""
    secret: str = field(default="", repr=False)

    @property
    def subject(self) -> str:
        """What an answer is about, so that one for other settings is not used."""
        return f"{self.origin}{self.service.path} for {', '.join(self.place)}"


async def fetch(request: Request, time_s: float) -> str:
    """The text of the answer. Raises OutsideError with the cause."""
    import aiohttp

    service, timeout = request.service, aiohttp.ClientTimeout(request.timeout_s)
    query = service.query(request.place, datetime.fromtimestamp(time_s, UTC))
    query |= {service.secret_key: request.secret} if request.secret else {}
    url, body = request.origin + service.path, bytearray()
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, trust_env=request.uses_proxy) as session,
            # A redirect would take the token to another host.
            session.get(url, params=query, allow_redirects=False) as response,
        ):
            async for part in response.content.iter_any():
                body += part
                if len(body) > MAX_BYTES:
                    raise OutsideError(f"its answer is larger than {MAX_BYTES / 1e6:g} MB")
    except TimeoutError:
        raise OutsideError(f"it did not answer within {request.timeout_s:g} s") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise OutsideError(f"{request.origin} {_failure(error)}") from None
    text = body.decode("utf-8-sig", "replace")
    if len(request.secret) >= 8:  # a service may repeat the request, with its signs escaped
        text = re.sub("".join(c if c.isalnum() else ".{1,6}" for c in request.secret), "…", text)
    if response.status == 429:
        wait = response.headers.get("Retry-After", "")
        raise RateLimitError(float(wait) if wait.isdecimal() else 0.0)
    if response.status != 200:
        raise OutsideError(_refusal(request, response.status, text))
    if not text.strip():
        raise OutsideError("its answer is empty")
    return text


def _failure(error: Exception) -> str:
    cause: Any = getattr(error, "certificate_error", None) or getattr(error, "os_error", error)
    if isinstance(cause, ssl.SSLError):
        return f"cannot be trusted: {getattr(cause, 'verify_message', cause.reason)}"
    if isinstance(cause, ConnectionRefusedError):
        return "refuses the connection"
    if cause is not error:
        return f"cannot be reached: {cause.strerror or type(cause).__name__}"
    return f"broke off its answer ({type(error).__name__})"


def _refusal(request: Request, status: int, text: str) -> str:
    if status in (401, 403):
        return f"it refuses the {'token or key' if request.secret else 'request'} (status {status})"
    if status == 404 and request.service.not_found:
        return request.service.not_found
    reason = found[1] if (found := re.search(r"<text>([^<]*)", text)) else ""
    with suppress(ValueError, AttributeError, RecursionError):
        document = json.loads(text)
        reason = str(document.get("reason") or document.get("description") or "")
    return f"it answered with status {status}" + (f", {reason[:200]!r}" if reason else "")
