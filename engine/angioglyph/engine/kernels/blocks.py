"""Run a kernel over all cells, block by block, on one thread or many.

A kernel is handed to the threads by its address. So there is one parallel loop in the whole engine, which is compiled
only when a run is large enough to need it, and the step is the same machine code on any number of threads.
"""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from angioglyph.engine.kernels.compiling import BLOCK, cached, kernel

Pool = int
"""The address of the compiled parallel loop, or `ONE_THREAD`."""

ONE_THREAD: Pool = 0

_MIN_SHARED = 16 * BLOCK
_WORD = numba.int64
_THREE_WORDS = _WORD(_WORD, _WORD, _WORD)
_IN_USE = threading.Lock()
_WAIT_POLICY = "OMP_WAIT_POLICY"


def in_blocks(work: Callable[[Any, Any, int, int], int]) -> Callable[[Any, Any, int, Pool], int]:
    """Turn `work(a, b, start, stop)` into `work(a, b, count, pool)`, which adds up its results over all blocks."""
    kernel(work)

    def over_all(typing: Any, a: Any, b: Any, count: Any, pool: Any) -> Any:
        work_type = typing.resolve_value_type(work)
        work_signature = typing.resolve_function_type(work_type, (a, b, _WORD, _WORD), {})

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # This is `_each_block(lambda packed, start, stop: work(*packed, start, stop), (a, b), count, pool)`.
            packed = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, arguments[:2]))
            entry = ir.Function(builder.module, _entry_type(context), builder.module.get_unique_name(work.__name__))
            entry.linkage = "internal"
            body = ir.IRBuilder(entry.append_basic_block())
            address, start, stop = context.call_conv.get_arguments(entry)
            unpacked = cgutils.unpack_tuple(body, body.load(body.inttoptr(address, packed.type)), 2)
            result = context.get_function(work_type, work_signature)(body, [*unpacked, start, stop])
            context.call_conv.return_value(body, context.cast(body, result, work_signature.return_type, _WORD))
            addresses = [builder.ptrtoint(pointer, ir.IntType(64)) for pointer in (entry, packed)]
            return context.compile_internal(builder, _each_block, _WORD(*[_WORD] * 4), [*addresses, *arguments[2:]])

        return _WORD(a, b, _WORD, _WORD), generate

    compiled: Callable[[Any, Any, int, Pool], int] = intrinsic(over_all)
    return compiled


def _entry_type(context: Any) -> Any:
    return context.call_conv.get_function_type(_WORD, _THREE_WORDS.args)


def _call_entry(typing: Any, entry: Any, packed: Any, start: Any, stop: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], _entry_type(context).as_pointer())
        return context.call_conv.call_function(builder, function, _WORD, _THREE_WORDS.args, arguments[1:])[1]

    return _WORD(*[_WORD] * 4), generate


def _call_pool(typing: Any, pool: Any, entry: Any, packed: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * 3)
        return builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), arguments[1:])

    return _WORD(*[_WORD] * 4), generate


_work_on: Callable[[int, int, int, int], int] = intrinsic(_call_entry)
_share_out: Callable[[Pool, int, int, int], int] = intrinsic(_call_pool)


def _each_block(entry: int, packed: int, count: int, pool: Pool) -> int:
    if pool != ONE_THREAD and count >= _MIN_SHARED:
        return _share_out(pool, entry, packed, count)
    total = 0
    for start in range(0, count, BLOCK):
        total += _work_on(entry, packed, start, min(start + BLOCK, count))
    return total


def _each_block_in_parallel(entry: int, packed: int, count: int) -> int:
    total = 0
    for block in numba.prange((count + BLOCK - 1) // BLOCK):
        start = _WORD(block) * BLOCK
        total += _work_on(entry, packed, start, min(start + BLOCK, count))
    return total


@cache
def _parallel_loop() -> Any:
    """The compiled loop."""
    # OpenMP's threads otherwise spin while they wait, which makes a busy machine several times slower than one thread.
    unset = _WAIT_POLICY not in os.environ
    os.environ.setdefault(_WAIT_POLICY, "passive")
    try:
        numba.get_num_threads()  # starts them
    finally:
        if unset:
            os.environ.pop(_WAIT_POLICY, None)
    return cached(partial(numba.cfunc, _THREE_WORDS), _each_block_in_parallel, parallel=True)


def _has_threads() -> bool:
    try:
        return bool(numba.threading_layer())
    except ValueError:
        return False


@dataclass
class _Process:
    """Whoever started numba's threads, a forked child has none of them."""

    inherited_threads: bool

    def note_fork(self) -> None:
        self.inherited_threads = _has_threads()


# A child may import this only after the fork. It is then one of multiprocessing's, or has a single thread.
_TASKS = Path("/proc/self/task")
_PROCESS = _Process(
    _has_threads()
    and numba.threading_layer() == "omp"
    and (multiprocessing.parent_process() is not None or (_TASKS.is_dir() and len(list(_TASKS.iterdir())) == 1))
)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_PROCESS.note_fork)


@contextmanager
def claimed_pool(threads: int | None) -> Iterator[Pool]:
    """A pool of this many threads, or of all cores, if numba's is free and is this process's own.

    Some of numba's pools abort the process when two threads enter at once, or when a forked child enters.
    """
    count = min(threads or numba.config.NUMBA_NUM_THREADS, numba.config.NUMBA_NUM_THREADS)
    if count == 1 or _PROCESS.inherited_threads or not _IN_USE.acquire(blocking=False):
        yield ONE_THREAD
        return
    loop, before = _parallel_loop(), numba.get_num_threads()
    try:
        numba.set_num_threads(count)
        yield loop.address
    finally:
        numba.set_num_threads(before)
        _IN_USE.release()
