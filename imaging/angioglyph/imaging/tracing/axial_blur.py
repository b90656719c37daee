"""A microscope blurs more along z than across, which makes each bump on a wall look like a branch."""

import heapq
import math

import numpy as np

from angioglyph.imaging.tracing.curves import median, resampled
from angioglyph.imaging.tracing.graph import Graph
from angioglyph.imaging.tracing.grid import Grid
from angioglyph.imaging.tracing.rays import WHOLE, cross_sections

_SAMPLE = 40  # of the longest vessels
_ENOUGH = 24  # cross-sections, which takes four vessels
_TALL = 1.4  # height over breadth; up to this, a vessel counts as round


def find_axial_blur(graph: Graph, grid: Grid) -> float:
    """How much taller than broad the usual vessel is, among those that lie level with the slices."""
    sides: list[tuple[float, float]] = []
    for vessel in heapq.nlargest(0 if grid.flat else _SAMPLE, graph.vessels, key=lambda vessel: vessel.length):
        chord = vessel.points[-1] - vessel.points[0]
        if math.hypot(*chord[1:]) > max(2 * abs(chord[0]), 8 * median(vessel.radii)):
            points, depths = (column[1:-1] for column in resampled(vessel.points, vessel.radii, 8))
            sections = cross_sections(grid, points, 8 * depths + 2 * grid.spacing[0])
            closed = (sections.contact == WHOLE) & np.isfinite(sections.widths) & (sections.breadths > 0)
            sides += zip(
                sections.radii[closed] ** 2 / sections.breadths[closed], sections.breadths[closed], strict=True
            )
    if len(sides) < _ENOUGH:
        return 0.0
    height, breadth = 2 * np.median(sides, axis=0)
    height -= grid.spacing[0] / 2  # what the slices' thickness adds, as they are cut off centre
    return float(height - breadth) if height > _TALL * breadth else 0.0
