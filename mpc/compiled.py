"""Compile an inner loop with Numba."""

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
    """As `cache=True` would, but with the cache above."""
    dispatcher: Any = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # there is no directory in which to keep the compiled code
        dispatcher._cache = _DisposableCache(function)  # type: ignore[no-untyped-call]
    return cast(F, dispatcher)
