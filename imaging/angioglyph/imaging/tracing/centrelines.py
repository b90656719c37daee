"""Turn chains of voxels into smooth centrelines with radii, where they are clear of junctions and ends."""

import numpy as np

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.curves import arc_lengths, median, resampled, running_median, smoothed
from angioglyph.imaging.tracing.ends import finish_end
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid
from angioglyph.imaging.tracing.rays import cross_sections

_SMOOTHING = 1.5  # voxels along each axis; less leaves some of the staircase in
_WINDOW = 6  # sections on either side that one is compared with
_STRETCHED = 1.1  # a radius over the half-width in the slice's plane; more is the microscope's blur along z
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
        if degrees == [1, 1] and _is_blob(graph, grid, vessel):
            graph.remove(vessel)


def _centre(vessel: Vessel, grid: Grid, calibre: float, margins: list[float], degrees: list[int]) -> None:
    closed = degrees[0] == 2
    step = max(1.0, 0.4 * calibre)
    points, depths = resampled(vessel.points, vessel.radii, max(round(vessel.length / step), 3) + 1)
    walked = arc_lengths(points)
    start, stop = margins[0], walked[-1] - margins[1]
    if stop - start < 3 * step:
        if min(degrees) > 2 and walked[-1] < 1.2 * np.linalg.norm(points[-1] - points[0]) + 2:
            # All within its two junctions: a straight link, as wide as the mask is deep there.
            vessel.set_from(0, points[:0], depths[[depths.argmin()]])
            return
        middle = walked[-1] * margins[0] / max(sum(margins), 1e-9)
        start, stop = 0.6 * middle, middle + 0.4 * (walked[-1] - middle)
    first = min(int(walked.searchsorted(start)), len(points) - 2)
    last = max(int(walked.searchsorted(stop + 1e-9)), first + 2)
    if last - first < 6:  # too few to show a direction without the rest
        points = smoothed(points, _scales(grid, depths), closed)
    points, radii, widths = _recentred(grid, points[first:last], depths[first:last], step, closed)

    if not closed:
        first, last = (
            _swollen(ordered, int(6 * calibre / step) + 4) if degree > 2 else _rounding_off(ordered, calibre, step)
            for ordered, degree in zip((widths, widths[::-1]), degrees, strict=True)
        )
        points, radii = points[first : len(points) - last], radii[first : len(radii) - last]
    vessel.set_from(0, points, radii)


def _scales(grid: Grid, depths: Floats) -> Floats:
    """The least length to smooth over, for each coordinate of each point."""
    return np.maximum(depths[:, None], _SMOOTHING * grid.spacing)


def _recentred(grid: Grid, points: Floats, depths: Floats, step: float, closed: bool) -> tuple[Floats, ...]:
    """Move the points to the centroids of their cross-sections; with their radii, and their longest half-chords."""
    points = grid.confined(smoothed(points, _scales(grid, depths), closed))
    for _ in range(2):
        # Smoothing a hop between slices leaves its points in a heap, where they show no direction.
        points, depths = resampled(points, depths, max(round(arc_lengths(points)[-1] / step), 3) + 1)
        scales = _scales(grid, depths)
        limits = 1.5 * depths + 3 if grid.flat else 4 * depths + 3 * grid.spacing.max()
        sections = cross_sections(grid, points, limits)
        # A section that leaks into a neighbour has its centroid between the two. A plain median of the radii would
        # bias thin vessels, whose widths are whole voxels.
        widest = 1.25 * running_median(sections.radii, _WINDOW) + 0.5
        moved = _towards(points, sections.centres, depths, grid.spacing, sections.radii <= widest)
        if not grid.flat:
            breadths = running_median(sections.breadths, _WINDOW)
            unresolved = 0 if grid.axial_blur else 0.6 * grid.spacing[0]  # slices may miss so thin a vessel's middle
            widest = np.minimum(widest, np.maximum(_STRETCHED * breadths + 0.5, unresolved))
            # The further a section is from round, the less surely its centroid marks the axis.
            widths = running_median(np.minimum(sections.widths, limits), _WINDOW)
            _widen(scales, points, widths, breadths, step)
        points = grid.confined(smoothed(moved, scales, closed))
    if closed:
        points[-1] = points[0]
    return points, np.maximum(np.minimum(sections.radii, widest), 0.5 * depths), sections.widths


@compiled
def _towards(points: Floats, centres: Floats, depths: Floats, spacing: Floats, may_move: Flags) -> Floats:
    """The points moved to their centres, by no more than half their depth and a voxel."""
    moved = np.empty((len(points), 3))
    for n in range(len(points)):
        for axis in range(3):
            room = (depths[n] / 2 + spacing[axis]) * may_move[n]
            moved[n, axis] = points[n, axis] + min(max(centres[n, axis] - points[n, axis], -room), room)
    return moved


@compiled
def _widen(scales: Floats, points: Floats, widths: Floats, breadths: Floats, step: float) -> None:
    """Raise the lengths to smooth over to the sections' own size, and further along what they are stretched in."""
    for n in range(len(points)):
        before, after = max(n - 1, 0), min(n + 1, len(points) - 1)
        rise = abs(points[after, 0] - points[before, 0]) / (after - before) / step
        stretch = max(widths[n] - breadths[n], 0.0)
        for axis in range(3):
            size = breadths[n] + stretch * rise if axis else widths[n] + 1.5 * stretch
            scales[n, axis] = max(scales[n, axis], 0.8 * size)


def _swollen(widths: Floats, reach: int) -> int:
    """How many of the first sections, up to `reach` and a third of all, are wider than the vessel itself."""
    reach = min(reach, len(widths) // 3)
    usual = median(widths[reach : 3 * reach + 1])
    return int(np.append(widths[:reach] <= _SWOLLEN * usual + 0.2, True).argmax())


def _rounding_off(widths: Floats, calibre: float, step: float) -> int:
    """How many of the first sections lie in the tip of a flattened vessel, where thinning heads for a corner."""
    usual = median(widths[: max(len(widths) // 2, 1)])
    return int(min(max(usual - 1.5 * calibre, 0) / step, len(widths) // 3))


def _is_blob(graph: Graph, grid: Grid, vessel: Vessel) -> bool:
    """Whether a piece that is joined to nothing is too short for its width to be called a vessel."""
    first, last = (graph.positions[node] for node in vessel.ends)
    length = arc_lengths(np.vstack([first, vessel.points, last]))[-1]
    if graph.cut.issuperset(vessel.ends):
        return bool(length < 2)
    length = grid.unsmeared(length, last[0] - first[0])
    return bool(length < max(2 * median(vessel.radii), 3 * grid.voxel_along(last - first), 3))
