"""An object's present value, if its status flags allow it to be believed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from drivers.bacnet.device import Device
from drivers.bacnet.messages import Content, Property
from drivers.plc.reading import MISSING_NODE

_TYPES = {
    "real": "Float",
    "double": "Double",
    "unsigned": "UInt32",
    "integer": "Int32",
    "enumerated": "UInt32",
    "boolean": "Boolean",
}
"""BACnet's types, by the names that `ates check` has for any source."""
_FLAGS = (None, "fault", "overridden", "out of service")
"""The first is "in alarm", and a value that raises an alarm is still a true one."""


@dataclass(frozen=True)
class PresentValue:
    value: bool | int | float | None = None
    type: str = ""
    fault: str | None = None


async def present_values(device: Device, objects: Iterable[str]) -> dict[str, PresentValue]:
    asked = {
        each: ["present-value", "status-flags", *["scale"] * each.startswith("accumulator,")]
        for each in objects
    }
    found = await device.read([Property(each, name) for each in asked for name in asked[each]])
    return {
        each: _judged(each, {name: found[Property(each, name)] for name in names})
        for each, names in asked.items()
    }


def _judged(name: str, properties: Mapping[str, Content]) -> PresentValue:
    present, flags = properties["present-value"], properties["status-flags"]
    if present.error:
        is_missing = present.error in ("unknown-object", "unsupported-object-type")
        return PresentValue(fault=MISSING_NODE if is_missing else f"bad quality ({present.error})")
    if present.type not in _TYPES or present.value is None:
        return PresentValue(fault=f"wrong type ({present.type or 'empty'})")
    value, kind = present.value, _TYPES[present.type]
    if name.startswith("binary-") and value in (0, 1):
        value, kind = bool(value), "Boolean"
    if flags.error != "unknown-property":  # some gateways have no flags
        if not isinstance(flags.value, list) or len(flags.value) < len(_FLAGS):
            return PresentValue(None, kind, f"unknown quality ({flags.error or 'no status flags'})")
        if raised := [
            flag for flag, is_set in zip(_FLAGS, flags.value, strict=False) if flag and is_set
        ]:
            return PresentValue(None, kind, f"bad quality ({', '.join(raised)})")
    if scale := properties.get("scale"):  # an accumulator counts pulses
        if not scale.value:
            return PresentValue(None, kind, f"unknown scale ({scale.error or 'zero'})")
        value *= scale.value
    return PresentValue(value, kind)
