"""A file of any size, or each file in a zip or a folder, as pieces of text that end with a line."""

import codecs
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from drivers.errors import InputError
from drivers.files.text import ASIDE, MAX_BYTES, is_workbook, likely_encodings, read_content, unpack

PIECE = 2_000_000
"""In characters. It bounds the memory that the columns which are not read can take."""
MOST_BYTES = 8_000_000_000
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xls", ".ods", "")
Pieces = Iterator[str | bytes]
"""A workbook is one piece of bytes."""


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# The first letter that tells the two encodings apart can be anywhere in a long file.
codecs.register_error("as_windows_1252", _as_windows_1252)


def files_in(path: Path) -> Iterator[tuple[Path, bool, Pieces]]:
    """Each file's path, whether it is one of several, and its pieces. Read those in turn."""
    try:
        if path.is_dir():
            names = _tables(path, [str(p.relative_to(path)) for p in path.rglob("*.*")])
            for name in names:
                with (path / name).open("rb") as file:
                    yield path / name, len(names) > 1, _pieces(path / name, file)
        elif not path.is_file():
            yield path, False, iter([read_content(path)])
        elif zipfile.is_zipfile(path):
            yield from _members(path)
        else:
            with path.open("rb") as file:
                yield path, False, _pieces(path, file)
    except (zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise _unreadable(path, error) from None


def _members(path: Path) -> Iterator[tuple[Path, bool, Pieces]]:
    with zipfile.ZipFile(path) as archive:
        if is_workbook(archive.namelist()):
            yield path, False, iter([read_content(path)])
            return
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_BYTES:,} bytes")
        for name in (names := _tables(path, archive.namelist())):
            own = path / name.replace("\\", "/").lstrip("/")
            with archive.open(name) as file:
                yield own, len(names) > 1, _pieces(own, file)


def _tables(path: Path, names: list[str]) -> list[str]:
    names = [name for name in names if not ASIDE.search(name)]
    if not (names := [name for name in names if Path(name).suffix.lower() in _TABLES] or names):
        raise InputError(f"{path}: holds no files")
    return sorted(names)


def _pieces(path: Path, file: IO[bytes]) -> Pieces:
    try:
        if len(data := file.read(PIECE)) < PIECE or data.startswith((b"PK", b"\xd0\xcf")):
            yield unpack(path, data + file.read(MAX_BYTES))
            return
        file.seek(0)
        text = io.TextIOWrapper(file, likely_encodings(data)[0], "as_windows_1252", newline="")
        while piece := text.read(PIECE) + text.readline(PIECE):
            if "\0" in piece or len(piece) >= 2 * PIECE:
                raise InputError(f"{path}: is binary or damaged, and not a table")
            if "\r" in piece:
                piece = piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            yield piece.strip("\ufeff\x1a")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"{path}: cannot be read ({error.strerror})")
    return InputError(f"{path}: the zip is damaged or needs a password ({error})")
