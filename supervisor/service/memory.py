"""Give memory that is free back to the operating system."""

import ctypes
import sys

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def give_back_free_memory() -> None:
    """glibc keeps the most that each thread has ever used, so a daemon would creep for months."""
    if _TRIM:
        _TRIM(0)
