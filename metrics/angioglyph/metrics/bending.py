"""Buckling: how sharply simulated vessels turn from one cell to the next."""

import math

import numpy as np

from angioglyph.metrics import Network
from angioglyph.metrics.vessels import find_vessels


def mean_bend(network: Network, *, within: float = math.inf) -> float:
    """The mean turn, in degrees, at the cells inside vessels that lie `within` this distance of (0, 0, 0).

    It depends on the spacing of the nodes, so it compares simulations only. With no such cell it is NaN.

    >>> mean_bend(Network([[0, 0], [10, 0], [20, 0], [20, 10]], [[0, 1], [1, 2], [2, 3]]))
    45.0
    """
    vessels = find_vessels(network)
    tails, heads = network.positions[vessels.steps.T]
    labels, bonds = vessels.labels[vessels.edges], heads - tails
    kept = (labels[:-1] == labels[1:]) & (np.linalg.norm(heads[:-1], axis=1) <= within)
    u, v = bonds[:-1][kept], bonds[1:][kept]
    turns = np.arctan2(np.linalg.norm(np.cross(u, v), axis=1), (u * v).sum(axis=1))
    return math.degrees(turns.mean()) if len(turns) else math.nan
