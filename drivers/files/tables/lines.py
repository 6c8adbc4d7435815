"""From a file to its lines and their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.series import Origin
from drivers.files.tables.workbook import MAX_CELLS, sheet_text

MAX_ROWS = 1_100_000  # a full worksheet, or two years of minutes
MAX_COLUMNS = 2_000
SAMPLE = 200

Cells = NDArray[Any]
"""Texts, by row and column."""


class Row(NamedTuple):
    origin: Origin
    line: int
    cells: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.origin.at(self.line)}: {cause}")


@dataclass(frozen=True)
class Lines:
    path: Path
    texts: list[str]
    separator: str
    before: int = 0
    """The lines in the file's earlier pieces."""

    def row(self, index: int) -> Row:
        """By itself, so that a stray quote in a title cannot swallow the data."""
        reader = csv.reader(
            [self.texts[index][:100_000]], delimiter=self.separator, skipinitialspace=True
        )
        cells = [cell.strip() for cell in next(reader)] or [""]
        return Row(Origin(self.path), self.before + index + 1, cells)

    def filled(self) -> list[int]:
        blank = f'{self.separator} "\t'
        return [n for n, text in enumerate(self.texts) if text.strip(blank) and text[:4] != "sep="]

    def cells(self, indices: Sequence[int], only: Sequence[int] | None = None) -> Cells:
        """As wide as the widest of these lines, or else `only` those columns that they have."""
        texts = [self.texts[n] for n in indices]
        width = 1 + max((text.count(self.separator) for text in texts), default=0)
        if width > MAX_COLUMNS or width * len(texts) > MAX_CELLS:
            raise InputError(
                f"{self.path}: is past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
            )
        if '"' in (text := "\n".join(texts)):
            text = "\n".join(
                each.replace('"', "") if each.count('"') % 2 else each for each in texts
            )
        how: dict[str, Any] = {"sep": self.separator, "dtype": object, "skipinitialspace": True}
        how["usecols"] = only and [column for column in only if column < width]
        try:
            frame = pd.read_csv(io.StringIO(text), names=range(width), na_filter=False, **how)
        except ValueError:
            frame = pd.DataFrame()
        if len(frame) != len(texts):
            line = self.before + indices[0] + 1
            raise InputError(f"{self.path}: a quote from line {line} on is not closed")
        cells: Cells = frame.to_numpy()
        return cells


def is_document(text: str) -> bool:
    return re.match(r"\s*(<[?!a-zA-Z][^>\n]*>\s*<|[\[\s]*\{|\[\s*[\[\]])", text) is not None


def lines_of(
    path: Path, content: str | bytes, sheet: str | None = None, separator: str = ""
) -> Lines:
    """The lines of a text, or of a workbook's sheet."""
    if isinstance(content, bytes):
        content = sheet_text(path, content, sheet)
    elif sheet is not None:
        raise InputError(f"{path}: is not a workbook, so the option sheet does not apply")
    if not content.strip(' \n\t,;"'):
        raise InputError(f"{path}: is empty")
    if is_document(content):
        raise InputError(f"{path}: is JSON, XML or a web page, and not a table")
    if content.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: is past the limit of {MAX_ROWS:,} rows")
    texts = content.split("\n")
    figures = [text for text in texts[:SAMPLE] if re.search(r"\d", text)]
    whole = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"[,;]*')
    if 2 * sum(bool(whole.fullmatch(t)) and len(t) > 15 for t in figures) > len(figures):
        # A spreadsheet took each row for one cell, and saved it so.
        texts = [m[1].replace('""', '"') if (m := whole.fullmatch(t)) else t for t in texts]
        figures = [text for text in texts[:SAMPLE] if re.search(r"\d", text)]
    if not separator:
        # From the end, so that a tie goes to the data and not to a title.
        votes = Counter(map(_separator_in, reversed(figures)))
        separator = max(votes, key=votes.__getitem__, default=",")
    if '"' in content and any(text.count('"') % 2 for text in texts):
        texts = _join_wrapped_cells("\n".join(texts), separator).split("\n")
    return Lines(path, texts, separator)


def _separator_in(line: str) -> str:
    """A comma between digits may be a decimal mark, and one before a space is prose."""
    bare = re.sub(r'"[^"]*"|(?<=\d),(?=\d)|, ', "_", line).strip(" ")
    return max(";\t|,", key=bare.count) if re.search(r"[;\t|]", bare) else ","


def _join_wrapped_cells(text: str, separator: str) -> str:
    """Put a row with line breaks in quoted cells on one line, keeping the other rows' numbers."""
    mark = re.escape(separator)
    wrapped = re.compile(rf'(?<![^{mark}\n])"[^"\n]*(?:\n[^"\n]*){{1,5}}"(?![^{mark}\n])')
    # Decoding has refused this control character, so it is free to stand for a break.
    lines = wrapped.sub(lambda cell: cell[0].replace("\n", "\x01"), text).split("\n")
    return "\n".join(line.replace("\x01", " ") + "\n" * line.count("\x01") for line in lines)
