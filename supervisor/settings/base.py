"""What all sections of the settings share."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.text import read_text


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SettingError(ValueError):
    """A fault that a section finds in one of the keys below it."""

    def __init__(self, cause: str, *key: str | int) -> None:
        super().__init__(cause)
        self.key = key


def _beside_the_settings(path: Path, info: ValidationInfo) -> Path:
    folder: Path = info.context["folder"] if info.context else Path()
    return folder / path.expanduser()


def _plain_name(name: str) -> str:
    if not (
        name.isascii() and name.replace("_", "").replace("-", "").isalnum() and len(name) <= 64
    ):
        raise ValueError("a name may hold up to 64 letters, digits, '-' and '_'")
    return name


def _known_options(options: tuple[str, ...]) -> tuple[str, ...]:
    try:
        Hints.parse(options)
    except InputError as error:
        raise ValueError(str(error)) from None
    return options


FileOptions = Annotated[tuple[str, ...], AfterValidator(_known_options)]
Location = Annotated[Path, AfterValidator(_beside_the_settings)]
Name = Annotated[str, AfterValidator(_plain_name)]
Probability = Annotated[float, Field(ge=0.001, le=0.5)]
Confidence = Annotated[float, Field(ge=1e-12, le=0.5)]


class Secret(Section):
    """Where a password or token is kept. The settings never hold the secret itself."""

    env: str | None = None
    """The name of an environment variable that holds it."""
    file: Location | None = None
    """A file that holds it."""

    @model_validator(mode="before")
    @classmethod
    def _is_a_pointer(cls, data: Any) -> Any:
        if not isinstance(data, dict) or len(data) != 1:
            raise ValueError(
                'keep secrets out of this file: write { env = "NAME" } or { file = "path" }'
            )
        return data

    def reveal(self) -> str:
        if self.file:
            return read_text(self.file).strip("\r\n")
        if not os.environ.get(self.env or ""):
            raise InputError(
                f"the environment variable {self.env} is not set; the settings need it"
            )
        return os.environ[self.env or ""]


class Ranged(Section):
    """A section whose every `min_…` key must not exceed its `max_…` twin."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key, low in self:
            twin = "max" + key.removeprefix("min")
            high = getattr(self, twin, None)
            if key.startswith("min") and None not in (low, high) and low > high:
                raise SettingError(f"{low:g} is above {twin} ({high:g})", key)
        return self


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def address(*schemes: str) -> AfterValidator:
    """An address with one of these schemes. A message never repeats it: it may hold a password."""

    def validate(url: str) -> str:
        try:
            parts = urlsplit(url)
            fits = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
        except ValueError:
            fits = False
        if not fits:
            raise ValueError(f"expected an address like {schemes[0]}://host:port")
        if "@" in url or parts.query:
            raise ValueError("the address may not hold a login; use the user and password keys")
        return url

    return AfterValidator(validate)


def require_encryption(url: str, *, encrypted: bool, allowed: bool, key: str, remedy: str) -> None:
    if not (encrypted or allowed or is_loopback(url)):
        cause = f"{url} is not on this machine and would be reached without encryption"
        raise SettingError(f"{cause}; {remedy}, or set allow_unencrypted = true", key)
