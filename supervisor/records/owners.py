"""The number by which PLCs know a daemon: the same after a restart, and unlike a standby's."""

import hashlib
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.errors import OutsideError


def is_served(directory: Path, site: str) -> bool:
    """Whether a daemon with this directory is running for the site."""
    for path in (directory / "owners").glob(f"{site}.*"):
        try:
            with FileLock(f"{path}.lock", timeout=0) if path.suffix != ".lock" else nullcontext():
                continue
        except Timeout:
            return True
        except OSError:  # another user's directory, which tells nothing
            return True
    return False


@contextmanager
def owner_id(directory: Path, site: str, last: int) -> Iterator[int]:
    """Holds the first of the site's seats in this directory that no other daemon has.

    The number is from 1 to `last`.
    """
    try:
        (directory / "owners").mkdir(parents=True, exist_ok=True)
        for seat in count(1):
            path = directory / "owners" / f"{site}.{seat}"
            try:
                lock = FileLock(f"{path}.lock", timeout=0)
                lock.acquire()
                break
            except Timeout:
                continue
        if not (path.exists() and path.read_bytes()):
            path.write_text(secrets.token_hex(16))
        token = path.read_bytes()
    except OSError as error:
        raise OutsideError(f"The directory {directory} cannot be used: {error.strerror}.") from None
    # With the host's name, since a standby is often set up from a copy of the disk.
    digest = hashlib.sha256(token + socket.gethostname().encode()).digest()
    try:
        yield 1 + int.from_bytes(digest[:8]) % last
    finally:
        lock.release()
