"""A stack that stays in its file, and is read a box at a time by whichever process needs it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading import choosing
from angioglyph.imaging.reading.colours import Channel
from angioglyph.imaging.reading.files import image_parts
from angioglyph.imaging.reading.loading import Choice, as_read, opened, settled
from angioglyph.imaging.reading.scene import Refusal
from angioglyph.metrics.support import joint_checksum

MAX_VOXELS = 20_000_000_000_000


@dataclass(frozen=True)
class LazyStack:
    """Like a (z, y, x) array that takes three slices. It opens its file for each read, and can be pickled."""

    path: Path
    given: ImageOptions
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    ndim = 3

    def __getitem__(self, box: tuple[slice, ...]) -> NDArray[Any]:
        with opened(self.path, self.given) as chosen:
            return _read_box(chosen, box)


def stack_shape(path: Path, given: ImageOptions) -> tuple[tuple[int, ...], bool]:
    """From its header: its z, y and x, and whether it can be read a box at a time."""
    with opened(path, given) as chosen:
        scene = chosen.scene
        shape = tuple(scene.sizes.get(axis, 1) for axis in "ZYX")
        return shape, scene.reads_windows and len(chosen.channels) == 1 and not scene.inverted and given.crop is None


def open_lazily(path: Path, given: ImageOptions, *, with_checksum: bool = True) -> Image:
    """As `load_image`, with a `LazyStack` for its data."""
    with opened(path, given) as chosen:
        shape = tuple(chosen.scene.sizes[axis] for axis in "ZYX")
        if math.prod(shape) > MAX_VOXELS:
            raise Refusal(f"its header claims {math.prod(shape):,} voxels, past the limit of {MAX_VOXELS:,}; crop it")
        corner, warnings = _read_box(chosen, (slice(0, 2),) * 3), chosen.scene.check()
    found = Channel(cast(NDArray[Any], LazyStack(path, given, shape, corner.dtype)), chosen.channels[0] + 1)
    return as_read(path, given, chosen, found, warnings, joint_checksum(image_parts(path)) if with_checksum else "")


def _read_box(chosen: Choice, box: tuple[slice, ...]) -> NDArray[Any]:
    def read(depth: int | slice) -> NDArray[Any]:
        picks = {**chosen.picks, "Z": depth, "Y": box[1], "X": box[2]}
        return settled(np.asarray(choosing.read_channel(chosen.scene, picks, chosen.channels[0])))

    if chosen.scene.reads_boxes:
        return read(box[0])
    # Plane by plane, so that no more of a mapped file is in memory at once.
    return np.stack([np.array(read(z)) for z in range(chosen.scene.sizes["Z"])[box[0]]])
