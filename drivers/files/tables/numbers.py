"""Columns of numbers, whichever marks they use for decimals and thousands."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drivers.files.series import Floats, counted
from drivers.files.tables.cells import MISSING, split_number
from drivers.files.tables.table import Table

_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: about one, or over a thousand
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PREFIXED = re.compile(r"([mkKMGT]?)(W|Wh|J|Btu|BTU)")
_TO_KILO = {"m": 1e-6, "": 1e-3, "k": 1.0, "K": 1.0, "M": 1e3, "G": 1e6, "T": 1e9}
LARGEST = 1e30


def read_columns(
    table: Table,
    columns: Sequence[int],
    decimal: str | None,
    mark: str | None = None,
    *,
    words_are_missing: bool = False,
) -> list[tuple[Floats, str]]:
    """Each column's values, NaN where missing, and the unit that its cells carry, if any.

    `mark` is the decimal mark that another part of the file has shown.
    """
    mark = {"point": ".", "comma": ","}.get(decimal or "") or mark or decimal_mark(table, columns)
    # Where commas part the columns, they are hardly ever the decimal mark too.
    mark = mark or ("." if table.separator == "," else None)
    return [_column(table, c, mark, bool(decimal), words_are_missing) for c in columns]


def decimal_mark(table: Table, columns: Sequence[int]) -> str | None:
    """That of the first cell that leaves no doubt."""
    marked = (cell for c in columns for cell in table.cells[:, c] if "." in cell or "," in cell)
    return next((mark for cell in marked if (mark := _decimal_mark(cell))), None)


def _column(
    table: Table, column: int, mark: str | None, is_told: bool, words_are_missing: bool
) -> tuple[Floats, str]:
    cells = table.cells[:, column]
    plain = cells if mark == "." else np.array([_pointed(cell, mark) for cell in cells], object)
    try:
        values = plain.astype(float)
    except ValueError:
        is_plain = pd.notna(pd.to_numeric(plain, errors="coerce"))
        values = np.where(is_plain, plain, "nan").astype(float)
    odd = np.flatnonzero(~(np.abs(values) < LARGEST))
    codes, texts = pd.factorize(cells[odd])
    firsts = odd[np.unique(codes, return_index=True)[1]]
    parts = [split_number(text) for text in texts]
    # Among numbers such as 95,5, a lone 1.234 may as well be a slip as a thousand.
    is_grouped = is_told or any(_is_grouped(each[0], mark) for each in parts if each)
    # A dashboard gives each value the prefix that suits it: 910 kW, and then 1.08 MW.
    is_mixed = len({part[1] for part in parts if part}) > 1
    unit, found = "" if len(odd) < len(cells) else None, np.full(len(texts), np.nan)
    for n, (index, text, part) in enumerate(zip(firsts, texts, parts, strict=True)):
        if part:
            own, factor = part[1], 1.0
            if is_mixed and (prefixed := _PREFIXED.fullmatch(own)):
                own, factor = f"k{prefixed[2]}", _TO_KILO[prefixed[1]]
            if unit not in (None, own):
                raise table.error(index, f"{text!r} is not a number in the unit of the other rows")
            found[n], unit = factor * _value(table, index, part[0], mark, is_grouped), own
    values[odd] = found[codes]
    others = [
        n for n, text in enumerate(texts) if not parts[n] and text.strip().lower() not in MISSING
    ]
    count = int(np.isin(codes, others).sum())
    is_text = count >= np.isfinite(values).sum() and not words_are_missing
    for n in (n for n in others if is_text or re.search(r"\d", texts[n])):
        raise table.error(firsts[n], f"{texts[n][:40]!r} is not a number")
    if others:
        table.note(
            f"took {counted(count, 'cell')} with a word like {texts[others[0]][:40]!r} as missing"
        )
    return values, unit or ""


def _pointed(cell: str, mark: str | None) -> str:
    """With a decimal point, or else so that it is looked at again."""
    return "nan" if "." in cell or (mark is None and "," in cell) else cell.replace(",", ".")


def _is_grouped(number: str, mark: str | None) -> bool:
    return bool(mark and _GROUPED[mark].fullmatch(number) and not _AMBIGUOUS.fullmatch(number))


def _decimal_mark(cell: str) -> str | None:
    if not (parts := split_number(cell)) or _AMBIGUOUS.fullmatch(number := parts[0]):
        return None
    grouped = (mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(number))
    return next(grouped, None) or next((mark for mark in ".," if mark in number), None)


def _value(table: Table, index: int, cell: str, mark: str | None, is_grouped: bool) -> float:
    others = {".", ","} - {mark}
    if mark and is_grouped and _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(others.pop(), "")
    elif _AMBIGUOUS.fullmatch(cell) and others & set(cell):
        raise table.error(
            index,
            f"cannot tell whether the mark in {cell!r} is for decimals or thousands; "
            "add the option decimal=point or decimal=comma",
        )
    elif others & set(cell):
        raise table.error(index, f"{cell!r} is not a number with {mark!r} as its decimal mark")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        raise table.error(index, f"{cell!r} is not a number") from None
    if abs(value) >= LARGEST:
        raise table.error(index, f"{cell!r} is too large to be a measurement")
    return value
