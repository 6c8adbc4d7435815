"""Hours since the epoch, and what they are called in UTC and in local time."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Protocol
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from mpc.plant.units import Index

_CHUNK_H = 1024


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the epoch."""

    def offset_s(self) -> float:
        """From a clock that nobody can set. Only its changes have a meaning."""


def hour_of(time_s: float) -> int:
    return int(time_s // 3600)


def iso(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_hour(option: str, text: str) -> int:
    return hour_of(parse_time_s(option, text))


def parse_time_s(option: str, text: str) -> float:
    """A date or time from the command line; UTC unless it has an offset."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{option}: {text!r} is not like 2026-01-31 or 2026-01-31T13:00."
        ) from None
    if not 1971 <= time.year <= 2200:
        raise InputError(f"{option}: {text!r} is not between the years 1971 and 2200.")
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def local_calendar(zone: str, first_hour: int, hours: int) -> Index:
    """Month (0 to 11), weekday (Monday is 0) and hour of the day, shape (3, hours)."""
    first, offset = divmod(first_hour, _CHUNK_H)
    chunks = [_chunk(zone, first + n) for n in range((offset + hours) // _CHUNK_H + 1)]
    return np.concatenate(chunks, axis=1)[:, offset : offset + hours]


@lru_cache(maxsize=48)
def _chunk(zone: str, number: int) -> Index:
    hours, local = range(number * _CHUNK_H, (number + 1) * _CHUNK_H), ZoneInfo(zone)
    times = (datetime.fromtimestamp(3600 * hour, local) for hour in hours)
    return np.array(
        [(time.month - 1, time.weekday(), time.hour) for time in times], np.intp
    ).T.copy()
