"""A site's `bacnet` table: a source that is only read."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.bacnet import READ_ONLY
from drivers.bacnet.address import ANY_DEVICE, DeviceAddress, parse_object
from drivers.errors import InputError
from supervisor.settings.base import SettingError, require_encryption
from supervisor.settings.connections import PointSettings, SourceSettings, Timeout


def _device(url: str) -> str:
    try:
        address = DeviceAddress.parse(url)
    except InputError as error:
        raise ValueError(str(error)) from None
    if address.number == ANY_DEVICE:
        raise ValueError(f"add the device's number, as in {address}/4711; `ates discover` finds it")
    return str(address)


def _object(node: str) -> str:
    """An object, which may follow the address of its device."""
    url, _, name = node.rpartition("/")
    try:
        return f"{_device(url)}/{parse_object(name)}" if url else parse_object(name)
    except InputError as error:
        raise ValueError(str(error)) from None


DeviceUrl = Annotated[str, AfterValidator(_device)]
ObjectName = Annotated[str, AfterValidator(_object)]


class ObjectSettings(PointSettings):
    """A point on a BACnet device. Its `node` is an object, and its `namespace` a device."""

    node: ObjectName | None = None
    nodes: Annotated[tuple[ObjectName, ...], Field(min_length=1)] | None = None
    namespace: DeviceUrl | None = None
    warmer: ObjectName | None = None
    colder: ObjectName | None = None

    @model_validator(mode="after")
    def _fits_bacnet(self) -> Self:
        if self.used and not (self.node or self.nodes or self.from_production):
            raise SettingError("this setting is required", "node")
        if self.max_age_s is not None:
            raise SettingError("BACnet's values carry no time, so leave this out", "max_age_s")
        return self


class BacnetSettings(SourceSettings):
    """BACnet/IP devices in place of `opcua`. They are only read, and have only the
    mapped points."""

    key = "bacnet"
    read_only = READ_ONLY
    url: DeviceUrl
    """The site's main device, as `bacnet://host:port/number`."""
    contract: Literal[1, 2] | None = 2
    points: dict[str, ObjectSettings] = Field(default_factory=dict)  # type: ignore[assignment]
    allow_unencrypted: bool = False
    """BACnet/IP has no encryption, so a device on another computer requires this."""
    timeout_s: Timeout = 5.0
    """How long to wait for an answer. A request is sent up to three times within it."""

    @model_validator(mode="after")
    def _is_allowed(self) -> Self:
        urls = {self.url}
        for name, point in self.points.items():
            parts = ("", "warmer", "colder") if point.warmer else ("",)
            for part in parts:
                urls |= {str(each) for each, _ in self.places(point.of_part(f"{name}.{part}"))}
        for url in sorted(urls):
            require_encryption(
                url,
                encrypted=False,
                allowed=self.allow_unencrypted,
                key="allow_unencrypted",
                remedy="BACnet/IP has none, so use a gateway to OPC UA",
            )
        return self

    @property
    def place(self) -> str:
        return self.url

    def places(self, point: PointSettings) -> tuple[tuple[DeviceAddress, str], ...]:
        """The device and the object for each of a point's nodes."""
        nodes = (node.rpartition("/") for node in point.nodes or (point.node,) if node)
        return tuple(
            (DeviceAddress.parse(url or point.namespace or self.url), name)
            for url, _, name in nodes
        )
