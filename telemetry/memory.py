"""Handing freed memory back to the system, between the stages of work on a long arc."""

import ctypes
import sys


def release_freed_memory() -> None:
    """glibc keeps freed arrays of up to 32 MB for reuse, and a month's column is 21."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
