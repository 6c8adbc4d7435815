"""The services that weather and prices come from. None is asked unless the settings name it."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.feeds.client import Request
from drivers.feeds.services import ENTSOE_AREAS, OPEN_METEO_WITH_KEY, SERVICES
from supervisor.settings.base import Secret, Section, SettingError, address, is_loopback


class FeedSettings(Section):
    source: str | None = None
    """The public service that is asked."""
    url: Annotated[str, address("https", "http")] | None = None
    """An address in place of the service's own, such as a mirror's."""
    timeout_s: Annotated[float, Field(gt=0, le=60)] = 10.0
    """How long the service may take to answer."""

    @property
    @abstractmethod
    def place(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def secret(self) -> Secret | None: ...

    def request(self, *, with_secret: bool = True) -> Request:
        assert self.source
        service = SERVICES[self.source]
        is_customer = self.source == "open-meteo" and self.secret
        origin = (self.url or (OPEN_METEO_WITH_KEY if is_customer else service.origin)).rstrip("/")
        secret = self.secret.reveal().strip() if self.secret and with_secret else ""
        return Request(service, origin, self.place, self.timeout_s, not is_loopback(origin), secret)

    def _require_fitting_secret(self, key: str) -> None:
        if not (self.source and self.secret):
            return
        if not SERVICES[self.source].secret_key:
            raise SettingError(f"{self.source} takes no {key}", key)
        if self.url and self.url.startswith("http:") and not is_loopback(self.url):
            raise SettingError(f"the {key} would be sent without encryption; use https://", "url")


class WeatherSettings(FeedSettings):
    """A feed of the outdoor temperature."""

    source: Literal["open-meteo", "bright-sky"]
    latitude: Annotated[float, Field(ge=-90, le=90)]
    """The sites' place, in degrees north."""
    longitude: Annotated[float, Field(ge=-180, le=180)]
    """The sites' place, in degrees east."""
    key: Secret | None = None
    """The key of Open-Meteo's paid service."""

    @property
    def place(self) -> tuple[str, ...]:
        return f"{self.latitude:g}", f"{self.longitude:g}"

    @property
    def secret(self) -> Secret | None:
        return self.key

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        self._require_fitting_secret("key")
        return self


class PriceFeedSettings(FeedSettings):
    source: Literal["energy-charts", "entsoe"] | None = None
    zone: Annotated[str, Field(min_length=2, max_length=32)] | None = None
    """The feed's bidding zone, such as `NL` or `DE-LU`."""
    token: Secret | None = None
    """The token for ENTSO-E."""

    @property
    def place(self) -> tuple[str, ...]:
        return (self.zone or "",)

    @property
    def secret(self) -> Secret | None:
        return self.token

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.source is None:
            for key in (key for key in ("zone", "token", "url") if getattr(self, key)):
                raise SettingError('this needs a source, such as source = "energy-charts"', key)
        elif self.zone is None:
            raise SettingError(f'{self.source} needs a bidding zone, such as zone = "NL"', "source")
        elif self.source == "entsoe" and self.token is None:
            raise SettingError('entsoe needs token = { env = "NAME" } or a file', "source")
        elif self.source == "entsoe" and self.zone not in ENTSOE_AREAS and len(self.zone) != 16:
            known = ", ".join(ENTSOE_AREAS)
            raise SettingError(f"expected one of {known}, or the zone's EIC code", "zone")
        self._require_fitting_secret("token")
        return self
