"""What a U-Net is given: standardised grey values and, in a stack, the slices above and below."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.arrays import Greys

STRIDE = 32
"""The sides of a U-Net's input are multiples of this."""

SLABS = {2: ((0,),), 3: ((0,), (-1,), (1,), (-2,), (2,), (-3, -4, -5), (3, 4, 5))}
"""For flat images and for stacks, the slices that are averaged into each input channel, counted from the centre."""

REACH = {ndim: max(map(max, slabs)) for ndim, slabs in SLABS.items()}

LIMIT = 1e4
"""Standardised grey values are clipped here: greater ones say no more, and could overflow."""


def grey_range(sample: NDArray[Any]) -> tuple[float, float]:
    """The grey level that reads as 0, and the difference that reads as 1."""
    low, middle, high = np.quantile(sample.astype(np.float64), [0.005, 0.5, 0.995]).tolist()
    return middle, ((high - low) or (float(sample.max()) - float(sample.min())) or 1.0) / 3


def slabs_at(read: Callable[[int], Greys], z: int, n_slices: int, ndim: int) -> Greys:
    """The input channels for slice `z`, from a function that reads one slice. Beyond its faces, a stack repeats."""
    channels = []
    for offsets in SLABS[ndim]:
        first, *others = (read(min(max(z + offset, 0), n_slices - 1)) for offset in offsets)
        channels.append(sum(others, first) / np.float32(len(offsets)) if others else first)
    return np.stack(channels)
