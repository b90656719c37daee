"""Mark the voxels of vessels: what stands clear of the background and its noise, out to half of its height."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.blocks import Block, each_block, map_blocks, scratch
from angioglyph.imaging.segmentation.rule.binning import Stack, at_pixels
from angioglyph.imaging.segmentation.rule.levels import Levels
from angioglyph.imaging.tracing.components import find_components

_WEAK, _STRONG = 2.2, 4.0  # standard deviations of noise
_HAZE = 0.1  # of a typical vessel's height; anything fainter is no vessel
_GLOW = 0.15  # of a bright vessel's own height; anything fainter beside it is no part of it
_PEAK_REACH = 4  # blurs, and at least pixels, from a wall to where its vessel's height is read
_SPECK = 4.5  # blurs; a piece smaller than a cube of this side may be noise
_GLARE, _SPOT = 20, 1000  # a piece this many times as bright as a vessel, and of no more voxels, is a hot spot

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Maps of the bins. All but the first are heights above it."""

    background: Greys
    weak: Greys  # all of a vessel stands above this
    strong: Greys  # and some of it above this
    usual: Greys  # its wall lies here, unless it is much dimmer or brighter than its neighbours
    glare: float
    fixed: bool  # whether every wall lies at `usual`

    @classmethod
    def found(cls, levels: Levels) -> "Thresholds":
        """From the noise, and from the height of the dimmer vessels."""
        weak = np.maximum(_WEAK * levels.noise, _HAZE * levels.contrast)
        strong = np.maximum(_STRONG * levels.noise, 3 * _HAZE * levels.contrast)
        return cls(levels.background, weak, strong, levels.dim / np.float32(2), _GLARE * levels.contrast, fixed=False)

    @classmethod
    def flat(cls, levels: Levels, height: float) -> "Thresholds":
        """One height for all."""
        same = np.broadcast_to(np.float32(min(height, 1e30)), levels.background.shape)
        return cls(levels.background, same, same, same, math.inf, fixed=True)


def threshold_vessels(stack: Stack, sigma: float, thresholds: Thresholds) -> Flags:
    """The vessels of a stack blurred by `sigma`, without specks of noise and hot spots."""

    def mark(data: NDArray[Any], block: Block) -> tuple[Indices, Indices]:
        heights = stack.smoothed(data, block, sigma)
        heights -= at_pixels(thresholds.background, block.padded)
        wall = at_pixels(thresholds.usual, block.core)
        if not thresholds.fixed:
            peaks = ndimage.maximum_filter(heights, 2 * reach + 1)[block.inner]
            # The glow's limit stays below a usual vessel's height, so that a bright speck cuts none.
            wall.clip(_GLOW * np.minimum(peaks, 6 * wall), peaks / 2, out=wall)
            weak = at_pixels(thresholds.weak, block.core)
            # A clear ridge counts however low it is, so that a dim vessel stays joined to a bright one.
            wall[_ridges(heights, span, slices)[block.inner] > weak] = 0
            np.maximum(wall, weak, out=wall)
        heights = heights[block.inner]
        inside = heights > wall
        if stack.imaged is not None:
            inside &= stack.imaged[block.core[1:]]
        mask[block.core] = inside
        sure = inside & (heights > at_pixels(thresholds.strong, block.core))
        sure[..., 1:] &= ~sure[..., :-1]  # one voxel of a run is enough
        return _indices(sure, block, mask.shape), _indices(inside & (heights > thresholds.glare), block, mask.shape)

    mask = scratch(stack.data.shape, np.uint8)
    reach = np.minimum(_PEAK_REACH * max(sigma, 1) / np.array(stack.spacing), np.array(mask.shape) - 1).astype(int)
    span = round(3 * max(sigma, 1))
    slices = max(reach[0], int(stack.spacing[0] < 3 * span))
    marks = each_block(
        mark, stack.data, overlap=(stack.reach(sigma) + np.maximum(reach, [slices, span, span]) + 1).tolist()
    )
    pieces = find_components(mask, 1)
    n_sure, n_glaring = (
        np.bincount(
            pieces.labels[np.searchsorted(pieces.starts, np.concatenate(part), "right") - 1],
            minlength=len(pieces.sizes),
        )
        for part in zip(*marks, strict=True)
    )
    speck = math.prod(
        max(1, min(_SPECK * blur, n)) for blur, n in zip(stack.sigmas(max(sigma, 0.8)), mask.shape, strict=True)
    )
    spots = (n_glaring > pieces.sizes / 10) & (pieces.sizes <= _SPOT)
    pieces.paint((n_sure == 0) | (pieces.sizes < speck) | spots, 0)
    return mask.view(np.bool_)


def without_thinner(mask: Flags, diameter: float, spacing: tuple[float, ...]) -> Flags:
    """Only what a ball of nearly `diameter` pixels can reach from inside."""

    def opened(block: Flags) -> Flags:
        if block.all() or not block.any():
            return block
        centres: Flags = ndimage.distance_transform_edt(block, spacing) > radius
        if not centres.any():
            return centres
        reached: Flags = block & (ndimage.distance_transform_edt(~centres, spacing) <= radius + 1)
        return reached

    radius = diameter / 2 - 0.5
    overlap = np.minimum((2 * radius + 2) / np.array(spacing), mask.shape).astype(int) + 1
    return map_blocks(opened, mask, dtype=bool, overlap=overlap.tolist())


def _ridges(heights: Greys, span: int, slices: int) -> Greys:
    """How far each pixel stands above both sides, on a ridge that goes on both ways. It looks `span` pixels off."""

    def either_way(dy: int, dx: int) -> list[Greys]:
        return [padded[:, span + y : span + y + ny, span + x : span + x + nx] for y, x in ((dy, dx), (-dy, -dx))]

    padded = np.pad(heights, ((0, 0), (span, span), (span, span)), "edge")
    (_, ny, nx), slant = heights.shape, round(span / math.sqrt(2))
    best = np.zeros_like(heights)
    for dy, dx in ((0, span), (span, 0), (slant, slant), (slant, -slant)):
        across = heights - np.maximum(*either_way(dy, dx))
        np.maximum(best, np.minimum(across, np.minimum(*either_way(dx, -dy))), out=best)
    if slices:  # a slice that only grazes a vessel shows a ridge too
        best[heights < 0.8 * ndimage.maximum_filter1d(heights, 2 * slices + 1, axis=0)] = 0
    return best


def _indices(flags: Flags, block: Block, shape: tuple[int, ...]) -> Indices:
    """Where a block's flagged voxels lie in the flattened stack."""
    places = np.unravel_index(np.flatnonzero(flags), flags.shape)
    shifted = [place + span.start for place, span in zip(places, block.core, strict=True)]
    return np.asarray(np.ravel_multi_index(shifted, shape))
