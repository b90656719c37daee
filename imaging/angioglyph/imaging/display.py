"""An image as a viewer needs it: on the grid of its mask, and not all in memory if it is large."""

import contextlib
import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading import choosing
from angioglyph.imaging.reading.files import open_scenes
from angioglyph.imaging.reading.lazy_stacks import open_lazily, stack_shape
from angioglyph.imaging.reading.loading import load_image
from angioglyph.imaging.segmentation.preparation import prepare

MOST_LOADED = 2**28  # voxels
_CHUNK = (1, 2048, 2048)


def for_display(path: Path, given: ImageOptions, *, repaired: bool = False) -> list[Any]:
    """The levels of the image's pyramid, the finest first. Those of a large stack are Dask arrays."""
    shape, is_lazy = stack_shape(path, given)
    if not is_lazy or shape[0] == 1 or math.prod(shape) <= MOST_LOADED:
        image = load_image(path, given)
        image = prepare(image, given).image if repaired else image
        return [image.data]
    import dask.array

    images = [open_lazily(path, given, with_checksum=False)]
    with contextlib.suppress(ValueError):  # there is no further level
        while True:
            coarser = dataclasses.replace(given, level=(given.level or 0) + len(images))
            images.append(open_lazily(path, coarser, with_checksum=False))
    how: dict[str, Any] = {"chunks": _CHUNK, "name": False, "fancy": False, "getitem": _box_of}
    return [dask.array.from_array(one.data, meta=np.empty((0,) * 3, one.data.dtype), **how) for one in images]


def channels_and_scale(path: Path) -> tuple[list[str], float | None, float | None]:
    """From a file's header: its first image's channels, pixel size and z step."""
    with open_scenes(path) as (scenes, _, _):
        scene = choosing.in_colour(scenes[0])
        return choosing.channel_names(scene), scene.scale.get("X"), scene.scale.get("Z")


def _box_of(stack: Any, box: tuple[slice, ...]) -> Any:
    return stack[box]
