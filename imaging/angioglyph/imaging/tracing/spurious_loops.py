"""Open the loops of a 3D mask that go round a mere puncture.

Thinning keeps every tunnel, so a pinhole through a vessel or a bridge between two bumps doubles its centreline.
"""

import math

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from angioglyph.imaging.tracing.curves import median, resampled
from angioglyph.imaging.tracing.graph import Arm, Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid

_PUNCTURE = 0.6  # a hole's radius over that of the vessels round it; a true loop is more open
_FILLED = 0.08  # the open share of a loop's area below which it lies in one wide vessel


def open_spurious_loops(graph: Graph, grid: Grid, sound: set[Vessel]) -> bool:
    """Remove the thinnest vessel of each such loop, and say whether there was any.

    The vessels that pass are added to `sound`, and are not tested again.
    """
    pieces = DisjointSet(graph.arms)
    thicker: set[Vessel] = set()
    count = len(graph.vessels)
    for vessel in sorted(graph.vessels, key=lambda vessel: -vessel.radii.min() - vessel.radii.mean()):
        if not pieces.merge(*vessel.ends) and vessel not in sound:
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
    shares = np.linspace(0, 1, min(int(np.abs(other - one).max()) + 3, 40))
    surface = one + shares[:, None, None] * (other - one)
    diagonals = surface[1:, 1:] - surface[:-1, :-1], surface[1:, :-1] - surface[:-1, 1:]
    areas = np.linalg.norm(np.cross(*diagonals), axis=-1) / 2
    middles = (surface[1:, 1:] + surface[:-1, :-1]) / 2
    return float(areas[grid.mask[grid.voxels_at(middles)] == 0].sum()), float(areas.sum())
