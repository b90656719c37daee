"""Decide how many threads a run may use, and keep it from using them where that is unsafe."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numba

_IN_USE = threading.Lock()
_owner: int | None = None


@contextmanager
def claimed(wanted: int | None) -> Iterator[int]:
    """Give the number of threads to use: those wanted, or all, if numba's pool is free and is this process's own.

    Some of numba's pools abort the process when two threads enter at once, or when a forked child enters.
    """
    global _owner
    count = min(wanted or numba.config.NUMBA_NUM_THREADS, numba.config.NUMBA_NUM_THREADS)
    _owner = _owner or os.getpid()
    before = numba.get_num_threads()  # which also starts the pool, as cached code expects
    if count == 1 or _owner != os.getpid() or not _IN_USE.acquire(blocking=False):
        yield 1
        return
    try:
        numba.set_num_threads(count)
        yield count
    finally:
        numba.set_num_threads(before)
        _IN_USE.release()
