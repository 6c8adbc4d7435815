"""How to reach a site's source of readings, the store and the historian."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.errors import InputError
from drivers.influx import InfluxAddress
from drivers.opcua import Endpoint, Security
from drivers.opcua.certificates import days_left
from drivers.store.nats_store import StoreAddress
from supervisor.settings.base import (
    FileOptions,
    Location,
    Name,
    Ranged,
    Secret,
    Section,
    SettingError,
    address,
    require_encryption,
)

CERTIFICATE_WARNING_DAYS = 60

Timeout = Annotated[float, Field(gt=0, le=60)]
State = Annotated[int, Field(ge=-(2**31), lt=2**31)]


def _identifier(node: str) -> str:
    if node.startswith(("ns=", "nsu=")):
        raise ValueError(
            "namespace indexes move, so leave out 'ns=…;' and set namespace to its URI"
        )
    if not re.fullmatch(r"[sgb]=.+|i=\d+", node):
        raise ValueError('expected an identifier like "s=Tank.Level" or "i=42"')
    return node


Identifier = Annotated[str, AfterValidator(_identifier)]
Heading = Annotated[str, Field(min_length=1)]


class PointSettings(Ranged):
    """A point's mapping. A text is short for its `node`, and `false` for `used = false`."""

    node: Identifier | None = None
    """Where the value is: a node's id, a BACnet object or a log's column."""
    nodes: Annotated[tuple[Identifier, ...], Field(min_length=1)] | None = None
    """A list of those, for a tank's layers or for a forecast that is no array."""
    namespace: str | None = None
    """The node's namespace or BACnet device, if it is not the site's."""
    unit: str | None = None
    """The unit of the value, after `scale`."""
    scale: float = 1.0
    """The value is multiplied by this first."""
    min: float | None = None
    """A reading below this is faulty. It is in the point's default unit."""
    max: float | None = None
    """A reading above this is faulty."""
    max_age_s: Annotated[float, Field(gt=0)] | None = None
    """A reading older than this is faulty. BACnet's values carry no time."""
    true_when: Annotated[tuple[State, ...], Field(min_length=1)] | None = None
    """The values for which a flag is on."""
    true_above: float | None = None
    """A flag is on above this value, such as a pump's speed."""
    step_min: Literal[5, 10, 15, 30, 60] | None = None
    """The minutes between the values of a series. Each hour takes their mean."""
    warmer: Identifier | None = None
    """With `colder`, the two thermometers that make a heat meter of a flow."""
    colder: Identifier | None = None
    """The thermometer on the colder pipe."""
    temperature_unit: Literal["C", "K", "F"] = "C"
    """The unit of those two thermometers."""
    from_production: bool = False
    """A demand meter is worked out from what the sources made."""
    guessed: bool = False
    """Nobody has confirmed this mapping yet. Shadow mode runs on guesses, and control does not."""
    used: bool = True
    """With `false`, the plant lacks this optional point."""

    def of_part(self, source: str) -> Self:
        """The settings of a part like `heat_meter_kwh.warmer`. A thermometer has its own."""
        if (part := source.partition(".")[2]) not in ("warmer", "colder"):
            return self
        own = {self.key_of("node"): getattr(self, part), "unit": self.temperature_unit}
        return self.model_validate(own | {"namespace": self.namespace})

    @classmethod
    def key_of(cls, field: str) -> str:
        """What this kind of source calls a key, such as `column` for `node`."""
        return cls.model_fields[field].alias or field

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        if isinstance(data, bool):
            return {"used": data}
        return {cls.key_of("node"): data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        one, several = self.key_of("node"), self.key_of("nodes")
        if self.node and self.nodes:
            raise SettingError(f"give either {one} or {several}", several)
        if self.scale == 0:
            raise SettingError("the scale cannot be zero", "scale")
        if (self.warmer is None) != (self.colder is None):
            raise ValueError("warmer and colder go together")
        if self.true_when and self.true_above is not None:
            raise SettingError("give either this or true_when", "true_above")
        if self.from_production and (self.node or self.warmer or self.unit):
            raise SettingError(f"such a point has no {one} or unit of its own", "from_production")
        return self


class ColumnSettings(PointSettings):
    """A point in a log. Its `column` takes the place of a node."""

    node: Heading | None = Field(None, alias="column")
    nodes: Annotated[tuple[Heading, ...], Field(min_length=1)] | None = Field(None, alias="columns")
    warmer: Heading | None = None
    colder: Heading | None = None
    cumulative: bool = True
    """With `false`, the column has each step's amount and not a running total."""

    @property
    def columns(self) -> tuple[str, ...]:
        return self.nodes or ((self.node,) if self.node else ())

    @model_validator(mode="before")
    @classmethod
    def _has_no_node(cls, data: Any) -> Any:
        for key in ("node", "nodes") if isinstance(data, dict) else ():
            if key in data:
                raise SettingError(f"a log has no nodes; write {cls.key_of(key)}", key)
        return data

    @model_validator(mode="after")
    def _has_a_column(self) -> Self:
        if self.used and not (self.columns or self.from_production):
            raise SettingError("this setting is required", "column")
        return self


class SecuritySettings(Section):
    """The OPC UA connection's certificates. With them, it is always signed and encrypted."""

    certificate: Location
    """The supervisor's own certificate, as `ates certificate` makes it."""
    private_key: Location
    """The key of that certificate."""
    server_certificate: Location | None = None
    """The PLC's certificate. Give this or `trust_directory`."""
    trust_directory: Location | None = None
    """A folder with the issuer of the PLC's certificate."""
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )
    """The security policy."""

    @model_validator(mode="after")
    def _identifies_the_server(self) -> Self:
        if not (self.server_certificate or self.trust_directory):
            raise ValueError("set server_certificate or trust_directory, or any server would do")
        return self


