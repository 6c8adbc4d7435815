"""Judge what a server returned for a point: quality, age, type and range."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from asyncua import ua

from drivers.opcua.points import Point
from drivers.plc.reading import MISSING_NODE, Reading

_PYTHON_TYPES: dict[str, tuple[type, ...]] = {
    "number": (int, float),
    "series": (int, float),
    "flag": (bool, int, float),
    "time": (datetime, int, float),
}


class _Fault(Exception):
    pass


def judge(point: Point, results: Sequence[ua.DataValue], server_time: datetime | None) -> Reading:
    """One result per node of the point. A series ends before its first faulty element."""
    values: list[float] = []
    try:
        for value in _values(point, results, server_time):
            values.append(value)
    except _Fault as fault:
        if point.all_or_none or not values:
            return Reading(None, str(fault))
    age_s = max(_age_s(results[0], server_time) or 0.0, 0.0) if results else 0.0
    return Reading(tuple(values) if point.kind == "series" else values[0], age_s=age_s)


def quality_fault(status: ua.StatusCode | None) -> str | None:
    if status is None or status.is_good():
        return None
    name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name  # the rest are limit flags
    if name in ("BadNodeIdUnknown", "BadNodeIdInvalid"):
        return MISSING_NODE
    return f"{'bad' if status.is_bad() else 'uncertain'} quality ({name})"


def content(result: ua.DataValue) -> object:
    """The value in a result, or None unless its quality is good."""
    if result.Value is None or quality_fault(result.StatusCode):
        return None
    return result.Value.Value


def _values(
    point: Point, results: Sequence[ua.DataValue], server_time: datetime | None
) -> Iterator[float]:
    for result in results:
        if fault := quality_fault(result.StatusCode) or _age_fault(point, result, server_time):
            raise _Fault(fault)
        variant = result.Value or ua.Variant()
        if point.kind == "time" and isinstance(variant.Value, bytes | list):
            yield _siemens_time_s(variant)
        elif not variant.is_array:
            yield _value(point, variant.Value, variant.VariantType)
        elif point.kind == "series" and len(results) == 1:
            yield from (_value(point, raw, variant.VariantType) for raw in variant.Value or ())
        else:
            raise _Fault(f"wrong type (array of {variant.VariantType.name})")


def _age_s(result: ua.DataValue, server_time: datetime | None) -> float | None:
    if server_time is None or result.SourceTimestamp is None:
        return None
    return (server_time - result.SourceTimestamp).total_seconds()


def _age_fault(point: Point, result: ua.DataValue, server_time: datetime | None) -> str | None:
    if point.max_age_s is None:
        return None
    if (age_s := _age_s(result, server_time)) is None:
        return "unknown age (the server gives no time)"
    if -age_s > point.max_age_s:
        return f"unknown age (stamped {-age_s:.0f} s ahead of the server's clock)"
    return f"stale ({age_s:.0f} s old)" if age_s > point.max_age_s else None


def _siemens_time_s(variant: ua.Variant) -> float:
    """Siemens' DT: eight bytes with two decimal digits each, from the year on. Taken as UTC."""
    try:
        digits = bytes(variant.Value).hex()
        if len(digits) != 16:
            raise ValueError
        year, month, day, hour, minute, second = (int(digits[n : n + 2]) for n in range(0, 12, 2))
        year += 1900 if year >= 90 else 2000
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except (TypeError, ValueError):
        raise _Fault(f"wrong type (array of {variant.VariantType.name})") from None


def _value(point: Point, raw: object, variant_type: ua.VariantType) -> float:
    # The exact type is compared because a bool is an int as well.
    if not isinstance(raw, datetime | int | float) or type(raw) not in _PYTHON_TYPES[point.kind]:
        raise _Fault(f"wrong type ({variant_type.name})")
    number = raw.timestamp() if isinstance(raw, datetime) else raw
    if point.kind == "flag" and math.isfinite(number):
        number = point.is_on(number)
    value = point.from_raw(number) if math.isfinite(number) else number
    if fault := point.fault(value):
        raise _Fault(fault)
    return value
