"""Open the loops of a 3D mask that go round a mere puncture.

Thinning keeps every tunnel, so a pinhole through a vessel or a bridge between two bumps doubles its centreline.
"""

import math

import numpy as np

from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.curves import median, resampled
from angioglyph.imaging.tracing.graph import Arm, Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid, Voxels

_PUNCTURE = 0.6  # a hole's radius over that of the vessels round it; a true loop is more open
_FILLED = 0.08  # the open share of a loop's area below which it lies in one wide vessel


def open_spurious_loops(graph: Graph, grid: Grid, sound: set[Vessel]) -> bool:
    """Remove the thinnest vessel of each such loop, and say whether there was any.

    The vessels that pass are added to `sound`, and are not tested again.
    """
    parents = {node: node for node in graph.arms}

    def piece_of(node: int) -> int:
        while parents[node] != node:
            parents[node] = node = parents[parents[node]]
        return node

    thicker: set[Vessel] = set()
    count = len(graph.vessels)
    for vessel in sorted(graph.vessels, key=lambda vessel: -vessel.thickness):
        one, other = map(piece_of, vessel.ends)
        parents[one] = other
        if one == other and vessel not in sound:
            if _is_spurious(graph, grid, vessel, thicker):
                graph.remove(vessel)
                continue
            sound.add(vessel)
        thicker.add(vessel)
    for node in list(graph.arms):
        graph.dissolve(node)
    return len(thicker) < count


def _is_spurious(graph: Graph, grid: Grid, vessel: Vessel, thicker: set[Vessel]) -> bool:
    first, last = vessel.ends
    limit = 3 * vessel.length + 8 * (graph.radii[first] + grid.spacing.max())
    arrivals: dict[int, Arm | None] = {}
    for node, arm in graph.spread(first, limit, through=thicker.__contains__):
        arrivals[node] = arm
        if node == last:
            break
    else:
        return False
    parts = [(vessel.points[-1:], vessel.radii[-1:])] * 2
    while arm := arrivals[last]:
        parts.append(arm[0].seen_from(1 - arm[1]))
        last = arm[0].ends[arm[1]]
    points, radii = (np.concatenate(column)[::-1].copy() for column in zip(*parts, strict=True))
    hole, whole = _spanned_areas(grid, vessel.points, points)
    radius = _PUNCTURE * math.sqrt(median(vessel.radii) * median(radii)) + 1.5
    return hole < max(math.pi * radius * max(radius + grid.axial_blur / 2, grid.spacing.max()), _FILLED * whole)


def _spanned_areas(grid: Grid, one: Floats, other: Floats) -> tuple[float, float]:
    """The area in tissue, and the whole area, of the surface ruled between two lines with the same ends."""
    count = min(max(len(one), len(other), 8), 60)
    one, other = (resampled(line, np.zeros(len(line)), count)[0] for line in (one, other))
    return _ruled_areas(grid.mask, grid.spacing, one, other, min(int(np.abs(other - one).max()) + 3, 40) - 1)


@compiled
def _ruled_areas(mask: Voxels, h: Floats, one: Floats, other: Floats, n_strips: int) -> tuple[float, float]:
    """Each patch has half the cross product of its diagonals as its area, and counts as tissue by its middle."""
    rising, falling, voxel, hole, whole = np.empty(3), np.empty(3), np.empty(3, np.int64), 0.0, 0.0
    for strip in range(n_strips):
        near, far = strip / n_strips, (strip + 1) / n_strips
        for n in range(len(one) - 1):
            for axis in range(3):
                a, b = one[n, axis], one[n + 1, axis]
                from_a, from_b = other[n, axis] - a, other[n + 1, axis] - b
                rising[axis] = b + far * from_b - (a + near * from_a)
                falling[axis] = a + far * from_a - (b + near * from_b)
                middle = a + near * from_a + rising[axis] / 2
                voxel[axis] = min(max(round(middle / h[axis]), 0), mask.shape[axis] - 1)
            squared = 0.0
            for axis in range(3):
                squared += (rising[axis - 1] * falling[axis] - rising[axis] * falling[axis - 1]) ** 2
            whole += math.sqrt(squared) / 2
            hole += math.sqrt(squared) / 2 * (mask[voxel[0], voxel[1], voxel[2]] == 0)
    return hole, whole
