"""Work through a volume that is too large for memory, in overlapping blocks."""

import itertools
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK_VOXELS = 2**24
"""The size of a block without its overlap: a cube of 256, or a square of 4096."""

MEMORY_BYTES = 2**28
"""A working array larger than this lives in a temporary file."""

_threads = ContextVar("threads", default=4)  # each holds a block and all that is made from it


@dataclass(frozen=True)
class Block:
    """Where one block lies in its volume."""

    core: tuple[slice, ...]  # the voxels that belong to this block alone
    padded: tuple[slice, ...]  # the core and its overlap, as far as the volume goes

    @property
    def inner(self) -> tuple[slice, ...]:
        """The core, as an index into the padded block."""
        return tuple(slice(c.start - p.start, c.stop - p.start) for c, p in zip(self.core, self.padded, strict=True))


def scratch(shape: Sequence[int], dtype: DTypeLike) -> NDArray[Any]:
    """An array of zeros: in memory when small, else mapped to a temporary file that goes when the array does."""
    if math.prod(shape) * np.dtype(dtype).itemsize <= MEMORY_BYTES:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile(prefix="angioglyph-") as file:
        return np.asarray(np.memmap(file, dtype, "w+", shape=tuple(shape)))


def split(shape: Sequence[int], *, overlap: int | Sequence[int] = 0, voxels: int | None = None) -> list[Block]:
    """Cut `shape` into near-cubic blocks of at most `voxels`, each padded by `overlap` voxels per axis."""
    counts = [1] * len(shape)
    while math.prod(sides := [-(-n // count) for n, count in zip(shape, counts, strict=True)]) > (
        voxels or BLOCK_VOXELS
    ):
        counts[sides.index(max(sides))] += 1
    return tiled(shape, sides, overlap)


def tiled(shape: Sequence[int], sides: Sequence[int], overlap: int | Sequence[int] = 0) -> list[Block]:
    """Cut `shape` into blocks of these sides, with smaller ones at its far faces."""
    axes = [
        [(slice(i, min(i + side, n)), slice(max(i - pad, 0), min(i + side + pad, n))) for i in range(0, n, side)]
        for n, side, pad in zip(shape, sides, np.broadcast_to(overlap, len(shape)).tolist(), strict=True)
    ]
    return [Block(*zip(*spans, strict=True)) for spans in itertools.product(*axes)]


def each_block(
    function: Callable[[NDArray[Any], Block], Result],
    volume: Any,
    *,
    overlap: int | Sequence[int] = 0,
    voxels: int | None = None,
) -> list[Result]:
    """Call `function(padded block, where it lies)` on every block of a NumPy, mapped, zarr or Dask array."""
    return run_blocks(function, volume, split(volume.shape, overlap=overlap, voxels=voxels))


def run_blocks(function: Callable[[NDArray[Any], Block], Result], volume: Any, blocks: Sequence[Block]) -> list[Result]:
    """As `each_block`, for these blocks."""

    def run(index: int) -> Result:
        return function(np.asarray(volume[blocks[index].padded]), blocks[index])

    return in_threads(run, range(len(blocks)))


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Threads even on a cluster's worker: the calls share this process's arrays and files."""
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    n_threads = min(n_cores, _threads.get(), len(items))
    if n_threads <= 1:
        return list(map(function, items))
    pool = ThreadPoolExecutor(n_threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """For a task that is one of many, and whose memory is bounded."""
    token = _threads.set(1)
    try:
        yield
    finally:
        _threads.reset(token)


def map_blocks(
    function: Callable[[NDArray[Any]], NDArray[Any]],
    volume: Any,
    *,
    dtype: DTypeLike,
    overlap: int | Sequence[int] = 0,
    voxels: int | None = None,
) -> NDArray[Any]:
    """Apply a filter block by block. The result is that of `function(volume)` if it looks no further than `overlap`.

    Examples
    --------
    >>> map_blocks(lambda block: block > 2, np.arange(6).reshape(2, 3), dtype=bool, voxels=2).sum().item()
    3
    """

    def store(data: NDArray[Any], block: Block) -> None:
        result[block.core] = function(data)[block.inner]

    result = scratch(volume.shape, dtype)
    each_block(store, volume, overlap=overlap, voxels=voxels)
    return result
