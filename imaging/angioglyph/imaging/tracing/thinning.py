"""Skeletonize by distance-ordered homotopic thinning (Pudney 1998), which preserves topology.

Only simple points are removed, one at a time, so no vessel is lost or broken and no loop opens or closes. Voxels of one
depth go in eight subfields, so that a bar of even width cannot unravel from its end.
"""

import numpy as np

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.compiling import compiled, lean
from angioglyph.imaging.tracing.distances import DEPTHS
from angioglyph.imaging.tracing.grid import THIN_STACK, Floats, Integers, Voxels

# A neighbourhood is 27 bits, numbered 9z + 3y + x.
_OFFSETS = np.argwhere(np.ones((3, 3, 3))) - 1


def _bits(chosen: np.ndarray) -> int:
    return sum(1 << int(bit) for bit in np.flatnonzero(chosen))


_STEPS_AWAY = np.abs(_OFFSETS).sum(axis=1)
_FACES, _FACES_AND_EDGES, _AROUND = (_bits((_STEPS_AWAY > 0) & (most >= _STEPS_AWAY)) for most in (1, 2, 3))
_X_LOW, _X_HIGH, _Y_LOW, _Y_HIGH = (_bits(_OFFSETS[:, axis] != side) for axis in (2, 1) for side in (1, -1))
_IN_SLICE = _bits(_OFFSETS[:, 0] == 0)

_DE_BRUIJN, _N_REMEMBERED = 0x077CB531, 2**15
_BIT_OF = np.argsort((_DE_BRUIJN << np.arange(32, dtype=np.int64) >> 27) & 31)

_QUEUED, _LEVEL = 128, 127
_FLANK = 0.6  # an end that lies this steeply below its neighbour is on the vessel's flank, not its ridge


def thin(levels: Voxels, spacing: Floats) -> None:
    """Clear all but the centrelines from the result of `depth_levels`, in place."""
    _, ny, nx = levels.shape
    voxels = levels.reshape(-1)
    strides = _OFFSETS @ np.array([ny * nx, nx, 1])
    count = int(np.count_nonzero(voxels))
    order, bounds = scratch([count], np.int64), np.zeros(len(DEPTHS) + 2, np.int64)
    _sort_by_level(voxels, order, bounds)
    queue, spare, sets = (scratch([count + 1], kind) for kind in (np.int64, np.int64, np.uint8))
    reaches = np.linalg.norm(_OFFSETS * spacing, axis=1)
    _thin(
        voxels,
        order,
        bounds,
        queue,
        spare,
        sets,
        strides,
        reaches,
        ny,
        nx,
        len(levels) == 3,
        np.zeros(_N_REMEMBERED, np.int64),
    )


@compiled
def _sort_by_level(voxels: Voxels, order: Integers, bounds: Integers) -> None:
    """A counting sort: list the voxels of level n in `order[bounds[n] : bounds[n + 1]]`."""
    for level in voxels:
        if level:
            bounds[level + 2] += 1
    for level in range(1, len(bounds)):
        bounds[level] += bounds[level - 1]
    for voxel in range(len(voxels)):
        if voxels[voxel]:
            order[bounds[voxels[voxel] + 1]] = voxel
            bounds[voxels[voxel] + 1] += 1


@lean
def _is_simple(vessel: int) -> bool:
    """A simple point (Bertrand and Malandain 1994) touches one 26-component of vessel and one 6-component of tissue."""
    tissue = ~vessel & _FACES_AND_EDGES
    faces = tissue & _FACES
    if vessel == 0 or faces == 0:
        return False
    piece, before = vessel & -vessel, 0
    while piece != before:
        before = piece
        piece |= (piece & _X_LOW) << 1 | (piece & _X_HIGH) >> 1
        piece |= (piece & _Y_LOW) << 3 | (piece & _Y_HIGH) >> 3
        piece = (piece | piece << 9 | piece >> 9) & vessel
    if piece != vessel:
        return False
    piece, before = faces & -faces, 0
    while piece != before:
        before = piece
        sideways = (piece & _X_LOW) << 1 | (piece & _X_HIGH) >> 1 | (piece & _Y_LOW) << 3 | (piece & _Y_HIGH) >> 3
        piece = (piece | sideways | piece << 9 | piece >> 9) & tissue
    return piece & faces == faces


@lean
def _around(voxels: Voxels, v: int, strides: Integers) -> int:
    """The bits of the neighbours that are vessel. Unsigned indices need no test for counting from the end."""
    vessel = 0
    for row in range(9):
        first = v + strides[3 * row]
        for x in range(3):
            vessel |= (voxels[np.uint64(first + x)] != 0) << (3 * row + x)
    return vessel & _AROUND


@lean
def _lowest_bit(bits: int) -> int:
    """By a de Bruijn sequence."""
    return int(_BIT_OF[((bits & -bits) * _DE_BRUIJN >> 27) & 31])


@lean
def _thin(
    voxels: Voxels,
    order: Integers,
    bounds: Integers,
    queue: Integers,
    spare: Integers,
    sets: Voxels,
    strides: Integers,
    reaches: Floats,
    ny: int,
    nx: int,
    flat: bool,
    verdicts: Integers,
) -> None:
    """The thinning itself, level by level from the walls inwards."""
    is_deep = len(voxels) > (THIN_STACK + 2) * ny * nx
    for level in range(1, len(DEPTHS)):
        count = bounds[level + 1] - bounds[level]
        for n in range(count):
            queue[n] = order[bounds[level] + n]
            voxels[queue[n]] |= _QUEUED
        while count:
            # Each round peels one layer: a voxel that is still buried waits until a neighbour has gone.
            for n in range(count):
                v = queue[n]
                buried = voxels[v - 1] and voxels[v + 1] and voxels[v - nx] and voxels[v + nx]
                if buried and (flat or (voxels[v - ny * nx] and voxels[v + ny * nx])):
                    sets[n] = 8
                    voxels[v] &= _LEVEL
                else:
                    row = v // nx
                    sets[n] = ((v - row * nx) & 1) + (row % ny & 1) * 2 + (row // ny & 1) * 4
            waiting = 0
            for chosen in range(8):
                for n in range(count):
                    if sets[n] != chosen:
                        continue
                    v = queue[n]
                    voxels[v] &= _LEVEL
                    vessel = _around(voxels, v, strides)
                    slot = np.uint64((vessel * _DE_BRUIJN >> 20) & (_N_REMEMBERED - 1))
                    if verdicts[slot] >> 1 != vessel:  # smooth walls have few shapes
                        verdicts[slot] = 2 * vessel + _is_simple(vessel)
                    if not verdicts[slot] & 1:
                        continue
                    # The last voxel of a patch on a stack's top or bottom stays, for a branch that leaves there.
                    if is_deep and not vessel & _IN_SLICE and not 2 * ny * nx <= v < len(voxels) - 2 * ny * nx:
                        continue
                    if vessel & (vessel - 1) == 0:
                        bit = _lowest_bit(vessel)
                        if DEPTHS[voxels[v + strides[bit]] & _LEVEL] - DEPTHS[voxels[v]] < _FLANK * reaches[bit]:
                            continue
                    voxels[v] = 0
                    while vessel:  # without a branch, which would be guessed wrongly half the time
                        other = np.uint64(v + strides[_lowest_bit(vessel)])
                        is_due = voxels[other] <= level
                        voxels[other] |= _QUEUED * is_due
                        spare[waiting] = other
                        waiting, vessel = waiting + is_due, vessel & (vessel - 1)
            queue, spare, count = spare, queue, waiting
