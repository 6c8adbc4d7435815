"""A building system's trend log: a wide table, a long one, or a file for each point.

It is read piece by piece, and only the columns that are asked for are kept.
"""

import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.pieces import Pieces, files_in
from drivers.files.series import Floats, Ints, counted, stamp
from drivers.files.tables.finding import find_table, further_rows
from drivers.files.tables.lines import Cells, lines_of
from drivers.files.tables.numbers import decimal_mark
from drivers.files.tables.table import Table, is_unit
from drivers.files.tables.timeline import read_timeline
from drivers.files.tables.trend_layout import (
    TrendLayout,
    is_plain_heading,
    paired_times,
    read_values,
    trend_layout,
    unpaired,
    without_unit,
)

FAR_S = 366 * 86_400
"""A few rows that lie this far from all others have a mistaken date."""


@dataclass(frozen=True)
class Trend:
    """One point's readings, in time order and in the file's unit. NaN is a faulty one."""

    name: str
    times_s: Floats
    values: Floats
    unit: str = ""
    """As the file states it, if anywhere but in the name."""
    about: str = ""
    ends_steps: bool = False
    """Whether each time names the end of the step that its value stands for."""
    fault: str | None = None


@dataclass
class TrendLog:
    trends: dict[str, Trend] = field(default_factory=dict)
    """By the name that was asked for."""
    names: list[str] = field(default_factory=list)
    """Of all that the log holds."""
    notes: list[str] = field(default_factory=list)


def read_trend_log(
    path: Path, hints: Hints, zone: tzinfo, wanted: Collection[str] | None, most: float = np.inf
) -> TrendLog:
    """`zone` is for times that state none. Without `wanted`, every column, up to `most` rows."""
    hints.forbid("a log", "heat", "cold", "temperature", "price", "sun", "wind")
    hints.forbid("a log", "unit", "cumulative", "scale")
    log, parts = TrendLog(), dict[str, list[Trend]]()
    for own, is_one_of_many, pieces in files_in(path):
        stem = own.relative_to(path).with_suffix("").as_posix() if is_one_of_many else None
        try:
            file = _TrendFile(own, stem, hints, wanted, most, pieces)
            trends = list(file.trends(zone))
        except InputError as error:
            if not stem or (wanted and _asked(wanted, _file_names(stem, own))):
                raise
            log.notes.append(f"Left out {error}.")
            continue
        for name, trend in trends:
            parts.setdefault(name, []).append(trend)
        log.names += file.names
        # What holds for each file of a zip is said once.
        log.notes += [note.replace(own.name, path.name, bool(stem)) for note in file.notes]
    if not log.names:
        raise InputError(f"{path}: holds no table of times and values. {' '.join(log.notes[:1])}")
    log.trends = {name: _joined(path, own, log, bool(wanted)) for name, own in parts.items()}
    log.names, log.notes = [*dict.fromkeys(log.names)], [*dict.fromkeys(log.notes)]
    return log


@dataclass
class _Series:
    """What has been read of one column, or of one point of a long table."""

    asked_as: list[str]
    unit: str
    about: str
    values: list[Floats] = field(default_factory=list)
    fault: str | None = None


@dataclass
class _LogRows:
    """The rows that some series share: all of a wide table, or one point's of a long one."""

    series: dict[int, tuple[str, _Series]]
    times: list[Cells] = field(default_factory=list)
    lines: list[Ints] = field(default_factory=list)


