"""A large mask as OME-Zarr 0.4, which blocks write side by side."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.reading.ngff import BLANKS_LEFT_OUT
from angioglyph.metrics.support import require

_N_LEVELS, _CHUNK = 4, 128


def create_store(path: Path, image: Image, side: int) -> None:
    """An empty pyramid on the image's grid. No chunk, at any level, is shared by two blocks of this `side`."""
    group = _zarr().open_group(path, mode="w", zarr_format=2)
    levels = []
    for level in range(_N_LEVELS):
        factor = 2**level
        group.create_array(
            str(level),
            shape=[-(-size // factor) for size in image.data.shape],
            chunks=(math.gcd(side // factor, _CHUNK),) * 3,
            dtype=np.uint8,
            fill_value=0,
            chunk_key_encoding={"name": "v2", "separator": "/"},
            attributes={BLANKS_LEFT_OUT: True},
        )
        scale = {"type": "scale", "scale": [factor * size for size in image.spacing]}
        levels.append({"path": str(level), "coordinateTransformations": [scale]})
    unit = {"unit": "micrometer"} if image.pixel_size else {}
    axes = [{"name": name, "type": "space", **unit} for name in "zyx"]
    group.attrs["multiscales"] = [{"version": "0.4", "name": "vessels", "axes": axes, "datasets": levels}]


def write_block(path: Path, core: Sequence[slice], mask: Flags) -> None:
    """As 0 and 255. The coarser levels take every second, fourth and eighth voxel."""
    for level in range(_N_LEVELS):
        factor = 2**level
        box = tuple(slice(span.start // factor, -(-span.stop // factor)) for span in core)
        _zarr().open_array(path / str(level), mode="r+")[box] = mask[::factor, ::factor, ::factor] * np.uint8(255)


def read_box(path: Path, box: Sequence[slice]) -> Flags:
    """Of the finest level."""
    return np.asarray(_zarr().open_array(path / "0", mode="r")[tuple(box)] != 0)


def _zarr() -> Any:
    return require("zarr", extra="formats", purpose="working in blocks")
