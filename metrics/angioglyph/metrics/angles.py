"""Angles between the vessels that meet at a branch point."""

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.network import Network
from angioglyph.metrics.vessels import Vessels

# An arm's direction is its chord between these distances from the branch point, in radii of the widest arm.
# Closer in, the arms overlap, and a skeleton of them bends towards a right angle.
_NEAR, _FAR = 2.0, 10.0


def smallest_angles(vessels: Vessels) -> NDArray[np.float64]:
    """Each node's smallest angle between two arms, in degrees; NaN for all but branch points with two directions."""
    nodes, directions = _arms(vessels)
    gaps = np.full(len(vessels.network.positions), np.inf)
    # Arms are sorted by node, so the pairs at a node of degree d lie up to d - 1 rows apart.
    rows, apart = np.arange(len(nodes)), 0
    while len(rows):
        apart += 1
        rows = rows[rows + apart < len(nodes)]
        rows = rows[nodes[rows] == nodes[rows + apart]]
        np.minimum.at(gaps, nodes[rows], np.linalg.norm(directions[rows] - directions[rows + apart], axis=1))
    angles: NDArray[np.float64] = np.degrees(2 * np.arcsin(np.minimum(gaps / 2, 1)))
    return np.where(np.isfinite(gaps), angles, np.nan)


def widest_radii(network: Network) -> NDArray[np.float64]:
    """Of the edges at each node; 0 where none is known."""
    widest = np.zeros(len(network.positions))
    np.maximum.at(widest, network.edges.ravel(), np.repeat(np.nan_to_num(network.radii), 2))
    return widest


def _arms(vessels: Vessels) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The branch point and outward unit direction of every arm, sorted by branch point."""
    network = vessels.network
    owners, sides = np.nonzero(network.degrees[vessels.ends] >= 3)
    nodes, lengths = vessels.ends[owners, sides], vessels.lengths[owners]
    radii = widest_radii(network)[nodes]

    usable = np.where(np.isnan(vessels.chords[owners]), lengths / 4, lengths)  # a loop turns back on itself
    near = np.minimum(_NEAR * radii, usable / 4)
    far = np.where(radii > 0, np.minimum(_FAR * radii, usable), usable / 4)
    start, stop = (vessels.points_at(owners, np.where(sides == 0, along, lengths - along)) for along in (near, far))
    chords = np.linalg.norm(stop - start, axis=1)
    kept = np.flatnonzero(chords > 1e-9 * lengths)
    kept = kept[np.argsort(nodes[kept], kind="stable")]
    return nodes[kept], (stop - start)[kept] / chords[kept, None]
