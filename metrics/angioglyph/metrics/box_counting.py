"""How vessels fill space, from boxes of several sizes: the fractal dimension and the lacunarity."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.network import Network

_COARSEST, _FINEST = 3, 8  # boxes along the longest side, as powers of two
_ROUNDING = 1e-7  # of the finest box
_EDGES_AT_ONCE = 200_000

_N_SIZES, _SMALLEST, _STRIDE = 10, 10, 5  # AngioTool's; the last two in pixels
_WITHIN = 0.9  # the share of a box that must lie in the region


def fractal_dimension(network: Network) -> float:
    """The slope of log(boxes that the centrelines pass through) against log(1 / size).

    A box that reaches past the bounding box counts by its share inside, so that the field's shape adds no slope.
    """
    if not network.edge_lengths.any():
        return math.nan
    points = network.positions[network.edges[network.edge_lengths > 0]]
    points = points - points.min(axis=(0, 1))
    points *= 2**_FINEST / points.max()
    extents = points.max(axis=(0, 1))
    shape = np.ceil(extents - _ROUNDING).clip(1).astype(int)
    parts = (
        _boxes_crossed(points[start : start + _EDGES_AT_ONCE], shape) for start in range(0, len(points), _EDGES_AT_ONCE)
    )
    filled = np.zeros(shape.prod(), bool)
    for part in parts:
        filled[part] = True
    boxes, counts = np.column_stack(np.unravel_index(np.flatnonzero(filled), shape)), []
    for level in range(_FINEST - _COARSEST + 1):
        boxes = boxes[np.unique(np.ravel_multi_index(boxes.T, shape), return_index=True)[1]]
        counts.append(np.minimum(np.maximum(extents / 2**level, 1) - boxes, 1).prod(axis=1).sum())
        boxes //= 2
    return float(-np.polyfit(np.arange(len(counts)), np.log2(counts), 1)[0])


def _boxes_crossed(ends: NDArray[np.float64], shape: NDArray[np.int64]) -> NDArray[np.intp]:
    """Exactly, from the middle of each piece between two walls, so that it does not matter where the nodes lie."""
    starts, steps = ends[:, 0], ends[:, 1] - ends[:, 0]
    edges, shares = [np.arange(len(ends))] * 2, [np.zeros(len(ends)), np.ones(len(ends))]
    for axis in range(3):
        first, last = np.floor(ends[:, :, axis].min(axis=1)) + 1, np.floor(ends[:, :, axis].max(axis=1))
        counts = (last - first + 1).astype(int)
        owners = np.repeat(np.arange(len(ends)), counts)
        walls = first[owners] + np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
        edges.append(owners)
        shares.append((walls - starts[owners, axis]) / steps[owners, axis])
    edge, share = np.concatenate(edges), np.concatenate(shares)
    order = np.lexsort((share, edge))
    edge, share = edge[order], share[order]
    kept = np.flatnonzero(
        (edge[1:] == edge[:-1]) & (np.diff(share) * np.abs(steps).max(axis=1)[edge[1:]] > 10 * _ROUNDING)
    )
    middles = starts[edge[kept]] + ((share[kept] + share[kept + 1]) / 2)[:, None] * steps[edge[kept]]
    return np.asarray(np.ravel_multi_index(np.floor(middles + _ROUNDING).astype(int).T, shape, mode="clip"))


def lacunarity(vessel: NDArray[Any], seen: NDArray[Any] | None = None) -> float:
    """Variance over squared mean of the vessel in a gliding box, averaged over ten sizes (Zudaire et al. 2011).

    Parameters
    ----------
    vessel, seen : (y, x) array
        The number of vessel voxels under each pixel, and of those in the region, if there is one.
    """
    rows, columns = (np.flatnonzero(vessel.any(axis=axis)) for axis in (1, 0))
    if not len(rows) or (side := int(min(np.ptp(rows), np.ptp(columns)))) < 2 * _SMALLEST:
        return math.nan
    window = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    vessels, regions = _summed(vessel[window]), None if seen is None else _summed(seen[window])
    deepest = 1 if seen is None else seen.max()
    values = []
    for size in [*(_SMALLEST + (side - _SMALLEST) // _N_SIZES * np.arange(_N_SIZES - 1)), side]:
        masses = _in_boxes(vessels, size).astype(float)
        if regions is not None:
            within = _in_boxes(regions, size) / (deepest * float(size) ** 2)
            masses = masses[within >= _WITHIN] / within[within >= _WITHIN]
        # A box as large as the region has nowhere to glide, as AngioTool's largest has not.
        values.append(masses.var() / masses.mean() ** 2 if masses.any() else math.nan)
    return math.nan if math.isnan(values[0]) else float(np.nansum(values) / _N_SIZES)


def _summed(values: NDArray[Any]) -> NDArray[np.int64]:
    table = np.zeros((values.shape[0] + 1, values.shape[1] + 1), np.int64)
    np.cumsum(values, axis=1, out=table[1:, 1:])
    return np.cumsum(table, axis=0, out=table)


def _in_boxes(summed: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    near, far = np.s_[:-size:_STRIDE], np.s_[size::_STRIDE]
    return np.ravel(summed[far, far] - summed[near, far] - summed[far, near] + summed[near, near])
