"""Trace thinned voxels into a graph of vessels, with skan."""

import importlib

import numpy as np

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
    # skan.Skeleton would compile its path walker anew in every process, for seconds; its graph builder needs none.
    skeleton_to_csgraph = with_a_cache(lambda: importlib.import_module("skan.csr")).skeleton_to_csgraph

    def links_in(data: Voxels, block: Block) -> Integers:
        if np.count_nonzero(data) < 2:
            return np.empty((0, 2), np.int64)
        flat = len(data) == 1
        adjacency, indices = skeleton_to_csgraph(data[0] != 0 if flat else data != 0, spacing=spacing[int(flat) :])
        indices = (np.zeros_like(indices[0]), *indices) if flat else indices
        places = [index + span.start for index, span in zip(indices, block.padded, strict=True)]
        own = np.all([(span.start <= p) & (p < span.stop) for p, span in zip(places, block.core, strict=True)], axis=0)
        pairs = np.column_stack(adjacency.nonzero())
        pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & own[pairs[:, 0]]]
        return np.asarray(np.take(np.ravel_multi_index(places, inner.shape), pairs))

    inner = skeleton[1:-1, 1:-1, 1:-1]
    links = np.concatenate(each_block(links_in, inner, overlap=_OVERLAP))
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