class SourceSettings(Section):
    """Where a site's readings come from. Code above the drivers knows no more than this."""

    key: ClassVar[str]
    """The name of its table in a site's settings."""
    read_only: ClassVar[str | None] = None
    """Why a plant is never controlled through this kind of source."""
    contract: Literal[1, 2] | None = None
    """The version of the PLC contract. For OPC UA it is 1, unless the equipment needs 2."""
    points: dict[str, PointSettings] = Field(default_factory=dict)
    """The mapping of each point, by its name. It is held against the site's equipment."""

    @property
    def place(self) -> str:
        """The source's address, for messages."""
        return f"the {self.key}"

    def require_control(self, site: str) -> None:
        if self.read_only:
            raise InputError(
                f"sites.{site}.{self.key}: this source is only read, as {self.read_only}. "
                "Use --shadow. Control needs an opcua table in its place."
            )

    def certificate_days(self) -> dict[Path, float]:
        """How long each certificate that the source needs stays valid."""
        return {}


class LogSettings(SourceSettings):
    """A trend log has the points that are mapped, and no others."""

    key = "log"
    contract: Literal[1, 2] | None = 2
    points: dict[str, ColumnSettings] = Field(default_factory=dict)  # type: ignore[assignment]
    options: FileOptions = ()
    """How to read the file, as a list like `["dates=dmy"]`."""


class OpcUaSettings(SourceSettings):
    """The site's OPC UA server. Control needs this table."""

    key = "opcua"
    url: Annotated[str, address("opc.tcp")]
    """The server's address, as `opc.tcp://host:port`."""
    namespace: Annotated[str, Field(min_length=1)]
    """The URI of the nodes' namespace."""
    prefix: str = ""
    """A text before each point's name."""
    template: Identifier = "s={name}"
    """The node of a point that is not mapped, with its prefix and name in place of `{name}`."""
    security: SecuritySettings | None = None
    user: str | None = None
    """The login's name."""
    password: Secret | None = None
    """The login's password, which needs `security`."""
    allow_unencrypted: bool = False
    """Whether a server beyond this computer may be reached without `security`."""
    timeout_s: Timeout = 5.0
    """How long the server may take to answer, or to accept a set."""
    max_nodes: Annotated[int, Field(ge=1)] = 100
    """The most nodes in one request, unless the server publishes a lower limit."""

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not (self.template.startswith("s=") and "{name}" in self.template):
            raise SettingError("""expected one like 's="DB"."{name}"'""", "template")
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together")
        if self.password and not self.security:
            raise SettingError(
                "a password needs a security section, or it could be overheard", "password"
            )
        require_encryption(
            self.url,
            encrypted=self.security is not None,
            allowed=self.allow_unencrypted,
            key="url",
            remedy="add a security section",
        )
        return self

    @property
    def place(self) -> str:
        return self.url

    def certificate_days(self) -> dict[Path, float]:
        own = self.security
        paths = (own.certificate, own.server_certificate) if own else ()
        return {path: days_left(path, datetime.now(UTC)) for path in paths if path}

    def default_node(self, name: str) -> str:
        return self.template.replace("{name}", self.prefix + name)

    def endpoint(self) -> Endpoint:
        security = Security(**dict(self.security)) if self.security else None
        password = self.password.reveal() if self.password else None
        return Endpoint(self.url, security, self.user, password, self.timeout_s, self.max_nodes)


