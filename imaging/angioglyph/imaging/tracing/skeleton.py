"""Link thinned voxels into a graph of vessels. Where junction voxels form a knot, its minimum spanning tree is kept."""

import importlib

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from angioglyph.imaging.blocks import Block, each_block
from angioglyph.imaging.compiling import with_a_cache
from angioglyph.imaging.tracing.distances import DEPTHS
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Integers, Voxels
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels

_OVERLAP = 12  # wider than a knot of junction voxels, which skan must see whole to untie it the same way in each block


def skeleton_graph(skeleton: Voxels, spacing: Floats) -> Graph:
    """The vessels of a thinned `depth_levels`, as chains of voxel centres with their depths for radii."""
    inner = skeleton[1:-1, 1:-1, 1:-1]
    links = _links_in_plane(inner[0], spacing[1:]) if len(inner) == 1 else _links_in_stack(skeleton, spacing)
    voxels, edges = np.unique(links[np.lexsort(links.T)], return_inverse=True)
    where = np.unravel_index(voxels, inner.shape)
    points = np.column_stack(where) * spacing
    radii = DEPTHS[inner[where]] - 0.4  # depth runs to the centre of a tissue voxel, a little beyond the wall
    graph = Graph()
    vessels = find_vessels(Network(points, edges.reshape(-1, 2)))
    for index in range(len(vessels)):
        path = vessels.path(index)
        ends = [int(path[0]), int(path[-1])]
        for node in ends:
            graph.positions[node], graph.radii[node] = points[node], float(radii[node])
        graph.add(Vessel(ends, points[path], radii[path]))
    return graph


def _links_in_plane(skeleton: Voxels, spacing: Floats) -> Integers:
    """Pairs of indices into the flattened image, from skan."""
    # skan.Skeleton would compile its path walker anew in every process, for seconds; its graph builder needs none.
    skeleton_to_csgraph = with_a_cache(lambda: importlib.import_module("skan.csr")).skeleton_to_csgraph

    def links_in(data: Voxels, block: Block) -> Integers:
        if np.count_nonzero(data) < 2:
            return np.empty((0, 2), np.int64)
        adjacency, indices = skeleton_to_csgraph(data != 0, spacing=spacing)
        places = [index + span.start for index, span in zip(indices, block.padded, strict=True)]
        own = np.all([(span.start <= p) & (p < span.stop) for p, span in zip(places, block.core, strict=True)], axis=0)
        pairs = np.column_stack(adjacency.nonzero())
        pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & own[pairs[:, 0]]]
        return np.asarray(np.take(np.ravel_multi_index(places, skeleton.shape), pairs))

    return np.concatenate(each_block(links_in, skeleton, overlap=_OVERLAP))


def _links_in_stack(padded: Voxels, spacing: Floats) -> Integers:
    """The same links as skan's, from the skeleton's own voxels. skan takes several copies of the whole volume."""
    flat, offsets = padded.reshape(-1), np.argwhere(np.ones((3, 3, 3)))[14:] - 1
    voxels = np.concatenate([np.flatnonzero(plane != 0) + z * plane.size for z, plane in enumerate(padded)])
    strides = offsets @ (padded[0].size, padded.shape[2], 1)
    tails, ways = np.nonzero(flat[voxels[:, None] + strides])
    pairs = np.column_stack([tails, voxels.searchsorted(voxels[tails] + strides[ways])])
    in_knot = (np.bincount(pairs.ravel(), minlength=len(voxels)) > 2)[pairs].all(axis=1)
    if in_knot.any():
        lengths = np.linalg.norm(offsets * spacing, axis=1)[ways[in_knot]]
        tree = minimum_spanning_tree(csr_array((lengths, pairs[in_knot].T.astype(np.int32)), (len(voxels),) * 2))
        pairs = np.vstack([pairs[~in_knot], np.column_stack(tree.nonzero())])
    places = np.subtract(np.unravel_index(voxels, padded.shape), 1)
    return np.asarray(np.take(np.ravel_multi_index(places, np.subtract(padded.shape, 2)), pairs))
