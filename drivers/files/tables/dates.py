"""The many spellings of a date and a time of day."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from drivers.files.series import YEARS, TableRow
from drivers.files.tables.zones import fixed_zone

EXAMPLE = "2024-01-31 13:00"

# The beginnings of English, Dutch, German and French names.
_MONTHS = "jan feb|f[eé]v m[aä]r|maa|mrt|mrz apr|avr ma[iy]|mei jun|juin jul|juil aug|ao[uû] sep"
_MONTHS += " o[ck]t nov d[eé][cz]"
_MONTH_NAMES = [re.compile(name, re.IGNORECASE) for name in _MONTHS.split()]
_NAME = rf"(?:{_MONTHS.replace(' ', '|')})[^\W\d_]*"
_WEEKDAY = r"[dfjlmstvwz][a-z]{1,2}|tues|thurs?|[a-z]{3,6}(?:day|dag|tag|woch|di|che)"
_DATE = re.compile(
    rf"(?:(?:{_WEEKDAY})\.?,? )??(?:"
    r"(\d{4}|\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)(?!\d)"
    rf"|(\d{{4}}|\d\d?)(?:st|nd|rd|th)?[-/. ]*({_NAME})[-/., ]*(\d{{4}}|\d\d?)(?![\d:])"
    rf"|({_NAME})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{{4}}|\d\d)(?![\d:])"
    r"|((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?=$|[T _:]|(?:\d\d){1,3}Z?$)"
    r")",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:[T ,_:-]| at )*(?:(\d\d?)(?:[:.hu]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:([ap])\.?m\.?|uur|uhr|h)?)? ?(.*)",
    re.IGNORECASE,
)
# What follows the start of a period. Without spaces, `-01:00` after a date is an offset.
_PERIOD_END = re.compile(r"(?<=[\d)A-Za-z]) (?:[-–]|to|tot) (?=\d)")


class Spelling(NamedTuple):
    """A cell taken apart. `order` is None while the order of `numbers` is open."""

    numbers: tuple[int, int, int]
    order: str | None
    seconds: int
    zone: tzinfo | None


def is_date(cell: str) -> bool:
    return _DATE.match(" ".join(cell.split())) is not None


def spell(row: TableRow, cell: str) -> Spelling:
    text = " ".join(cell.split())
    date = _DATE.match(text)
    clock = date and _CLOCK.fullmatch(text[date.end() :])
    if date and clock and clock[5] and (end := _PERIOD_END.search(text, date.end() + 1)):
        clock = _CLOCK.fullmatch(text[date.end() : end.start()])
    if not date or not clock:
        raise row.error(f"{cell[:40]!r} is not a time such as {EXAMPLE}")
    hour, minute = int(clock[1] or 0), int(clock[2] or 0)
    second = float((clock[3] or "0").replace(",", "."))
    seconds = hour * 3600 + minute * 60 + round(second)
    zone = fixed_zone(clock[5].strip("() ")) if clock[5] else None
    overflows = minute > 59 or second >= 60 or seconds > 86_400 or (clock[4] and hour > 12)
    if overflows or (clock[5] and not zone):
        raise row.error(f"{cell[:40]!r} is not a time such as {EXAMPLE} or {EXAMPLE}+01:00")
    if clock[4]:
        seconds += 12 * 3600 * ((clock[4].lower() == "p") - (hour == 12))
    parts = [part for part in date.groups() if part]
    order = "ymd" if len(parts[0]) == 4 and parts[0].isdigit() else None
    if not all(part.isdigit() for part in parts):
        order = order or ("dmy" if parts[0].isdigit() else "mdy")
    a, b, c = (int(part) if part.isdigit() else _month(part) for part in parts)
    return Spelling((a, b, c), order, seconds, zone)


def _month(name: str) -> int:
    return next(number for number, month in enumerate(_MONTH_NAMES, 1) if month.match(name))


def to_times(
    rows: Sequence[TableRow], spellings: Sequence[Spelling], order: str | None
) -> tuple[list[datetime], str | None]:
    """Each row's time, and the order of day, month and year if the spelling left it open."""
    undecided = {s.numbers: row for row, s in zip(rows, spellings, strict=True) if not s.order}
    order = (order or _only_order(undecided)) if undecided else None
    times = []
    for row, (numbers, own_order, seconds, zone) in zip(rows, spellings, strict=True):
        used = own_order or order or "ymd"
        day = _day(numbers, used)
        if day is None:
            raise row.error(
                f"{_written(numbers)} is not a date from {YEARS[0]} to {YEARS[-1]} "
                f"in the order {used}"
            )
        times.append((day + timedelta(seconds=seconds)).replace(tzinfo=zone))
    return times, order


def _day(numbers: tuple[int, int, int], order: str) -> datetime | None:
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return datetime(year, month, day) if year in YEARS else None  # noqa: DTZ001
    except ValueError:
        return None


def _written(numbers: tuple[int, int, int]) -> str:
    return "-".join(f"{number:02}" for number in numbers)


def _only_order(dates: dict[tuple[int, int, int], TableRow]) -> str:
    readings = {order: [_day(each, order) for each in dates] for order in ("dmy", "mdy", "ymd")}
    # With two-digit years, the wrong order shows in years that change more often than days.
    possible = {
        order: days
        for order, days in readings.items()
        if all(days) and len({d.year for d in days if d}) <= len({d.day for d in days if d})
    }
    if not possible:  # the order that fits best leads the user to the wrong row
        return min(readings, key=lambda order: readings[order].count(None))
    first, *others = possible
    for other in others:
        for (numbers, row), a, b in zip(
            dates.items(), possible[first], possible[other], strict=True
        ):
            if a != b:
                raise row.error(
                    f"the date {_written(numbers)} could be {a:%d %B %Y} or {b:%d %B %Y}; "
                    f"add the option dates={first} or dates={other}"
                )
    return first
