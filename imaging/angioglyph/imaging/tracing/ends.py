"""Place a vessel's free end: at the centre of its round tip, or on the frame where it leaves the image."""

import math

import numpy as np

from angioglyph.imaging.tracing.curves import arc_lengths, heading, median
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import THIN_STACK, Floats, Grid
from angioglyph.imaging.tracing.rays import FRAME, GRAZED, WHOLE, cast, cross_sections


def finish_end(graph: Graph, grid: Grid, vessel: Vessel, side: int) -> None:
    """Carry a centreline straight on to its end, which thinning leaves short or bent towards a corner."""
    node = vessel.ends[side]
    points, radii = vessel.seen_from(side)
    radius = median(radii[:8])
    reach = max(3 * radius, 5.0, 2 * grid.spacing.max())
    rough = graph.positions[node]
    near_frame = (
        np.minimum(rough, (np.array(grid.mask.shape) - 1) * grid.spacing - rough) < 2 * radius + grid.spacing
    )[int(grid.flat) :].any()
    grazed = False
    if near_frame:
        # Where a vessel leaves at a slant, the frame hides one wall and the centreline slides along the frame.
        count = int(arc_lengths(points).searchsorted(12 * radius + reach)) + 2
        contact = cross_sections(grid, points[:count], 2 * radii[:count] + grid.spacing.max()).contact
        whole = contact == WHOLE
        first = int((whole if whole.any() else grid.from_sides(points[:count]) > radii[:count]).argmax())
        if first and len(points) - first > 3:
            outward = -heading(points[first:], 2 * reach)
            ahead, stop = cast(grid, points[first], outward, math.inf)
            # What is dropped must be the rim of this same straight tube, not a vessel that runs on along the frame.
            aside = np.linalg.norm(np.cross(points[:first] - points[first], outward), axis=1).max()
            if stop == FRAME and aside < 1.3 * median(radii[first : first + 8]) + grid.spacing.max():
                _end_at(graph, vessel, side, points[first:], radii[first:], outward, ahead)
                graph.cut.add(node)
                return
        grazed = contact[0] == GRAZED and (len(grid.mask) > THIN_STACK or float(grid.from_sides(rough)) < radius + 1)

    outward = -heading(points, reach)
    ahead, stop = cast(grid, points[0], outward, math.inf)
    if stop != FRAME:
        # A ray can leave a thin or bent vessel early; thinning has then come further.
        ahead = max(ahead, (rough - points[0]) @ outward + graph.radii[node])
        ahead -= radius if grid.flat else _tip_radius(grid, points[:8], radius, ahead)
    _end_at(graph, vessel, side, points, radii, outward, ahead)
    if stop == FRAME or grazed or (near_frame and _touches_frame(grid, graph.positions[node], outward, radius)):
        graph.cut.add(node)


def _tip_radius(grid: Grid, points: Floats, radius: float, ahead: float) -> float:
    """A flattened vessel's tip is as round as the vessel is broad."""
    breadth = median(cross_sections(grid, points, np.full(len(points), max(ahead, radius))).breadths)
    return breadth if breadth > 1.3 * radius else radius


def _touches_frame(grid: Grid, point: Floats, outward: Floats, radius: float) -> bool:
    """Whether the vessel's tip reaches a face of the image that it is heading for."""
    for axis in range(int(len(grid.mask) <= THIN_STACK), 3):
        if abs(outward[axis]) > 0.2:
            towards = np.sign(outward[axis]) * np.eye(3)[axis]
            if cast(grid, point, towards, radius + grid.spacing[axis])[1] == FRAME:
                return True
    return False


def _end_at(
    graph: Graph, vessel: Vessel, side: int, points: Floats, radii: Floats, outward: Floats, ahead: float
) -> None:
    """Put the end `ahead` of the first point, and drop any points that it falls behind."""
    graph.positions[vessel.ends[side]] = points[0] + ahead * outward
    first = min(int(arc_lengths(points).searchsorted(0.25 - ahead)), len(points) - 2)
    vessel.set_from(side, points[first:], radii[first:])
