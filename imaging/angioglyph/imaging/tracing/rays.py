"""Measure a mask between its voxels, along rays: cross-sections, and the way ahead."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.tracing.grid import Floats, Voxels

WALL, FRAME, OPEN = 0, 1, 2
"""What ends a ray: the vessel's wall, the image's frame, or nothing within its limit."""

WHOLE, GRAZED, SPANNING = 0, 1, 2
"""How the frame meets a cross-section: not at all, on one side, or on opposite sides."""

_PAIRS = 8  # of opposite rays in a 3D cross-section


@numba.njit(cache=True, nogil=True, inline="always")
def _cover(mask: Voxels, z: float, y: float, x: float) -> float:
    """The mask between its voxels, by linear interpolation."""
    nz, ny, nx = mask.shape
    z, y, x = max(z, 0.0), max(y, 0.0), max(x, 0.0)
    k, j, i = int(z), int(y), int(x)
    k1, j1, i1 = min(k + 1, nz - 1), min(j + 1, ny - 1), min(i + 1, nx - 1)
    z, y, x = z - k, y - j, x - i
    near = (mask[k, j, i] * (1 - x) + mask[k, j, i1] * x) * (1 - y) + (
        mask[k, j1, i] * (1 - x) + mask[k, j1, i1] * x
    ) * y
    far = (mask[k1, j, i] * (1 - x) + mask[k1, j, i1] * x) * (1 - y) + (
        mask[k1, j1, i] * (1 - x) + mask[k1, j1, i1] * x
    ) * y
    return float(near * (1 - z) + far * z)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def cast(mask: Voxels, h: Floats, start: Floats, direction: Floats, limit: float) -> tuple[float, float, float, int]:
    """Integrate the mask along a ray, weighted by 1, distance and squared distance; and say what ended the ray.

    The first integral is the distance to the wall or the frame. Integrals keep a vessel's area however thin it is,
    which the place where the mask falls to one half does not.
    """
    z, y, x = start[0] / h[0], start[1] / h[1], start[2] / h[2]
    dz, dy, dx = direction[0] / h[0], direction[1] / h[1], direction[2] / h[2]
    frame = math.inf
    for place, speed, count in ((z, dz, mask.shape[0]), (y, dy, mask.shape[1]), (x, dx, mask.shape[2])):
        if not -0.5 <= place <= count - 0.5:
            return 0.0, 0.0, 0.0, FRAME
        if speed != 0:
            frame = min(frame, ((count if speed > 0 else 0) - 0.5 - place) / speed)
    stride = 0.5 / max(math.sqrt(dz * dz + dy * dy + dx * dx), 1e-9)
    stop = min(frame, limit)
    m0 = m1 = m2 = walked = 0.0
    last, peak = 1.0, 0.0
    while walked < stop:
        step = min(stride, stop - walked)
        t = walked + step / 2
        cover = _cover(mask, z + t * dz, y + t * dy, x + t * dx)
        if cover < 0.02 or (cover > last and last < peak / 2):  # the second is the start of a neighbouring vessel
            return m0, m1, m2, WALL
        m0, m1, m2 = m0 + cover * step, m1 + cover * step * t, m2 + cover * step * t * t
        walked, last, peak = walked + stride, cover, max(peak, cover)
    return m0, m1, m2, WALL if last < 0.5 else FRAME if frame <= limit else OPEN


@numba.njit(cache=True, nogil=True, error_model="numpy")
def cross_sections(
    mask: Voxels, h: Floats, points: Floats, limits: Floats
) -> tuple[Floats, Floats, Floats, NDArray[np.int64]]:
    """Cut a vessel at right angles at each point of its centreline, looking no further than `limits`.

    Returns each section's centroid; the radius of a circle of its area; half of its longest chord, which is infinite
    if the section does not close; and how the frame meets it.
    """
    count, flat = len(points), len(mask) == 1
    centres, radii, widths, contact = points.copy(), np.empty(count), np.zeros(count), np.zeros(count, np.int64)
    ray, shift = np.empty(3), np.empty(3)
    pairs = 1 if flat else _PAIRS
    for n in range(count):
        before, after = points[max(n - 1, 0)], points[min(n + 1, count - 1)]
        tz, ty, tx = after[0] - before[0], after[1] - before[1], after[2] - before[2]
        level = math.hypot(ty, tx)
        uy, ux = (tx / level, -ty / level) if level > 1e-9 else (1.0, 0.0)
        rise = math.atan2(tz, level)
        vz, vy, vx = math.cos(rise), ux * math.sin(rise), -uy * math.sin(rise)
        area = closed_area = 0.0
        nearest = math.inf
        shift[0] = shift[1] = shift[2] = 0.0
        for pair in range(pairs):
            # Every other section is turned by half a step, to see between the rays of its neighbours.
            angle = 0.0 if flat else math.pi * (pair + 0.5 * (n % 2)) / pairs
            cos, sin = math.cos(angle), math.sin(angle)
            ray[0], ray[1], ray[2] = sin * vz, cos * uy + sin * vy, cos * ux + sin * vx
            a0, a1, a2, a_end = cast(mask, h, points[n], ray, limits[n])
            ray[0], ray[1], ray[2] = -ray[0], -ray[1], -ray[2]
            b0, b1, b2, b_end = cast(mask, h, points[n], ray, limits[n])
            mass, moment = (a0 + b0, b1 - a1) if flat else (a1 + b1, b2 - a2)
            area += mass
            widths[n] = math.inf if a_end == OPEN or b_end == OPEN else max(widths[n], (a0 + b0) / 2)
            contact[n] = max(contact[n], (a_end == FRAME) + (b_end == FRAME))
            nearest = min(nearest, a0 if a_end == WALL else math.inf, b0 if b_end == WALL else math.inf)
            if a_end == WALL and b_end == WALL:
                closed_area += mass
                for axis in range(3):
                    shift[axis] += moment * ray[axis]
        if closed_area > 0:
            for axis in range(3):
                centres[n, axis] += shift[axis] / closed_area
        radii[n] = area / 2 if flat else math.sqrt(area / pairs)
        if contact[n] != WHOLE and nearest < math.inf:
            # Part of the section is out of sight, so the walls that can be seen say more than its area.
            radii[n] = nearest if contact[n] == SPANNING else max(radii[n], nearest)
    return centres, radii, widths, contact
