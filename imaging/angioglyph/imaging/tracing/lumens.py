"""Fill the lumens of vessels whose walls alone are stained."""

import math

import numpy as np
from scipy import ndimage, sparse

from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.components import find_components
from angioglyph.imaging.tracing.distances import DEPTHS, depth_levels
from angioglyph.imaging.tracing.grid import Floats, Grid, Voxels

_REACH = 2.2  # from the axis of a tube, 89% of all directions meet the wall within this many radii
_ENCLOSED = 0.65  # of directions; between two vessels it is at most 55%, and a stain may have gaps
_N_RAYS = 64
_GAP = 7  # pixels; in 2D, a gap in the stain must be narrower than this
_ELONGATED = 2.5  # a lumen's area over that of the largest disc in it; for the cell of a mesh it is near 1


def fill_lumens(grid: Grid) -> None:
    """Fill them in place, whether they are closed or open at the frame."""
    if grid.flat:
        _fill_in_plane(grid)
        return
    heights = 1 - (2 * np.arange(_N_RAYS // 2) + 1) / _N_RAYS
    turns, across = np.pi * (3 - math.sqrt(5)) * np.arange(_N_RAYS // 2), np.sqrt(1 - heights**2)
    rays = np.column_stack([heights, across * np.sin(turns), across * np.cos(turns)])
    tissue = find_components(grid.mask, 0)
    _fill_enclosed_balls(grid.mask, depth_levels(grid, of=0), grid.spacing, rays)
    # Balls leave corners. Where the wall is whole, the lumen is a piece of its own and can be filled to the last voxel.
    tissue.paint(2 * tissue.count_set() > tissue.sizes, 1)


def _fill_in_plane(grid: Grid) -> None:
    """In one plane a lumen is enclosed no more than a mesh is, but every wall has tissue on one side and lumen on the
    other. The widest space is tissue, and the rest follows, widest first.
    """
    from skimage.measure import label, regionprops
    from skimage.segmentation import expand_labels, watershed

    plane = grid.mask[0]
    depths = DEPTHS[depth_levels(grid, of=0)[1, 1:-1, 1:-1]]
    # A gap in a wall is shallower than the spaces on either side of it, and so parts their cores.
    cores = label(depths > np.maximum(0.6 * ndimage.maximum_filter(depths, _GAP), 1.2))
    labels = watershed(-depths, cores, mask=plane == 0)
    nearest = expand_labels(labels, math.inf)
    pairs = np.hstack([[grown[:-1].ravel(), grown[1:].ravel()] for grown in (nearest, nearest.T)])
    pairs = pairs[:, pairs[0] != pairs[1]]
    count = labels.max() + 1
    walls = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    walls += walls.T
    sides = np.zeros(count)  # 1 for tissue, -1 for lumen
    for space in sorted(regionprops(labels, depths), key=lambda space: -space.intensity_max):
        row = slice(walls.indptr[space.label], walls.indptr[space.label + 1])
        shared, neighbours = walls.data[row], walls.indices[row]
        seen_end_on = len(neighbours) == 1 and min(space.bbox[:2]) > 0 and all(np.less(space.bbox[2:], plane.shape))
        shaped = seen_end_on or space.area > _ELONGATED * math.pi * space.intensity_max**2
        sides[space.label] = -1 if shaped and shared @ sides[neighbours] > shared.sum() / 4 else 1
    plane[sides[labels] <= 0] = 1  # a space too narrow to have a core is lumen too


@compiled
def _fill_enclosed_balls(mask: Voxels, levels: Voxels, h: Floats, rays: Floats) -> None:
    """From each voxel midway between walls that sees wall nearly all round, fill the ball that fits there."""
    nz, ny, nx = mask.shape
    for k in range(1, nz + 1):
        for j in range(1, ny + 1):
            for i in range(1, nx + 1):
                level = levels[k, j, i]
                if level == 0 or level == len(DEPTHS) - 1:
                    continue
                # Wide spaces are level over several voxels, and one try in each such stretch is enough.
                radius = DEPTHS[level]
                dz, dy, dx = int(radius / 8 / h[0]) + 1, int(radius / 8 / h[1]) + 1, int(radius / 8 / h[2]) + 1
                ridges = (
                    int(level >= max(levels[max(k - dz, 0), j, i], levels[min(k + dz, nz + 1), j, i]))
                    + int(level >= max(levels[k, max(j - dy, 0), i], levels[k, min(j + dy, ny + 1), i]))
                    + int(level >= max(levels[k, j, max(i - dx, 0)], levels[k, j, min(i + dx, nx + 1)]))
                )
                if ridges < 2 or k % dz or j % dy or i % dx or not _is_enclosed(levels, h, rays, k, j, i):
                    continue
                radius += 0.7
                for z in range(max(k - int(radius / h[0]), 1), min(k + int(radius / h[0]), nz) + 1):
                    for y in range(max(j - int(radius / h[1]), 1), min(j + int(radius / h[1]), ny) + 1):
                        rest = radius**2 - ((z - k) * h[0]) ** 2 - ((y - j) * h[1]) ** 2
                        if rest >= 0:
                            half = int(math.sqrt(rest) / h[2])
                            for x in range(max(i - half, 1), min(i + half, nx) + 1):
                                mask[z - 1, y - 1, x - 1] = 1


@compiled
def _is_enclosed(levels: Voxels, h: Floats, rays: Floats, k: int, j: int, i: int) -> bool:
    """Rays that the frame stops count neither way, but some must meet walls on opposite sides."""
    nz, ny, nx = levels.shape
    reach, voxel = _REACH * DEPTHS[levels[k, j, i]] + 1, max(h[0], h[1], h[2])
    hits = misses = spanned = 0
    for n in range(len(rays)):
        before = hits
        for sign in (-1.0, 1.0):
            dz, dy, dx = sign * rays[n, 0] / h[0], sign * rays[n, 1] / h[1], sign * rays[n, 2] / h[2]
            walked = 0.0
            while walked <= reach:
                z, y, x = int(k + 0.5 + walked * dz), int(j + 0.5 + walked * dy), int(i + 0.5 + walked * dx)
                if not (0 < z < nz - 1 and 0 < y < ny - 1 and 0 < x < nx - 1):
                    break
                if levels[z, y, x] == 0:
                    hits += 1
                    break
                walked += max(0.9 * DEPTHS[levels[z, y, x]] - voxel, 0.5)  # no wall is nearer than this
            misses += walked > reach
        spanned += hits - before == 2
        if misses > (1 - _ENCLOSED) * _N_RAYS:
            return False
    return hits >= _ENCLOSED * (hits + misses) and spanned >= _N_RAYS // 8
