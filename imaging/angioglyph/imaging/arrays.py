"""The arrays that images are held in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Greys = NDArray[np.floating[Any]]  # in single precision, which NumPy's types lose track of
Flags = NDArray[np.bool_]

PLANE = (-2, -1)
"""The axes of a slice."""


def standardised(values: NDArray[Any]) -> Greys:
    """From about 0 to about 1, whatever the type and the range, and without the extremes of hot pixels."""
    low, high = np.quantile(values.flat[:: 1 + values.size // 30_011].astype(np.float64), [0.002, 0.998])
    return np.asarray(((values - low) / ((high - low) or 1)).clip(-0.5, 1.5), np.float32)


def block_means(plane: NDArray[Any], step: int) -> NDArray[np.float64]:
    """A (y, x) image reduced to the means of squares. Those that the frame cuts are smaller."""
    starts, rows = [np.arange(0, n, step) for n in plane.shape], np.zeros((-(-len(plane) // step), plane.shape[1]))
    for first in range(step):
        part = plane[first::step]
        rows[: len(part)] += part
    sums = np.add.reduceat(rows, starts[1], 1)
    return np.asarray(sums / np.outer(*(np.diff(s, append=n) for s, n in zip(starts, plane.shape, strict=True))))


def dilated(flags: Flags, pixels: int) -> Flags:
    """Grown by a square within each slice, many times as quickly as by SciPy's filters."""
    grown = flags.copy()
    for view in (grown, grown.swapaxes(-1, -2)):
        for _ in range(pixels):
            view[..., 1:] |= view[..., :-1].copy(order="K")
            view[..., :-1] |= view[..., 1:].copy(order="K")
    return grown


def enlarged(blocks: NDArray[Any], step: int, shape: tuple[int, ...]) -> Greys:
    """A map of `block_means`' squares, back on the image's own grid."""
    import PIL.Image

    picture = PIL.Image.fromarray(blocks.astype(np.float32))
    box = (0, 0, shape[1] / step, shape[0] / step)
    return np.asarray(picture.resize((shape[1], shape[0]), PIL.Image.Resampling.BILINEAR, box))
