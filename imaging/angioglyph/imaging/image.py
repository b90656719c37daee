"""One channel of a microscope image, with its scale."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Image:
    """One channel at one time.

    The centre of voxel `[k, j, i]` lies at x = i × pixel size, y = j × pixel size, z = k × z step.

    Parameters
    ----------
    data : (y, x) or (z, y, x) array
        Grey values or a mask. A large stack may be a memory map, or a zarr or Dask array.
    pixel_size, z_step : float, optional
        In µm. Without a pixel size, lengths are in pixels.
    source : str
        The file's name, for messages and tables.
    provenance : mapping
        Plain JSON: the file's checksum, and the channel, time and scene that were taken.
    warnings : tuple of str
        Those that arose in reading it.

    Examples
    --------
    >>> import numpy as np
    >>> Image(np.zeros((5, 64, 64)), pixel_size=0.5, z_step=2).spacing
    (2, 0.5, 0.5)
    """

    data: NDArray[Any]
    _: KW_ONLY
    pixel_size: float | None = None
    z_step: float | None = None
    source: str = "image"
    provenance: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.data.ndim not in (2, 3) or 0 in self.data.shape:
            raise ValueError(f"{self.source}: its shape is {self.data.shape}; give one channel, as (y, x) or (z, y, x)")
        if self.data.dtype.kind not in "biuf":
            raise ValueError(f"{self.source}: its values are of type {self.data.dtype}; give real numbers")
        for name, size in (("pixel_size", self.pixel_size), ("z_step", self.z_step)):
            if size is not None and not (math.isfinite(size) and size > 0):
                raise ValueError(f"{self.source}: {name}={size} is impossible; give a positive size in µm")

    @property
    def unit(self) -> Literal["um", "px"]:
        """Micrometres, or pixels when no scale is known."""
        return "px" if self.pixel_size is None else "um"

    @property
    def spacing(self) -> tuple[float, ...]:
        """The voxel's size along each axis of `data`, in `unit`. A stack with no z step has cubic voxels."""
        side = self.pixel_size or 1.0
        depth = self.z_step if self.pixel_size and self.z_step else side
        return (depth, side, side)[-self.data.ndim :]
