"""A first look at an image: its range, and a few slices to judge it by."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import Block, each_block

_SLICES = 3


@dataclass(frozen=True, eq=False)
class Intensities:
    """What one pass over every voxel shows."""

    low: Any  # in the image's own type
    high: Any
    two_valued: bool
    slices: list[int]  # a few that show something, spread through the stack
    planes: NDArray[Any]  # (z, y, x), those slices


def scan_intensities(data: Any, source: str) -> Intensities:
    """Pass over a (z, y, x) stack block by block, and refuse it if it holds anything but finite numbers."""

    def ranges(block: NDArray[Any], where: Block) -> tuple[slice, NDArray[Any], NDArray[Any], bool]:
        lows, highs = block.min(axis=(1, 2)), block.max(axis=(1, 2))
        low, high = lows.min(), highs.max()
        two_valued = all(((plane == low) | (plane == high)).all() for plane in block)
        return where.core[0], lows, highs, two_valued

    slices, lows, highs, two_valued = zip(*each_block(ranges, data), strict=True)
    extremes = np.unique([(low.min(), high.max()) for low, high in zip(lows, highs, strict=True)])
    if not np.isfinite(extremes).all():
        raise ValueError(
            f"{source}: some of its pixels are NaN or infinite; set them to the background's value, "
            "and leave them out with --roi"
        )
    least, greatest = np.full(data.shape[0], np.inf), np.full(data.shape[0], -np.inf)
    for where, low, high in zip(slices, lows, highs, strict=True):
        least[where], greatest[where] = np.minimum(least[where], low), np.maximum(greatest[where], high)
    spans = greatest - least
    showing = np.flatnonzero(spans >= np.quantile(spans[spans >= spans.max() / 2], 0.25))
    chosen = np.unique(showing[(2 * np.arange(_SLICES) + 1) * len(showing) // (2 * _SLICES)]).tolist()
    planes = np.stack([np.asarray(data[z]) for z in chosen])
    return Intensities(extremes[0], extremes[-1], all(two_valued) and len(extremes) <= 2, chosen, planes)
