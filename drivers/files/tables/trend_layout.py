"""How a trend log's table holds its points: a column for each, or a row for each reading."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drivers.files.hints import Hints
from drivers.files.series import Floats, Ints
from drivers.files.tables.cells import kind_of
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.table import UNIT_WORDS, Table, is_unit, says, words
from drivers.files.tables.time_columns import TIME_WORDS, check_untimed, holds_dates, time_columns

_VALUE = "values?|val|waarde|meetwaarde|wert|messwert|valeur|readings?|presentvalue|pv"
_NAME = "(data|daten)?(points?|punt|punkt)(name|naam|id)?|tag(name)?|name|naam|id|sensor|variable"
_NAME += "|object|objekt|signal|entity|series|metric|field|measurement|channel|key|meter|trend|path"
_NAME += "|device|equipment|bezeichnung|adresse|source|item|parameter"
_ABOUT = "description|omschrijving|beschreibung|desc|text"
_QUALITY = "quality|kwaliteit|qualitat|status|flags?|reliability"
_BAD = re.compile(r"bad|fault|down|stale|invalid|unreliable|offline|ongeldig|ungültig", re.I)
_ON = "on|true|yes|active|running|run|open|alarm|fault|aan|waar|ja|actief|in bedrijf|storing|ein"
_OFF = "off|false|no|inactive|stopped|stop|closed|normal|uit|onwaar|nee|inactief|normaal|aus"
STATES = dict.fromkeys(f"{_ON}|an|wahr|aktiv|betrieb|störung".split("|"), "1")
STATES |= dict.fromkeys(f"{_OFF}|falsch|nein|inaktiv|dicht".split("|"), "0")


@dataclass(frozen=True)
class TrendLayout:
    """Which of a table's columns hold what."""

    times: list[int]
    values: list[int]
    names: list[int]
    """In a long table, those that together name each row's point."""
    unit: int | None = None
    about: int | None = None
    quality: int | None = None
    """With `unit` and `about`, only in a table with one column of values."""

    @property
    def beside_values(self) -> list[int]:
        aside = (c for c in (self.unit, self.about, self.quality) if c is not None)
        return [*self.times, *self.names, *aside]

    def points(self, table: Table) -> Iterator[tuple[str | None, Ints]]:
        """Each point of a long table with its rows. A wide table has all rows, and no name."""
        if not self.names:
            yield None, np.arange(len(table.lines))
            return
        groups = pd.DataFrame(table.cells[:, self.names]).groupby([*range(len(self.names))])
        for key, rows in groups.indices.items():
            parts = key if isinstance(key, tuple) else (key,)
            yield "/".join(" ".join(str(part).split()) for part in parts), np.asarray(rows)


def paired_times(table: Table) -> list[int]:
    """The columns of times, if each point has its own before its values."""
    times, rest = table.columns[::2], table.columns[1::2]
    if len(rest) < 2 or not all(holds_dates(table, c) for c in times[: len(rest)]):
        return []
    return [] if any(holds_dates(table, c) for c in rest) else [*times[: len(rest)]]


def unpaired(table: Table, times: list[int]) -> Table:
    """Such a table as a long one. A point's name stands above its values or its times."""
    names = []
    for column in times:
        above = [table.header, *(t for t in table.titles[::-1] if len(t.cells) > times[-1])]
        texts = (text for row in above for text in row.cells[column : column + 2][::-1])
        own = (
            t
            for t in texts
            if not (is_plain_heading(t) or (says(t, TIME_WORDS) and len(words(t)) < 3))
        )
        names.append(next(own, f"column {column + 2}"))
    pairs, rows = np.nonzero(table.cells[:, times].T != "")
    columns = np.array(times)[pairs]
    cells = (
        table.cells[rows, columns],
        np.array(names, object)[pairs],
        table.cells[rows, columns + 1],
    )
    header = table.header._replace(cells=[table.name(times[0]), "point", "value"])
    return replace(table, header=header, cells=np.column_stack(cells), lines=table.lines[rows])


def trend_layout(table: Table, hints: Hints) -> TrendLayout:
    if not (times := time_columns(table, hints)):
        check_untimed(table)
        raise table.header.error(
            f"no column holds the time, among {table.listed(table.columns)}; "
            "add the option time=COLUMN"
        )
    rest = [
        c for c in table.columns if c not in times and (table.header.cells[c] or table.sample(c))
    ]
    figures = [c for c in rest if _has_figures(table, c)]
    headed = [
        c for c in rest if table.says(c, _VALUE) and not table.says(c, _NAME + "|" + UNIT_WORDS)
    ]
    aside = f"{_NAME}|{_QUALITY}|{UNIT_WORDS}|index|row|nr|no|unnamed|column"
    others = [c for c in figures if c not in headed and not _is_only(table, c, aside)]
    is_named = any(table.says(c, _NAME) and table.sample(c) for c in rest if c not in figures)
    values = headed if len(headed) == 1 and is_named else headed + others or figures
    if len(values) != 1:
        return TrendLayout(times, rest, [])
    rest.remove(values[0])
    unit, about, quality = (
        next((c for c in rest if table.says(c, pattern)), None)
        for pattern in (UNIT_WORDS, _ABOUT, _QUALITY)
    )
    named = [c for c in rest if c not in (unit, about, quality) and table.sample(c)]
    named = [c for c in named if table.says(c, _NAME) or not table.header.cells[c]]
    names = [c for c in named if c not in figures] or [c for c in named if table.says(c, _NAME)]
    return TrendLayout(times, values, names[:3], unit, about, quality)


def is_plain_heading(heading: str) -> bool:
    """Whether it says no more than `Value (°C)`, so that the file's name has to name the point."""
    return all(says(word, f"{_VALUE}|present|column") for word in words(without_unit(heading)))


def without_unit(heading: str) -> str:
    name, _, last = heading.rpartition(" ")
    if name and len(last) > 1 and is_unit(last) and last[-1] not in "])":  # from a row of units
        return name
    return re.sub(r"\s*(\[[^\[\]]*\]|\([^()]*\))$", "", heading)


def read_values(
    table: Table, layout: TrendLayout, rows: Ints, column: int, hints: Hints, mark: str | None
) -> tuple[Floats, str]:
    """The values in these rows, with `On` as 1, and the unit that the cells carry, if any."""
    codes, texts = pd.factorize(table.cells[rows, column])
    cells = np.array([STATES.get(text.strip().lower(), text) for text in texts], object)
    lines = table.lines[rows[np.unique(codes, return_index=True)[1]]]
    own = Table([], table.header, cells[:, None], lines, table.separator)
    ((values, unit),) = read_columns(own, [0], hints.decimal, mark, words_are_missing=True)
    values = values[codes]
    if layout.quality is not None:
        codes, texts = pd.factorize(table.cells[rows, layout.quality])
        values[np.array([bool(_BAD.search(text)) for text in texts])[codes]] = np.nan
    return values, unit


def _has_figures(table: Table, column: int) -> bool:
    sample = table.sample(column)[:20]
    return any(cell.lower() in STATES or kind_of(cell) == "number" for cell in sample)


def _is_only(table: Table, column: int, pattern: str) -> bool:
    return all(says(word, f"{pattern}|code") for word in table.words(column))
