"""Turn tubes into maps of the voxels: how deep each lies in its vessel, and that vessel's radius and shade."""

import math
from dataclasses import dataclass

import numpy as np

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.synthesis.canvas import Canvas
from angioglyph.imaging.synthesis.geometry import Floats, Tubes

OUTSIDE = 5.0
"""Pixels beyond a wall up to which the maps are filled."""


@dataclass(frozen=True, eq=False)
class Raster:
    """Each voxel belongs to the tube that it lies deepest in."""

    depth: Greys  # below the wall, in pixels; negative outside
    radius: Greys
    shade: Greys


def rasterise(canvas: Canvas, tubes: Tubes, axial_reach: float = 0.0) -> Raster:
    """Draw the tubes. In a stack, none is less than `axial_reach` in half height, as no microscope shows one so."""
    depth, radius, shade = canvas.zeros() - np.float32(OUTSIDE), canvas.zeros() + 1, canvas.zeros()
    squashes = tubes.radii / (tubes.radii**4 + axial_reach**4) ** 0.25
    segments = tubes.segments * [not canvas.flat, 1, 1]
    _draw(depth, radius, shade, segments, tubes.radii, tubes.shades, squashes, canvas.z_step)
    return Raster(depth, radius, shade)


@compiled
def _draw(
    depth: Greys,
    radius: Greys,
    shade: Greys,
    segments: Floats,
    radii: Floats,
    shades: Floats,
    squashes: Floats,
    z_step: float,
) -> None:
    """The signed distance to a union of capsules, each within its own bounding box, with z scaled by its squash."""
    for n in range(len(radii)):
        (az, ay, ax), (bz, by, bx) = segments[n, 0], segments[n, 1]
        reach, squash = radii[n] + OUTSIDE, squashes[n]
        dz, dy, dx = (bz - az) * squash, by - ay, bx - ax
        inverse = 1 / max(dz * dz + dy * dy + dx * dx, 1e-9)
        bottom, top = (min(az, bz) - reach / squash) / z_step, (max(az, bz) + reach / squash) / z_step
        for k in range(max(math.ceil(bottom), 0), min(math.floor(top) + 1, depth.shape[0])):
            z = (k * z_step - az) * squash
            for j in range(max(int(min(ay, by) - reach), 0), min(int(max(ay, by) + reach) + 1, depth.shape[1])):
                for i in range(max(int(min(ax, bx) - reach), 0), min(int(max(ax, bx) + reach) + 1, depth.shape[2])):
                    y, x = j - ay, i - ax
                    along = min(max((z * dz + y * dy + x * dx) * inverse, 0.0), 1.0)
                    below = radii[n] - math.sqrt((z - along * dz) ** 2 + (y - along * dy) ** 2 + (x - along * dx) ** 2)
                    if below > depth[k, j, i]:
                        depth[k, j, i], radius[k, j, i], shade[k, j, i] = below, radii[n], shades[n]
