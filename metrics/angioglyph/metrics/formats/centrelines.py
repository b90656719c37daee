"""VMTK draws a line from the inlet to each outlet, so that the trunk is there once for every outlet."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_INSIDE, _ON = 0.5, 0.02  # of the radius: a line this near an earlier one is in the same vessel; and on that line
_MOST_PARTS = 50


def without_repeats(positions: Floats, radii: Floats, lines: list[Indices]) -> Indices:
    """The edges of the lines, less each stretch that runs along an earlier line. A branch is tied to its start."""
    from scipy.spatial import KDTree

    edges = np.empty((0, 2), np.int64)
    samples, nearest = np.empty((0, 3)), np.empty(0, np.int64)
    for line in (line for line in lines if len(line) > 1):
        if len(samples):
            distances, places = KDTree(samples).query(positions[line])
            shared = _shared(distances / np.maximum(np.nan_to_num(radii[line]), 1e-12))
            line = np.where(shared, nearest[places], line)
        else:
            shared = np.zeros(len(line), bool)
        new = np.column_stack([line[:-1], line[1:]])[~(shared[:-1] & shared[1:])]
        lengths = np.linalg.norm(np.diff(positions[new], axis=1)[:, 0], axis=1)
        counts = (
            np.nan_to_num(lengths / np.maximum(_ON * radii[new[:, 0]], 1e-12), nan=1).clip(1, _MOST_PARTS).astype(int)
            + 1
        )
        owners, shares = np.repeat(new, counts, axis=0), np.concatenate([np.linspace(0, 1, n) for n in [0, *counts]])
        along = positions[owners[:, 0]] + shares[:, None] * np.diff(positions[owners], axis=1)[:, 0]
        samples, nearest = np.vstack([samples, along]), np.append(nearest, np.where(shares < 0.5, *owners.T))
        edges = np.vstack([edges, new])
    return edges


def _shared(offsets: Floats) -> NDArray[np.bool_]:
    """Which points belong to an earlier line, from their distance to it in radii."""
    shared = offsets <= _INSIDE
    bounds = np.flatnonzero(np.diff(shared, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in bounds.tolist():
        # A branch has left the trunk once it is further off than the two tracings of the trunk are.
        close = start + np.flatnonzero(offsets[start:stop] <= max(_ON, 2 * np.quantile(offsets[start:stop], 0.4)))
        shared[start : close[0]] &= start == 0
        shared[close[-1] + 1 : stop] &= stop == len(offsets)
    return shared
