"""When each row of a table holds: its time columns, its zone, and which end of a step it names."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from drivers.files.hints import Hints
from drivers.files.series import EPOCH, TableRow
from drivers.files.tables import zones
from drivers.files.tables.dates import EXAMPLE, is_date, spell, to_times
from drivers.files.tables.table import Table

_HOUR_WORDS = {"hour", "hours", "hr", "hh", "he", "uur", "stunde", "heure"}
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "tijd", "tijdstip", "datum", "zeit"}
_TIME_WORDS |= {"zeitstempel", "epoch", "unix", "ts", "utc"}
_END_WORDS = {"end", "ending", "to", "until", "eind", "einde", "eindtijd", "tot", "bis", "ende"}
_END_WORDS |= {"he"}
_PARTS = (
    {"year", "yr", "jaar", "jahr"},
    {"month", "maand", "monat"},
    {"day", "dag", "tag"},
)
_MINUTE_WORDS = {"minute", "minuut"}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*|\d\d? ?[ap]m", re.IGNORECASE)
_SPREADSHEET_EPOCH_DAYS = 25_569  # from its day 0 to 1970


@dataclass(frozen=True)
class Timeline:
    """`hours` has one entry a row: NaN for an empty row at a time that the clocks skip."""

    hours: list[float]
    columns: list[int]
    zone: str
    stamps: str | None  # "start" or "end", if the file or an option says which


def time_columns(table: Table, hints: Hints) -> list[int]:
    """The column of times, or those of a date and a time of day. Empty if there is none."""
    if hints.time:
        dated = [table.find("time", hints.time)]
    else:
        dated = [c for c in table.columns if _holds_dates(table, c)]
    timed = [c for c in dated if _has_time_of_day(table, c)]
    if timed:
        timed = [c for c in timed if not table.words(c) & _END_WORDS] or timed
        # A local and a universal time of the same moment: the one with a zone leaves no doubt.
        timed = [c for c in timed if _has_zone(table, c)] or timed
        return [table.only(timed, "the time", "time")]
    if dated:
        dated = [c for c in dated if not table.words(c) & _END_WORDS] or dated
        date = [table.only(dated, "the date", "time")]
    else:
        date = [c for part in _PARTS for c in _headed(table, part)[:1]]
        if len(date) < len(_PARTS):
            return []
    others = [c for c in table.columns if c not in date]
    clocks = [c for c in others if any(map(_TIME_OF_DAY.fullmatch, table.sample(c)[:3]))]
    if clocks := [c for c in clocks if not table.words(c) & _END_WORDS] or clocks:
        if len(clocks) > 1:
            raise table.header.error(
                f"columns {table.listed(clocks, ' and ')} could each hold the time of day; keep one"
            )
        return date + clocks
    hours = [c for c in _headed(table, _HOUR_WORDS | _TIME_WORDS) if c in others]
    return date + hours[:1] + (_headed(table, _MINUTE_WORDS)[:1] if hours else [])


def check_untimed(table: Table) -> None:
    """Refuse times that were not understood: to ignore them would misplace every row."""
    for column in table.columns:
        sample = table.sample(column)
        clock = any(re.search(r"\d:\d\d|\d[-/]\d", cell) for cell in sample[:3])
        if sample and (clock or table.words(column) & (_TIME_WORDS | _HOUR_WORDS | _MINUTE_WORDS)):
            cells = [row.cells[column] for row in table.rows]
            counts = [[str(n + first) for n in range(len(cells))] for first in (0, 1)]
            if cells not in counts or table.words(column) & _MINUTE_WORDS:
                raise table.rows[0].error(
                    f"{sample[0][:40]!r} in {table.name(column)!r} is not a time such as {EXAMPLE}"
                )


def read_timeline(
    table: Table, columns: list[int], hints: Hints, empty: Sequence[bool]
) -> Timeline:
    """`empty` tells which rows have no values."""
    rows = table.rows
    texts, from_one = _texts(table, columns)
    spellings = [spell(row, text) for row, text in zip(rows, texts, strict=True)]
    times, order = to_times(rows, spellings, hints.dates)
    if order and not hints.dates:
        table.note(f"read dates in the order {order}, the only one that fits")
    stamps = hints.stamps
    seconds = {spelling.seconds for spelling in spellings}
    labelled = any(table.words(column) & _END_WORDS for column in columns)
    if not stamps and (labelled or (86_400 in seconds and 0 not in seconds)):
        stamps = "end"
        table.note("took each time as the end of its step; if not, add the option stamps=start")
    if from_one and stamps == "end":
        # Hour numbers are shifted on the wall clock, where the last of them ends at 24:00.
        times, stamps = [time - timedelta(hours=1) for time in times], "start"
    local = [t for t, blank in zip(times, empty, strict=True) if not t.tzinfo and not blank]
    if local and not hints.zone and any(time.tzinfo for time in times):
        raise rows[times.index(local[0])].error(
            "has no UTC offset, while other rows have one; add the option zone=ZONE"
        )
    zone = _zone(table, columns, hints, local) if local else UTC
    if hints.zone and not local:
        table.note("the times carry their own zone, so the option zone has no effect")
    hours = []
    for row, time, blank in zip(rows, zones.localise(times, zone), empty, strict=True):
        if time is None and not blank:
            raise row.error(
                f"this time does not exist in {zone}, where the clocks skip it; "
                "for a clock without summer time, add an option such as zone=UTC+1"
            )
        hours.append(math.nan if time is None else (time - EPOCH) / timedelta(hours=1))
    used = dict.fromkeys(str(time.tzinfo or zone) for time in times)
    return Timeline(hours, columns, ", ".join(used), stamps)


def _zone(table: Table, columns: list[int], hints: Hints, local: list[datetime]) -> tzinfo:
    if hints.zone:
        return zones.parse_zone(hints.zone)
    for column in columns:
        if zone := zones.zone_named_in(table.name(column)):
            return zone
    labels = [(row, " ".join(row.cells)) for row in reversed(table.titles)]
    for column in _headed(table, {"zone", "timezone", "tz", "tijdzone"}, whole=False):
        labels.append((table.rows[0], table.rows[0].cells[column]))
    for row, label in labels:
        if zone := zones.zone_named_in(label):
            table.note(f"took the zone {zone} from line {row.line}; the option zone overrides it")
            return zone
    zone = ZoneInfo(zones.CENTRAL_EUROPE)
    assumed = f"{zone}, whose clock changes the times follow"
    if not zones.follows_summer_time(local, zone):
        zone, assumed = UTC, "UTC"
    table.note(
        f"NO TIME ZONE is stated; assumed {assumed}. If that is wrong, every hour is shifted: "
        f"add an option such as zone={zones.CENTRAL_EUROPE} or zone=UTC-7"
    )
    table.notes.insert(0, table.notes.pop())
    return zone


def _headed(table: Table, names: set[str], *, whole: bool = True) -> list[int]:
    """The columns of whole numbers, unless told otherwise, with one of these words above them."""
    return [
        column
        for column in table.columns
        if table.words(column) & names
        and (not whole or all(re.fullmatch("[0-9]{1,4}", c) for c in table.sample(column) or [""]))
    ]


def _holds_dates(table: Table, column: int) -> bool:
    sample = table.sample(column)
    # A bare number is a date only under a heading that says so: meters count that high too.
    if table.words(column) & (_TIME_WORDS | {"yyyymmdd"}):
        sample = [_from_number(cell) for cell in sample]
    else:
        sample = [cell for cell in sample if not cell.isdigit()]
    return bool(sample) and 2 * sum(map(is_date, sample)) >= len(sample)


def _has_time_of_day(table: Table, column: int) -> bool:
    """A workbook gives a bare date the time 00:00, so that one does not count."""
    rows = [row for row in table.rows[:100] if is_date(_from_number(row.cells[column]))]
    return any(spell(row, _from_number(row.cells[column])).seconds for row in rows)


def _has_zone(table: Table, column: int) -> bool:
    row = next(row for row in table.rows if is_date(_from_number(row.cells[column])))
    own = spell(row, _from_number(row.cells[column])).zone
    return bool(own) or bool(table.words(column) & {"utc", "gmt"})


def _from_number(cell: str) -> str:
    """Unix seconds or milliseconds, or a spreadsheet's count of days, written out."""
    if is_date(cell) or not re.fullmatch(r"[0-9]{5,13}([.,][0-9]+)?", cell):
        return cell
    number = float(cell.replace(",", "."))
    if 30_000 < number < 70_000:
        seconds = (number - _SPREADSHEET_EPOCH_DAYS) * 86_400
        # Days are often saved with too few decimals to give the second.
        seconds = round(seconds / 60) * 60 if abs((seconds + 30) % 60 - 30) < 5 else seconds
        return f"{EPOCH + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}"
    for seconds in (number, number / 1000):
        if 5e8 < seconds < 4e9:
            return f"{EPOCH + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}Z"
    return cell


def _texts(table: Table, columns: list[int]) -> tuple[list[str], bool]:
    """Each row's time as one text, and whether its hours are numbered from 1."""
    if len(columns) == 1:
        return [_from_number(row.cells[columns[0]]) for row in table.rows], False
    split = len(_PARTS) if table.words(columns[0]) & _PARTS[0] and len(columns) > 2 else 1
    texts = [_joined(row, columns[:split], columns[split:]) for row in table.rows]
    numbers = {row.cells[column].lstrip("0") for row in table.rows for column in columns[split:]}
    numbered = all(number.isdigit() and len(number) <= 2 for number in numbers)
    return texts, numbered and len(columns) == split + 1


def _joined(row: TableRow, date: list[int], clock: list[int]) -> str:
    day = _from_number("-".join(row.cells[column] for column in date))
    if not all(row.cells[column] for column in clock):
        raise row.error("has no time of day")
    time = ":".join(row.cells[column].zfill(2) for column in clock)
    time = re.sub(r"^(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d$", r"\1", time)  # a period, by its start
    return f"{re.sub(r'[ T]0?0:00(:00)?$', '', day)} {time}"
