"""Neighbour search on an unbounded grid of cubes, hashed into buckets.

Each point is entered in every cube that it can reach, at most eight, so that a query reads a single bucket.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from angioglyph.engine.kernels.compiling import Floats, Indices, inlined, kernel
from angioglyph.engine.kernels.vectors import Vector, dot, load, minus

_CUBES_PER_POINT = 8
# The last six bits are 4 and 16, so the cubes of one point never share a bucket and no point is found twice.
_Y_STRIDE, _Z_STRIDE = 0x9E3779C4, 0x85EBCA50
_MIN_BUCKETS = 64


class Grid(NamedTuple):
    """Bucket b holds the points `entries[bounds[b]:bounds[b + 1]]`, in rising order."""

    reach: float
    cubes_per_um: float
    mask: int
    points: Floats  # (3, n); fill these in, then call `enter_points`
    bounds: Indices
    entries: Indices

    @classmethod
    def empty(cls, room: int, reach: float, side: float) -> Self:
        """For up to `room` points. The side of a cube must be more than twice the reach."""
        n_buckets = max(_MIN_BUCKETS, 1 << (4 * room).bit_length())
        bounds, entries = np.zeros(n_buckets + 1, np.uint32), np.zeros(_CUBES_PER_POINT * room, np.uint32)
        return cls(reach, 1 / side, n_buckets - 1, np.zeros((3, room)), bounds, entries)


@inlined
def _cube(grid: Grid, coordinate: float) -> int:
    return math.floor(coordinate * grid.cubes_per_um)


@inlined
def _bucket(grid: Grid, i: int, j: int, k: int) -> np.uint64:
    return np.uint64((i + j * _Y_STRIDE + k * _Z_STRIDE) & grid.mask)


@inlined
def candidates(grid: Grid, place: Vector) -> tuple[int, int]:
    """The stretch of `grid.entries` that holds every point within reach of `place`, among others."""
    bucket = _bucket(grid, _cube(grid, place[0]), _cube(grid, place[1]), _cube(grid, place[2]))
    return grid.bounds[bucket], grid.bounds[bucket + np.uint64(1)]


@inlined
def gap_squared(grid: Grid, point: int, place: Vector) -> float:
    apart = minus(place, load(grid.points, point))
    return dot(apart, apart)


@inlined
def within_reach(grid: Grid, point: int, place: Vector) -> bool:
    return gap_squared(grid, point, place) <= grid.reach * grid.reach


@kernel
def enter_points(grid: Grid, count: int) -> None:
    """Sort the first `count` points into the buckets: count them, then fill each bucket from its end."""
    bounds, reach = grid.bounds, grid.reach
    for bucket in range(len(bounds)):
        bounds[bucket] = 0
    for filling in (False, True):
        for point in range(count - 1, -1, -1):
            x, y, z = load(grid.points, point)
            for k in range(_cube(grid, z - reach), _cube(grid, z + reach) + 1):
                for j in range(_cube(grid, y - reach), _cube(grid, y + reach) + 1):
                    for i in range(_cube(grid, x - reach), _cube(grid, x + reach) + 1):
                        home = _bucket(grid, i, j, k)
                        if filling:
                            bounds[home] -= 1
                            grid.entries[bounds[home]] = point
                        else:
                            bounds[home] += 1
        if not filling:
            total = 0
            for bucket in range(len(bounds)):
                total += bounds[bucket]
                bounds[bucket] = total
