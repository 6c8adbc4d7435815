"""The rows of an xlsx workbook, as text like that of a CSV file."""

import io
import warnings
from collections.abc import Iterable
from contextlib import closing
from datetime import datetime, time, timedelta
from pathlib import Path

from drivers.errors import InputError
from drivers.files.series import TableRow
from drivers.files.tables.numbers import Exact

MAX_ROWS = 1_100_000  # a full worksheet, or two years of minutes
MAX_CELLS = 20_000_000  # empty ones too, which take no room in the file


def read_sheet(path: Path, data: bytes, name: str | None) -> list[TableRow]:
    """The sheet of that name, or else the only visible one with figures."""
    sheets = _read_sheets(path, data, name)
    if name is None:
        sheets = {title: rows for title, rows in sheets.items() if _has_figures(rows)}
    if len(sheets) > 1:
        raise InputError(
            f"{path}: sheets {' and '.join(map(repr, sheets))} each hold figures; "
            "add the option sheet=NAME"
        )
    return next(iter(sheets.values()), [])


def _has_figures(rows: list[TableRow]) -> bool:
    return sum(any(cell.lstrip("-")[:1].isdigit() for cell in row.cells) for row in rows) > 1


def _read_sheets(path: Path, data: bytes, name: str | None) -> dict[str, list[TableRow]]:
    import openpyxl  # slow to import, and most files are text

    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about styles, which do not matter here
            closing(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            ) as book,
        ):
            sheets = [s for s in book.worksheets if s.sheet_state == "visible"]
            if name is not None:
                sheets = [s for s in book.worksheets if s.title.lower() == name.lower()]
                if not sheets:
                    titles = ", ".join(map(repr, book.sheetnames))
                    raise InputError(f"{path}: has no sheet {name!r}, only {titles}")
            for sheet in sheets:
                # Many exporters declare a wrong size.
                sheet.reset_dimensions()
            return {s.title: _rows(path, s.iter_rows(values_only=True)) for s in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' errors through, of any type
        raise InputError(f"{path}: the workbook is damaged ({error})") from None


def _rows(path: Path, sheet: Iterable[tuple[object, ...]]) -> list[TableRow]:
    rows = []
    size = 0
    for number, values in enumerate(sheet, start=1):
        size += len(values)
        if number > MAX_ROWS or size > MAX_CELLS:
            raise InputError(
                f"{path}: a sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            )
        cells = [_text(value) for value in values]
        if any(cells):
            rows.append(TableRow(path, number, cells))
    return rows


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(value)
    if isinstance(value, datetime):
        if value.year <= 1900:  # how a workbook holds 24:00 without a date
            return f"{value.hour or 24}:{value.minute:02}"
        # A time is a fraction of a day, so a column filled by dragging drifts.
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min  # noqa: DTZ901
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).split())
