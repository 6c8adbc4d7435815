"""Line protocol, and synchronous writes to InfluxDB's v1 and v2 APIs."""

import base64
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from drivers.errors import OutsideError

MAX_BATCH_LINES = 5000
MAX_REASON_CHARACTERS = 300

_ABOUT_LINES = re.compile(
    "partial write|line protocol|unable to parse|cannot parse|parsing failed"
    "|type conflict|column type|(beyond|outside( of)?( the)?) retention",
    re.IGNORECASE,
)
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})


@dataclass(frozen=True)
class InfluxAddress:
    url: str
    api: Literal["v1", "v2"]
    database: str  # the bucket, for v2
    org: str | None = None
    user: str | None = None
    secret: str | None = field(default=None, repr=False)  # a password or a token
    ca_file: Path | None = None
    timeout_s: float = 10.0


def line(
    measurement: str,
    tags: Mapping[str, str],
    fields: Mapping[str, float | int | bool | str | None],
    schema: Mapping[str, type],
    time_s: int,
) -> str:
    """One point. Without any field left it is the empty string, which `write` skips.

    A field keeps the type of its first value for good, so the schema decides it, not the value.
    """
    values = ",".join(
        f"{_name(name)}={_literal(value, schema[name])}"
        for name, value in fields.items()
        if value is not None and (isinstance(value, str) or math.isfinite(value))
    )
    labels = "".join(f",{_name(name)}={_name(tags[name])}" for name in sorted(tags) if tags[name])
    return f"{_name(measurement, ', ')}{labels} {values} {int(time_s)}" if values else ""


def _literal(value: float | str, kind: type) -> str:
    if kind is float:
        return repr(float(value))
    if kind is int:
        return f"{int(value)}i"
    if kind is bool:
        return "true" if value else "false"
    return f'"{str(value).translate(_TEXT_ESCAPES)}"'


@lru_cache(maxsize=4096)
def _name(text: str, special: str = ", =") -> str:
    text = re.sub(r"\s", " ", text)
    # Names have no way to spell a backslash that stands before a separator.
    text = re.sub(r"\\(?=[, =]|$)", "/", text)
    return re.sub(f"[{special}]", r"\\\g<0>", text)


class Influx:
    def __init__(self, address: InfluxAddress) -> None:
        self._address = address
        self._url = re.sub(r"^(\w+://)?.*@", r"\1", address.url)
        self._client: Any = None

    def write(self, lines: Sequence[str]) -> dict[int, str]:
        """Store the lines and return, by index, why the server rejects some of them as such.

        After an OutsideError send all of them again: storing a point twice changes nothing.
        """
        numbered = [(index, text) for index, text in enumerate(lines) if text]
        rejected: dict[int, str] = {}
        for start in range(0, len(numbered), MAX_BATCH_LINES):
            rejected |= self._bisect(numbered[start : start + MAX_BATCH_LINES])
        return rejected

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    def _bisect(self, batch: list[tuple[int, str]]) -> dict[int, str]:
        status, body = self._post("\n".join(text for _, text in batch))
        if status == 204:
            return {}
        reason = self._reason(body)
        if not _blames_the_lines(status, body):
            raise self._failure(self._explain(status, reason))
        if len(batch) == 1:
            return {batch[0][0]: reason or f"HTTP {status}"}
        half = len(batch) // 2
        return self._bisect(batch[:half]) | self._bisect(batch[half:])

    def _post(self, text: str) -> tuple[int, str]:
        # Imported here because it takes most of a second.
        from influxdb_client.client.influxdb_client import InfluxDBClient
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        address = self._address
        if address.api == "v1":
            path, query = "/write", {"db": address.database}
        else:
            # With no org at all InfluxDB 2 answers 400, as if the lines were at fault.
            path, query = "/api/v2/write", {"bucket": address.database, "org": address.org or "-"}
        if not address.database:
            raise self._failure("no database is named")
        try:
            self._client = self._client or InfluxDBClient(
                self._url,
                timeout=math.ceil(address.timeout_s * 1000),
                ssl_ca_cert=address.ca_file and str(address.ca_file),
            )
            # The client's write API batches in the background and knows only the v2 path.
            _, status, _ = self._client.api_client.call_api(
                path,
                "POST",
                query_params=[*query.items(), ("precision", "s")],
                header_params=self._headers(),
                body=text.encode(errors="replace"),
            )
        except ApiException as error:
            if not error.status:
                raise self._failure(f"TLS failed ({self._reason(str(error.reason))})") from None
            return error.status, str(error.body or "")
        except (HTTPError, OSError, ValueError) as error:
            raise self._failure(self._network_cause(error)) from None
        return status, ""

    def _headers(self) -> dict[str, str]:
        # Firewalls silently drop a connection that is kept idle from one hour to the next.
        headers = {"Content-Type": "text/plain; charset=utf-8", "Connection": "close"}
        user, secret = self._address.user, self._address.secret or ""
        if user and self._address.api == "v1":
            login = base64.b64encode(f"{user}:{secret}".encode()).decode()
            headers["Authorization"] = f"Basic {login}"
        elif secret:
            token = f"{user}:{secret}" if user else secret
            if not (token.isascii() and token.isprintable()):  # http.client's error would quote it
                raise self._failure("the token contains a line break or another odd character")
            headers["Authorization"] = f"Token {token}"
        return headers

    def _explain(self, status: int, reason: str) -> str:
        database = self._address.database
        if status in (401, 403):
            return f"it refused the credentials ({reason or status})"
        if status == 404 and "database not found" in reason:
            return f'the database does not exist; create it with CREATE DATABASE "{database}"'
        if status == 404 and "bucket" in reason:
            return f"the bucket does not exist; create it with influx bucket create -n {database}"
        if status == 404 and "page not found" in reason:
            return f"it has no {self._address.api} write API; check the URL and the API version"
        return f"it answered HTTP {status} ({reason or 'not as InfluxDB would'})"

    def _network_cause(self, error: Exception) -> str:
        origin = error.__cause__ or error
        if isinstance(origin, TimeoutError):
            return f"no answer within {self._address.timeout_s:g} s"
        if isinstance(origin, ConnectionRefusedError):
            return "the connection was refused"
        return self._reason(str(origin))

    def _reason(self, body: str) -> str:
        text = _server_message(body) or body
        if self._address.secret:
            text = text.replace(self._address.secret, "***")
        return " ".join(text.split())[:MAX_REASON_CHARACTERS]

    def _failure(self, cause: str) -> OutsideError:
        return OutsideError(
            f"InfluxDB at {self._url} could not store points in {self._address.database}: {cause}."
        )


def _blames_the_lines(status: int, body: str) -> bool:
    """Only if the server says so, as a doubt must not cost data.

    InfluxDB 3 also answers 400 for a full or stopped write-ahead log and for a bad database name,
    and 422 for too many databases. A proxy, or HTTP sent to an HTTPS port, gives 400 too.
    """
    return status == 413 or (status in (400, 422) and bool(_ABOUT_LINES.search(body)))


def _server_message(body: str) -> str:
    try:
        answer = json.loads(body)
        message, data = answer.get("error") or answer.get("message") or "", answer.get("data")
        first = data[0] if isinstance(data, list) and data else data
        detail = first.get("error_message") if isinstance(first, dict) else None  # InfluxDB 3
    except (ValueError, AttributeError):
        return ""
    return f"{message}: {detail}" if detail else str(message)
