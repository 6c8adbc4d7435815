"""Find the table among a file's lines: below its titles, and above any total."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.files.tables.cells import MISSING, is_date, kind_of
from drivers.files.tables.lines import SAMPLE, Lines, Row
from drivers.files.tables.shapes import drop_design_days, stack_hours
from drivers.files.tables.table import Table, is_unit, says
from drivers.files.tables.time_columns import TIME_WORDS

MOST_TITLES = 5000
_MOST_PREAMBLE = 20  # rows of a block about the station: fewer than a day of values
# A spreadsheet's errors, such as `#DIV/0!` and `####`, begin like a comment.
_COMMENT = re.compile(r'"?#(?!#*"?(?:[,;\t|]|$)|[A-Z/0]+[!?]?"?(?:[,;\t|]|$))')
Kinds = dict[int, str]


def find_table(lines: Lines, where: Sequence[str] = (), *, may_lack_numbers: bool = False) -> Table:
    """A table that may lack numbers has dates, and words such as `On` beside them."""
    filled = lines.filled()
    kinds = _column_kinds([lines.row(n) for n in filled[:: len(filled) // SAMPLE + 1]])
    if "number" not in kinds.values():
        # Few rows have values, and those are the longest.
        longest = sorted(filled, key=lambda n: len(lines.texts[n]))[-SAMPLE:]
        kinds = _column_kinds([lines.row(n) for n in longest])
    if may_lack_numbers and "number" not in kinds.values():
        kinds = _column_kinds([lines.row(n) for n in filled[-SAMPLE:]], "date")
    first, skipped = _first_data(lines, filled, kinds, 0), []
    for n in range(first + 1, min(first + _MOST_PREAMBLE, (first + len(filled) + 1) // 2)):
        is_new = lines.texts[filled[n]] not in lines.texts[: filled[n]]
        if is_new and filled[n] > filled[n - 1] + 1 and _is_heading(lines.row(filled[n]), kinds):
            skipped.append(lines.row(filled[first]))
            first = _first_data(lines, filled, kinds, n)
    above, texts = [lines.row(n) for n in filled[:first]], lines.texts
    repeated = {texts[n] for n in filled[:first][-2:]}
    data = [
        n
        for n in filled[first:]
        if texts[n] not in repeated and not ("#" in texts[n] and _COMMENT.match(texts[n]))
    ]
    if not data:
        raise lines.row(filled[first]).error("is a comment, and no values follow")
    skipped += _take_statistics(above, kinds)
    header = _take_header(above, lines.row(data[0]))
    while len(data) > 1 and _is_footer(lines.row(data[-1]), kinds):
        skipped.append(lines.row(data.pop()))
    table = table_of(lines, above, header, data)
    for row in skipped[:6]:
        table.note(f"skipped line {row.line}, {' '.join(row.cells).strip()[:40]!r}")
    table.pick(where)
    stack_hours(table)
    drop_design_days(table)
    return table


def _first_data(lines: Lines, filled: list[int], kinds: Kinds, start: int) -> int:
    for first in range(start, min(len(filled), MOST_TITLES)):
        if _is_data(lines.row(filled[first]), kinds):
            while first and _is_flawed_data(lines.row(filled[first - 1]), kinds):
                first -= 1
            return first
    cause = "no row has numbers in columns separated by commas, semicolons or tabs"
    raise InputError(f"{lines.path}: {'has one line, and no values' if len(filled) < 2 else cause}")


def table_of(lines: Lines, titles: list[Row], header: Row, data: Sequence[int]) -> Table:
    width, cells = len(header.cells), lines.cells(data)
    for row in (lines.row(n) for n in np.array(data)[(cells[:, width:] != "").any(axis=1)]):
        if any(row.cells[width:]):
            raise row.error(
                f"has {len(row.cells)} values, but line {header.line} has {width}; "
                "a decimal comma needs quotes, or semicolons between the columns"
            )
    if (lacking := width - cells.shape[1]) > 0:
        cells = np.hstack([cells, np.full((len(data), lacking), "", object)])
    return Table(titles, header, cells[:, :width], np.array(data, np.int64) + 1, lines.separator)


def further_rows(head: Table, lines: Lines, columns: Sequence[int], times: Sequence[int]) -> Table:
    """A later piece of a table, with only these columns filled, and only the rows with a time."""
    data = np.array([n for n in lines.filled() if not _COMMENT.match(lines.texts[n])], np.int64)
    cells, only = np.full((len(data), len(head.columns)), "", object), sorted({*columns})
    if len(data):
        found = lines.cells(data.tolist(), only)
        cells[:, only[: found.shape[1]]] = found
    table = replace(head, cells=cells, lines=lines.before + data + 1)
    texts = map("".join, cells[:, list(times)].tolist())
    if not all(is_timed := [re.search(r"\d", text) is not None for text in texts]):
        table.keep(np.array(is_timed))
    return table


def _column_kinds(rows: Sequence[Row], needed: str = "number") -> Kinds:
    """What most of each column's cells hold, among the rows that have the needed kind."""
    votes: dict[int, Counter[str]] = defaultdict(Counter)
    for kinds in ([kind_of(cell) for cell in row.cells] for row in reversed(rows)):
        for column, kind in enumerate(kinds if needed in kinds else []):
            if kind != "missing":
                votes[column][kind] += 1
    return {column: count.most_common(1)[0][0] for column, count in sorted(votes.items())}


