"""Euclidean distances in a mask with unequal voxels, a plane at a time, so that no float volume is ever held.

The frame is no wall: a vessel that it cuts is as deep there as anywhere else.
"""

import math

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.grid import Grid, Integers, Voxels

_STEPS = 20  # levels per e-fold of depth: each is 5% deeper than the last
DEPTHS = np.expm1(np.arange(128) / _STEPS)
"""The depth that each level stands for. Seven bits leave one for thinning to use."""

Plane = NDArray[np.float32]

_SQUARED_DEPTHS = np.square(DEPTHS, dtype=np.float32)
_FAR = np.float32(1e30)  # the squared distance where nothing has been found
_TISSUE_SAMPLES = 100_000


def depth_levels(grid: Grid, *, of: int = 1) -> Voxels:
    """How far each voxel of value `of` lies from the nearest other, as an index into DEPTHS, with a border of zeros."""
    nz, ny, nx = grid.mask.shape
    levels = scratch([nz + 2, ny + 2, nx + 2], np.uint8)
    inner, squared = levels[1:-1, 1:-1, 1:-1], _plane(ny, nx)
    for plane, result in zip(grid.mask, inner, strict=True):
        _seed(squared, plane == of)
        _spread(squared, grid.spacing[2])
        _spread(squared.T, grid.spacing[1])
        _store_levels(squared, result)
    if not grid.flat:
        squared = _plane(nz, nx)
        for result in inner.swapaxes(0, 1):
            squared[:] = _SQUARED_DEPTHS.take(result)
            _spread(squared.T, grid.spacing[0])
            _store_levels(squared, result)
    return levels


def tissue_distances(grid: Grid, region: NDArray[np.bool_] | None) -> NDArray[np.float64]:
    """From the region's tissue to a vessel wall, over an even lattice. Empty if either is missing."""
    shape = np.array(grid.mask.shape)
    spans = [np.arange(side) for side in shape]
    share = 1.0
    if region is not None:
        spans = [np.flatnonzero(region.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        share = np.count_nonzero(region) / math.prod(map(len, spans))
    counts = np.array([len(span) for span in spans])
    while counts.prod() * max(share, 0.1) > _TISSUE_SAMPLES:
        counts[counts.argmax()] *= 0.9
    zs, ys, xs = (
        span[((np.arange(n) + 0.5) * len(span) / n).astype(int)] for span, n in zip(spans, counts, strict=True)
    )
    squared = _squared_distances(grid, zs, ys, xs)
    tissue = (squared > 0) & (squared < _FAR)
    if region is not None:
        tissue &= region[np.ix_(zs, ys, xs)]
    # The wall lies half a voxel short of the nearest vessel voxel's centre.
    return np.asarray(np.sqrt(squared[tissue], dtype=float) - 0.5)


def _squared_distances(grid: Grid, zs: Integers, ys: Integers, xs: Integers) -> Plane:
    """From each point of a lattice to the nearest vessel voxel."""
    nz, ny, nx = grid.mask.shape
    squared, columns, slices = _plane(ny, nx), _plane(ny, len(xs)), _plane(nz, len(ys) * len(xs))
    for plane, result in zip(grid.mask, slices, strict=True):
        _seed(squared, plane == 0)
        _spread(squared, grid.spacing[2])
        columns[:] = squared[:, xs]
        _spread(columns.T, grid.spacing[1])
        result[:] = columns[ys].ravel()
    if not grid.flat:
        _spread(slices.T, grid.spacing[0])
    return slices[zs].reshape(len(zs), len(ys), len(xs))


def _plane(rows: int, columns: int) -> Plane:
    """Its rows are padded to an odd length: one of a power of two would put a whole column in one set of the cache."""
    return scratch([rows, columns + 17 - columns % 2], np.float32)[:, :columns]


def _seed(squared: Plane, unknown: NDArray[np.bool_]) -> None:
    np.multiply(unknown, _FAR, out=squared)


def _store_levels(squared: Plane, levels: Voxels) -> None:
    inside = squared > 0
    levels[inside] = np.minimum(_STEPS * np.log1p(np.sqrt(squared[inside])) + 0.5, len(DEPTHS) - 1)


@compiled
def _spread(squared: Plane, side: float) -> None:
    """Extend squared distances along each row, by the lower envelope of parabolas (Felzenszwalb and Huttenlocher)."""
    n_rows, length = squared.shape
    apexes, heights, starts = np.empty(length), np.empty(length), np.empty(length)
    for row in range(n_rows):
        stop = 0
        while stop < length:
            if squared[row, stop] == 0:
                stop += 1
                continue
            # Nothing beyond a zero can be nearer than it, so each run between zeros is worked alone.
            first, count = stop, 0
            while stop < length and squared[row, stop] != 0:
                stop += 1
            for i in range(first - (first > 0), stop + (stop < length)):
                if squared[row, i] < _FAR:
                    x, start = i * side, -math.inf
                    while count:
                        apex = apexes[count - 1]
                        start = (x + apex + (squared[row, i] - heights[count - 1]) / (x - apex)) / 2
                        if start > starts[count - 1]:
                            break
                        count -= 1
                    apexes[count], heights[count], starts[count] = x, squared[row, i], start
                    count += 1
            lowest = 0
            for i in range(first, stop if count else first):
                while lowest + 1 < count and starts[lowest + 1] < i * side:
                    lowest += 1
                offset = i * side - apexes[lowest]
                squared[row, i] = heights[lowest] + offset * offset
