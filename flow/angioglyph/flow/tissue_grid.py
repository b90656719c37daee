"""The tissue round a network as a grid of cells, with sealed faces."""

import itertools
import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csr_array, diags_array, kronsum, vstack
from scipy.spatial import ConvexHull, Delaunay, QhullError

from angioglyph.flow.arrays import Floats, Indices, Mask
from angioglyph.flow.settings import FlowSettings
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded

_FINEST, _COARSEST, _USUAL_THICKNESS = 2.5, 15.0, 20.0  # µm
_USUAL_CELLS, _MANY_CELLS, _MOST_CELLS = 100_000, 3_000_000, 20_000_000
_POINTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Grid:
    """A box from `low`, of `counts` cells of size `spacing`; each is x, y, z. Cells are numbered with x fastest."""

    low: Floats
    spacing: Floats
    counts: Indices

    @property
    def size(self) -> int:
        return int(self.counts.prod())

    @property
    def centres(self) -> Floats:
        points: Floats = self.low + (np.indices(self.counts[::-1].tolist()).reshape(3, -1)[::-1].T + 0.5) * self.spacing
        return points

    def diffusion(self) -> csr_array:
        """Takes the cells' values to what leaves each through its faces, for a coefficient of 1."""

        def along(count: int, step: float) -> csr_array:
            slopes = diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count, count + 1)).tocsr()[:-1, :-1]
            return slopes.T @ slopes * (self.spacing.prod() / step**2)

        return csr_array(reduce(kronsum, map(along, self.counts, self.spacing)))

    def spread(self, points: Floats, owners: Indices, weights: Floats, n_owners: int) -> csr_array:
        """For each owner, its points' weights shared among the cells. The owners must be in rising order.

        A quadratic spline makes a source act alike wherever it lies in its cell. The faces mirror it.
        """
        blocks, limits = [], np.unique([0, *owners[::_POINTS_AT_ONCE], n_owners])
        for first, last in itertools.pairwise(limits):
            own = slice(*np.searchsorted(owners, [first, last]))
            cells, shares = np.zeros((own.stop - own.start, 1), np.int32), weights[own, None]
            for axis in (2, 1, 0):
                place, count = (points[own, axis, None] - self.low[axis]) / self.spacing[axis], int(self.counts[axis])
                near, within = (
                    (np.floor(place).astype(np.int32) + np.arange(-1, 2, dtype=np.int32)) % (2 * count),
                    place % 1,
                )
                spline = np.hstack([(1 - within) ** 2 / 2, 0.75 - (within - 0.5) ** 2, within**2 / 2])
                cells = (cells[:, :, None] * count + np.minimum(near, 2 * count - 1 - near)[:, None]).reshape(
                    len(near), 3 * cells.shape[1]
                )
                shares = (shares[:, :, None] * spline[:, None]).reshape(cells.shape)
            rows = np.repeat(owners[own] - first, 27).astype(np.int32)
            blocks.append(csr_array((shares.ravel(), (rows, cells.ravel())), (last - first, self.size)))
        return vstack(blocks, format="csr") if blocks else csr_array((0, self.size))


def grid_for(network: Network, settings: FlowSettings) -> tuple[Grid, Mask, list[str]]:
    """The grid, which of its cells count as tissue, and warnings about what had to be assumed."""
    points, field, warnings = network.positions[network.degrees > 0], network.field, []
    if field:
        low, high = np.array(field.low), np.array(field.high)
    elif len(points):
        low, high = points.min(axis=0) - network.radii.max(), points.max(axis=0) + network.radii.max()
    else:
        raise ValueError("it has neither vessels nor a field, so there is no tissue to supply; check the file")
    level = points[0, 2] if len(points) else low[2]
    has_depth = field is not None and low[2] <= level <= high[2] and low[2] < high[2]
    if network.ndim == 2 and (settings.tissue_thickness or not has_depth):
        low[2], high[2] = level + np.array([-0.5, 0.5]) * (settings.tissue_thickness or _USUAL_THICKNESS)
        text = (
            f"It is flat, and was taken to supply a sheet of tissue {_USUAL_THICKNESS:g} µm thick, on which its oxygen "
            "depends in full; give the true one with --set tissue_thickness."
        )
        warnings += [] if settings.tissue_thickness else [coded("tissue-assumed", text)]
    sides = np.maximum(high - low, _FINEST)
    step = settings.grid_spacing or max(
        float(np.clip((sides.prod() / _USUAL_CELLS) ** (1 / 3), _FINEST, _COARSEST)),
        (sides.prod() / _MANY_CELLS) ** (1 / 3),
    )
    counts = np.ceil(sides / step - 1e-9)
    if counts.prod() > _MOST_CELLS:
        raise ValueError(
            f"a grid of {step:g} µm would have {counts.prod():,.0f} cells, past the limit of {_MOST_CELLS:,}; "
            "raise grid_spacing, or crop it"
        )
    reach = math.sqrt(2e8 * settings.krogh_coefficient * 20 / (settings.oxygen_demand or 1e-30))  # of 20 mmHg
    if (sides / counts).max() > reach / 2:
        text = (
            f"Its grid of {step:.3g} µm is coarse beside the {reach:.3g} µm that oxygen reaches, so PO2 is rough; "
            "lower grid_spacing, or crop it."
        )
        warnings.append(coded("grid-coarse", text))
    grid = Grid(low, sides / counts, counts.astype(np.int64))
    is_tissue = np.ones(grid.size, bool)
    if not field or field.content(network.ndim) < 0.99 * math.prod(field.sides[: network.ndim]):
        is_tissue = _in_hull(grid, points[:, : network.ndim])
        text = (
            "The outline of its tissue is not known, so the vessels' convex hull was taken, which leaves out any "
            "avascular rim; for a box, measure an image with --field frame, or simulate with walls=true."
        )
        warnings.append(coded("tissue-assumed", text))
    return grid, is_tissue, warnings


def _in_hull(grid: Grid, points: Floats) -> Mask:
    """All of the grid, if the hull holds no cell."""
    try:
        inside: Mask = (
            Delaunay(points[ConvexHull(points).vertices]).find_simplex(grid.centres[:, : points.shape[1]]) >= 0
        )
    except (QhullError, ValueError):
        return np.ones(grid.size, bool)
    return inside | ~inside.any()
