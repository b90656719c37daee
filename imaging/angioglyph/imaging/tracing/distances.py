"""Euclidean distances in a mask with unequal voxels, a plane at a time, so that no float volume is ever held.

The frame is no wall: a vessel that it cuts is as deep there as anywhere else.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.tracing.grid import Floats, Grid, Integers, Voxels

_STEPS = 20  # levels per e-fold of depth: each is 5% deeper than the last
DEPTHS = np.expm1(np.arange(128) / _STEPS)
"""The depth that each level stands for. Seven bits leave one for thinning to use."""

_TISSUE_SAMPLES = 100_000


def depth_levels(grid: Grid, *, of: int = 1, deepest: float = DEPTHS[-1]) -> Voxels:
    """How far each voxel of value `of` lies from the nearest other, as an index into DEPTHS, with a border of zeros."""
    levels = scratch([side + 2 for side in grid.mask.shape], np.uint8)
    _depths_in_slices(grid.mask, of, grid.spacing, deepest, levels)
    if not grid.flat:
        _depths_across_slices(levels, grid.spacing[0])
    return levels


def mean_distance(grid: Grid, region: NDArray[np.bool_] | None) -> float:
    """The mean distance from the region's tissue to a vessel wall, over an even lattice. NaN if either is missing."""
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
    distances = np.sqrt(_squared_distances(grid.mask, grid.spacing, zs, ys, xs))
    tissue = (distances > 0) & np.isfinite(distances)
    if region is not None:
        tissue &= region[np.ix_(zs, ys, xs)]
    # The wall lies half a voxel short of the nearest vessel voxel's centre.
    return float(distances[tissue].mean() - 0.5) if tissue.any() else math.nan


@numba.njit(cache=True, nogil=True)
def _along_row(row: Voxels, of: int, side: float, squared: Floats) -> None:
    """The squared distance from each voxel to the nearest in its row that is not `of`."""
    gap = math.inf
    for i in range(len(row)):
        gap = gap + side if row[i] == of else 0.0
        squared[i] = gap
    gap = math.inf
    for i in range(len(row) - 1, -1, -1):
        gap = gap + side if row[i] == of else 0.0
        squared[i] = min(squared[i], gap) ** 2


@numba.njit(cache=True, nogil=True)
def _across_rows(squared: Floats, row: int, column: int, side: float) -> float:
    """Extend squared distances by one axis, looking only as far as a nearer voxel could lie."""
    best: float = squared[row, column]
    for step in range(1, max(row + 1, len(squared) - row)):
        offset = (step * side) ** 2
        if offset >= best:
            break
        if row >= step:
            best = min(best, squared[row - step, column] + offset)
        if row + step < len(squared):
            best = min(best, squared[row + step, column] + offset)
    return best


@numba.njit(cache=True, nogil=True)
def _level(squared: float) -> int:
    return int(min(_STEPS * math.log(1 + math.sqrt(squared)) + 0.5, len(DEPTHS) - 1))


@numba.njit(cache=True, nogil=True)
def _depths_in_slices(mask: Voxels, of: int, spacing: Floats, deepest: float, levels: Voxels) -> None:
    nz, ny, nx = mask.shape
    squared = np.empty((ny, nx))
    for k in range(nz):
        for j in range(ny):
            _along_row(mask[k, j], of, spacing[2], squared[j])
        for j in range(ny):
            for i in range(nx):
                if mask[k, j, i] == of:
                    squared[j, i] = min(squared[j, i], deepest**2)
                    levels[k + 1, j + 1, i + 1] = _level(_across_rows(squared, j, i, spacing[1]))


@numba.njit(cache=True, nogil=True)
def _depths_across_slices(levels: Voxels, side: float) -> None:
    nz, ny, nx = levels.shape
    squared = np.empty((nz - 2, nx))
    for j in range(1, ny - 1):
        for k in range(nz - 2):
            for i in range(nx):
                squared[k, i] = DEPTHS[levels[k + 1, j, i]] ** 2
        for k in range(nz - 2):
            for i in range(nx):
                if squared[k, i] > 0:
                    levels[k + 1, j, i] = _level(_across_rows(squared, k, i, side))


@numba.njit(cache=True, nogil=True)
def _squared_distances(mask: Voxels, spacing: Floats, zs: Integers, ys: Integers, xs: Integers) -> Floats:
    """From each point of a lattice to the nearest vessel voxel."""
    nz, ny, nx = mask.shape
    row, rows, slices = np.empty(nx), np.empty((ny, len(xs))), np.empty((nz, len(ys) * len(xs)))
    for k in range(nz):
        for j in range(ny):
            _along_row(mask[k, j], 0, spacing[2], row)
            for i in range(len(xs)):
                rows[j, i] = row[xs[i]]
        for j in range(len(ys)):
            for i in range(len(xs)):
                slices[k, j * len(xs) + i] = _across_rows(rows, ys[j], i, spacing[1])
    squared = np.empty((len(zs), len(ys), len(xs)))
    for k in range(len(zs)):
        for j in range(len(ys)):
            for i in range(len(xs)):
                squared[k, j, i] = _across_rows(slices, zs[k], j * len(xs) + i, spacing[0])
    return squared
