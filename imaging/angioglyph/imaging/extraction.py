"""From an image to a network: read, segment, clean, trace, and record how."""

import dataclasses
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.doubts import find_doubts
from angioglyph.imaging.image import Image
from angioglyph.imaging.reading import read_image
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.reading.scene import COLOURS
from angioglyph.imaging.regions import read_region, split_region
from angioglyph.imaging.segmentation import Segmentation, adopt, segment
from angioglyph.imaging.segmentation.settings import Settings
from angioglyph.imaging.segmentation.surround import continued
from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.metrics import Network
from angioglyph.metrics.provenance import checksum, versions

Source = str | os.PathLike[str] | Image | NDArray[Any]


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


def analyse(
    image: Source,
    *,
    pixel_size: float | None = None,
    z_step: float | None = None,
    channel: int | str | None = None,
    time: int | None = None,
    scene: int | str | None = None,
    roi: str | os.PathLike[str] | NDArray[Any] | None = None,
    hollow: bool = False,
    mask: Source | None = None,
    kind: Literal["mask", "grey"] | None = None,
    polarity: Literal["bright", "dark"] | None = None,
    background: float | None = None,
    noise: float | None = None,
    threshold: float | None = None,
    min_diameter: float | None = None,
    max_diameter: float | None = None,
) -> Extraction:
    """Find the vessels in an image, and keep the image and the mask beside the network.

    Whatever is left at None is found from the image, and recorded in `network.provenance["settings"]`.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x).
    pixel_size, z_step : float, optional
        In µm, in place of the file's own. With no scale, lengths are in pixels.
    channel, time, scene : int or str, optional
        Which to read from a file that holds several: a name, or a number from 1.
    roi : path or bool array, optional
        The region to measure, as `FILE` or `FILE:LABEL`: a mask, a label image or an ImageJ ROI.
    hollow : bool
        Fill the lumens of vessels whose walls alone are stained.
    mask : path or array, optional
        A corrected mask on the image's grid, to use in place of segmentation.
    kind : {"mask", "grey"}, optional
        Whether the image is a ready mask.
    polarity : {"bright", "dark"}, optional
        Whether the vessels are brighter or darker than their background.
    background : float, optional
        One grey level for the whole background, in place of the local estimate.
    noise : float, optional
        The background's standard deviation from pixel to pixel, in grey levels.
    threshold : float, optional
        How far a vessel must stand out from the background, in grey levels.
    min_diameter, max_diameter : float, optional
        The thinnest and the widest vessel to keep, in µm (pixels when there is no scale).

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
    given = Settings(
        kind=kind,
        polarity=polarity,
        background=background,
        noise=noise,
        threshold=threshold,
        min_diameter=min_diameter,
        max_diameter=max_diameter,
    )
    picture = _as_image(image, pixel_size=pixel_size, z_step=z_step, channel=channel, time=time, scene=scene)
    shape = picture.data.shape
    region, inputs = (None, {}) if roi is None else _as_region(roi, picture)
    if mask is None:
        found = segment(picture, given)
        if isinstance(image, str | os.PathLike) and channel is time is scene is None:
            found = _with_all_colours(Path(image), picture, found, given)
    else:
        corrected, inputs["mask_sha256"] = _as_mask(mask, len(shape))
        stated = isinstance(mask, np.ndarray) and mask.dtype == bool
        found = adopt(picture, corrected, "bright" if stated else None, given)
        inputs["mask"] = corrected.source
    if found.imaged is not None:
        region = np.broadcast_to(found.imaged, shape) if region is None else region & found.imaged
        if not region.any():
            raise ValueError(f"{picture.source}: the region lies wholly in its blank surround; draw it on the tissue")
    # The cleaned mask takes the place of the first, which is then freed.
    found = dataclasses.replace(found, mask=clean_mask(found.mask, picture.spacing, hollow=hollow))
    with continued(found.mask, found.imaged):
        network = trace(found.mask, picture.spacing, region=region, unit=picture.unit)
    chosen = {"channel": picture.provenance["channel"]} if "channel" in picture.provenance else {}
    provenance = {
        **picture.provenance,
        **inputs,
        "source": picture.source,
        "versions": {**picture.provenance.get("versions", {}), **versions("numba", "scipy", "scikit-image", "skan")},
        "settings": {**found.settings, **chosen, "hollow": bool(hollow), "surround": found.imaged is not None},
        "given": list(given.record()),
        "warnings": [*picture.warnings, *find_doubts(picture, found, region, network, given)],
    }
    if found.signal_to_noise:
        provenance["signal_to_noise"] = found.signal_to_noise
    return Extraction(picture, found.mask, region, network.replace(provenance=provenance))


class _Options(TypedDict, total=False):
    pixel_size: float | None
    z_step: float | None
    channel: int | str | None
    time: int | None
    scene: int | str | None
    roi: str | os.PathLike[str] | NDArray[Any] | None
    hollow: bool
    mask: Source | None
    kind: Literal["mask", "grey"] | None
    polarity: Literal["bright", "dark"] | None
    background: float | None
    noise: float | None
    threshold: float | None
    min_diameter: float | None
    max_diameter: float | None


def extract(image: Source, **options: Unpack[_Options]) -> Network:
    """The network of vessels in an image.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x).
    **options
        Those of `analyse`, such as `pixel_size`, `z_step`, `channel`, `roi` and `hollow`.

    Returns
    -------
    Network
        Its `provenance` holds the `settings` used and any `warnings`.
    """
    return analyse(image, **options).network


def _as_image(source: Source, *, pixel_size: float | None = None, z_step: float | None = None, **choice: Any) -> Image:
    if isinstance(source, str | os.PathLike):
        return read_image(source, pixel_size=pixel_size, z_step=z_step, **choice)
    for name, value in choice.items():
        if value is not None:
            raise ValueError(f"{name}={value!r} chooses from a file, and this image is in memory; leave it out")
    image = source if isinstance(source, Image) else Image(source if hasattr(source, "ndim") else np.asarray(source))
    if image.data.shape[2:] in ((3,), (4,)) and not isinstance(source, Image):
        raise ValueError(f"an array of shape {image.data.shape} looks like a colour image; give one channel of it")
    scale: dict[str, Any] = {
        name: size for name, size in (("pixel_size", pixel_size), ("z_step", z_step)) if size is not None
    }
    image = dataclasses.replace(image, **scale)
    if z_step is not None and image.pixel_size is None:
        raise ValueError(f"{image.source}: z_step={z_step} needs a pixel size too; give pixel_size in µm")
    return image


def _with_all_colours(file: Path, plane: Image, found: Segmentation, given: Settings) -> Segmentation:
    """Labels that were saved in colour may each show in another plane, so they are read from all three."""
    if found.settings["kind"] != "mask" or given.kind or plane.provenance["channel_name"] not in COLOURS:
        return found
    labels, _ = read_labels(file, stack=plane.data.ndim == 3)
    whole = segment(dataclasses.replace(plane, data=labels), given)
    return whole if whole.settings["kind"] == "mask" else found


def _as_region(roi: str | os.PathLike[str] | NDArray[Any], image: Image) -> tuple[NDArray[np.bool_], dict[str, str]]:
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


def _as_mask(mask: Source, ndim: int) -> tuple[Image, str]:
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
