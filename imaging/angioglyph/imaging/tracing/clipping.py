"""Cut a traced network at the edge of a region.

The whole mask is traced first, so that a vessel beside the edge keeps its true centre and radius, and the lengths in
neighbouring regions add up.
"""

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.tracing.grid import Floats, Grid
from angioglyph.metrics import Network


def clip(network: Network, grid: Grid, region: NDArray[np.bool_]) -> Network:
    """The part of a network, in the grid's z, y, x, that lies in the region, with its new ends marked as cut."""

    def within(points: Floats) -> NDArray[np.bool_]:
        return np.asarray(region[grid.voxels_at(points)])

    positions, cut = network.positions.copy(), network.cut.copy()

    # Where the mask itself stops at the region's edge, a vessel seems to end a radius short of it.
    rows, sides = np.nonzero((network.degrees == 1)[network.edges] & ~cut[network.edges])
    tips, radii = network.edges[rows, sides], network.radii[rows]
    outward = positions[tips] - positions[network.edges[rows, 1 - sides]]
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-12)
    beyond = positions[tips] + outward * (radii + 1.5 * np.linalg.norm(outward * grid.spacing, axis=1))[:, None]
    leaving = ~within(beyond) & within(positions[tips])
    positions[tips[leaving]] = beyond[leaving]

    inside = within(positions)
    kept = inside[network.edges].any(axis=1)
    edges = network.edges[kept]
    rows, sides = np.nonzero(~inside[edges])
    near, far = positions[edges[rows, 1 - sides]], positions[edges[rows, sides]]
    for _ in range(12):
        middle = (near + far) / 2
        is_inside = within(middle)[:, None]
        near, far = np.where(is_inside, middle, near), np.where(is_inside, far, middle)
    edges[rows, sides] = len(positions) + np.arange(len(rows))
    used, edges = np.unique(edges, return_inverse=True)
    return network.replace(
        positions=np.vstack([positions, far])[used],
        edges=edges.reshape(-1, 2),
        radii=network.radii[kept],
        cut=np.append(cut, np.ones(len(rows), bool))[used],
    )
