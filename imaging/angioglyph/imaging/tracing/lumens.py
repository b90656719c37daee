"""Fill the lumens of vessels whose walls alone are stained."""

import math

import numba
import numpy as np
from scipy import ndimage, sparse

from angioglyph.imaging.tracing.distances import DEPTHS, depth_levels
from angioglyph.imaging.tracing.grid import Floats, Grid, Voxels
from angioglyph.imaging.tracing.pieces import find_pieces

_WIDEST = 100.0  # voxels of radius in 3D; the search for walls costs more the further it goes
_REACH = 3.0  # from the axis of a tube, 94% of all directions meet the wall within this many radii
_ENCLOSED = 0.72  # of directions; between two vessels it is at most 67%, and a stain may have gaps
_N_RAYS = 64


def fill_lumens(grid: Grid) -> None:
    """Fill them in place, whether they are closed or open at the frame."""
    if grid.flat:
        _fill_in_plane(grid)
        return
    heights = 1 - (2 * np.arange(_N_RAYS // 2) + 1) / _N_RAYS
    turns, across = np.pi * (3 - math.sqrt(5)) * np.arange(_N_RAYS // 2), np.sqrt(1 - heights**2)
    rays = np.column_stack([heights, across * np.sin(turns), across * np.cos(turns)])
    tissue = find_pieces(grid.mask, 0)
    _fill_enclosed_balls(grid.mask, depth_levels(grid, of=0, deepest=_WIDEST), grid.spacing, rays)
    # Balls leave corners. Where the wall is whole, the lumen is a piece of its own and can be filled to the last voxel.
    tissue.paint(2 * tissue.count_set() > tissue.sizes, 1)


def _fill_in_plane(grid: Grid) -> None:
    """In one plane a lumen is enclosed no more than a mesh is, but every wall has tissue on one side and lumen on the
    other. The widest space is tissue, and the rest follows, widest first.
    """
    plane = grid.mask[0]
    labels, count = ndimage.label(plane == 0)
    if count < 2 or not plane.any():
        return
    widths = ndimage.maximum(depth_levels(grid, of=0)[1, 1:-1, 1:-1], labels, np.arange(count + 1))
    nearest = labels[tuple(ndimage.distance_transform_edt(plane, return_distances=False, return_indices=True))]
    pairs = np.hstack([[grown[:-1].ravel(), grown[1:].ravel()] for grown in (nearest, nearest.T)])
    pairs = pairs[:, pairs[0] != pairs[1]]
    walls = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    walls += walls.T
    sides = np.zeros(count + 1)  # 1 for tissue, -1 for lumen
    for label in np.argsort(-widths[1:].astype(int), kind="stable") + 1:
        row = slice(walls.indptr[label], walls.indptr[label + 1])
        sides[label] = -1 if walls.data[row] @ sides[walls.indices[row]] > walls.data[row].sum() / 4 else 1
    plane[sides[labels] < 0] = 1


@numba.njit(cache=True, nogil=True)
def _fill_enclosed_balls(mask: Voxels, levels: Voxels, h: Floats, rays: Floats) -> None:
    """From each voxel midway between walls that sees wall nearly all round, fill the ball that fits there."""
    nz, ny, nx = mask.shape
    for k in range(nz):
        for j in range(ny):
            for i in range(nx):
                level = levels[k + 1, j + 1, i + 1]
                radius = DEPTHS[level]
                if level == 0 or radius > 0.95 * _WIDEST:
                    continue
                ridges = (
                    int(level >= max(levels[k, j + 1, i + 1], levels[k + 2, j + 1, i + 1]))
                    + int(level >= max(levels[k + 1, j, i + 1], levels[k + 1, j + 2, i + 1]))
                    + int(level >= max(levels[k + 1, j + 1, i], levels[k + 1, j + 1, i + 2]))
                )
                if ridges < 2 or not _is_enclosed(levels, h, rays, k + 1, j + 1, i + 1, _REACH * radius + 1):
                    continue
                radius += 0.7
                for z in range(max(k - int(radius / h[0]), 0), min(k + int(radius / h[0]) + 1, nz)):
                    for y in range(max(j - int(radius / h[1]), 0), min(j + int(radius / h[1]) + 1, ny)):
                        rest = radius**2 - ((z - k) * h[0]) ** 2 - ((y - j) * h[1]) ** 2
                        if rest >= 0:
                            half = int(math.sqrt(rest) / h[2])
                            for x in range(max(i - half, 0), min(i + half + 1, nx)):
                                mask[z, y, x] = 1


@numba.njit(cache=True, nogil=True)
def _is_enclosed(levels: Voxels, h: Floats, rays: Floats, k: int, j: int, i: int, reach: float) -> bool:
    """Rays that the frame stops count neither way, but some must meet walls on opposite sides."""
    nz, ny, nx = levels.shape
    hits = misses = spanned = 0
    for n in range(len(rays)):
        before = hits
        for sign in (-0.5, 0.5):
            dz, dy, dx = sign * rays[n, 0] / h[0], sign * rays[n, 1] / h[1], sign * rays[n, 2] / h[2]
            for step in range(1, int(2 * reach) + 1):
                z, y, x = int(k + 0.5 + step * dz), int(j + 0.5 + step * dy), int(i + 0.5 + step * dx)
                if levels[z, y, x] == 0:
                    hits += 0 < z < nz - 1 and 0 < y < ny - 1 and 0 < x < nx - 1
                    break
            else:
                misses += 1
        spanned += hits - before == 2
        if misses > (1 - _ENCLOSED) * _N_RAYS:
            return False
    return hits >= _ENCLOSED * (hits + misses) and spanned >= _N_RAYS // 8
