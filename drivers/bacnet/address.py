"""Where a device and its objects are, as the settings spell that."""

import re
from dataclasses import dataclass
from typing import Self

from drivers.errors import InputError

PORT = 47808
ANY_DEVICE = 4_194_303
"""The number to which every device answers as to its own. No object has it."""
OBJECT_TYPES = (
    *(
        f"{kind}-{use}"
        for kind in ("analog", "binary", "multi-state")
        for use in ("input", "output", "value")
    ),
    *("accumulator", "pulse-converter"),
    *("integer-value", "positive-integer-value", "large-analog-value"),
)
"""The types whose present value is a number or a state."""

_URL = re.compile(
    r"bacnet://(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*)(?::(?P<port>\d{1,5}))?"
    r"(?:/(?P<network>\d{1,5}):(?P<mac>\d{1,3}|0x(?:[0-9a-fA-F]{2}){1,7}))?"
    r"(?:/(?P<device>\d{1,7}))?/?",
    re.ASCII,
)


@dataclass(frozen=True)
class DeviceAddress:
    host: str
    port: int
    number: int
    station: tuple[int, bytes] | None = None
    """The network and MAC address of a device behind a router. The host is then the router."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """The message never repeats the address, which may hold a password."""
        if not (found := _URL.fullmatch(url)):
            raise InputError(
                "expected an address like bacnet://host:47808/4711, which ends in the device's "
                "number, or bacnet://router:47808/NETWORK:MAC/4711"
            )
        port = _within("a port", found["port"] or PORT, 1, 65_535)
        number = _within("a device's number", found["device"] or ANY_DEVICE, 0, ANY_DEVICE)
        if (mac := found["mac"]) is None:
            return cls(found["host"], port, number)
        network = _within("a network's number", found["network"], 1, 65_534)  # 65,535 is all
        if mac.startswith("0x"):
            return cls(found["host"], port, number, (network, bytes.fromhex(mac[2:])))
        return cls(found["host"], port, number, (network, bytes([_within("a MAC", mac, 0, 254)])))

    def __str__(self) -> str:
        parts = [f"bacnet://{self.host}:{self.port}"]
        if self.station:
            network, mac = self.station
            parts.append(f"{network}:{mac[0] if len(mac) == 1 else f'0x{mac.hex()}'}")
        return "/".join(parts + [str(self.number)] * (self.number != ANY_DEVICE))


def parse_object(text: str) -> str:
    """An object like "analog-input,1031", in the one spelling that devices' lists have."""
    if not (found := re.fullmatch(r"([\w-]+) ?, ?(\d{1,7})", text, re.ASCII)):
        raise InputError('expected an object like "analog-input,1031"')
    if found[1] not in OBJECT_TYPES:
        raise InputError(f"{found[1]} is none of the object types {', '.join(OBJECT_TYPES)}")
    instance = _within("an object's number", found[2], 0, ANY_DEVICE - 1)
    return f"{found[1]},{instance}"


def _within(what: str, digits: str | int, low: int, high: int) -> int:
    if not low <= int(digits) <= high:
        raise InputError(f"{what} is from {low} to {high}, not {digits}")
    return int(digits)
