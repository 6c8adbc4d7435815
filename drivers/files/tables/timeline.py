"""When each row of a table holds: its zone, and which end of its step a time names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from drivers.files.hints import Hints
from drivers.files.series import Flags, Floats, Ints
from drivers.files.tables import zones
from drivers.files.tables.dates import EXAMPLE, Shown, read_times
from drivers.files.tables.table import Table, listed
from drivers.files.tables.time_columns import names_an_end, time_texts

_SERIES_WORDS = "area|zone|entity|meter|sensor|sequence|name|id|country|station|tag|point"
_SERIES_WORDS += "|variable|building|region|market|ean|resolution"


@dataclass(frozen=True)
class Timeline:
    """`hours` has one entry a row: NaN for a row at a time that the clocks skip."""

    hours: Floats
    heading: str
    zone: str
    stamps: str | None  # "start" or "end", if the file or an option says which


def read_timeline(
    table: Table,
    columns: list[int],
    hints: Hints,
    values: Sequence[Floats],
    usual_zone: tzinfo | None = None,
    series: Sequence[Ints] | None = None,
) -> Timeline:
    """`usual_zone` is for a file that states none. `series` has each one's rows, of several."""
    texts, numbers = time_texts(table, columns)
    shown, stamps = read_times(table, texts, hints), hints.stamps
    seconds = shown.seconds if numbers is None else 3600 * numbers
    labelled = any(names_an_end(table, column) for column in columns)
    if not stamps and (labelled or (seconds.max() >= 86_400 and seconds.min() > 0)):
        stamps = "end"
        table.note("took each time as the end of its step; if not, add the option stamps=start")
    clock_s = local_s = 86_400 * shown.days + seconds
    is_empty = np.isnan(values).all(axis=0)
    if numbers is not None and stamps == "end":
        # Hour numbers are shifted on the wall clock, where the last of them ends at 24:00.
        # Those that run on to 23 or 25 count from midnight, past a change of the clocks.
        day = pd.Series(np.where(is_empty, np.nan, numbers)).groupby(shown.days)
        last = day.transform("max")
        runs_on = last.isin((23, 25)) & (day.transform("count") == last)
        local_s, stamps = local_s - 3600, "start"
        clock_s = np.where(runs_on, 86_400 * shown.days, local_s)
    if series is None:
        _require_one_series(table, columns, local_s, values)
    offsets_s, used = _offsets_s(table, shown, texts, hints)
    is_local = np.isnan(offsets_s)
    if (is_local & ~is_empty).any():
        zone = hints.zone and zones.parse_zone(hints.zone)
        if not (zone := zone or _stated_zone(table, columns)) and not is_local.all():
            cause = "has no UTC offset, while other rows have one; add the option zone=ZONE"
            raise table.error(int((is_local & ~is_empty).argmax()), cause)
        zone = zone or usual_zone or _assumed_zone(table, local_s[~is_empty])
        for rows in series or [np.arange(len(is_local))]:
            if len(local := rows[is_local[rows]]):
                offsets_s[local] = zones.offsets_s(clock_s[local], zone)
        _judge_skipped(table, np.isnan(offsets_s) & ~is_empty, local_s, values, zone)
        used.insert(0, str(zone))
    elif hints.zone:
        table.note("the times carry their own zone, so the option zone has no effect")
    heading = " + ".join(map(table.name, columns))
    return Timeline((local_s - offsets_s) / 3600, heading, ", ".join(dict.fromkeys(used)), stamps)


def _offsets_s(
    table: Table, shown: Shown, texts: list[str], hints: Hints
) -> tuple[Floats, list[str]]:
    """By row, NaN where a time names no zone of its own; and the zones that are named."""
    named = [zones.fixed_zone(text, shown.label_texts) for text in shown.label_texts]
    for n, text in enumerate(shown.label_texts):
        if text and not named[n] and not (hints.zone and text.isalpha() and text.isupper()):
            row = int((shown.labels == n).argmax())
            cause = f"{texts[row][:40]!r} is not a time such as {EXAMPLE} or {EXAMPLE}+01:00"
            if text.isalpha() and text.isupper() and len(text) <= 5:
                cause = f"{text} can mean several zones; add the option zone=REGION/CITY"
            raise table.error(row, cause)
    offsets_s = [zone.utcoffset(None).total_seconds() if zone else np.nan for zone in named]
    return np.array(offsets_s)[shown.labels], [str(zone) for zone in named if zone]


