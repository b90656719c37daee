"""How the loops over voxels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba notices changes only to a function's own file, so a compiled function calls none from another.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
