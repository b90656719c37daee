"""Remove what thinning makes of a rough wall: spurs, and in 3D small handles."""

import heapq
import math

import numpy as np
from scipy.spatial.distance import cdist

from angioglyph.imaging.tracing.curves import arc_lengths, heading, median, resampled, smoothed
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid
from angioglyph.imaging.tracing.handles import open_handles
from angioglyph.imaging.tracing.rays import FRAME, cast, cross_sections

_SLENDER = 1.7  # a branch stands out of its parent by this many of its own half-widths; a round bump, by 1
_APART = 1.2  # half-widths; a section that another centreline comes closer to belongs to that one
_SHORTEST = 3.0  # voxels; anything that stands out less is roughness


def prune(graph: Graph, grid: Grid) -> None:
    """Remove spurs and handles, and join up the vessels that they interrupted."""
    _prune_spurs(graph, grid)
    sound: set[Vessel] = set()
    while not grid.flat and open_handles(graph, grid, sound):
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


def _leaves_by_a_side(grid: Grid, points: Floats, radii: Floats) -> bool:
    """Whether a dead end meets the frame squarely and at its full width, and so goes on out of sight.

    A twig in the corner of a cut vessel meets it at a slant, and one at the top or bottom may be mere blur.
    """
    tip, root = grid.from_sides(points[[0, -1]])
    square = root - tip > 0.8 * math.dist(points[0], points[-1])
    return bool(square and tip <= radii[0] and radii[0] >= 0.7 * median(radii[: len(radii) // 2]))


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
    ahead, stop = cast(grid, points[0], outward, radii[0] + grid.spacing.max())
    beyond = grid.unsmeared(arc_lengths(points) + ahead, points[0, 0] + ahead * outward[0] - points[:, 0])
    if stop == FRAME and length > parent + 2 and _leaves_by_a_side(grid, points, radii):
        beyond += _SLENDER * radii[0] + parent
    widths = cross_sections(grid, points, beyond + 1).widths
    shortest = max(_SHORTEST, 2 * grid.voxel_along(outward))
    slender = beyond >= np.maximum(np.maximum(_SLENDER * widths, np.minimum(1.5 * parent, 6 * widths + 4)), shortest)
    if not slender.any():
        return False
    nodes = graph.spread(
        vessel.ends[1 - tip], min(length, 10 * widths[slender].min()), through=lambda v: v is not vessel
    )
    others = {other for node, _ in nodes for other, _ in graph.arms[node]} - {vessel}
    rivals = np.concatenate([other.points for other in others])
    apart = grid.unsmeared(cdist(points[slender], rivals), points[slender, :1] - rivals[:, 0]).min(axis=1)
    return bool((apart >= np.maximum(0.8 * parent, _APART * widths[slender])).any())
