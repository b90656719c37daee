"""Mend the flaws of a mask that would each become false branch points: pinholes, cavities and specks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.tracing.components import find_components
from angioglyph.imaging.tracing.grid import Floats, Grid, Voxels, as_grid
from angioglyph.imaging.tracing.lumens import fill_lumens

_SPECK = 4  # voxels; a hole or a piece this small has no shape to judge it by
_PINHOLE = 0.3  # a hole's radius over the thickness of vessel round it; a true mesh is more open
_N_RAYS = 16


def clean_mask(mask: Any, spacing: Sequence[float], *, hollow: bool = False) -> NDArray[np.bool_]:
    """Fill pinholes and enclosed cavities, and drop specks.

    Parameters
    ----------
    mask : (y, x) or (z, y, x) array
        Non-zero in vessels. It may be a memory map, or a zarr or Dask array, and is not changed.
    spacing : sequence of float
        The voxel's size along each axis of `mask`.
    hollow : bool
        Only the walls are stained: fill the lumens too, even those that the frame cuts open.

    Returns
    -------
    bool array
        Mapped to a temporary file when it is large.

    Examples
    --------
    >>> mask = np.zeros((9, 30), bool)
    >>> mask[2:7] = True
    >>> mask[4, 10] = False
    >>> int(clean_mask(mask, (1, 1)).sum())
    150
    """
    grid = as_grid(mask, spacing, copy=True)
    vessels = find_components(grid.mask, 1)
    vessels.paint(vessels.sizes <= _SPECK, 0)
    del vessels
    if hollow:
        fill_lumens(grid)
    _fill_pinholes(grid)
    if not grid.flat:
        tissue = find_components(grid.mask, 0)
        tissue.paint(~tissue.touching_frame(top_and_bottom=True), 1)
    return grid.mask.view(np.bool_).reshape(mask.shape)


def _fill_pinholes(grid: Grid) -> None:
    """Slice by slice, because in a stack with a coarse z step a pinhole goes right through its vessel."""
    holes = find_components(grid.mask, 0, across_slices=False)
    enclosed = ~holes.touching_frame(top_and_bottom=False)
    doubtful = enclosed & (holes.sizes > _SPECK)
    runs = doubtful[holes.labels]
    labels, lengths = holes.labels[runs], holes.lengths[runs]
    z, y, x = np.unravel_index(holes.starts[runs], grid.mask.shape)
    sums = [np.bincount(labels, lengths * place, len(enclosed)) for place in (z, y, x + (lengths - 1) / 2)]
    centres = (np.column_stack(sums) / holes.sizes[:, None])[doubtful]
    radii = np.sqrt(holes.sizes[doubtful] * grid.spacing[1] * grid.spacing[2] / math.pi)
    walls = np.maximum((radii - 1.1) / _PINHOLE, 1.3 * radii)  # a pixel's leeway, for small holes in thin vessels
    enclosed[doubtful] = _thickly_walled(grid.mask, grid.spacing, centres, walls)
    # At the frame a pinhole is open, but would still fork the end of its vessel.
    holes.paint(enclosed | (holes.sizes <= min(_SPECK, grid.mask[0].size // 100)), 1)


def _thickly_walled(mask: Voxels, spacing: Floats, centres: Floats, walls: Floats) -> NDArray[np.bool_]:
    """Whether most directions from each hole's centre lead through a stretch of vessel as thick as its `walls`."""
    thick = np.zeros((len(walls), _N_RAYS), bool)
    holes, rays = np.indices(thick.shape).reshape(2, -1)
    angles = 2 * math.pi * (np.arange(_N_RAYS) + 0.5) / _N_RAYS
    steps = 0.5 * np.column_stack([np.zeros(_N_RAYS), np.sin(angles), np.cos(angles)]) / spacing
    places, crossed = centres[holes], np.zeros(len(holes))
    while len(holes):
        voxels = np.rint(places).astype(int)
        inside = ((voxels >= 0) & (voxels < mask.shape)).all(axis=1)
        in_vessel = inside & (mask[tuple(np.where(inside, voxels.T, 0))] != 0)
        crossed += 0.5 * in_vessel
        done = crossed >= walls[holes]
        thick[holes, rays] = done
        going = ~done & (in_vessel | (inside & (crossed == 0)))
        holes, rays, places, crossed = holes[going], rays[going], (places + steps[rays])[going], crossed[going]
    return np.asarray(thick.mean(axis=1) >= 0.5)
