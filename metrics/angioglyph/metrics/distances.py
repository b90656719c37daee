"""How far tissue lies from a vessel, and vessels from each other."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from angioglyph.metrics.field import Field
from angioglyph.metrics.network import Network
from angioglyph.metrics.vessels import Vessels

_N_TISSUE_POINTS = 8192
_MAX_VESSELS = 20_000  # more than this are sampled evenly; the mean's standard error is then under 1%
_PAIRS_AT_ONCE = 500_000

Adjustment = Callable[[NDArray[np.int64], NDArray[np.int64]], NDArray[np.float64]]


class EdgeIndex:
    """Exact distances from points to the nearest edge, through a KD-tree of short pieces of the edges."""

    def __init__(self, network: Network) -> None:
        lengths = network.edge_lengths
        counts = np.maximum(np.ceil(lengths / (1.5 * lengths.mean())), 1).astype(np.int64)
        self._edges = np.repeat(np.arange(len(lengths)), counts)
        ranks = np.arange(len(self._edges)) - np.repeat(np.cumsum(counts) - counts, counts)
        tails, heads = (network.positions[network.edges[self._edges, side]] for side in (0, 1))
        self._spans = (heads - tails) / counts[self._edges, None]
        self._starts = tails + ranks[:, None] * self._spans
        self._reach = (lengths / counts).max() / 2
        self._tree = KDTree(self._starts + self._spans / 2, balanced_tree=False)

    def nearest(self, points: NDArray[np.float64], adjust: Adjustment, least: float) -> NDArray[np.float64]:
        """Each point's smallest distance plus `adjust(point numbers, edge numbers)`, which is never below `least`."""
        best, pending, k = np.empty(len(points)), np.arange(len(points)), 4
        while len(pending):
            k = min(3 * k, len(self._edges))
            unsure = []
            for rows in np.array_split(pending, min(len(pending), math.ceil(len(pending) * k / _PAIRS_AT_ONCE))):
                gaps, pieces = (found.reshape(-1, k) for found in self._tree.query(points[rows], k))
                adjusted = self._distances(points[rows], pieces) + adjust(rows[:, None], self._edges[pieces])
                best[rows] = adjusted.min(axis=1)
                unsure.append(rows[best[rows] > gaps[:, -1] - self._reach + least])
            pending = np.concatenate(unsure) if k < len(self._edges) else pending[:0]
        return best

    def _distances(self, points: NDArray[np.float64], pieces: NDArray[np.int64]) -> NDArray[np.float64]:
        offsets, spans = points[:, None] - self._starts[pieces], self._spans[pieces]
        along, squares = np.einsum("ijk,ijk->ij", offsets, spans), np.einsum("ijk,ijk->ij", spans, spans)
        shares = np.divide(np.clip(along, 0, squares), squares, out=np.zeros_like(along), where=squares > 0)
        offsets -= shares[..., None] * spans
        distances: NDArray[np.float64] = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
        return distances


def wall_distances(
    network: Network, points: NDArray[np.float64], index: EdgeIndex | None = None
) -> NDArray[np.float64]:
    """From each point to the nearest vessel wall; negative within a vessel. An unknown radius counts as none."""
    radii = np.nan_to_num(network.radii)
    return (index or EdgeIndex(network)).nearest(points, lambda _, edges: -radii[edges], -radii.max())


def tissue_distances(network: Network, field: Field, index: EdgeIndex) -> tuple[float, float]:
    """The mean and the 95th centile of the distance to a wall, from points of the field's box outside vessels."""
    if np.isnan(network.radii).any():
        return math.nan, math.nan
    points = field.low + _even_points(_N_TISSUE_POINTS) * field.sides
    if network.ndim == 2:
        points[:, 2] = network.positions[0, 2]
    gaps = wall_distances(network, points, index)
    return distance_summary(gaps[gaps > 0])


def distance_summary(gaps: NDArray[np.float64]) -> tuple[float, float]:
    """`mean_distance` and `distance_p95`."""
    return (float(gaps.mean()), float(np.quantile(gaps, 0.95))) if len(gaps) else (math.nan, math.nan)


def intervessel_distance(vessels: Vessels, index: EdgeIndex) -> float:
    """The length-weighted mean distance from a vessel's middle to the nearest centreline that it does not join."""
    chosen = np.flatnonzero(vessels.network.degrees[vessels.ends[:, 0]] != 2)  # a bare ring has no middle
    weights = vessels.lengths[chosen]
    if len(chosen) > _MAX_VESSELS:
        order = np.argsort(weights, kind="stable")
        stations = (np.arange(_MAX_VESSELS) + 0.5) / _MAX_VESSELS * weights.sum()
        chosen, weights = chosen[order[np.searchsorted(np.cumsum(weights[order]), stations)]], np.ones(_MAX_VESSELS)

    def skip_joined(rows: NDArray[np.int64], edges: NDArray[np.int64]) -> NDArray[np.float64]:
        own, other = vessels.ends[chosen[rows]], vessels.ends[vessels.labels[edges]]
        return np.where(((own == other) | (own[..., ::-1] == other)).any(axis=-1), np.inf, 0.0)

    gaps = index.nearest(vessels.points_at(chosen, vessels.lengths[chosen] / 2), skip_joined, 0.0)
    found = np.isfinite(gaps) & (weights > 0)
    return float(np.average(gaps[found], weights=weights[found])) if found.any() else math.nan


def _even_points(count: int) -> NDArray[np.float64]:
    """A lattice in the unit cube with irrational steps, which cannot fall in line with a regular mesh."""
    root = 1.2207440846057596  # of x⁴ = x + 1
    points: NDArray[np.float64] = (0.5 + np.arange(count)[:, None] / root ** np.arange(1, 4)) % 1
    return points
