"""Find the table in a file: its titles, its header, its rows and its columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import InputError
from drivers.files.series import MISSING, TableRow, counted, separator_in, split_rows
from drivers.files.tables.dates import is_date
from drivers.files.tables.numbers import split_number
from drivers.files.tables.workbook import MAX_CELLS, MAX_ROWS, read_sheet
from drivers.files.text import read_content

MAX_COLUMNS = 2_000

_SAMPLE_ROWS = 200
_UNIT_HEADINGS = {"unit", "units", "uom", "eenheid", "einheit", "currency", "valuta"}


@dataclass
class Table:
    """Every row is as wide as the header, which is blank if the file has none."""

    titles: list[TableRow]
    header: TableRow
    rows: list[TableRow]
    notes: list[str] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @property
    def columns(self) -> range:
        return range(len(self.header.cells))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.header.path.name}: {text}.")

    def name(self, column: int) -> str:
        return self.header.cells[column] or f"column {column + 1}"

    def listed(self, columns: Sequence[int], joint: str = ", ") -> str:
        names = joint.join(repr(self.name(column)[:60]) for column in columns[:20])
        return names + (" and more" if len(columns) > 20 else "")

    def words(self, column: int) -> set[str]:
        return words(self.header.cells[column])

    def sample(self, column: int) -> list[str]:
        """Some of the column's cells, from all through the file, without missing values."""
        if column not in self._samples:
            cells = [r.cells[column] for r in self.rows if r.cells[column].lower() not in MISSING]
            self._samples[column] = cells[:: len(cells) // _SAMPLE_ROWS + 1]
        return self._samples[column]

    def is_numeric(self, column: int) -> bool:
        return any(_kind(cell) == "number" for cell in self.sample(column))

    def find(self, option: str, name: str) -> int:
        """The column that an option names, by its heading or its number."""
        found = [c for c in self.columns if self.name(c).lower() == " ".join(name.lower().split())]
        found = found or [c for c in self.columns if str(c + 1) == name]
        if len(found) != 1:
            raise self.header.error(
                f"the option {option}={name} names {counted(len(found), 'column')}; "
                f"give the heading or the number of one of {self.listed(self.columns)}"
            )
        return found[0]

    def only(self, columns: Sequence[int], content: str, option: str) -> int:
        if len(columns) == 1:
            return columns[0]
        cause = f"no column holds {content}, among {self.listed(self.columns)}"
        if columns:
            cause = f"columns {self.listed(columns, ' and ')} could each hold {content}"
        raise self.header.error(f"{cause}; add the option {option}=COLUMN")

    def unit_labels(self, column: int, in_cells: str) -> list[tuple[TableRow, str]]:
        """The texts that may state a column's unit, nearest first."""
        beside = []
        for other in self.columns:
            if self.words(other) and self.words(other) <= _UNIT_HEADINGS:
                stated = {row.cells[other]: row for row in self.rows if row.cells[other]}
                if len(stated) > 1:
                    unit, row = list(stated.items())[1]
                    raise row.error(f"the unit changes to {unit[:40]!r}; export one unit")
                beside += [(other, unit) for unit in stated]
        # Where each column of values has a column of units, its own follows it.
        units = [u for c, u in beside if c == column + 1 and len(beside) > 1]
        return [
            (self.header, f"{self.header.cells[column]} {in_cells}".strip()),
            (self.rows[0], " ".join(units or [unit for _, unit in beside])),
            *((title, " ".join(title.cells).strip()) for title in reversed(self.titles)),
        ]


def words(text: str) -> set[str]:
    """The words in a heading, however it joins them: `DA_price`, `PriceEUR`, `€/MWh`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=EUR)(?=[a-zA-Z]Wh)", " ", plain)
    return set(re.findall(r"[a-z]+|[€$£°%]", spaced.lower()))


def read_table(path: Path, sheet: str | None = None) -> Table:
    """The table in a CSV file or a workbook."""
    rows = [row for row in _read_rows(path, sheet) if not row.cells[0].startswith("sep=")]
    for row in rows:
        if len(row.cells) > MAX_COLUMNS:
            raise row.error(f"is past the limit of {MAX_COLUMNS:,} columns")
    kinds = _column_kinds(rows)
    first = next((i for i, row in enumerate(rows) if _is_data(row, kinds)), None)
    if first is None:
        raise InputError(
            f"{path}: no row has numbers in columns separated by commas, semicolons or tabs"
        )
    while first and _is_flawed_data(rows[first - 1], kinds):
        first -= 1
    above, data = rows[:first], rows[first:]
    repeated = {tuple(row.cells) for row in above[-2:]}
    data = [r for r in data if tuple(r.cells) not in repeated and not _is_comment(r)]
    if not data:
        raise rows[first].error("is a comment, and no values follow")
    header = _take_header(above, data[0])
    table = Table(above, header, data)
    while len(data) > 1 and _is_footer(data[-1], kinds):
        footer = data.pop()
        table.note(f"skipped line {footer.line}, {' '.join(footer.cells).strip()[:40]!r}")
    width = len(header.cells)
    if width * len(data) > MAX_CELLS:
        raise InputError(f"{path}: is past the limit of {MAX_CELLS:,} cells")
    for row in data:
        if any(row.cells[width:]):
            raise row.error(
                f"has {len(row.cells)} values, but line {header.line} has {width}; "
                "a decimal comma needs quotes, or semicolons between the columns"
            )
        row.cells.extend([""] * (width - len(row.cells)))
    return table


def _read_rows(path: Path, sheet: str | None) -> list[TableRow]:
    content = read_content(path)
    if isinstance(content, bytes):
        return read_sheet(path, content, sheet)
    if sheet is not None:
        raise InputError(f"{path}: is not a workbook, so the option sheet does not apply")
    if content.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: is past the limit of {MAX_ROWS:,} rows")
    lines = [line for line in content.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS] if line.strip()]
    figures = [line for line in lines if re.search(r"\d", line)]
    # From the end, so that a tie goes to the data and not to a title.
    votes = Counter(map(separator_in, reversed(figures)))
    separator = max(votes, key=votes.__getitem__, default=",")
    if content.count(separator) > MAX_CELLS:
        raise InputError(f"{path}: is past the limit of {MAX_CELLS:,} cells")
    return split_rows(path, _join_wrapped_cells(content, separator), separator)


def _join_wrapped_cells(text: str, separator: str) -> str:
    """Put a row with line breaks in quoted cells on one line, keeping the other rows' numbers."""
    mark = re.escape(separator)
    wrapped = re.compile(rf'(?<![^{mark}\n])"[^"\n]*(?:\n[^"\n]*){{1,5}}"(?![^{mark}\n])')
    # Decoding has refused this control character, so it is free to stand for a break.
    lines = wrapped.sub(lambda cell: cell[0].replace("\n", "\x01"), text).split("\n")
    return "\n".join(line.replace("\x01", " ") + "\n" * line.count("\x01") for line in lines)


def _is_comment(row: TableRow) -> bool:
    """A spreadsheet's errors, such as `#DIV/0!` and `####`, begin like a comment."""
    return row.cells[0].startswith("#") and not re.fullmatch(r"#+|#[A-Z/0]+[!?]?", row.cells[0])


def _kind(cell: str) -> str:
    if cell.lower() in MISSING:
        return "missing"
    if is_date(cell) and not cell.isdigit():
        return "date"
    return "number" if split_number(cell) else "text"


def _column_kinds(rows: Sequence[TableRow]) -> dict[int, str]:
    """What most of each column's cells hold, among the rows that have a number."""
    sample = [[_kind(cell) for cell in row.cells] for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    votes: dict[int, Counter[str]] = {}
    for kinds in reversed(sample):
        for column, kind in enumerate(kinds if "number" in kinds else []):
            if kind != "missing":
                votes.setdefault(column, Counter())[kind] += 1
    return {column: count.most_common(1)[0][0] for column, count in sorted(votes.items())}


def _cells(row: TableRow, kinds: dict[int, str], kind: str) -> list[str]:
    """The row's cells in the columns of one kind."""
    return [row.cells[c] if c < len(row.cells) else "" for c in kinds if kinds[c] == kind]


def _is_data(row: TableRow, kinds: dict[int, str]) -> bool:
    found = set(map(_kind, _cells(row, kinds, "number")))
    if dates := _cells(row, kinds, "date"):
        return "number" in found and any(map(is_date, dates))
    whole = len(row.cells) > max(kinds, default=0)
    return "number" in found and found <= {"number", "missing"} and whole


def _is_flawed_data(row: TableRow, kinds: dict[int, str]) -> bool:
    """Whether a row just above the data belongs to it, and so must not pass for the header."""
    found = set(map(_kind, _cells(row, kinds, "number")))
    if dates := _cells(row, kinds, "date"):
        return any(map(is_date, dates)) or (dates[0][:1].isdigit() and found == {"number"})
    return "number" in found or (found == {"missing"} and not _is_rule(row))


def _is_rule(row: TableRow) -> bool:
    return re.fullmatch(r"[-=_+: ]+", "".join(row.cells)) is not None


def _is_footer(row: TableRow, kinds: dict[int, str]) -> bool:
    """Whether a last row is a total or a remark: words, where the data has none."""
    if any(map(is_date, _cells(row, kinds, "date"))):
        return False
    column, cell = next((column, cell) for column, cell in enumerate(row.cells) if cell)
    labelled = _kind(cell) == "text" and not cell[0].isdigit()
    return labelled and (kinds.get(column) != "text" or "date" in kinds.values())


def _take_header(above: list[TableRow], first: TableRow) -> TableRow:
    """Remove the header from the rows above the data, with any row of units joined to it."""
    while above and _is_rule(above[-1]):
        above.pop()
    # A remark may stand between the header and the data.
    wide = [i for i, row in enumerate(above) if sum(map(bool, row.cells)) > 1]
    if wide and not _is_units(above[-1]) and above[-1].cells[0]:
        above.append(above.pop(wide[-1]))
    if not above:
        return TableRow(first.path, first.line, [""] * len(first.cells))
    header = above.pop()
    cells = header.cells
    if above and _is_units(header) and sum(map(bool, above[-1].cells)) > 1:
        names = above.pop()
        units = cells + [""] * len(names.cells)
        header, cells = names, [f"{n} {u}" for n, u in zip(names.cells, units, strict=False)]
    return header._replace(cells=[" ".join(cell.lstrip("#").split()) for cell in cells])


def _is_units(row: TableRow) -> bool:
    unit = r"[kmg]?(wh?|j)|[km]*btu|mbh|tons?|therms?|eur|€|ct|°|deg ?[cf]"
    pattern = re.compile(rf"[\[( ]*({unit})([-/ ]?(h|hrs?|hours?|[km]wh|[cf]))?[\]) ]*", re.I)
    filled = [cell for cell in row.cells[1:] if cell]
    return bool(filled) and 2 * sum(bool(pattern.fullmatch(c)) for c in filled) >= len(filled)
