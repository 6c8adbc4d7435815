"""Compile an inner loop with Numba."""

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _DisposableCache(FunctionCache):
    """Numba writes its cache without a sync, and fails on what a power cut leaves of it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # unpickling garbage can raise anything
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk only costs the next start its time
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def compiled(function: F) -> F:
    """Compile a function as `cache=True` would, but with the cache above."""
    # Numba's cache watches the function's own file only. The cache file is named after the
    # function, so a name that reflects the other files keeps their old code out of use.
    with suppress(OSError):  # without sources, nothing is cached
        function.__qualname__ = f"{function.__name__}_{_imported_checksum(function):08x}"
    # Inlined, a call needs no counting of references to the arrays that it is given.
    dispatcher: Any = numba.njit(error_model="numpy", forceinline=True)(function)
    with suppress(RuntimeError):  # there is no directory in which to keep the compiled code
        dispatcher._cache = _DisposableCache(function)  # type: ignore[no-untyped-call]
    return cast(F, dispatcher)


def _imported_checksum(function: Callable[..., Any]) -> int:
    """A checksum of the files whose compiled functions this file imports, and of theirs in turn."""
    checksum = 0
    for value in function.__globals__.values():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            other = value.py_func
            if other.__module__ != function.__module__:
                text = other.__qualname__ + inspect.getsource(sys.modules[other.__module__])
                checksum = zlib.crc32(text.encode(), checksum)
    return checksum