class _TrendFile:
    def __init__(
        self,
        path: Path,
        stem: str | None,
        hints: Hints,
        wanted: Collection[str] | None,
        most: float,
        pieces: Pieces,
    ) -> None:
        """`stem` is the file's name, if it is one of several."""
        self._path, self._stem, self._hints, self._wanted = path, stem, hints, wanted
        self.names: list[str] = []
        self._rows: dict[str | None, _LogRows] = {}
        self._most = most
        self._mark: str | None = None
        lines = lines_of(path, next(pieces), hints.sheet)
        first = find_table(lines, hints.where, may_lack_numbers=True)
        pairs = paired_times(first)
        self._head = table = unpaired(first, pairs) if pairs else first
        self.notes = table.notes
        self._layout = layout = trend_layout(table, hints)
        self._take(table)
        used = layout.values if layout.names else self._rows[None].series
        columns = [*first.columns] if pairs else [*layout.beside_values, *used]
        columns += [first.find("where", each.partition("=")[0].strip()) for each in hints.where]
        before = len(lines.texts) - 1
        for piece in pieces:
            if not layout.names and (not used or self._is_full(self._rows[None])):
                break
            if not piece.strip():
                continue
            lines = replace(lines_of(path, piece, None, table.separator), before=before)
            more = further_rows(first, lines, columns, pairs or layout.times[:1])
            more.pick(hints.where, may_be_none=True)
            self._take(unpaired(more, pairs) if pairs else more)
            before += len(lines.texts) - 1

    def trends(self, zone: tzinfo) -> Iterator[tuple[str, Trend]]:
        groups = [rows for rows in self._rows.values() if rows.times]
        if not groups:
            return
        times, head = self._layout.times, self._head
        table = replace(
            head,
            header=head.header._replace(cells=[head.header.cells[c] for c in times]),
            cells=np.concatenate([each for rows in groups for each in rows.times]),
            lines=np.concatenate([each for rows in groups for each in rows.lines]),
        )
        counts = [sum(map(len, rows.lines)) for rows in groups]
        parts = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        values = [[np.concatenate(s.values) for _, s in rows.series.values()] for rows in groups]
        by_row = values[0] if len(groups) == 1 else [np.concatenate([v for (v,) in values])]
        timeline = read_timeline(table, [*table.columns], self._hints, by_row, zone, parts)
        _require_near(table, times_s := np.round(3600 * timeline.hours))
        for rows, part, own in zip(groups, parts, values, strict=True):
            order = np.argsort(times_s[part], kind="stable")
            order = order[: np.isfinite(times_s[part]).sum()]
            shared_s, ends = times_s[part][order], timeline.stamps == "end"
            for (name, s), each in zip(rows.series.values(), own, strict=True):
                own_s, ordered = shared_s, each[order]
                # Beside other points, an empty cell only says that the row is theirs.
                if len(self._layout.values) > 1 and not (is_read := np.isfinite(ordered)).all():
                    own_s, ordered = own_s[is_read], ordered[is_read]
                trend = Trend(name, own_s, ordered, s.unit, s.about, ends, s.fault)
                yield from ((asked, trend) for asked in s.asked_as)

    def _take(self, table: Table) -> None:
        layout = self._layout
        for point, rows in layout.points(table):
            if point not in self._rows:
                self._rows[point] = _LogRows(dict(self._series(table, point, rows[0])))
            if not (own := self._rows[point]).series or not len(rows) or self._is_full(own):
                continue
            own.times.append(table.cells[rows[:, None], layout.times])
            own.lines.append(table.lines[rows])
            self._mark = self._mark or decimal_mark(table, [*own.series])
            for column, (name, series) in own.series.items():
                try:
                    values, unit = read_values(table, layout, rows, column, self._hints, self._mark)
                except InputError as error:
                    if self._wanted:
                        raise InputError(f"{error}, in the column {name!r}") from None
                    values, unit, series.fault = np.full(len(rows), np.nan), "", str(error)
                series.values.append(values)
                series.unit = series.unit or unit

    def _series(
        self, table: Table, point: str | None, row: int
    ) -> Iterator[tuple[int, tuple[str, _Series]]]:
        """Those that are wanted, by column, among the series that begin in this row."""
        layout, stem = self._layout, self._stem
        unit, about = (
            "" if c is None else table.cells[row, c].strip() for c in (layout.unit, layout.about)
        )
        for column in layout.values:
            heading = table.name(column)
            names = [point or heading]
            if stem and not point and len(layout.values) == 1:
                names = _file_names(stem, self._path) + names * (not is_plain_heading(heading))
                about = about or (heading if heading in names else "")
            elif not point and table.header.cells.count(heading) > 1:
                names = [f"{heading} #{column + 1}"]
            self.names.append(names[0])
            asked = names[:1] if self._wanted is None else _asked(self._wanted, names)
            if asked:
                stated = unit or _unit(table, layout, column)
                yield column, (names[0], _Series(asked, stated, about))

    def _is_full(self, rows: _LogRows) -> bool:
        return sum(map(len, rows.lines)) >= self._most


def _file_names(stem: str, path: Path) -> list[str]:
    return [stem, path.stem, path.name]


def _asked(wanted: Collection[str], names: list[str]) -> list[str]:
    """Those of the wanted names that mean this series. Case, spaces and a unit do not count."""
    own = {_plain(each) for name in names for each in (name, without_unit(name))}
    return [name for name in wanted if _plain(name) in own]


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _unit(table: Table, layout: TrendLayout, column: int) -> str:
    """The unit that ends a column's heading, or stands above it."""
    heading = table.name(column)
    above = [t.cells[column] for t in table.titles if len(t.cells) >= len(table.columns)]
    ending = heading.removeprefix(without_unit(heading)).strip(" []()")
    return ending or next(filter(is_unit, above), "")


def _require_near(table: Table, times_s: Floats) -> None:
    ordered_s = np.unique(times_s[np.isfinite(times_s)])
    for n in np.flatnonzero(np.diff(ordered_s) > FAR_S):
        if min(n + 1, len(ordered_s) - n - 1) < 0.01 * len(ordered_s) + 1:
            far_s = ordered_s[n if 2 * n < len(ordered_s) - 1 else n + 1]
            cause = f"{stamp(far_s / 3600)} is over a year from the other rows"
            raise table.error(int(np.argmax(times_s == far_s)), cause)


def _joined(path: Path, parts: list[Trend], log: TrendLog, is_strict: bool) -> Trend:
    """One reading for each time, from the files of consecutive periods."""
    parts = sorted(parts, key=lambda part: part.times_s[:1].tolist())
    first = parts[0]
    if len(parts) == 1 and np.diff(first.times_s).all():
        return first
    times_s = np.concatenate([part.times_s for part in parts])
    values = np.concatenate([part.values for part in parts])
    order = np.lexsort((np.isfinite(values), times_s))
    times_s, values = times_s[order], values[order]
    is_last = np.diff(times_s, append=np.inf) > 0
    differs = ~is_last[:-1] & (np.abs(np.diff(values)) > 0)
    spans_s = sum(np.ptp(part.times_s) for part in parts if len(part.times_s))
    is_interleaved = spans_s > 1.5 * np.ptp(times_s) and is_last.mean() > 0.75
    if differs.sum() > 0.05 * len(times_s) + 1 or is_interleaved:
        names = " and ".join(repr(name) for name in dict.fromkeys(part.name for part in parts))
        fault = (
            f"{path}: {names} has several series for the same period; name one file, or choose "
            "rows with the option where=COLUMN=VALUE"
        )
        if is_strict:
            raise InputError(fault)
        first = replace(first, fault=fault)
    elif differs.any():
        count = counted(int(differs.sum()), "time")
        log.notes.append(
            f"{path.name}: {first.name!r} has two values for {count}, "
            f"first for {stamp(times_s[differs.argmax()] / 3600)}; took the later row."
        )
    return replace(first, times_s=times_s[is_last], values=values[is_last])
