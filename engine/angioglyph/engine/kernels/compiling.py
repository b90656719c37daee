"""How kernels are compiled.

Nothing uses fast-math, so vector and scalar code round alike, and a result depends on neither the width of the
processor's vectors nor the number of threads.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from angioglyph.metrics.support import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]

BLOCK = 256
"""Cells are worked on in blocks of this many, which fit the first-level cache."""

LANES = 8
"""The most numbers that a processor works on at once."""

SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")))
).hexdigest()
"""Numba notices changes only to a cached function's own file; this stands for the kernels and rules that it calls."""

as_int = cast(Callable[[Any], int], np.int64)
"""A stored index as a plain integer, so that the kernel it goes to is compiled for that one type."""

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def cached(compiler: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    """Compile with a cache on disk, or without one where no folder can be written, as in some containers."""
    announce_compiling()
    try:
        return compiler(cache=True, **options)(function)
    except RuntimeError:
        return compiler(**options)(function)


def kernel(function: Function) -> Function:
    """Compile into callers. Kernels allocate nothing, so they can do without reference counts."""
    register_jitable(**_OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its caller, whose loop can then be vectorised."""
    register_jitable(**_OPTIONS, forceinline=True)(function)
    return function


@inlined
def padded(count: int) -> int:
    """Rounded up to whole vectors. A loop that runs on into spare room is quicker than one that ends cell by cell."""
    return (count + LANES - 1) & -LANES


def stack_array(*rows: int, kind: Any = numba.float64) -> Callable[[], Floats]:
    """A function that gives a kernel rows of a little over `BLOCK` numbers on its stack, private to its thread."""
    shape = (*rows, BLOCK + LANES)
    array_type = numba.types.Array(kind, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(kind), size=math.prod(shape))
        data.align = 64
        sizes, strides = (
            [context.get_constant(numba.intp, value) for value in values]
            for values in (shape, np.empty(shape, kind.name).strides)
        )
        context.populate_array(array, data=data, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    allocate: Callable[[], Floats] = intrinsic(lambda typing: (array_type(), generate))
    return allocate


numbers, singles, vectors = stack_array(), stack_array(kind=numba.float32), stack_array(3)


def _prefetch(typing: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, flag = context.make_array(row)(context, builder, arguments[0]).data, ir.IntType(32)
        hint_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
        first = builder.gep(data, [arguments[1]])
        for offset in range(0, BLOCK, LANES):
            address = builder.bitcast(builder.gep(first, [flag(offset)]), cgutils.voidptr_t)
            builder.call(hint, [address, flag(0), flag(2), flag(1)])

    return numba.void(row, numba.int64), generate


prefetch: Callable[[Floats, int], None] = intrinsic(_prefetch)
"""Ask the processor to fetch a block of a row while it works on. One beyond the row's end does no harm."""
