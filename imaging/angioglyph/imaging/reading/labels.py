"""An image whose values are labels, not brightnesses."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading import choosing
from angioglyph.imaging.reading.files import open_scenes
from angioglyph.imaging.reading.scene import Refusal, check_size


def read_labels(path: Path, *, stack: bool) -> tuple[NDArray[Any], bool]:
    """The labels on the file's grid, and whether lossy compression has blurred them.

    A palette's indices are labels. A colour is the label 0xRRGGBB, and a grey is its own value.
    """
    with open_scenes(path) as (scenes, kind, _):
        if len(scenes) != 1:
            raise Refusal(f"it holds {len(scenes)} images; save the region by itself")
        scene = choosing.as_slices(scenes[0], channel=None, time=None, stack=stack)
        check_size(scene.sizes)
        coloured = choosing.is_photograph(scene)
        others = {axis: size for axis, size in scene.sizes.items() if axis not in set("ZYXS" if coloured else "ZYX")}
        if max(others.values(), default=1) > 1:
            raise Refusal("it holds several channels or times; save the region by itself")
        planes = [choosing.read_channel(scene, dict.fromkeys(others, 0), i) for i in range(3 if coloured else 1)]
        lossy = ".jpg" in kind.suffixes
        if scene.inverted and _is_black_and_white(planes[0]):
            return ~planes[0], False
        if scene.palette is not None and scene.palette[0].any():
            shown = scene.palette.max(axis=1)[planes[0]]
            if not shown.all():  # black is the background, and here another index than 0
                return shown, False
        if lossy or all(np.array_equal(planes[0], plane) for plane in planes[1:]):
            return np.max(planes, axis=0) if coloured else planes[0], lossy
        labels = np.zeros(planes[0].shape, dtype=np.int64)
        for plane in planes:
            labels = labels * 256 + plane
        return labels, False


def _is_black_and_white(values: NDArray[Any]) -> bool:
    """Other values are labels, whatever they look like."""
    return values.dtype.kind == "b" or (values.dtype.kind == "u" and bool(((values == 0) | (~values == 0)).all()))
