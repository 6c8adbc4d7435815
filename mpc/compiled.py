"""Compile an inner loop with Numba."""

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    # Numba's cache watches the function's own file only. The cache file is named after the
    # function, so a name that reflects the other files keeps their old code out of use.
    with suppress(OSError):  # without sources, nothing is cached
        function.__qualname__ += f"_{_imported_checksum(function):08x}"
    # Inlined, a call needs no counting of references to the arrays that it is given.
    options: dict[str, Any] = {"error_model": "numpy", "forceinline": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no directory in which to keep the compiled code
        return cast(F, numba.njit(**options)(function))


def _imported_checksum(function: Callable[..., Any]) -> int:
    """Of the files whose compiled functions this one's file imports, and of theirs in turn."""
    checksum = 0
    for value in function.__globals__.values():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            other = value.py_func
            if other.__module__ != function.__module__:
                text = other.__qualname__ + inspect.getsource(sys.modules[other.__module__])
                checksum = zlib.crc32(text.encode(), checksum)
    return checksum
