"""Which way vessels run. A vessel has no front, so directions lie between 0 and 180°."""

import math

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.network import Network

Floats = NDArray[np.float64]

_ROUNDING = 1e-9


def alignment(network: Network) -> tuple[float, float]:
    """The order parameter of the length-weighted orientation tensor, and the direction of its main axis.

    >>> alignment(Network([[0, 0], [0, 5]], [[0, 1]]))
    (1.0, 90.0)
    """
    lengths, ndim = network.edge_lengths, network.ndim
    if not lengths.any():
        return math.nan, math.nan
    steps = edge_steps(network)[lengths > 0]
    sizes, axes = np.linalg.eigh((steps.T / lengths[lengths > 0]) @ steps / lengths.sum())
    has_axis = sizes[2] - sizes[1] > _ROUNDING
    return float(np.clip((ndim * sizes[2] - 1) / (ndim - 1), 0, 1)), float(
        azimuths(axes.T[2:])[0]
    ) if has_axis else math.nan


def edge_steps(network: Network) -> Floats:
    """(n_edges, 3): from each edge's first node to its second."""
    return np.asarray(network.positions[network.edges[:, 1]] - network.positions[network.edges[:, 0]])


def azimuths(steps: Floats) -> Floats:
    """In degrees from x towards y; NaN for a step along z."""
    angles = np.maximum((np.degrees(np.arctan2(steps[:, 1], steps[:, 0])) + 1e-6) % 180 - 1e-6, 0).round(9)
    return np.where(np.hypot(steps[:, 0], steps[:, 1]) > _ROUNDING * np.abs(steps[:, 2]), angles, np.nan)


def direction_shares(network: Network, n_bins: int) -> Floats:
    """The share of the length seen along z in each of these bins, of which the first is centred on x."""
    steps = edge_steps(network)
    seen = np.hypot(steps[:, 0], steps[:, 1])
    bins = np.rint(np.nan_to_num(azimuths(steps)) / 180 * n_bins).astype(int) % n_bins
    return np.asarray(np.bincount(bins, seen, n_bins) / (seen.sum() or 1))
