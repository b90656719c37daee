"""How the loops over voxels are compiled."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from angioglyph.metrics.support import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba notices changes only to a function's own file, so a compiled function calls none from another.
    """
    announce_compiling()
    return cast(
        Function, with_a_cache(lambda: numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    )


def lean(function: Function) -> Function:
    """As `compiled`, for a function that allocates nothing: merged into its callers, and counting no references."""
    return compiled(function, _nrt=False, forceinline=True)


def with_a_cache(define: Callable[[], Result]) -> Result:
    """Define or import cached functions. Where numba can write to neither their folder nor a home, give it another."""
    try:
        return define()
    except RuntimeError:
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _private_folder()
        return define()


def _private_folder() -> str:
    """What numba finds there is run, so nobody else may be able to write to it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"angioglyph-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return str(folder)
    return tempfile.mkdtemp(prefix="angioglyph-numba-")
