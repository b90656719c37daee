"""Euclidean distances in a mask with unequal voxels, a plane at a time, so that no float volume is ever held.

The frame is no wall: a vessel that it cuts is as deep there as anywhere else.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import in_threads, scratch
from angioglyph.imaging.compiling import compiled, lean
from angioglyph.imaging.tracing.grid import Grid, Integers, Voxels

_STEPS = 20  # levels per e-fold of depth: each is 5% deeper than the last
DEPTHS = np.expm1(np.arange(128) / _STEPS)
"""The depth that each level stands for. Seven bits leave one for thinning to use."""

Plane = NDArray[np.float32]

_SQUARED_DEPTHS = np.square(DEPTHS, dtype=np.float32)
_FAR = np.float32(1e30)  # the squared distance where nothing has been found
_PLANES_AT_ONCE = 32
_TISSUE_SAMPLES = 100_000


def depth_levels(grid: Grid, *, of: int = 1) -> Voxels:
    """How far each voxel of value `of` lies from the nearest other, as an index into DEPTHS, with a border of zeros."""
    nz, ny, nx = grid.mask.shape
    levels = scratch([nz + 2, ny + 2, nx + 2], np.uint8)
    inner = levels[1:-1, 1:-1, 1:-1]

    def within_slices(share: range) -> None:
        squared = _plane(ny, nx)
        for z in share:
            _within_runs(grid.mask[z], of, grid.spacing[2], squared)
            _spread(squared.T, grid.spacing[1])
            _store_levels(squared, inner[z])

    def across_slices(share: range) -> None:
        squared = _plane(nz, nx)
        for y in share:
            _load_levels(inner[:, y], squared)
            _spread(squared.T, grid.spacing[0])
            _store_levels(squared, inner[:, y])

    in_threads(within_slices, _shares(nz))
    in_threads(across_slices, [] if grid.flat else _shares(ny))
    return levels


def tissue_distances(grid: Grid, region: NDArray[np.bool_] | None) -> NDArray[np.float64]:
    """From the region's tissue to a vessel wall, over an even lattice. Empty if either is missing."""
    lattice = tissue_lattice(grid.mask.shape, region)
    distances = lattice_distances(grid, *lattice)
    tissue = (distances > 0) & np.isfinite(distances)
    return np.asarray(distances[tissue if region is None else tissue & region[np.ix_(*lattice)]])


def tissue_lattice(shape: Sequence[int], region: NDArray[np.bool_] | None = None) -> list[Integers]:
    """The voxels along z, y and x at which distances are taken."""
    spans, share = [np.arange(side) for side in shape], 1.0
    if region is not None:
        spans = [np.flatnonzero(region.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        share = np.count_nonzero(region) / math.prod(map(len, spans))
    counts = np.array([len(span) for span in spans])
    while counts.prod() * max(share, 0.1) > _TISSUE_SAMPLES:
        counts[counts.argmax()] *= 0.9
    return [span[((np.arange(n) + 0.5) * len(span) / n).astype(int)] for span, n in zip(spans, counts, strict=True)]


def lattice_distances(grid: Grid, zs: Integers, ys: Integers, xs: Integers) -> NDArray[np.float64]:
    """From each point of a lattice to the nearest wall: negative in a vessel, and infinite if there is none."""
    nz, ny, _ = grid.mask.shape
    slices = _plane(nz, len(ys) * len(xs))

    def within_slices(share: range) -> None:
        columns = _plane(ny, len(xs))
        for z in share:
            _along_rows(grid.mask[z], xs, grid.spacing[2], columns)
            _spread(columns.T, grid.spacing[1])
            slices[z] = columns[ys].ravel()

    in_threads(within_slices, _shares(nz))
    if not grid.flat:
        _spread(slices.T, grid.spacing[0])
    squared = slices[zs].reshape(len(zs), len(ys), len(xs))
    # The wall lies half a voxel short of the nearest vessel voxel's centre.
    return np.where(squared < _FAR, np.sqrt(squared, dtype=float) - 0.5, np.inf)


def _plane(rows: int, columns: int) -> Plane:
    """Its rows are padded to an odd length: one of a power of two would put a whole column in one set of the cache."""
    return scratch([rows, columns + 17 - columns % 2], np.float32)[:, :columns]


def _shares(count: int) -> list[range]:
    return [range(count)[start : start + _PLANES_AT_ONCE] for start in range(0, count, _PLANES_AT_ONCE)]


@lean
def _within_runs(mask: Voxels, of: int, side: float, squared: Plane) -> None:
    """The squared distance from each voxel of value `of` to the nearest other in its row; 0 for those others."""
    length = mask.shape[1]
    for row in range(len(mask)):
        for x in range(length):
            squared[row, x] = 0
        stop = 0
        while stop < length:
            first = stop
            while stop < length and mask[row, np.uint64(stop)] == of:
                stop += 1
            for x in range(first, stop):
                gap = min(x - first + 1 if first else math.inf, stop - x if stop < length else math.inf)
                squared[row, x] = (gap * side) ** 2 if gap < math.inf else _FAR
            stop += 1


@compiled
def _store_levels(squared: Plane, levels: Voxels) -> None:
    for row in range(len(squared)):
        for column in range(squared.shape[1]):
            if squared[row, column] > 0:
                level = _STEPS * math.log(1 + math.sqrt(squared[row, column])) + 0.5
                levels[row, column] = min(level, len(DEPTHS) - 1)


@compiled
def _load_levels(levels: Voxels, squared: Plane) -> None:
    for row in range(len(squared)):
        for column in range(squared.shape[1]):
            squared[row, column] = _SQUARED_DEPTHS[levels[row, column]]


@compiled
def _along_rows(mask: Voxels, xs: Integers, side: float, squared: Plane) -> None:
    """The squared distance to a vessel voxel of the same row, from each of these rising columns."""
    for row in range(len(mask)):
        before, after = -1, -1  # the nearest on either side; `after` is past the end when there is none
        for n in range(len(xs)):
            while after < xs[n]:
                before, after = after, after + 1
                while after < mask.shape[1] and not mask[row, after]:
                    after += 1
            gap = min(xs[n] - before if before >= 0 else math.inf, after - xs[n] if after < mask.shape[1] else math.inf)
            squared[row, n] = min((gap * side) ** 2, _FAR)


@compiled
def _spread(squared: Plane, side: float) -> None:
    """Extend squared distances along each row, by the lower envelope of parabolas (Felzenszwalb and Huttenlocher)."""
    n_rows, length = squared.shape
    apexes, heights, starts = np.empty(length), np.empty(length), np.empty(length)
    for row in range(n_rows):
        stop = 0
        while stop < length:
            if squared[row, np.uint64(stop)] == 0:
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
