"""Save what lets a person check an extraction: the mask and the overlay."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from angioglyph.glyphs import draw_overlay, save_figure
from angioglyph.glyphs.support import new_figure
from angioglyph.imaging import Extraction, Image
from angioglyph.metrics.support import whole_file

_SLAB_VOXELS = 2**26
_OVERLAY_INCHES = 6.0


def save_image(image: Image, path: Path, *, as_mask: bool = False) -> None:
    """An ImageJ TIFF that carries its scale. A mask is written as 0 and 255, a slab at a time."""
    data, metadata = image.data, {"axes": "ZYX"[-image.data.ndim :]}
    scale: dict[str, Any] = {}
    if image.pixel_size:
        scale["resolution"] = (1 / image.pixel_size,) * 2
        metadata |= {"unit": "um"} | ({"spacing": image.z_step} if image.z_step else {})  # type: ignore[arg-type]
    planes = (plane * np.uint8(255) if as_mask else plane for slab in _slabs(data) for plane in slab)
    layout: dict[str, Any] = {"shape": data.shape, "dtype": np.uint8 if as_mask else data.dtype}
    with whole_file(path) as partial:
        tifffile.imwrite(partial, planes, **layout, imagej=True, compression="zlib", metadata=metadata, **scale)


def save_mask(extraction: Extraction, path: Path) -> None:
    """The mask, on the image's own grid, ready to correct in Fiji or napari."""
    image = extraction.image
    save_image(Image(extraction.mask, pixel_size=image.pixel_size, z_step=image.z_step), path, as_mask=True)


def save_overlay(extraction: Extraction, path: Path) -> None:
    """The overlay, with at least one dot for each pixel of all but the largest images."""
    dark = extraction.network.provenance["settings"].get("polarity") == "dark"
    picture = projected(extraction.image.data, darkest=dark)
    region = None if extraction.region is None else projected(extraction.region)
    height, width = np.array(picture.shape) * _OVERLAY_INCHES / max(picture.shape)
    page = max(width, 5.2) + 0.1, height + 0.45
    figure = new_figure(*page, layout="none")
    ax = figure.add_axes((0.5 - width / page[0] / 2, 0.4 / page[1], width / page[0], height / page[1]))
    draw_overlay(ax, picture, projected(extraction.mask), extraction.network, region=region)
    save_figure(figure, path, dpi=float(np.clip(max(picture.shape) / _OVERLAY_INCHES, 170, 500)))


def projected(data: NDArray[Any], *, darkest: bool = False) -> NDArray[Any]:
    """A stack's brightest or darkest value along z, without loading all of it."""
    pick = np.minimum if darkest else np.maximum
    flat: NDArray[Any] = pick.reduce([pick.reduce(slab) for slab in _slabs(data)])
    return flat


def _slabs(data: NDArray[Any]) -> Iterator[NDArray[Any]]:
    if data.ndim == 2:
        yield np.asarray(data)[None]
        return
    depth = max(1, _SLAB_VOXELS // (data.shape[1] * data.shape[2]))
    for top in range(0, data.shape[0], depth):
        yield np.asarray(data[top : top + depth])
