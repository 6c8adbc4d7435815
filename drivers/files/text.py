"""Turn a user's file into text, however an editor or a spreadsheet saved it."""

import codecs
import io
import re
import zipfile
import zlib
from pathlib import Path

from drivers.errors import InputError

MAX_BYTES = 64_000_000  # four times a decade of KNMI hourly data

ASIDE = re.compile(r"/$|\.DS_Store$|^__MACOSX/|\.pdf$|readme|licen[cs]e|metadat", re.IGNORECASE)
_CONTROL_CHARACTERS = [*map(chr, (*range(9), *range(14, 32)))]


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """The text in a file, or in the one file that a zip holds, with `\\n` ending its lines."""
    content = read_content(path, max_bytes=max_bytes)
    if isinstance(content, bytes):
        raise InputError(f"{path}: is a workbook, not a text file")
    return content


def read_content(path: Path, *, max_bytes: int = MAX_BYTES) -> str | bytes:
    """As `read_text`, but a workbook comes back as bytes, known to unpack within the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        cause = "is a folder, not a file" if path.is_dir() else f"cannot be read ({error.strerror})"
        raise InputError(f"{path}: {cause}") from None
    return unpack(path, data, max_bytes)


def unpack(path: Path, data: bytes, max_bytes: int = MAX_BYTES) -> str | bytes:
    """The text or the workbook in a file's bytes, or in a service's answer."""
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes")
    for _ in range(2):  # a zip may hold a workbook, which is a zip too
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            member = _unzip(path, data, max_bytes)
            if member is None:
                return data
            data = member
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return data
    return _decode(path, data).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_workbook(members: list[str]) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & {*members})


def _unzip(path: Path, data: bytes, max_bytes: int) -> bytes | None:
    """The zip's one file, or None if the zip is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise InputError(f"{path}: unpacks to more than the limit of {max_bytes:,} bytes")
            names = [name for name in archive.namelist() if not ASIDE.search(name)]
            names = [name for name in names if name.lower().endswith(".epw")] or names
            # A zip can understate a size. A bounded read stops there, and fails the checksum.
            if is_workbook(names):
                if archive.testzip():
                    raise zipfile.BadZipFile("wrong checksum")
                return None
            if len(names) != 1:
                raise InputError(f"{path}: the zip holds {len(names)} files; it must hold one")
            with archive.open(names[0]) as file:
                return file.read(max_bytes + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: the zip is damaged or needs a password ({error})") from None


def _decode(path: Path, data: bytes) -> str:
    for encoding in likely_encodings(data):
        try:
            # Old Windows tools end a file with Ctrl-Z.
            text = data.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeDecodeError:
            continue
        if not any(each in text for each in _CONTROL_CHARACTERS):
            return text
    raise InputError(f"{path}: is binary or damaged, not text in UTF-8, UTF-16 or Windows-1252")


def likely_encodings(data: bytes) -> tuple[str, ...]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if data.startswith(codecs.BOM_UTF8):
        return ("utf-8",)
    # Without a mark, UTF-16 shows in the zero byte beside each Latin character.
    if data[1::2].count(0) > 0.4 * len(data):
        return ("utf-16-le",)
    if data[0::2].count(0) > 0.4 * len(data):
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