def _require_one_series(
    table: Table, times: list[int], local_s: Floats, values: Sequence[Floats]
) -> None:
    """Rows of several areas or meters would be averaged, or taken for a change of the clocks."""
    repeats = len(local_s) - len(pd.unique(local_s))
    for column in (c for c in table.columns if c not in times):
        is_label = table.says(column, _SERIES_WORDS)
        if not (is_label or repeats > len(local_s) / 4) or len(set(table.sample(column))) > 100:
            continue
        codes, labels = pd.factorize(table.cells[:, column])
        is_read = any(np.array_equal(pd.factorize(each)[0], codes) for each in values)
        if not 1 < len(labels) <= len(codes) / 3 or (is_read and table.is_numeric(column)):
            continue
        own = pd.Series(local_s).groupby(codes)
        overlap_s = own.max().sum() - own.min().sum() - np.ptp(local_s)
        separates = len(local_s) - own.nunique().sum() < repeats / 2
        interleaves = is_label and not table.is_numeric(column) and overlap_s > np.ptp(local_s) / 2
        if separates or interleaves:
            raise table.header.error(
                f"has rows for {listed(list(labels), ' and ')} in the same period; "
                f"choose one with the option where={table.header.cells[column] or column + 1}=VALUE"
            )


def _stated_zone(table: Table, columns: list[int]) -> tzinfo | None:
    heading = " ".join(map(table.name, columns))
    if zone := zones.zone_named_in(heading):
        return zone
    if names := zones.IN_A_HEADING.findall(heading):
        if len(set(names)) > 1 or not (zone := zones.fixed_zone(names[0])):
            cause = f"cannot tell which zone {heading!r} names; add the option zone=REGION/CITY"
            raise table.header.error(cause)
        return zone
    # Weather services name a place's zone, and then keep one offset all year.
    for key, unit_s in (("utc_offset_seconds", 1), ("time zone", 3600)):
        text = table.stated(key) or ""
        if re.fullmatch(r"[-+]?\d+", text) and abs(int(text) * unit_s) < 86_400:
            return timezone(timedelta(seconds=int(text) * unit_s))
    labels = [(row.line, label) for row, label in table.title_labels()]
    zoned = (c for c in table.columns if table.says(c, "zone|timezone|tz|tijdzone"))
    for line, label in labels + [(int(table.lines[0]), table.cells[0, c]) for c in zoned]:
        if zone := zones.zone_named_in(label):
            table.note(f"took the zone {zone} from line {line}; the option zone overrides it")
            return zone
    return None


def _assumed_zone(table: Table, local_s: Floats) -> tzinfo:
    zone: tzinfo = ZoneInfo(zones.CENTRAL_EUROPE)
    assumed = f"{zone}, whose clock changes the times follow"
    if not zones.follows_summer_time(local_s, zone):
        zone, assumed = UTC, "UTC"
    table.note(
        f"NO TIME ZONE is stated; assumed {assumed}. If that is wrong, every hour is shifted: "
        "add the option zone=ZONE",
        first=True,
    )
    return zone


def _judge_skipped(
    table: Table, skipped: Flags, local_s: Floats, values: Sequence[Floats], zone: tzinfo
) -> None:
    """A value at a time that never was is a filler, or else the clock has no summer time."""
    if not skipped.any():
        return
    is_summery = "CEST" in " ".join(table.header.cells) or zones.follows_summer_time(
        local_s[~skipped], zone, skips=False
    )
    for n in () if is_summery else np.flatnonzero(skipped):
        near = ~skipped & (np.abs(local_s - local_s[n]) <= 3600)
        if not all(own[n] in (0, *own[near]) or np.isnan(own[n]) for own in values):
            raise table.error(
                n,
                f"this time does not exist in {zone}, where the clocks skip it; for a clock "
                "without summer time, give its offset in an option such as zone=UTC+1",
            )
    table.note(f"left out line {table.lines[skipped][0]}, which fills an hour that the clocks skip")
