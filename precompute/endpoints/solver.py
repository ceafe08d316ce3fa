"""scipy's `milp`, without the debugging line that HiGHS prints now and then."""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from scipy import optimize

_lock = threading.Lock()


def milp(*arguments: Any, **options: Any) -> Any:
    with _lock, _c_output_discarded():
        return optimize.milp(*arguments, **options)


@contextmanager
def _c_output_discarded() -> Iterator[None]:
    """Swaps C's `stdout` stream, which Python does not use, so that other threads can still print."""
    if platform.libc_ver()[0] != "glibc":  # elsewhere the variable may be a constant
        yield
        return
    stream = ctypes.c_void_p.in_dll(ctypes.CDLL(None), "stdout")
    usual = stream.value
    stream.value = _null_stream()
    try:
        yield
    finally:
        stream.value = usual


@cache
def _null_stream() -> int:
    fopen = ctypes.CDLL(None).fopen
    fopen.restype = ctypes.c_void_p
    return int(fopen(os.devnull.encode(), b"w"))
