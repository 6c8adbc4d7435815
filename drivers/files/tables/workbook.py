"""A workbook's sheet as text with tabs, so that it is read like any other table."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from drivers.errors import InputError

MAX_CELLS = 20_000_000  # empty ones too, which take no room in the file


def sheet_text(path: Path, data: bytes, name: str | None) -> str:
    """The sheet of that name, or else the only visible one with figures."""
    try:
        _require_small(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if name and not (titles := [s.name for s in sheets if s.name.lower() == name.lower()]):
            raise InputError(
                f"{path}: has no sheet {name!r}, only {', '.join(map(repr, book.sheet_names))}"
            )
        rows = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in titles
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(f"{path}: the workbook is damaged or locked ({error})") from None
    texts = {t: "\n".join("\t".join(map(_text, row)) for row in own) for t, own in rows.items()}
    found = [
        t for t, text in texts.items() if name or re.search(r"(?m)(^|\t)-?\d.*\n(.*\t)?-?\d", text)
    ]
    if len(found) > 1:
        raise InputError(
            f"{path}: sheets {' and '.join(map(repr, found))} each hold figures; "
            "add the option sheet=NAME"
        )
    return texts[found[0]] if found else "\n".join(texts.values())


def _require_small(path: Path, data: bytes) -> None:
    """The library fills in every cell up to the furthest one."""
    with zipfile.ZipFile(io.BytesIO(data if data[:2] == b"PK" else b"PK\5\6" + bytes(18))) as book:
        for name in (name for name in book.namelist() if name.startswith("xl/worksheets/")):
            cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*[^/>]?(?<!/)>', book.read(name))
            letters = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
            width = sum((letter - 64) * 26**n for n, letter in enumerate(letters[::-1]))
            if width * max((int(row) for _, row in cells), default=0) > MAX_CELLS:
                raise InputError(f"{path}: a sheet is past the limit of {MAX_CELLS:,} cells")


def _text(value: object) -> str:
    if isinstance(value, float) and abs(value) < 1e300:
        # With an exponent in place of a decimal mark, which would be open to doubt.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        exact = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
        return str(int(value)) if value.is_integer() else exact
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if value.year <= 1900:  # how a workbook holds 24:00 without a date
            return f"{moment.hour or 24}:{moment.minute:02}"
        # A time is a fraction of a day, so a column filled by dragging drifts.
        return f"{moment + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).replace('"', "'").split())