def _cells(row: Row, kinds: Kinds, kind: str) -> list[str]:
    """The row's cells in the columns of one kind."""
    return [row.cells[c] if c < len(row.cells) else "" for c in kinds if kinds[c] == kind]


def _is_data(row: Row, kinds: Kinds) -> bool:
    found = set(map(kind_of, _cells(row, kinds, "number")))
    if dates := _cells(row, kinds, "date"):
        return ("number" in found or not found) and any(map(is_date, dates))
    return "number" in found and found <= {"number", "missing"} and len(row.cells) > max(kinds)


def _is_flawed_data(row: Row, kinds: Kinds) -> bool:
    """Whether a row just above the data belongs to it, and so must not pass for the header."""
    found = set(map(kind_of, _cells(row, kinds, "number")))
    if dates := _cells(row, kinds, "date"):
        return any(map(is_date, dates)) or (dates[0][:1].isdigit() and found == {"number"})
    return "number" in found or (found == {"missing"} and not _is_rule(row))


def _is_heading(row: Row, kinds: Kinds) -> bool:
    found = set(map(kind_of, _cells(row, kinds, "number") + _cells(row, kinds, "date")))
    is_named = "text" in map(kind_of, _cells(row, kinds, "number"))
    return is_named and found <= {"text", "missing"} and "date" in kinds.values()


def _take_statistics(above: list[Row], kinds: Kinds) -> list[Row]:
    """Remove the rows such as `Maximum;380` that stand between a heading and its data."""
    for n, row in reversed(list(enumerate(above))):
        if _is_heading(row, kinds):
            return [above.pop() for _ in above[n + 1 :]]
        has_figures = "number" in map(kind_of, _cells(row, kinds, "number"))
        if not has_figures or says(" ".join(row.cells), TIME_WORDS):
            break
    return []


def _is_rule(row: Row) -> bool:
    return re.fullmatch(r"[-=_+: ]+", "".join(row.cells)) is not None


def _is_footer(row: Row, kinds: Kinds) -> bool:
    """Whether a last row is a total or a remark: words, where the data has none."""
    if any(map(is_date, _cells(row, kinds, "date"))):
        return False
    column, cell = next(((column, cell) for column, cell in enumerate(row.cells) if cell), (0, "x"))
    labelled = kind_of(cell) == "text" and not cell[0].isdigit()
    return labelled and (kinds.get(column) != "text" or "date" in kinds.values())


def _take_header(above: list[Row], first: Row) -> Row:
    """Remove the header from the rows above the data, with any row of units joined to it."""
    while above and _is_rule(above[-1]):
        above.pop()
    # A remark may stand between the header and the data.
    wide = [i for i, row in enumerate(above) if sum(map(bool, row.cells)) > 1]
    if wide and not _is_units(above[-1]) and above[-1].cells[0]:
        above.append(above.pop(wide[-1]))
    if not above:
        return first._replace(cells=[""] * len(first.cells))
    header = above.pop()
    cells = header.cells
    if above and _is_units(header) and sum(map(bool, above[-1].cells)) > 1:
        header = above.pop()
        cells = [
            name
            if unit.lower() in MISSING or re.search(rf"[\[(]{re.escape(unit)}[\])]", name)
            else f"{name} {unit}"
            for name, unit in zip(header.cells, cells + [""] * len(header.cells), strict=False)
        ]
    return header._replace(cells=[" ".join(cell.lstrip("#").split()) for cell in cells])


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row.cells[1:] if cell.lower() not in MISSING]
    return bool(filled) and 2 * sum(map(is_unit, filled)) >= len(filled)
