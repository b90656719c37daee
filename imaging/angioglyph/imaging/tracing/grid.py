"""The form in which every step of tracing takes a mask."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import map_blocks

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Voxels = NDArray[np.uint8]

THIN_STACK = 3
"""Slices. Every vessel in such a stack touches its top or bottom, which then says nothing about it."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A mask as a stack. Points on it are z, y, x, and lengths count the voxel's shortest side as 1."""

    mask: Voxels  # (z, y, x), 0 or 1; a 2D image is one slice
    spacing: Floats  # (3,), the voxel's sides
    scale: float  # the shortest side, in the image's unit
    axial_blur: float = 0.0  # how much the microscope's blur has added to the height of a vessel

    @property
    def flat(self) -> bool:
        """Whether there is only one slice."""
        return len(self.mask) == 1

    def voxel_along(self, vector: Floats) -> float:
        """The voxel's size in a direction."""
        return math.hypot(*(vector * self.spacing).tolist()) / max(math.hypot(*vector.tolist()), 1e-12)

    def unsmeared(self, lengths: Floats, rises: Floats) -> Floats:
        """Lengths, less the part of their rise along z that the microscope's blur could have made."""
        rises = np.abs(rises)
        left = np.maximum(rises - self.axial_blur, rises / 4)
        return np.asarray(np.sqrt(np.maximum(lengths**2 - rises**2, 0) + left**2))

    def confined(self, points: Floats) -> Floats:
        """The points, moved on to the frame where they lie beyond it."""
        return np.minimum(np.maximum(points, self._corners[0]), self._corners[1])

    @cached_property
    def _corners(self) -> tuple[Floats, Floats]:
        return -0.499999 * self.spacing, (np.array(self.mask.shape) - 0.500001) * self.spacing

    def from_sides(self, points: Floats) -> Floats:
        """The distance to the outermost voxels at the frame's four sides, which leaves out its top and bottom."""
        far = (np.array(self.mask.shape) - 1) * self.spacing
        return np.asarray(np.minimum(points, far - points)[..., 1:].min(axis=-1))

    def voxels_at(self, points: Floats) -> tuple[Integers, ...]:
        """The index of the voxel nearest to each point."""
        voxels = np.rint(points / self.spacing).astype(np.int64).clip(0, np.array(self.mask.shape) - 1)
        return voxels[..., 0], voxels[..., 1], voxels[..., 2]


def as_grid(mask: Any, spacing: Sequence[float], *, copy: bool) -> Grid:
    """Check a NumPy, mapped, zarr or Dask mask, and read it block by block unless it can be used as it is."""
    if len(mask.shape) not in (2, 3) or 0 in mask.shape:
        raise ValueError(f"the mask has shape {mask.shape}; give a (y, x) image or a (z, y, x) stack")
    if len(spacing) != len(mask.shape) or not all(0 < side < math.inf for side in spacing):
        raise ValueError(f"spacing={spacing} does not fit a {len(mask.shape)}D mask; give one positive size per axis")
    if copy or not (isinstance(mask, np.ndarray) and mask.dtype == bool and mask.flags.carray and mask.flags.writeable):
        mask = map_blocks(lambda block: block != 0, mask, dtype=bool)
    voxels = np.asarray(mask).view(np.uint8).reshape(-1, *mask.shape[-2:])
    sides = np.array([spacing[0] if len(voxels) > 1 else min(spacing[-2:]), *spacing[-2:]], dtype=float)
    return Grid(voxels, sides / sides.min(), float(sides.min()))
