"""A column of times as its clock shows them. Each distinct day and time of day is read once."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drivers.files.hints import Hints
from drivers.files.series import YEARS, Floats, Ints
from drivers.files.tables.cells import Day, split_clock, split_day
from drivers.files.tables.table import Table

EXAMPLE = "2024-01-31 13:00"
# What follows the start of a period. Without spaces, `-01:00` after a date is an offset.
_PERIOD_END = re.compile(r"(?<=:\d\d)([^-–]*?) (?:[-–]|to|tot) \d.*")


@dataclass(frozen=True)
class Shown:
    days: Floats
    """Since 1970."""
    seconds: Ints
    labels: Ints
    label_texts: list[str]
    """What `labels` stand for: the text after each time, which may name a zone."""


def read_times(table: Table, texts: list[str], hints: Hints) -> Shown:
    if _PERIOD_END.search(texts[0]):
        texts = [
            text.partition(" - ")[0] if " - " in text else _PERIOD_END.sub(r"\1", text)
            for text in texts
        ]
    cuts = [cut if (cut := text.find(":") - 2) > 3 else 99 for text in texts]
    if not split_day(f"{texts[0][: cuts[0]]} 00:00"):  # as in 20240131:1300
        cuts = [99] * len(texts)
    parts = np.array([(t[:cut], t[cut:]) for t, cut in zip(texts, cuts, strict=True)], object)
    (day_of, heads), (clock_of, tails) = map(pd.factorize, parts.T)
    # A time of day without a colon stays with its date.
    days = [split_day(head) or _without_year(head) for head in heads]
    own = [day and split_clock(day.rest) for day in days]
    apart = [split_clock(tail) for tail in tails]
    is_wrong = pd.isna(pd.Series(own)).to_numpy()[day_of]
    for n in np.flatnonzero(is_wrong | pd.isna(pd.Series(apart)).to_numpy()[clock_of]):
        raise table.error(n, f"{texts[n][:40]!r} is not a time such as {EXAMPLE}")
    own_s, own_labels = zip(*filter(None, own), strict=True)
    apart_s, apart_labels = zip(*filter(None, apart), strict=True)
    labels, label_texts = pd.factorize(np.array(["", *own_labels, *apart_labels], object))
    firsts = np.unique(day_of, return_index=True)[1]
    return Shown(
        _days(table, list(filter(None, days)), firsts, hints)[day_of],
        np.array(own_s)[day_of] + np.array(apart_s)[clock_of],
        np.maximum(labels[1 + day_of], labels[1 + len(heads) + clock_of]),
        list(label_texts),
    )


def _without_year(head: str) -> Day | None:
    return (day := split_day(f"{head} 00:00")) and day._replace(rest="")


def _days(table: Table, days: list[Day], rows: Ints, hints: Hints) -> Floats:
    """`rows` has the first of each day."""
    numbers = np.array([day.numbers for day in days])
    stated = np.array([day.order or "" for day in days])
    if (has_no_year := numbers[:, 2] < 0).any() and hints.year is None:
        raise table.error(rows[has_no_year][0], "the date has no year; add the option year=YEAR")
    if hints.year and not has_no_year.any():
        table.note("the dates have their own year, so the option year has no effect")
    numbers[has_no_year, 2], is_open = hints.year or 0, stated == ""
    read = {order: _in_order(numbers, order) for order in ("dmy", "mdy", "ymd")}
    order = hints.dates or "ymd"
    if is_open.any() and not hints.dates:
        order = _only_order(table, {k: days[is_open] for k, days in read.items()}, rows[is_open])
        table.note(
            f"read dates in the order {order}, which fits best; the option dates overrides that"
        )
    orders = np.where(is_open, order, stated)
    found: Floats = np.select([orders == each for each in read], list(read.values()))
    for n in np.flatnonzero(np.isnan(found)):
        written = "-".join(f"{number:02}" for number in numbers[n])
        cause = f"is not a date from {YEARS[0]} to {YEARS[-1]} in the order {orders[n]}"
        raise table.error(rows[n], f"{written} {cause}")
    for n in np.flatnonzero(np.diff(found) < -300)[:1] if has_no_year.all() else ():
        numbers[n + 1 :, 2] += 1  # past the new year
        found = _in_order(numbers, orders[0])
    swapped = np.where(stated == "ymd", _in_order(numbers, "ydm"), found)
    if is_open.any() and np.ptp(swapped) < np.ptp(found):
        table.note(
            "a spreadsheet had swapped day and month in the dates up to the 12th; undid that",
            first=True,
        )
        return swapped
    return found


def _in_order(numbers: Ints, order: str) -> Floats:
    """NaN for what is no date."""
    year, month, day = (numbers[:, order.index(part)] for part in "ymd")
    return days_of(np.where(year < 100, year + np.where(year < 70, 2000, 1900), year), month, day)


def days_of(year: Ints, month: Ints, day: Ints) -> Floats:
    """Days since 1970, or NaN for what is no date within `YEARS`."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    is_date = np.isin(year, YEARS) & np.isin(month, range(1, 13)) & (day >= 1)
    return np.where(is_date & (day <= following - first), first + day - 1, np.nan)


def _only_order(table: Table, read: dict[str, Floats], rows: Ints) -> str:
    """Of the orders that give dates, the one in which they follow each other."""
    possible = {order: days for order, days in read.items() if not np.isnan(days).any()}
    if not possible:  # the order that fits best leads the user to the wrong row
        return min(read, key=lambda order: np.isnan(read[order]).sum())
    first, *others = sorted(possible, key=lambda order: np.ptp(possible[order]))
    # The Americans use no dots, and European markets no American dates.
    is_european = re.search(
        r"\d\.\d\d?\.\d{4}|MTU", " ".join([*table.header.cells, *table.cells[rows[0]]])
    )
    if is_european and "dmy" in possible and np.ptp(possible["dmy"]) <= np.ptp(possible[first]):
        return "dmy"
    for other in (each for each in others if np.ptp(possible[each]) <= 3 * np.ptp(possible[first])):
        for n in np.flatnonzero(possible[first] != possible[other]):
            a, b = (pd.Timestamp(possible[each][n], unit="D") for each in (first, other))
            cause = f"the date could be {a:%d %B %Y} or {b:%d %B %Y}"
            raise table.error(rows[n], f"{cause}; add the option dates={first} or dates={other}")
    return first
