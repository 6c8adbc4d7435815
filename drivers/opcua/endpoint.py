"""Where a server is and how to get in."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from drivers.errors import InputError


@dataclass(frozen=True)
class Security:
    """Sign and encrypt, towards a server that is identified in one of two ways.

    `server_certificate` pins the one certificate to accept, whatever its dates, and takes
    precedence. `trust_directory` holds certificates of servers or of their direct issuers,
    which count only while they are valid. Host names and revocation lists are not checked.
    """

    certificate: Path
    private_key: Path
    server_certificate: Path | None = None
    trust_directory: Path | None = None
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )

    def __post_init__(self) -> None:
        if self.server_certificate is None and self.trust_directory is None:
            raise InputError(
                "OPC UA security needs the server's certificate or a trust directory, "
                "or else any server could pose as the right one."
            )


@dataclass(frozen=True)
class Endpoint:
    url: str
    security: Security | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    timeout_s: float = 5.0  # for each request
    max_nodes: int = 100  # per request, or fewer if the server says so

    def __post_init__(self) -> None:
        if "@" in self.url:
            raise InputError("An OPC UA URL must not hold a login; give user and password apart.")
        if not _is_opc_tcp(self.url):
            raise InputError(f"The OPC UA URL {self.url!r} is not like opc.tcp://host:4840.")
        if self.password is not None and self.security is None:
            raise InputError(f"The password for {self.url} needs security, or it could be read.")
        if self.password is not None and not self.user:
            raise InputError(f"The password for {self.url} needs a user.")
        if not (self.timeout_s > 0 and self.max_nodes > 0):
            raise InputError(f"The timeout and request size for {self.url} must be positive.")


def _is_opc_tcp(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme == "opc.tcp" and bool(parts.hostname and parts.port)
    except ValueError:
        return False
