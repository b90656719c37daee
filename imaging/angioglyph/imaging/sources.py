"""An image, a region and a corrected mask, from a file or from memory."""

import dataclasses
import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.reading.loading import load_image
from angioglyph.imaging.regions import read_region, split_region
from angioglyph.imaging.segmentation.learned.model import read_model
from angioglyph.metrics.support import checksum

Source = str | os.PathLike[str] | Image | NDArray[Any]


def as_image(source: Source, given: ImageOptions, usual_channel: int | str | None = None) -> Image:
    """The channel to analyse, with its scale."""
    if isinstance(source, str | os.PathLike):
        taught = read_model(given.segmenter).channel if given.method == "taught" else None
        return load_image(source, given, usual_channel=taught or usual_channel)
    for name, value in given.given("channel", "marker", "time", "scene", "level", "crop").items():
        raise ValueError(f"{name}={value!r} chooses from a file, and this image is in memory; leave it out")
    image = source if isinstance(source, Image) else Image(source if hasattr(source, "ndim") else np.asarray(source))
    if image.data.shape[2:] in ((3,), (4,)) and not isinstance(source, Image):
        raise ValueError(f"an array of shape {image.data.shape} looks like a colour image; give one channel of it")
    image = dataclasses.replace(image, **given.given("pixel_size", "z_step"))
    if given.z_step is not None and image.pixel_size is None:
        raise ValueError(f"{image.source}: z_step={given.z_step} needs a pixel size too; give pixel_size in µm")
    return image


def as_marker(source: Source, name: str, given: ImageOptions, vessels: Image) -> Image:
    """Another channel of the file that the `vessels` were read from."""
    assert isinstance(source, str | os.PathLike)
    marker = load_image(source, dataclasses.replace(given, channel=name, marker=None))
    if marker.provenance["channel"] == vessels.provenance["channel"]:
        raise ValueError(f"{vessels.source}: the marker {name} is the vessels' own channel; give another")
    return marker


def as_region(roi: str | os.PathLike[str] | NDArray[Any], image: Image) -> tuple[NDArray[np.bool_], dict[str, str]]:
    """The region on the image's grid, and its name and checksum."""
    shape = image.data.shape
    if isinstance(roi, str | os.PathLike):
        return read_region(roi, shape), {"roi": os.fspath(roi), "roi_sha256": checksum(split_region(roi)[0])}
    region = np.asarray(roi) != 0
    if region.shape not in (shape, shape[-2:]):
        raise ValueError(f"{image.source}: its shape is {shape} and the region's {region.shape}; give both on one grid")
    if not region.any():
        raise ValueError(f"{image.source}: the region is empty; give one that covers part of the image")
    return np.broadcast_to(region, shape), {"roi": "array", "roi_sha256": _digest(region)}


def as_mask(mask: Source, ndim: int) -> tuple[Image, str]:
    """A corrected mask, and its checksum."""
    if isinstance(mask, str | os.PathLike):
        labels, _ = read_labels(Path(mask), stack=ndim == 3)
        return Image(labels, source=os.fspath(mask)), checksum(Path(mask))
    image = mask if isinstance(mask, Image) else Image(np.asarray(mask), source="the corrected mask")
    return image, _digest(image.data)


def _digest(values: NDArray[Any]) -> str:
    digest = hashlib.sha256(f"{values.shape} {values.dtype}".encode())
    for index in range(values.shape[0]):
        digest.update(np.asarray(values[index]).tobytes())
    return digest.hexdigest()