class StoreSettings(Section):
    """The NATS servers that neighbours share. One daemon that serves all sites needs none."""

    servers: Annotated[tuple[Annotated[str, address("nats", "tls")], ...], Field(min_length=1)]
    """Addresses like `tls://host:port` or `nats://host:port`."""
    bucket: Name = "ates"
    """The name of the key-value bucket."""
    replicas: Annotated[int, Field(ge=1, le=5)] = 1
    """The bucket's copies: 3 on a cluster."""
    user: str | None = None
    """The login's name."""
    password: Secret | None = None
    """The login's password."""
    ca_file: Location | None = None
    """The issuer of the servers' certificates. It implies TLS."""
    allow_unencrypted: bool = False
    """Whether a server beyond this computer may be reached without TLS."""
    timeout_s: Timeout = 5.0
    """How long the store may take to answer."""

    @property
    def tls(self) -> bool:
        return self.ca_file is not None or any(url.startswith("tls:") for url in self.servers)

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        for url in self.servers:
            require_encryption(
                url,
                encrypted=self.tls,
                allowed=self.allow_unencrypted,
                key="servers",
                remedy="use tls://",
            )
        return self

    def address(self) -> StoreAddress:
        return StoreAddress(
            servers=self.servers,
            bucket=self.bucket,
            replicas=self.replicas,
            user=self.user,
            password=self.password.reveal() if self.password else None,
            ca_file=self.ca_file,
            tls=self.tls,
            timeout_s=self.timeout_s,
        )


class HistorianSettings(Section):
    """The InfluxDB server, if there is one."""

    url: Annotated[str, address("https", "http")]
    """The server's address."""
    api: Literal["v1", "v2"]
    """The version of InfluxDB's API."""
    database: str = "ates"
    """The database, or for `v2` the bucket."""
    org: str | None = None
    """The organisation, for `v2`."""
    user: str | None = None
    """The login's name, for `v1`."""
    password: Secret | None = None
    """The login's password, for `v1`."""
    token: Secret | None = None
    """The token, for `v2`."""
    ca_file: Location | None = None
    """The issuer of the server's certificate."""
    allow_unencrypted: bool = False
    """Whether a server beyond this computer may be reached without TLS."""
    timeout_s: Timeout = 10.0
    """How long the server may take to answer."""

    @model_validator(mode="after")
    def _fits_the_api(self) -> Self:
        for key in ("token", "org") if self.api == "v1" else ("user", "password"):
            if getattr(self, key) is not None:
                raise SettingError(f"the {self.api} API does not use this", key)
        if self.api == "v2" and self.org is None:
            raise ValueError("the v2 API needs org")
        require_encryption(
            self.url,
            encrypted=self.url.startswith("https:"),
            allowed=self.allow_unencrypted,
            key="url",
            remedy="use https://",
        )
        return self

    def address(self) -> InfluxAddress:
        secret = self.token or self.password
        return InfluxAddress(
            url=self.url,
            api=self.api,
            database=self.database,
            org=self.org,
            user=self.user,
            secret=secret.reveal() if secret else None,
            ca_file=self.ca_file,
            timeout_s=self.timeout_s,
        )
