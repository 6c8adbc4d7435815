"""What one cell holds: a number, a date, a time of day, or nothing.

Dates are taken apart here, since a lenient parser would silently guess which number is the month.
"""

import re
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from drivers.files.series import EPOCH

MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none"}
MISSING |= {"no data", "unavailable", "unknown"}
MISSING |= {"#n/a", "#n/b", "#nv", "#value!", "#div/0!", "#ref!"}  # a spreadsheet's errors

_NUMBER = re.compile(
    r"([-+−–]?) ?([€$£]|EUR)? ?([-+−–]?[.,]?\d[\d.,'’ ]*?(?:[eE][-+]?\d+)?)"
    r" ?((?:[€$£°]|[a-zA-Z])[a-zA-Z€/ -]{0,11})?"
)
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
# The beginnings of English, Dutch, German and French names.
_MONTHS = "jan feb|f[eé]v m[aä]r|maa|mrt|mrz apr|avr ma[iy]|mei jun|juin jul|juil aug|ao[uû] sep"
_MONTHS += " o[ck]t nov d[eé][cz]"
_NAME = rf"(?:{_MONTHS.replace(' ', '|')})[^\W\d_]*"
_WEEKDAY = r"[dfjlmstvwz][a-z]{1,2}|tues|thurs?|[a-z]{3,6}(?:day|dag|tag|woch|di|che)"
_DATE = re.compile(
    rf"(?:(?:{_WEEKDAY})\.?,? )??(?:"
    r"(\d{4}|\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)(?![\d:])"
    rf"|(\d{{4}}|\d\d?)(?:st|nd|rd|th)?[-/. ]*({_NAME})[-/., ]*(\d{{4}}|\d\d?)(?![\d:])"
    rf"|({_NAME})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{{4}}|\d\d)(?![\d:])"
    r"|((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?=$|[T _:]|(?:\d\d){1,3}Z?$)"
    rf"|(\d\d?|{_NAME})[-/. ](\d\d?|{_NAME})\.?(?= \d\d?:\d\d)"
    r")",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:[T ,_:-]| at )*(?:(\d\d?)(?:[:.hu]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:([ap])\.?m\.?|uur|uhr|h(?![a-z]))?)? ?(.*)",
    re.IGNORECASE,
)
_SPREADSHEET_EPOCH_DAYS = 25_569  # from its day 0 to 1970


class Day(NamedTuple):
    numbers: tuple[int, int, int]
    """The last is -1 for a date without its year."""
    order: str | None
    """None while the order of the numbers is open."""
    rest: str


@lru_cache(maxsize=20_000)
def kind_of(cell: str) -> str:
    if cell.lower() in MISSING:
        return "missing"
    if is_date(cell) and not cell.isdigit():
        return "date"
    return "number" if split_number(cell) else "text"


def split_number(cell: str) -> tuple[str, str] | None:
    """The number in a cell and the unit beside it, as in `€ 12,5` or `3.2 kW`."""
    if not (match := _NUMBER.fullmatch(" ".join(cell.split())) if len(cell) < 60 else None):
        return None
    number = (match[1] + match[3]).replace("−", "-").replace("–", "-")
    if _SPACED.fullmatch(number):
        number = re.sub("[ '’]", "", number)
    return number, (match[2] or "") + (match[4] or "")


@lru_cache(maxsize=20_000)
def is_date(cell: str) -> bool:
    return _DATE.match(" ".join(cell.split())) is not None


def split_day(cell: str) -> Day | None:
    if not (date := _DATE.match(text := " ".join(cell.split()))):
        return None
    parts = [part for part in date.groups() if part]
    order = "ymd" if len(parts[0]) == 4 and parts[0].isdigit() else None
    if not all(part.isdigit() for part in parts):
        order = order or ("dmy" if parts[0].isdigit() else "mdy")
    a, b, c, *_ = *(int(part) if part.isdigit() else _month(part) for part in parts), -1
    return Day((a, b, c), order, text[date.end() :])


def split_clock(text: str) -> tuple[int, str] | None:
    """The seconds since midnight, and what follows, which may be a zone."""
    if not (clock := _CLOCK.fullmatch(" ".join(text.split()))):
        return None
    hour, minute = int(clock[1] or 0), int(clock[2] or 0)
    second = float((clock[3] or "0").replace(",", "."))
    seconds = hour * 3600 + minute * 60 + round(second)
    if minute > 59 or second >= 60 or seconds > 86_400 or (clock[4] and hour > 12):
        return None
    if clock[4]:
        seconds += 12 * 3600 * ((clock[4].lower() == "p") - (hour == 12))
    return seconds, clock[5].strip("() ")


def _month(name: str) -> int:
    return next(n for n, month in enumerate(_MONTHS.split(), 1) if re.match(month, name, re.I))


def written_out(cell: str) -> str:
    """Unix seconds or milliseconds, or a spreadsheet's count of days, written out."""
    if is_date(cell) or not re.fullmatch(r"[0-9]{5,17}([.,][0-9]+|e-[0-9]+)?", cell):
        return cell
    number = float(cell.replace(",", "."))
    if 30_000 < number < 70_000:
        seconds = (number - _SPREADSHEET_EPOCH_DAYS) * 86_400
        # Days are often saved with too few decimals to give the second.
        seconds = round(seconds / 60) * 60 if abs((seconds + 30) % 60 - 30) < 5 else seconds
        return f"{EPOCH + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}"
    for seconds in (each for each in (number, number / 1000) if 5e8 < each < 4e9):
        return f"{EPOCH + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}Z"
    return cell
