"""Remove what thinning makes of a rough wall: spurs, and in 3D small handles."""

import heapq
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from angioglyph.imaging.tracing.curves import arc_lengths, heading, median, resampled, smoothed
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import THIN_STACK, Floats, Grid
from angioglyph.imaging.tracing.rays import cast, cross_sections, in_sight
from angioglyph.imaging.tracing.spurious_loops import open_spurious_loops

_SLENDER = 1.7  # a branch stands out of its parent by this many of its own half-widths; a round bump, by 1
_APART = 1.2  # half-widths; a section that another centreline comes closer to belongs to that one
_SHORTEST = 3.0  # voxels; anything that stands out less is roughness


def prune(graph: Graph, grid: Grid) -> None:
    """Remove spurs and handles, and join up the vessels that they interrupted."""
    _prune_spurs(graph, grid)
    sound: set[Vessel] = set()
    while not grid.flat and open_spurious_loops(graph, grid, sound):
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
        if vessel in graph.vessels and not _stands_out(graph, grid, vessel, tip):
            root = vessel.ends[1 - tip]
            others = [other.ends[1 - side] for other, side in graph.arms[root] if other is not vessel]
            graph.remove(vessel)
            graph.dissolve(root)
            for node in others:
                for other, _ in graph.arms[node]:
                    offer(other)


def _stands_out(graph: Graph, grid: Grid, vessel: Vessel, tip: int) -> bool:
    """Whether a dead end has a cross-section of its own that is narrow for how far it lies from the tip.

    This asks the mask, not the parent's radius alone, because a flattened vessel is far wider than it is deep.
    """
    parent, length = vessel.radii[-1 if tip == 0 else 0], vessel.length
    if length < parent:
        return False
    points, radii = resampled(*vessel.seen_from(tip), min(max(round(length), 3), 24) + 1)
    points = grid.confined(smoothed(points, np.maximum(radii[:, None], 1.5 * grid.spacing), False))
    outward = -heading(points, 2 * radii[0] + 2)
    ahead = cast(grid, points[0], outward, radii[0] + grid.spacing.max())[0]
    beyond = grid.unsmeared(arc_lengths(points) + ahead, points[0, 0] + ahead * outward[0] - points[:, 0])
    if length > parent and _leaves_the_frame(graph, grid, vessel, tip):
        if grid.from_sides(points).min() > 1:  # by the top or bottom, where a stub has too few slices to show its shape
            return True
        beyond += _SLENDER * radii[: len(radii) // 2].max() + parent
    widths = cross_sections(grid, points, beyond + 1).widths
    shortest = max(_SHORTEST, 2 * grid.voxel_along(outward))
    slender = beyond >= np.maximum(np.maximum(_SLENDER * widths, np.minimum(1.5 * parent, 6 * widths + 4)), shortest)
    if not slender.any():
        return False
    others = _nearby(graph, vessel, tip, min(length, 10 * widths[slender].min()))
    apart = cdist(points[slender], np.concatenate([other.points for other in others])).min(axis=1)
    return bool((apart >= np.maximum(0.8 * parent, _APART * widths[slender])).any())


def _nearby(graph: Graph, vessel: Vessel, tip: int, limit: float) -> set[Vessel]:
    """The other vessels within `limit` of a dead end's root."""
    nodes = graph.spread(vessel.ends[1 - tip], limit, through=lambda other: other is not vessel)
    return {other for node, _ in nodes for other, _ in graph.arms[node]} - {vessel}


def _leaves_the_frame(graph: Graph, grid: Grid, vessel: Vessel, tip: int) -> bool:
    """Whether a dead end reaches the frame at its full width, in a patch of its own, and so goes on out of sight."""
    points, radii = vessel.seen_from(tip)
    inward: Callable[[Floats], Floats] = grid.from_sides
    least = 0.8 * radii[-1]
    if inward(points).min() > 1:  # at the top or bottom, it must be more than blur
        if len(grid.mask) <= THIN_STACK:
            return False
        inward, least = _from_face(grid, points, 0), radii[-1] + grid.axial_blur
    elif inward(points[-1]) < least:  # it runs along one side, and may leave by another
        inward = _from_face(grid, points, 1 + int(np.abs(points[0] - points[-1])[1:].argmax()))
    distances = inward(points)
    if distances.min() > 1 or distances[-1] < least:
        return False
    there = int(np.flatnonzero(distances <= 1)[-1])
    if radii[there] < 0.7 * median(radii[there : (there + len(radii)) // 2 + 1]):
        return False
    # In a flattened vessel, thinning forks towards the two corners of the one patch.
    ends = [node for other in _nearby(graph, vessel, tip, vessel.length) for node in other.ends]
    tips = [graph.positions[node] for node in ends if graph.degree(node) == 1]
    return not any(inward(other) <= radii[-1] and in_sight(grid, points[there], other) for other in tips)


def _from_face(grid: Grid, points: Floats, axis: int) -> Callable[[Floats], Floats]:
    """The distance to the outermost voxels of the face that a dead end heads for along an axis."""
    face = (grid.mask.shape[axis] - 1) * grid.spacing[axis] if points[0, axis] > points[-1, axis] else 0
    return lambda places: np.abs(places[..., axis] - face)
