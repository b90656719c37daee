"""From an image to a network: read, segment, clean, trace, and record how."""

import dataclasses
import functools
import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.quality_checks import check_quality
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.reading.loading import load_image
from angioglyph.imaging.reading.scene import COLOURS
from angioglyph.imaging.regions import read_region, split_region
from angioglyph.imaging.segmentation import Segmentation, adopt, segment
from angioglyph.imaging.segmentation.learned.model import read_model
from angioglyph.imaging.segmentation.surround import continued
from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.metrics import Network
from angioglyph.metrics.support import checksum, show_keywords, versions

Source = str | os.PathLike[str] | Image | NDArray[Any]
Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Extraction:
    """An image with everything that was found in it.

    Attributes
    ----------
    image : Image
        The channel that was analysed, with its scale.
    mask : bool array
        The vessels, on the image's grid.
    region : bool array or None
        The field: the region of interest, less any blank surround. None stands for the whole frame.
    network : Network
        The centrelines. Its `provenance` holds the `settings` used and any `warnings`.
    """

    image: Image
    mask: NDArray[np.bool_]
    region: NDArray[np.bool_] | None
    network: Network


def _with_keywords_of(
    record: Callable[Keywords, ImageOptions],
) -> Callable[[Callable[[Source, ImageOptions], Result]], Callable[Concatenate[Source, Keywords], Result]]:
    """Let a function of an image and a record take the record's fields as keywords, and show them in its help."""

    def decorate(function: Callable[[Source, ImageOptions], Result]) -> Callable[Concatenate[Source, Keywords], Result]:
        @functools.wraps(function)
        def with_keywords(image: Source, *none: Keywords.args, **options: Keywords.kwargs) -> Result:
            return function(image, record(*none, **options))

        show_keywords(with_keywords, record)
        return cast("Callable[Concatenate[Source, Keywords], Result]", with_keywords)

    return decorate


@_with_keywords_of(ImageOptions)
def analyse(image: Source, options: ImageOptions) -> Extraction:
    """Find the vessels in an image, and keep the image and the mask beside the network.

    Whatever is left at None is found from the image, and recorded in `network.provenance["settings"]`.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x). `roi` and `mask` may be arrays too.
    **options

    Returns
    -------
    Extraction

    Raises
    ------
    ValueError, OSError
        For a file or an option that cannot be used. An image with no vessels gives an empty network.

    Examples
    --------
    >>> grey = np.random.default_rng(0).normal(100, 10, (60, 100))
    >>> grey[27:33] -= 80
    >>> found = analyse(grey, pixel_size=0.5)
    >>> found.network.provenance["settings"]["polarity"], round(float(found.network.edge_lengths.sum()))
    ('dark', 50)
    """
    return analyse_with(image, options)


def extract(image: Source, **options: Any) -> Network:
    """The network of vessels in an image.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x).
    **options
        Those of `analyse`, such as `pixel_size`, `z_step`, `channel`, `roi` and `segmenter`.

    Returns
    -------
    Network
        Its `provenance` holds the `settings` used and any `warnings`.
    """
    return analyse(image, **options).network


def analyse_with(image: Source, given: ImageOptions) -> Extraction:
    """`analyse`, for options that are a record already."""
    given.check()
    picture, roi, mask = as_image(image, given), given.roi, given.mask
    shape = picture.data.shape
    region, inputs = (None, {}) if roi is None else as_region(roi, picture)
    if mask is None:
        found = segment(picture, given)
        if isinstance(image, str | os.PathLike) and given.channel is given.time is given.scene is None:
            found = _with_all_colours(Path(image), picture, found, given)
    else:
        corrected, inputs["mask_sha256"] = as_mask(mask, len(shape))
        stated = isinstance(mask, np.ndarray) and mask.dtype == bool
        found = adopt(picture, corrected, "bright" if stated else None, given)
        inputs["mask"] = corrected.source
    if found.imaged is not None:
        region = np.broadcast_to(found.imaged, shape) if region is None else region & found.imaged
        if not region.any():
            raise ValueError(f"{picture.source}: the region lies wholly in its blank surround; draw it on the tissue")
    # The cleaned mask takes the place of the first, which is then freed.
    found = dataclasses.replace(found, mask=clean_mask(found.mask, picture.spacing, hollow=given.hollow))
    with continued(found.mask, found.imaged):
        network = trace(found.mask, picture.spacing, region=region, unit=picture.unit)
    chosen = {"channel": picture.provenance["channel"]} if "channel" in picture.provenance else {}
    libraries = [
        "numba",
        "scipy",
        "scikit-image",
        "skan",
        *(["onnxruntime"] if found.provenance else []),
    ]
    provenance = {
        **picture.provenance,
        **inputs,
        **found.provenance,
        "source": picture.source,
        "versions": {**picture.provenance.get("versions", {}), **versions(*libraries)},
        "settings": {**found.settings, **chosen, "hollow": bool(given.hollow), "surround": found.imaged is not None},
        "given": list(given.overrides),
        "warnings": [*picture.warnings, *check_quality(picture, found, region, network, given)],
    }
    if found.signal_to_noise:
        provenance["signal_to_noise"] = found.signal_to_noise
    return Extraction(picture, found.mask, region, network.replace(provenance=provenance))


def as_image(source: Source, given: ImageOptions) -> Image:
    """The channel to analyse, with its scale."""
    if isinstance(source, str | os.PathLike):
        taught = read_model(given.segmenter).channel if given.method == "taught" else None
        return load_image(source, given, usual_channel=taught)
    for name, value in given.given("channel", "time", "scene").items():
        raise ValueError(f"{name}={value!r} chooses from a file, and this image is in memory; leave it out")
    image = source if isinstance(source, Image) else Image(source if hasattr(source, "ndim") else np.asarray(source))
    if image.data.shape[2:] in ((3,), (4,)) and not isinstance(source, Image):
        raise ValueError(f"an array of shape {image.data.shape} looks like a colour image; give one channel of it")
    image = dataclasses.replace(image, **given.given("pixel_size", "z_step"))
    if given.z_step is not None and image.pixel_size is None:
        raise ValueError(f"{image.source}: z_step={given.z_step} needs a pixel size too; give pixel_size in µm")
    return image


def _with_all_colours(file: Path, plane: Image, found: Segmentation, given: ImageOptions) -> Segmentation:
    """Labels that were saved in colour may each show in another plane, so they are read from all three."""
    if found.settings["kind"] != "mask" or given.kind or plane.provenance["channel_name"] not in COLOURS:
        return found
    labels, _ = read_labels(file, stack=plane.data.ndim == 3)
    whole = segment(dataclasses.replace(plane, data=labels), given)
    return whole if whole.settings["kind"] == "mask" else found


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
