"""Fit a value to the type of the node that is to hold it."""

import math
import sys
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from asyncua import ua

from drivers.opcua.points import Point
from drivers.opcua.readings import content, quality_fault

_FLOAT_MAX = float(np.finfo(np.float32).max)
_LIMITS: dict[str, tuple[float, float]] = {
    "Boolean": (0, 1),
    "SByte": (-(2**7), 2**7 - 1),
    "Byte": (0, 2**8 - 1),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (16, 32, 64)},
    "Float": (-_FLOAT_MAX, _FLOAT_MAX),
    "Double": (-sys.float_info.max, sys.float_info.max),
    "DateTime": (0, 2**32 - 1),  # in whole Unix seconds
}
# A server that converts units on the way may change the last digits.
_RELATIVE_TOLERANCE = {"Float": 1e-6, "Double": 1e-12}
_NEIGHBOURS = 3


class Unfit(Exception):
    """The node cannot take the value. The message is the cause."""


@dataclass(frozen=True)
class RawSetpoint:
    raw: float
    data_type: str

    def data_value(self) -> ua.DataValue:
        """The value without status or timestamps, since many PLCs refuse a write with them."""
        value: float | datetime = self.raw
        if self.data_type == "Boolean":
            value = bool(self.raw)
        elif self.data_type == "DateTime":
            value = datetime.fromtimestamp(self.raw, UTC)
        return ua.DataValue(ua.Variant(value, ua.VariantType[self.data_type]), StatusCode=None)

    def read_back_fault(self, result: ua.DataValue) -> str | None:
        if fault := quality_fault(result.StatusCode):
            return f"read back with {fault}"
        found = content(result)
        if isinstance(found, datetime):
            found = found.timestamp()
        tolerance = _RELATIVE_TOLERANCE.get(self.data_type, 0) * abs(self.raw)
        if isinstance(found, int | float) and abs(found - self.raw) <= tolerance:
            return None
        return f"read back as {found} after writing {self.raw}"


def fit(point: Point, value: float, data_type: str, *, saturate: bool) -> RawSetpoint:
    """The nearest value of the type that is in the point's range.

    A value beyond what the type can hold is unfit, unless `saturate` is set.
    """
    if fault := point.fault(value):
        raise Unfit(fault)
    if data_type not in _LIMITS:
        raise Unfit(f"wrong type ({data_type})")
    lowest, highest = _LIMITS[data_type]
    wanted = point.to_raw(value)
    if not (saturate or lowest - 0.5 < wanted < highest + 0.5 or wanted in (lowest, highest)):
        raise Unfit(f"{value:g} does not fit the type {data_type}")
    for raw in _nearest_first(min(max(wanted, lowest), highest), data_type):
        if lowest <= raw <= highest and point.fault(point.from_raw(raw)) is None:
            return RawSetpoint(raw, data_type)
    raise Unfit(f"no {data_type} lies within {point.low:g} to {point.high:g}")


def around(setpoint: RawSetpoint) -> list[float]:
    """The setpoint's raw value, and the next few on either side that its type can hold."""
    lowest, highest = _LIMITS[setpoint.data_type]
    found = {setpoint.raw}
    for _ in range(_NEIGHBOURS):
        near = (raw for each in found for raw in _nearest_first(each, setpoint.data_type))
        found = {raw for raw in near if lowest <= raw <= highest}
    return sorted(found, key=lambda raw: (abs(raw - setpoint.raw), raw))


def _nearest_first(raw: float, data_type: str) -> list[float]:
    """The nearest value of the type, then its two neighbours."""
    if data_type == "Double":
        return [raw, math.nextafter(raw, -math.inf), math.nextafter(raw, math.inf)]
    if data_type == "Float":
        single = np.float32(raw)
        ends = np.array([-_FLOAT_MAX, _FLOAT_MAX], np.float32)
        return [float(single), *np.nextafter(single, ends).tolist()]
    return [round(raw), round(raw) - 1, round(raw) + 1]
