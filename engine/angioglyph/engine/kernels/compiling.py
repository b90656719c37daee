"""How kernels are compiled, and how one is run over all cells on one thread or many.

Nothing uses fast-math, so vector and scalar code round alike, and a result depends on neither the order in which
cells are stored nor the number of threads.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Threads = int | None
"""None compiles no threaded code at all, which halves the wait before the first small run."""

BLOCK = 256
"""Cells are worked on in blocks of this many, which fit the first-level cache."""

_MIN_THREADED_BLOCKS = 8

SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")))
).hexdigest()
"""Numba notices changes only to a cached function's own file; this stands for the kernels and rules that it calls."""


def kernel(function: Function) -> Function:
    """Compile into callers. Kernels allocate nothing, so they can do without reference counts."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its caller, whose loop can then be vectorised."""
    register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)
    return function


def _block_on_stack(typing_context: Any) -> Any:
    array_type = numba.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(numba.float64), size=BLOCK)
        length, stride = (context.get_constant(numba.intp, value) for value in (BLOCK, 8))
        context.populate_array(array, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None)
        return array._getvalue()

    return array_type(), generate


scratch: Callable[[], Floats] = intrinsic(_block_on_stack)
"""`BLOCK` numbers on the calling kernel's stack, and so private to its thread."""


def in_blocks(work: Callable[[Any, Any, int, int], int]) -> Callable[[Any, Any, int, Threads], int]:
    """Turn `work(a, b, start, stop)` into `run(a, b, count, threads)`, which adds up its results over all blocks."""
    kernel(work)

    def threaded(a: Any, b: Any, count: int) -> int:
        total = 0
        for block in numba.prange((count + BLOCK - 1) // BLOCK):
            start = np.int64(block) * BLOCK
            total += work(a, b, int(start), min(int(start) + BLOCK, count))
        return total

    def run(a: Any, b: Any, count: int, threads: Threads) -> int:
        if threads is not None:  # noqa: SIM102 (numba drops a branch only when its test stands alone)
            if threads > 1 and count >= _MIN_THREADED_BLOCKS * BLOCK:
                return threaded(a, b, count)
        total = 0
        for start in range(0, count, BLOCK):
            total += work(a, b, start, min(start + BLOCK, count))
        return total

    # Numba names compiled code after the function, and code of one name from two processes must be the same code.
    threaded.__qualname__ = f"{work.__name__}_threaded"
    run.__qualname__ = f"{work.__name__}_blocks"
    register_jitable(parallel=True, _nrt=True)(threaded)
    return kernel(run)
