"""Tables of two known shapes, brought to one row for each time."""

import re

import numpy as np
import pandas as pd

from drivers.files.series import counted
from drivers.files.tables.cells import MISSING, is_date
from drivers.files.tables.table import Table

_HOUR_HEADING = re.compile(
    r"(?:(?:hour|hr|he|h|uur|stunde|heure)[ _]?)?(\d\d?(?::\d\d){,2}(?: ?[-–] ?[\d:]+)?) ?[abh]?",
    re.IGNORECASE,
)


def stack_hours(table: Table) -> None:
    """A row for each day, with a column for each hour, becomes columns `hour` and `value`."""
    hours = {
        c: found[1] for c in table.columns if (found := _HOUR_HEADING.fullmatch(table.name(c)))
    }
    if len(hours) < 23:
        return
    kept = [
        c for c in table.columns if c not in hours and (c < min(hours) or not table.is_numeric(c))
    ]
    beside = [cell for column in kept for cell in table.sample(column)]
    if not any(map(is_date, beside)) or re.search(
        r"(?<![-+\d])(?!0?0:00)\d\d?:\d\d", " ".join(beside)
    ):
        return  # numbered meters, beside a time of day
    labels = list(hours.values())
    if not labels[-1].strip("0:"):  # midnight ends the day
        labels[-1] = "24:00"
    is_filled = np.vectorize(lambda cell: cell.strip().lower() not in MISSING)
    values = table.cells[:, list(hours)]
    # An hour that only the longest day has is no gap on the others.
    is_extra = [label in ("25", *labels[:n]) for n, label in enumerate(labels)]
    rows, columns = np.nonzero(is_filled(values) | ~np.array(is_extra))
    parts = table.cells[:, kept][rows], np.array(labels, object)[columns], values[rows, columns]
    table.cells, table.lines = np.column_stack(parts), table.lines[rows]
    table.titles.append(table.header)
    table.header = table.header._replace(cells=[*map(table.name, kept), "hour", "value"])


def drop_design_days(table: Table) -> None:
    """EnergyPlus writes single days, on which it sizes the plant, before its run period."""
    if table.name(0) != "Date/Time" or not re.match(r"\d\d/\d\d +\d\d:", table.cells[0, 0]):
        return
    ends = np.flatnonzero([cell.strip().endswith(" 24:00:00") for cell in table.cells[:, 0]])
    days = pd.to_datetime([f"2000/{cell[:5]}" for cell in table.cells[ends, 0]], errors="coerce")
    # The period begins with the first day that the next one follows, with or without a leap day.
    for first in np.flatnonzero(np.isin(np.diff(days.day_of_year) % 366, (1, 2)))[:1]:
        if first:
            table.note(f"left out {counted(first, 'design day')} before the run period")
            table.keep(np.arange(len(table.lines)) > ends[first - 1])
