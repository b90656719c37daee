"""The regions that the centrelines of a flat network enclose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.vessels import Vessels

_SLIVER = 1e-10  # of the network's squared extent: what rounding leaves between lines that coincide


def find_meshes(vessels: Vessels) -> NDArray[Any]:
    """As Shapely polygons, from the top left. Vessels that cross part meshes, and a mesh within another is its hole."""
    network = vessels.network
    if network.ndim != 2 or not len(vessels):
        return np.empty(0, object)
    import shapely

    nodes = np.insert(vessels.steps[:, 1], vessels.bounds[:-1], vessels.ends[:, 0])
    owners = np.repeat(np.arange(len(vessels)), np.diff(vessels.bounds) + 1)
    lines = shapely.union_all(shapely.linestrings(network.positions[nodes, :2], indices=owners)[vessels.lengths > 0])
    meshes = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    meshes = meshes[shapely.area(meshes) > _SLIVER * np.ptp(network.positions[nodes], axis=0).max() ** 2]
    # A mesh at the frame is open, and so no polygon. One around a gap in the field holds the vessels that this cuts.
    cut_ends = shapely.points(network.positions[network.cut & (network.degrees == 1), :2])
    meshes = np.delete(meshes, shapely.STRtree(cut_ends).query(meshes, "contains")[0])
    return np.asarray(meshes[np.lexsort(shapely.bounds(meshes).T[:2])])


def mesh_columns(meshes: NDArray[Any]) -> dict[str, NDArray[np.float64]]:
    """Each mesh's `area`, `perimeter`, and centroid `x` and `y`."""
    if not len(meshes):
        return dict.fromkeys(("area", "perimeter", "x", "y"), np.empty(0))
    import shapely

    x, y = shapely.get_coordinates(shapely.centroid(meshes)).T
    return {"area": shapely.area(meshes), "perimeter": shapely.length(meshes), "x": x, "y": y}
