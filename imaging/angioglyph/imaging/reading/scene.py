"""What every format's reader hands over: an array's description, and a way to read part of it."""

import math
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from angioglyph.metrics.support import MOST_PER_BYTE

MAX_VOXELS = 50_000_000_000
"""The most voxels in one channel at one time."""

MAX_PLANE = 4_000_000_000
"""The most pixels in one plane."""

IN_MEMORY_BYTES = 256 * 2**20
"""A larger stack stays on disk, and is read as it is used."""

COLOURS = ("red", "green", "blue")

Picks = Mapping[str, Any]
"""An index along some axes; for a scene that `reads_windows`, perhaps a slice along Y and X."""


class Refusal(ValueError):
    """A fault that we found and worded ourselves, as against one that a format's library ran into."""


@dataclass(frozen=True)
class Scene:
    """One array in a file, before any of its pixels is read.

    Parameters
    ----------
    sizes : mapping
        Each axis's length, in stored order. X, Y and Z are space, T time, C channel and S colour.
        Any other axis, such as stage position, counts as further scenes.
    read : callable
        Given an index along some axes, returns the array along the rest, in stored order.
    scale : mapping
        The step along X, Y and Z in µm, where the file states it.
    scale_warning : str, optional
        A warning that holds only if `scale` is used.
    palette : (n, 3) array, optional
        The colours that the values stand for, when they are not brightnesses themselves.
    unsure : str, optional
        An axis whose name is only a program's default, so that it may really be Z.
    inverted : bool
        Whether 0 stands for white.
    coarser : sequence of Scene
        The further levels of a pyramid. Their scale follows from their size.
    reads_windows : bool
        Whether `read` also takes a slice for Y and for X, and then reads no more than it must.
    reads_boxes : bool
        Whether it takes a slice for Z as well.
    check : callable
        Gives further warnings, which take a look at the whole file.
    read_warnings : list of str
        `read` adds those that hold only for the part that it was asked for.
    """

    sizes: Mapping[str, int]
    read: Callable[[Picks], NDArray[Any]]
    _: KW_ONLY
    name: str = ""
    channels: Sequence[str] = ()
    scale: Mapping[str, float | None] = field(default_factory=dict)
    scale_warning: str | None = None
    palette: NDArray[np.uint8] | None = None
    unsure: str | None = None
    warnings: tuple[str, ...] = ()
    inverted: bool = False
    coarser: Sequence["Scene"] = ()
    reads_windows: bool = False
    reads_boxes: bool = False
    check: Callable[[], tuple[str, ...]] = tuple
    read_warnings: list[str] = field(default_factory=list)


def check_size(sizes: Mapping[str, int]) -> None:
    """Refuse a header that claims no voxels, or more than the limits."""
    depth, height, width = (sizes.get(axis, 1) for axis in "ZYX")
    claim = " × ".join(str(sizes[axis]) for axis in "XYZ" if axis in sizes)
    if min(sizes.values(), default=0) < 1:
        raise Refusal("it holds no pixels; export it again")
    if height * width > MAX_PLANE or depth * height * width > MAX_VOXELS:
        raise Refusal(
            f"its header claims {claim} voxels, past the limit of {MAX_VOXELS:,} in a stack and {MAX_PLANE:,} in a "
            "plane; if that is its true size, crop it or bin it"
        )


def check_held(n_bytes: int, path: Path) -> None:
    """Refuse a header that claims more bytes of pixels than a deflated file of this size could unpack to."""
    if n_bytes > MOST_PER_BYTE * path.stat().st_size:
        raise EOFError(f"its header claims {n_bytes:,} bytes of pixels, which it cannot hold")


def take(array: Any, axes: Sequence[str], picks: Picks) -> NDArray[Any]:
    """The part of `array`, whose axes are named by `axes`, at the picked indices."""
    part: NDArray[Any] = array[tuple(picks.get(axis, slice(None)) for axis in axes)]
    return part


def take_lazily(array: Any, axes: Sequence[str], picks: Picks) -> Any:
    """As `take`, from an array in chunks. A large part becomes a Dask array."""
    if not is_large(take(np.broadcast_to(False, array.shape), axes, picks).shape, array.dtype):
        return take(array, axes, picks)
    import dask.array

    return take(dask.array.from_array(array, chunks=array.chunks, name=False), axes, picks)


def is_large(shape: Sequence[int], dtype: DTypeLike) -> bool:
    """Whether such an array should stay on disk."""
    return math.prod(shape) * np.dtype(dtype).itemsize > IN_MEMORY_BYTES


def allocate(shape: Sequence[int], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros to decode into: in memory, or for a large stack in a temporary file that goes when the array does.

    Decoding once beats a lazy array here, because analysis in blocks would decode each plane many times.
    """
    if not is_large(shape, dtype):
        return np.zeros(shape, dtype)
    needed, folder = math.prod(shape) * np.dtype(dtype).itemsize, tempfile.gettempdir()
    # A memory map that runs out of disk kills the process with no message.
    if shutil.disk_usage(folder).free < needed:
        raise Refusal(f"unpacking it needs {needed / 1e9:.1f} GB in {folder}; free some, or set TMPDIR to another disk")
    with tempfile.TemporaryFile() as stream:
        return np.memmap(stream, dtype=np.dtype(dtype), mode="w+", shape=tuple(shape))


def frame_number(sizes: Mapping[str, int], outer: Sequence[str], where: Picks) -> int:
    """The place of a frame among all, when the last of the `outer` axes counts fastest."""
    return int(np.ravel_multi_index([where[a] for a in outer], [sizes[a] for a in outer])) if outer else 0


def from_frames(sizes: Mapping[str, int], inner: Sequence[str], frame: Callable[[Picks], Any], picks: Picks) -> Any:
    """Read the picked part of an array that is stored as frames, each of which spans the `inner` axes."""
    outer = [axis for axis in sizes if axis not in inner and axis not in picks]
    out = None
    for index in np.ndindex(*(sizes[axis] for axis in outer)):
        where = {axis: i for axis, i in picks.items() if axis not in inner} | dict(zip(outer, index, strict=True))
        part = take(frame(where).reshape([sizes[axis] for axis in inner]), inner, picks)
        if out is None:
            out = allocate([size for axis, size in sizes.items() if axis not in picks], part.dtype)
        out[index] = part
    return out
