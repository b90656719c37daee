"""Remove what thinning makes of a rough wall: spurs, and in 3D small handles."""

import heapq
import math

import numpy as np

from angioglyph.imaging.tracing.curves import arc_lengths, heading, resampled, smoothed
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Grid
from angioglyph.imaging.tracing.rays import cast, cross_sections

_SLENDER = 1.7  # a branch stands out of its parent by this many of its own half-widths; a round bump, by 1
_SHORTEST = 3.0  # voxels; anything that stands out less is roughness


def prune(graph: Graph, grid: Grid) -> None:
    """Remove spurs and handles, and join up the vessels that they interrupted."""
    _prune_spurs(graph, grid)
    while not grid.flat and _open_handles(graph, grid):
        _prune_spurs(graph, grid)


def _prune_spurs(graph: Graph, grid: Grid) -> None:
    """Shortest first, so that of the twigs at a vessel's end the longest stays as that end."""
    queue: list[tuple[float, int, Vessel]] = []
    seen: set[Vessel] = set()

    def offer(vessel: Vessel) -> None:
        low, high = sorted(map(graph.degree, vessel.ends))
        if low == 1 and high > 2 and vessel not in seen:
            seen.add(vessel)
            heapq.heappush(queue, (vessel.length, len(seen), vessel))

    for vessel in graph.vessels:
        offer(vessel)
    while queue:
        *_, vessel = heapq.heappop(queue)
        tip = int(graph.degree(vessel.ends[1]) == 1)
        if vessel in graph.vessels and not _stands_out(vessel, tip, grid):
            root = vessel.ends[1 - tip]
            others = [other.ends[1 - side] for other, side in graph.arms[root] if other is not vessel]
            graph.remove(vessel)
            graph.dissolve(root)
            for node in others:
                for other, _ in graph.arms[node]:
                    offer(other)


def _stands_out(vessel: Vessel, tip: int, grid: Grid) -> bool:
    """Whether some cross-section of a dead end is narrow for how far it lies from the tip.

    This asks the mask, not the parent's radius alone, because a flattened vessel is far wider than it is deep.
    """
    points, radii = vessel.seen_from(tip)
    parent, length = radii[-1], vessel.length
    if length < parent:
        return False
    if length > 12 * max(parent, grid.spacing.max()):
        return True
    points, radii = resampled(points, radii, max(1.0, length / 24))
    points = smoothed(points, radii, 1.5 * grid.spacing, False)
    outward = -heading(points, 2 * radii[0] + 2)
    walked = arc_lengths(points)
    beyond = walked + cast(grid.mask, grid.spacing, points[0], outward, radii[0] + grid.spacing.max())[0]
    widths = cross_sections(grid.mask, grid.spacing, points, beyond + 1)[2]
    voxel = math.hypot(*(outward * grid.spacing))
    needed = np.maximum(np.maximum(_SLENDER * widths, np.minimum(parent, 6 * widths + 4)), max(_SHORTEST, 2 * voxel))
    return bool(((beyond >= needed) & (walked[-1] - walked >= 0.8 * parent)).any())


def _open_handles(graph: Graph, grid: Grid) -> bool:
    """Cut each loop that goes round a mere puncture, at its thinnest vessel. Says whether there was any."""
    found = False
    for vessel in sorted(graph.vessels, key=lambda vessel: (vessel.radii.min(), -vessel.length)):
        if vessel not in graph.vessels or min(map(graph.degree, vessel.ends)) < 3:
            continue
        first, last = vessel.ends
        buried = graph.radii[first] + graph.radii[last]
        # Round a puncture, two vessels of radius r make a loop of 2πr and a few voxels.
        girth = math.pi * (vessel.radii.min() + 1) + grid.spacing.max()
        length = vessel.length
        if length < buried + girth * (1 + (first == last)) and _joined(graph, vessel, buried + 2 * girth - length):
            graph.remove(vessel)
            found = True
    for node in list(graph.arms):
        graph.dissolve(node)
    return found


def _joined(graph: Graph, vessel: Vessel, limit: float) -> bool:
    """Whether another way, no longer than `limit`, leads from one end of a vessel to the other."""
    queue, done = [(0.0, vessel.ends[0])], set()
    while queue and queue[0][0] <= limit:
        walked, node = heapq.heappop(queue)
        if node == vessel.ends[1]:
            return True
        if node not in done:
            done.add(node)
            for other, side in graph.arms[node]:
                if other is not vessel:
                    heapq.heappush(queue, (walked + other.length, other.ends[1 - side]))
    return False
