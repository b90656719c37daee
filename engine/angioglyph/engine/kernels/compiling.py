"""How kernels are compiled.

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

BLOCK = 256
"""Cells are worked on in blocks of this many, which fit the first-level cache."""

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
