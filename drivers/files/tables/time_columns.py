"""Which of a table's columns tell the time, and each row's time as one text."""

import re
from datetime import timedelta

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import EPOCH
from drivers.files.tables.cells import is_date, split_clock, split_day
from drivers.files.tables.dates import EXAMPLE
from drivers.files.tables.table import Table, says

END_WORDS = "end|ending|to|until|einde?|eindtijd|tot|bis|ende|he"
_HOUR_WORDS = "hours?|hr|hh|he|uur|stunde|heure"
_TIME_WORDS = "time|timestamp|datetime|date|tijd|tijdstip|datum|zeit|zeitstempel|epoch|unix|ts|utc"
_PARTS = "year|yr|jaar|jahr", "month|mo|maand|monat", "day|dy|dag|tag"
_MINUTE_WORDS = "minute|minuut"
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*|\d\d? ?[ap]m|\d\d?\s*[-–]\s*\d\d?", re.IGNORECASE)
_PERIOD = re.compile(r"^(\d\d?(?::\d\d)?)\s*[-–]\s*\d\d?(?::\d\d)?$")
_SPREADSHEET_EPOCH_DAYS = 25_569  # from its day 0 to 1970


def time_columns(table: Table, hints: Hints) -> list[int]:
    """The column of times, or those of a date and a time of day. Empty if there is none."""

    def starts(columns: list[int]) -> list[int]:
        return [c for c in columns if not table.says(c, END_WORDS)] or columns

    dated = (
        [table.find("time", hints.time)]
        if hints.time
        else [c for c in table.columns if _holds_dates(table, c)]
    )
    # A workbook gives a bare date the time 00:00, so that one does not count.
    if timed := starts([c for c in dated if any(seconds for seconds, _ in _clocks(table, c))]):
        # A local and a universal time of the same moment: the one with a zone leaves no doubt.
        zoned = [c for c in timed if _clocks(table, c)[0][1] or table.says(c, "utc|gmt")]
        return [table.only(zoned or timed, "the time", "time")]
    if dated:
        date = [table.only(starts(dated), "the date", "time")]
    elif len(date := [c for part in _PARTS for c in _headed(table, part)[:1]]) < len(_PARTS):
        return []
    others = [c for c in table.columns if c not in date]
    clocks = starts([c for c in others if any(map(_TIME_OF_DAY.fullmatch, table.sample(c)[:3]))])
    if len(clocks) > 1:
        raise table.header.error(
            f"columns {table.listed(clocks, ' and ')} could each hold the time of day; keep one"
        )
    hours = [c for c in _headed(table, f"{_HOUR_WORDS}|{_TIME_WORDS}") if c in others]
    return date + (clocks or hours[:1] + (_headed(table, _MINUTE_WORDS)[:1] if hours else []))


def check_untimed(table: Table) -> None:
    """Refuse times that were not understood: to ignore them would misplace every row."""
    counts = [[str(n + first) for n in range(len(table.lines))] for first in (0, 1)]
    for column in table.columns:
        sample, name = table.sample(column), table.name(column)
        is_clock = any(re.search(r"\d:\d\d|\d[-/]\d", cell) for cell in sample[:3])
        is_named = table.says(column, f"{_TIME_WORDS}|{_HOUR_WORDS}")
        counts_hours = list(table.cells[:, column]) in counts
        if sample and (is_clock or (is_named and not counts_hours) or says(name, _MINUTE_WORDS)):
            raise table.error(0, f"{sample[0][:40]!r} in {name!r} is not a time such as {EXAMPLE}")


def time_texts(table: Table, columns: list[int]) -> tuple[list[str], bool]:
    """Each row's time as one text, and whether its hours are numbered."""
    split = len(_PARTS) if table.says(columns[0], _PARTS[0]) and len(columns) > 2 else 1
    days = list(map("-".join, table.cells[:, columns[:split]].tolist()))
    if not is_date(days[0]):
        days = list(map(_from_number, days))
    if not len((clock := table.cells[:, columns[split:]]).T):
        return days, False
    for n in np.flatnonzero((clock == "").any(axis=1)):
        raise table.error(n, "has no time of day")
    clocks = list(map(":".join, clock))
    bare = {day: re.sub(r"[ T]0?0:00(:00)?$", "", day.strip()) for day in set(days)}
    begun = {text: _start_of(text) for text in set(clocks)}
    texts = [f"{bare[day]} {begun[text]}" for day, text in zip(days, clocks, strict=True)]
    return texts, all(re.fullmatch(r"\d\d?", text.strip()) for text in begun)


def _start_of(clock: str) -> str:
    """`7`, `7:0` and the period `07 - 08` all become `07:00`."""
    start = _PERIOD.sub(r"\1", clock.strip())
    if found := re.fullmatch(r"(\d\d?)(?::(\d\d?))?", start):
        return f"{found[1]:0>2}:{found[2] or '':0>2}"
    return start


def _headed(table: Table, words: str) -> list[int]:
    """The columns of whole numbers with one of these words above them."""
    samples = {c: table.sample(c) for c in table.columns if table.says(c, words)}
    return [
        c for c, cells in samples.items() if re.fullmatch(r"(\d{1,4} )+", " ".join(cells) + " ")
    ]


def _holds_dates(table: Table, column: int) -> bool:
    # A bare number is a date only under a heading that says so: meters count that high too.
    if table.says(column, f"{_TIME_WORDS}|yyyymmdd"):
        sample = [_from_number(cell) for cell in table.sample(column)]
    else:
        sample = [cell for cell in table.sample(column) if not cell.isdigit()]
    return bool(sample) and 2 * sum(map(is_date, sample)) >= len(sample)


def _clocks(table: Table, column: int) -> list[tuple[int, str]]:
    days = filter(
        None, (split_day(_from_number(cell.strip())) for cell in table.cells[:100, column])
    )
    return [split_clock(day.rest.partition(" - ")[0]) or (1, "") for day in days]


def _from_number(cell: str) -> str:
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
