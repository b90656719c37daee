"""Neighbour search by spatial hashing (Teschner et al. 2003): an unbounded grid of cubes, hashed into buckets.

Each point is entered in every cube that it can reach, at most eight, so that a query reads a single bucket.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from angioglyph.engine.kernels.compiling import Floats, Indices, inlined, kernel
from angioglyph.engine.kernels.vectors import Vector, dot, load, minus

_SIDE = 2.1
"""Of a cube, in reaches."""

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
    marks: Indices  # 32 bits for each bucket, by the same hash: a quick way to learn that a cube is empty

    @classmethod
    def empty(cls, room: int, reach: float) -> Self:
        """For up to `room` points."""
        n_buckets = max(_MIN_BUCKETS, 1 << (2 * room).bit_length())
        bounds, entries = np.zeros(n_buckets + 1, np.uint32), np.zeros(_CUBES_PER_POINT * room, np.uint32)
        return cls(
            reach,
            1 / (_SIDE * reach),
            n_buckets - 1,
            np.zeros((3, room)),
            bounds,
            entries,
            np.zeros(n_buckets, np.uint32),
        )


@inlined
def _cube(grid: Grid, coordinate: float) -> int:
    return math.floor(coordinate * grid.cubes_per_um)


@inlined
def _reached(grid: Grid, coordinate: float) -> range:
    """The one or two cubes within reach along an axis; never three, however the coordinate is rounded."""
    first = _cube(grid, coordinate - grid.reach)
    return range(first, first + 1 + (_cube(grid, coordinate + grid.reach) > first))


@inlined
def _hash(i: int, j: int, k: int) -> int:
    return i + j * _Y_STRIDE + k * _Z_STRIDE


@inlined
def cube_of(grid: Grid, place: Vector) -> int:
    """The hash of the cube that holds `place`."""
    return _hash(_cube(grid, place[0]), _cube(grid, place[1]), _cube(grid, place[2]))


@inlined
def _mark(grid: Grid, cube: int) -> tuple[np.uint64, int]:
    """A cube's word in `grid.marks`, and its bit in that word."""
    return np.uint64(cube >> 5 & len(grid.marks) - 1), 1 << (cube & 31)


@inlined
def is_marked(grid: Grid, cube: int) -> bool:
    """True of every cube that a point reaches, and of very few others."""
    word, bit = _mark(grid, cube)
    return bool(grid.marks[word] & bit)


@inlined
def candidates(grid: Grid, place: Vector) -> tuple[int, int]:
    """The stretch of `grid.entries` that holds every point within reach of `place`, among others."""
    bucket = cube_of(grid, place) & grid.mask
    return grid.bounds[bucket], grid.bounds[bucket + 1]


@inlined
def gap_squared(grid: Grid, point: int, place: Vector) -> float:
    apart = minus(place, load(grid.points, point))
    return dot(apart, apart)


@inlined
def within_reach(grid: Grid, point: int, place: Vector) -> bool:
    return gap_squared(grid, point, place) <= grid.reach * grid.reach


@kernel
def enter_points(grid: Grid, count: int) -> None:
    """A counting sort of the first `count` points: count them, then fill each bucket from its end."""
    bounds = grid.bounds
    for bucket in range(len(bounds)):
        bounds[bucket] = 0
    for word in range(len(grid.marks)):
        grid.marks[word] = 0
    for filling in (False, True):
        for point in range(count - 1, -1, -1):
            x, y, z = load(grid.points, point)
            for k in _reached(grid, z):
                for j in _reached(grid, y):
                    for i in _reached(grid, x):
                        home = np.uint64(_hash(i, j, k) & grid.mask)
                        if filling:
                            bounds[home] -= 1
                            grid.entries[bounds[home]] = point
                        else:
                            bounds[home] += 1
                            place, bit = _mark(grid, _hash(i, j, k))
                            grid.marks[place] |= bit
        if not filling:
            total = 0
            for bucket in range(len(bounds)):
                total += bounds[bucket]
                bounds[bucket] = total
