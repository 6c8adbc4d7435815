"""Write a result file whole or not at all."""

from pathlib import Path
from tempfile import TemporaryFile

from drivers.errors import InputError


def require_writable(directory: Path) -> None:
    """Before a long job, so that its results are not lost at the end."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=directory).close()
    except OSError as error:
        raise InputError(f"{directory} cannot be written: {error.strerror}.") from None


def write_file(path: Path, text: str) -> None:
    require_writable(path.parent)
    part = path.with_name(f"{path.name}.part")
    try:
        part.write_text(text, encoding="utf-8", newline="")
        part.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
