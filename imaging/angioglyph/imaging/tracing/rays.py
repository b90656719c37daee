"""Measure a mask between its voxels, along rays: cross-sections, and the way ahead."""

import math
from typing import NamedTuple

import numpy as np

from angioglyph.imaging.compiling import lean
from angioglyph.imaging.tracing.grid import Floats, Grid, Voxels

WALL, FRAME, OPEN = 0, 1, 2
"""What ends a ray: the vessel's wall, the image's frame, or nothing within its limit."""

WHOLE, GRAZED, SPANNING = 0, 1, 2
"""How the frame meets a cross-section: not at all, on one side, or on opposite sides."""

_PAIRS = 8  # of opposite rays in a 3D cross-section


class Sections(NamedTuple):
    """A vessel cut at right angles at each point of its centreline."""

    centres: Floats  # (n, 3), the centroids
    radii: Floats  # of a circle of the same area
    widths: Floats  # half of the longest chord; infinite if the section does not close
    breadths: Floats  # half of the chord that lies level with the slices
    contact: Floats  # WHOLE, GRAZED or SPANNING


def cross_sections(grid: Grid, points: Floats, limits: Floats) -> Sections:
    """Cut a vessel at each point of its centreline, looking no further than `limits`."""
    sections = Sections(points.copy(), *np.zeros((4, len(points))))
    _cut(grid.mask, grid.spacing, points, limits, *sections)
    return sections


def cast(grid: Grid, start: Floats, direction: Floats, limit: float) -> tuple[float, int]:
    """How far a ray goes within the vessel, and what ends it."""
    (z, y, x), (dz, dy, dx) = start.tolist(), direction.tolist()
    distance, _, _, stop = _integrate(grid.mask, grid.spacing, z, y, x, dz, dy, dx, float(limit))
    return distance, stop


def in_sight(grid: Grid, start: Floats, target: Floats) -> bool:
    """Whether the straight line between two points stays in the vessel, or very nearly."""
    distance = math.dist(start, target)
    return distance < 2 or cast(grid, start, (target - start) / distance, distance)[0] > 0.8 * distance - 1


@lean
def _integrate(
    mask: Voxels, h: Floats, z: float, y: float, x: float, dz: float, dy: float, dx: float, limit: float
) -> tuple[float, float, float, int]:
    """Integrate the mask along a ray, weighted by 1, distance and squared distance; and say what ended the ray.

    The first integral is the distance to the wall or the frame. Integrals keep a vessel's area however thin it is,
    which the place where the mask falls to one half does not.
    """
    nz, ny, nx = mask.shape
    z, y, x, dz, dy, dx = z / h[0], y / h[1], x / h[2], dz / h[0], dy / h[1], dx / h[2]
    frame = math.inf
    for place, speed, count in ((z, dz, nz), (y, dy, ny), (x, dx, nx)):
        if not -0.5 <= place <= count - 0.5:
            return 0.0, 0.0, 0.0, FRAME
        if speed != 0:
            frame = min(frame, ((count if speed > 0 else 0) - 0.5 - place) / speed)
    stride = 0.5 / math.sqrt(dz * dz + dy * dy + dx * dx)
    if not stride < math.inf:  # no direction
        return 0.0, 0.0, 0.0, WALL
    stop = min(frame, limit)
    m0 = m1 = m2 = walked = 0.0
    last, peak = 1.0, 0.0
    while walked < stop:
        step = min(stride, stop - walked)
        t = walked + step / 2
        # The mask between its voxels, by linear interpolation.
        w, v, u = max(z + t * dz, 0.0), max(y + t * dy, 0.0), max(x + t * dx, 0.0)
        # Unsigned indices need no test for counting from the end; but only signed ones convert quickly.
        k, j, i = np.uint64(int(w)), np.uint64(int(v)), np.uint64(int(u))
        k1, j1, i1 = k + np.uint64(w < nz - 1), j + np.uint64(v < ny - 1), i + np.uint64(u < nx - 1)
        w, v, u = w - int(w), v - int(v), u - int(u)
        cover = (1 - w) * _between(mask[k, j, i], mask[k, j, i1], mask[k, j1, i], mask[k, j1, i1], u, v)
        cover += w * _between(mask[k1, j, i], mask[k1, j, i1], mask[k1, j1, i], mask[k1, j1, i1], u, v)
        if cover < 0.02 or (cover > last and last < peak / 2):  # the second is the start of a neighbouring vessel
            return m0, m1, m2, WALL
        m0, m1, m2 = m0 + cover * step, m1 + cover * step * t, m2 + cover * step * t * t
        walked, last, peak = walked + stride, cover, max(peak, cover)
    return m0, m1, m2, WALL if last < 0.5 else FRAME if frame <= limit else OPEN


@lean
def _between(a: int, b: int, c: int, d: int, u: float, v: float) -> float:
    return (a * (1 - u) + b * u) * (1 - v) + (c * (1 - u) + d * u) * v


@lean
def _cut(
    mask: Voxels,
    h: Floats,
    points: Floats,
    limits: Floats,
    centres: Floats,
    radii: Floats,
    widths: Floats,
    breadths: Floats,
    contact: Floats,
) -> None:
    count, flat = len(points), len(mask) == 1
    pairs = 1 if flat else _PAIRS
    for n in range(count):
        z, y, x = points[n, 0], points[n, 1], points[n, 2]
        a, b = n - (n > 0), n + (n < count - 1)
        tz, ty, tx = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]
        level = math.sqrt(ty * ty + tx * tx)
        uy, ux = (tx / level, -ty / level) if level > 1e-9 else (1.0, 0.0)
        rise = math.atan2(tz, level)
        vz, vy, vx = math.cos(rise), ux * math.sin(rise), -uy * math.sin(rise)
        area = closed_area = sz = sy = sx = 0.0
        nearest = math.inf
        for pair in range(pairs):
            # Every other section is turned by half a step, to see between the rays of its neighbours.
            angle = 0.0 if flat else math.pi * (pair + 0.5 * (n % 2)) / pairs
            cos, sin = math.cos(angle), math.sin(angle)
            dz, dy, dx = sin * vz, cos * uy + sin * vy, cos * ux + sin * vx
            a0, a1, a2, a_end = _integrate(mask, h, z, y, x, dz, dy, dx, limits[n])
            b0, b1, b2, b_end = _integrate(mask, h, z, y, x, -dz, -dy, -dx, limits[n])
            mass, moment = (a0 + b0, a1 - b1) if flat else (a1 + b1, a2 - b2)
            area += mass
            widths[n] = math.inf if a_end == OPEN or b_end == OPEN else max(widths[n], (a0 + b0) / 2)
            contact[n] = max(contact[n], float((a_end == FRAME) + (b_end == FRAME)))
            nearest = min(nearest, min(a0 if a_end == WALL else math.inf, b0 if b_end == WALL else math.inf))
            if pair == 0:
                breadths[n] = (a0 + b0) / 2 if contact[n] == WHOLE else max(a0, b0)
            if a_end == WALL and b_end == WALL:
                closed_area, sz, sy, sx = closed_area + mass, sz + moment * dz, sy + moment * dy, sx + moment * dx
        if closed_area > 0:
            centres[n, 0], centres[n, 1], centres[n, 2] = (
                z + sz / closed_area,
                y + sy / closed_area,
                x + sx / closed_area,
            )
        radii[n] = area / 2 if flat else math.sqrt(area / pairs)
        if contact[n] != WHOLE and nearest < math.inf:
            # Part of the section is out of sight, so the walls that can be seen say more than its area.
            radii[n] = nearest if contact[n] == SPANNING else max(radii[n], nearest)
