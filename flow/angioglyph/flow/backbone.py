"""Which vessels can carry blood: those on a path between two boundary nodes."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from angioglyph.flow.arrays import Indices, Mask


def pieces(edges: Indices, n_nodes: int) -> Indices:
    """The number of each node's connected component."""
    labels: Indices = connected_components(_links(edges, n_nodes), directed=False)[1].astype(np.int64)
    return labels


def backbone(edges: Indices, is_boundary: Mask) -> Mask:
    """Join the boundary nodes to one more node, and keep the biconnected components that hold it.

    These come from the low points of a depth-first tree (Hopcroft and Tarjan 1973), in a tenth of networkx's time.
    """
    hub, ends = len(is_boundary), np.flatnonzero(is_boundary)
    joined = np.vstack([edges, np.column_stack([ends, np.full(len(ends), hub)])])
    both_ways = np.vstack([joined, joined[:, ::-1]])
    order, parents = depth_first_order(_links(both_ways, hub + 1).tocsr(), hub)
    ranks = np.full(hub + 1, len(order))  # nodes that were not reached share one more
    ranks[order] = np.arange(len(order))
    reach = np.arange(len(order) + 1)
    np.minimum.at(reach, *ranks[both_ways].T)
    above, low = [0, *ranks[parents[order[1:]]].tolist()], reach.tolist()
    for rank in range(len(order) - 1, 0, -1):
        low[above[rank]] = min(low[above[rank]], low[rank])
    is_kept = [False] * len(low)
    for rank in range(1, len(order)):
        is_kept[rank] = above[rank] == 0 or (is_kept[above[rank]] and low[rank] < above[rank])
    carries: Mask = np.array(is_kept)[ranks[edges]].all(axis=1)
    return carries


def _links(edges: Indices, n_nodes: int) -> coo_array:
    return coo_array((np.ones(len(edges)), edges.T.astype(np.int32)), (n_nodes, n_nodes))
