"""Save what lets a person check an extraction: the mask and the overlay."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from angioglyph.glyphs.support import overlay_picture
from angioglyph.imaging import Extraction, Image
from angioglyph.metrics import Network
from angioglyph.metrics.support import whole_file

_SLAB_VOXELS = 2**26
_QUICKLY_PACKED: dict[str, Any] = {"compression": "zlib", "compressionargs": {"level": 1}}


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
        tifffile.imwrite(partial, planes, **layout, imagej=True, **_QUICKLY_PACKED, metadata=metadata, **scale)


def save_mask(extraction: Extraction, path: Path) -> None:
    """The mask, on the image's own grid, ready to correct in Fiji or napari."""
    image = extraction.image
    save_image(Image(extraction.mask, pixel_size=image.pixel_size, z_step=image.z_step), path, as_mask=True)


def save_overlay(extraction: Extraction, path: Path) -> None:
    """The overlay as a PNG, with at least one dot for each pixel of all but the largest images."""
    dark = extraction.network.provenance["settings"].get("polarity") == "dark"
    picture, mask = projected(extraction.image.data, darkest=dark), projected(extraction.mask)
    region, bands = (
        None if part is None else projected(part) for part in (extraction.region, extraction._band_numbers)
    )
    save_projections(path, picture, mask, extraction.network, region, bands)


def save_projections(
    path: Path, picture: Any, mask: Any, network: Network, region: Any = None, bands: Any = None
) -> None:
    """The overlay of (y, x) arrays."""
    with whole_file(path) as partial:
        overlay_picture(picture, mask, network, region, bands).save(partial, "PNG", compress_level=1)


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
