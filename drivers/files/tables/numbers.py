"""Columns of numbers, whichever marks they use for decimals and thousands."""

import math
import re
from collections.abc import Sequence

from drivers.files.series import MISSING, TableRow, parse_number

_CELL = re.compile(
    r"([-+−–]?) ?([€$£]|EUR)? ?([-+−–]?[.,]?\d[\d.,'’ ]*?(?:[eE][-+]?\d+)?)"
    r" ?((?:[€$£°]|[a-zA-Z])[a-zA-Z€/ -]{0,11})?"
)
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: about one, or over a thousand
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Exact(str):
    """A workbook's number: no doubt about its decimal mark."""

    __slots__ = ()


def split_number(cell: str) -> tuple[str, str] | None:
    """The number in a cell and the unit beside it, as in `€ 12,5` or `3.2 kW`."""
    match = _CELL.fullmatch(" ".join(cell.split())) if len(cell) < 60 else None
    if match is None:
        return None
    number = (match[1] + match[3]).replace("−", "-").replace("–", "-")
    if _SPACED.fullmatch(number):
        number = re.sub("[ '’]", "", number)
    return number, (match[2] or "") + (match[4] or "")


def read_columns(
    rows: Sequence[TableRow], columns: Sequence[int], decimal: str | None
) -> list[tuple[list[float], str]]:
    """Each column's values, NaN where missing, and the unit that its cells carry, if any."""
    split = [_split_column(rows, column) for column in columns]
    texts = [cell for cells, _ in split for cell in cells if not isinstance(cell, Exact)]
    clear = [(cell, mark) for cell in texts if (mark := _decimal_mark(cell))]
    mark = {"point": ".", "comma": ",", None: clear[0][1] if clear else None}[decimal]
    # Among numbers such as 95,5, a lone 1.234 may as well be a slip as a thousand.
    grouped = mark if decimal or any(_GROUPED[m].fullmatch(cell) for cell, m in clear) else None
    return [
        ([_value(row, cell, mark, grouped) for row, cell in zip(rows, cells, strict=True)], unit)
        for cells, unit in split
    ]


def _split_column(rows: Sequence[TableRow], column: int) -> tuple[list[str], str]:
    cells: list[str] = []
    unit = None
    for row in rows:
        cell = row.cells[column]
        if cell.lower() in MISSING:
            cell = ""
        elif not isinstance(cell, Exact):
            parts = split_number(cell)
            if parts is None:
                raise row.error(f"{cell[:40]!r} is not a number")
            if unit is not None and parts[1] != unit:
                raise row.error(f"{cell!r} is not a number in the unit of the rows above")
            cell, unit = parts
        cells.append(cell)
    return cells, unit or ""


def _decimal_mark(cell: str) -> str | None:
    if _AMBIGUOUS.fullmatch(cell):
        return None
    grouped = (mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell))
    return next(grouped, None) or next((mark for mark in ".," if mark in cell), None)


def _value(row: TableRow, cell: str, mark: str | None, grouped: str | None) -> float:
    if not isinstance(cell, Exact):
        others = {".", ","} - {mark}
        if grouped and _GROUPED[grouped].fullmatch(cell):
            cell = cell.replace(others.pop(), "")
        elif _AMBIGUOUS.fullmatch(cell) and others & set(cell):
            raise row.error(
                f"cannot tell whether the mark in {cell!r} is for decimals or thousands; "
                "add the option decimal=point or decimal=comma"
            )
        elif others & set(cell):
            raise row.error(f"{cell!r} is not a number with {mark!r} as its decimal mark")
    value = parse_number(row, cell)
    if math.isinf(value) or abs(value) > 1e30:
        raise row.error(f"{cell!r} is too large to be a measurement")
    return value
