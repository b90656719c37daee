"""Turn chains of voxels into smooth centrelines with radii, where they are clear of junctions and ends."""

import numpy as np

from angioglyph.imaging.tracing.curves import arc_lengths, median, resampled, running_median, smoothed
from angioglyph.imaging.tracing.ends import finish_end
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid
from angioglyph.imaging.tracing.rays import cross_sections

_SMOOTHING = 2.0  # voxels along each axis; less leaves some of the staircase in
_SWOLLEN = 1.2  # a section this much wider than those further on still takes in part of another vessel


def centre_vessels(graph: Graph, grid: Grid) -> None:
    """Replace each vessel's points by its measured centreline, and place its free ends. Blobs are dropped."""
    calibres = {vessel: median(vessel.radii) for vessel in graph.vessels}
    thinnest = {node: min(calibres[vessel] for vessel, _ in arms) for node, arms in graph.arms.items() if arms}
    for vessel, calibre in calibres.items():
        degrees = [graph.degree(node) for node in vessel.ends]
        margins = [
            # A thin branch disturbs a wide trunk only over about its own width.
            min(graph.radii[node] + calibre, max(graph.radii[node] - calibre, 0) + 3 * thinnest[node])
            if degree > 2
            else (calibre if degree == 1 else 0.0)
            for node, degree in zip(vessel.ends, degrees, strict=True)
        ]
        _centre(vessel, grid, calibre, margins, degrees)
        for side in (0, 1):
            if degrees[side] == 1:
                finish_end(graph, grid, vessel, side)
        if degrees == [1, 1] and _is_blob(graph, vessel):
            graph.remove(vessel)


def _centre(vessel: Vessel, grid: Grid, calibre: float, margins: list[float], degrees: list[int]) -> None:
    closed = degrees[0] == 2
    least = _SMOOTHING * grid.spacing
    step = max(1.0, 0.4 * calibre)
    points, depths = resampled(vessel.points, vessel.radii, max(round(vessel.length / step), 3) + 1)
    walked = arc_lengths(points)
    start, stop = margins[0], walked[-1] - margins[1]
    if stop - start < 3 * step:
        if min(degrees) > 2 and walked[-1] < 1.2 * np.linalg.norm(points[-1] - points[0]) + 2:
            # All within its two junctions: a straight link, as wide as the mask is deep there.
            vessel.points, vessel.radii = points[:0], depths[[depths.argmin()]]
            return
        middle = walked[-1] * margins[0] / max(sum(margins), 1e-9)
        start, stop = 0.6 * middle, middle + 0.4 * (walked[-1] - middle)
    first = min(int(walked.searchsorted(start)), len(points) - 2)
    last = max(int(walked.searchsorted(stop + 1e-9)), first + 2)
    if last - first < 6:  # too few to show a direction without the rest
        points = smoothed(points, depths, least, closed)
    points, depths = points[first:last], depths[first:last]

    limits = 1.5 * depths + 3 if grid.flat else 4 * depths + 3 * grid.spacing.max()
    points = smoothed(points, depths, least, closed)
    for _ in range(2):
        centres, radii, _, _ = cross_sections(grid.mask, grid.spacing, points, limits)
        points = smoothed(centres, depths, least, closed)
    if closed:
        points[-1] = points[0]
    radii = _steadied(np.maximum(radii, 0.3))

    if not closed:
        first, last = (
            _swollen(ordered, int(6 * calibre / step) + 4) if degree > 2 else 0
            for ordered, degree in zip((radii, radii[::-1]), degrees, strict=True)
        )
        points, radii = points[first : len(points) - last], radii[first : len(radii) - last]
    vessel.points, vessel.radii = points, radii


def _steadied(radii: Floats) -> Floats:
    """Cap sections that leak into a neighbour. A plain median would bias thin vessels, whose widths are whole voxels."""
    return np.minimum(radii, 1.25 * running_median(radii, 5) + 0.5)


def _swollen(radii: Floats, reach: int) -> int:
    """How many of the first sections, up to `reach` and a third of all, are wider than the vessel itself."""
    reach = min(reach, len(radii) // 3)
    usual = median(radii[reach : 3 * reach + 1])
    return int(np.append(radii[:reach] <= _SWOLLEN * usual + 0.2, True).argmax())


def _is_blob(graph: Graph, vessel: Vessel) -> bool:
    """Whether a piece that is joined to nothing is too short for its width to be called a vessel."""
    first, last = (graph.positions[node] for node in vessel.ends)
    length = arc_lengths(np.vstack([first, vessel.points, last]))[-1]
    return bool(length < (2.0 if graph.cut.issuperset(vessel.ends) else max(2 * median(vessel.radii), 3.0)))
