"""Which of a table's columns tell the time, and each row's time as one text."""

import re

import numpy as np

from drivers.files.hints import Hints
from drivers.files.series import Ints
from drivers.files.tables.cells import is_date, split_clock, split_day, written_out
from drivers.files.tables.dates import EXAMPLE
from drivers.files.tables.table import Table, says

_HOUR_WORDS = "hours?|hr|hh|he|uur|stunde|heure"
TIME_WORDS = "time|timestamp|datetime|date|tijd|tijdstip|datum|zeit|zeitstempel|epoch|unix|ts|utc"
# Such a word may be joined to one for the time, as in `Einddatum` and `intervalend`.
_JOINED = f"({TIME_WORDS}|{_HOUR_WORDS}|tid|zeitpunkt|zeitraum|periode?|interval+|valid|mess|meet)*"
_END_WORDS = f"{_JOINED}(end(e|s|ed|ing)?|einde?|stop|slut|fin|to|until|till?|tot|bis){_JOINED}|he"
_START_WORDS = f"{_JOINED}(starts?|beginn?|beginning|debut|from|van|vanaf|von){_JOINED}"
_PARTS = "year|yr|jaar|jahr", "month|mo|maand|monat", "day|dy|dag|tag"
_MINUTE_WORDS = "minute|minuut"
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*|\d\d? ?[ap]m|\d\d?\s*[-–]\s*\d\d?", re.IGNORECASE)
_PERIOD = re.compile(r"^(\d\d?(?::\d\d)?)\s*[-–]\s*\d\d?(?::\d\d)?$")


def names_an_end(table: Table, column: int) -> bool:
    """Whether the heading says that its times end their steps. `From - to` names both ends."""
    return table.says(column, _END_WORDS) and not table.says(column, _START_WORDS)


def time_columns(table: Table, hints: Hints) -> list[int]:
    """The column of times, or those of a date and a time of day. Empty if there is none."""

    def starts(columns: list[int]) -> list[int]:
        return [c for c in columns if not names_an_end(table, c)] or columns

    dated = (
        [table.find("time", hints.time)]
        if hints.time
        else [c for c in table.columns if holds_dates(table, c)]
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
    hours = [c for c in _headed(table, f"{_HOUR_WORDS}|{TIME_WORDS}") if c in others]
    return date + (clocks or hours[:1] + (_headed(table, _MINUTE_WORDS)[:1] if hours else []))


def check_untimed(table: Table) -> None:
    """Refuse times that were not understood: to ignore them would misplace every row."""
    counts = [[str(n + first) for n in range(len(table.lines))] for first in (0, 1)]
    for column in table.columns:
        sample, name = table.sample(column), table.name(column)
        is_clock = any(re.search(r"\d:\d\d|\d[-/]\d", cell) for cell in sample[:3])
        is_named = table.says(column, f"{TIME_WORDS}|{_HOUR_WORDS}")
        counts_hours = list(table.cells[:, column]) in counts
        if sample and (is_clock or (is_named and not counts_hours) or says(name, _MINUTE_WORDS)):
            raise table.error(0, f"{sample[0][:40]!r} in {name!r} is not a time such as {EXAMPLE}")


def time_texts(table: Table, columns: list[int]) -> tuple[list[str], Ints | None]:
    """Each row's time as one text. If its hours are numbered, its date and those numbers."""
    split = len(_PARTS) if table.says(columns[0], _PARTS[0]) and len(columns) > 2 else 1
    days = list(map("-".join, table.cells[:, columns[:split]].tolist()))
    if not is_date(days[0]):
        days = list(map(written_out, days))
    if not len((clock := table.cells[:, columns[split:]]).T):
        return days, None
    for n in np.flatnonzero((clock == "").any(axis=1)):
        raise table.error(n, "has no time of day")
    clocks = list(map(":".join, clock))
    bare = {day: re.sub(r"[ T]0?0:00(:00)?$", "", day.strip()) for day in set(days)}
    if all(re.fullmatch(r"[01]?\d|2[0-5]", text.strip()) for text in set(clocks)):
        return [f"{bare[day]} 00:00" for day in days], np.array(clocks, np.int64)
    begun = {text: _start_of(text) for text in set(clocks)}
    return [f"{bare[day]} {begun[text]}" for day, text in zip(days, clocks, strict=True)], None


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


def holds_dates(table: Table, column: int) -> bool:
    # A bare number is a date only under a heading that says so: meters count that high too.
    if table.says(column, f"{TIME_WORDS}|yyyymmdd|(start|end)time"):
        sample = [written_out(cell) for cell in table.sample(column)]
    else:
        sample = [cell for cell in table.sample(column) if not cell.isdigit()]
    return bool(sample) and 2 * sum(map(is_date, sample)) >= len(sample)


def _clocks(table: Table, column: int) -> list[tuple[int, str]]:
    days = filter(
        None, (split_day(written_out(cell.strip())) for cell in table.cells[:100, column])
    )
    return [split_clock(day.rest.partition(" - ")[0]) or (1, "") for day in days]
